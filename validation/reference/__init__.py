"""The reference: beats and breaths, each judged usable or not from its own signal alone."""

from .apnoea import apnoeas
from .detection import prepare_references, reference_events
from .stretches import unusable_stretches

__all__ = ["apnoeas", "prepare_references", "reference_events", "unusable_stretches"]
