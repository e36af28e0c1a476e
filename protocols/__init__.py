"""The protocol schema and the built-in protocols."""

from .acceptance import Acceptance, Criterion
from .errors import InputError
from .loading import builtin_protocols, load_protocol
from .schema import Analysis, Protocol, Scenario

__all__ = [
    "Acceptance",
    "Analysis",
    "Criterion",
    "InputError",
    "Protocol",
    "Scenario",
    "builtin_protocols",
    "load_protocol",
]
