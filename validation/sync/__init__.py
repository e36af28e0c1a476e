"""Offset and drift between the radar's clock and a reference's."""

from .fitting import ClockFit, fit_clock
from .mismatch import mismatch_warnings
from .recordings import ClockOutcome, fit_recording_clock, sync_by_events, sync_by_fit, sync_study

__all__ = [
    "ClockFit",
    "ClockOutcome",
    "fit_clock",
    "fit_recording_clock",
    "mismatch_warnings",
    "sync_by_events",
    "sync_by_fit",
    "sync_study",
]
