"""The protocol schema and the built-in protocols."""

from .errors import InputError
from .loading import builtin_protocols, load_protocol
from .schema import Analysis, Protocol, Scenario

__all__ = ["Analysis", "InputError", "Protocol", "Scenario", "builtin_protocols", "load_protocol"]
