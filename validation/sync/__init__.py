"""Offset and drift between the radar's clock and a reference's."""

from .fitting import ClockFit, fit_clock
from .recordings import fit_recording_clock, sync_by_events, sync_by_fit

__all__ = ["ClockFit", "fit_clock", "fit_recording_clock", "sync_by_events", "sync_by_fit"]
