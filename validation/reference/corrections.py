"""Correcting a recording's reference beats or breaths. Times are on the radar's clock, as every table shows them."""

from dataclasses import dataclass

import numpy as np

from ...study import Correction, InputError, Recording, Study
from ...study.signals import Array
from ...study.trail.corrections import Kind, checked_vital
from .corrected import corrected_events, reference_span_s
from .detection import reference_role
from .edits import SAME_EVENT_S

_REACH_S = {"heart": 0.15, "breath": 0.5}
"""How far a typed time may lie from the event that it means."""


def add_beat(study: Study, recording: Recording, time_s: float, *, reason: str, vital: str = "heart") -> Correction:
    """Add a beat that the detector missed, or with `vital="breath"` a breath."""
    reference = _reference(study, recording, vital)
    reference.require_room(time_s)
    return reference.log("add-beat", reason, time_s=time_s)


def remove_beat(study: Study, recording: Recording, time_s: float, *, reason: str, vital: str = "heart") -> Correction:
    """Remove the beat nearest to `time_s`."""
    reference = _reference(study, recording, vital)
    return reference.log("remove-beat", reason, time_s=reference.nearest_s(time_s))


def move_beat(
    study: Study, recording: Recording, time_s: float, to_s: float, *, reason: str, vital: str = "heart"
) -> Correction:
    """Move the beat nearest to `time_s`."""
    reference = _reference(study, recording, vital)
    from_s = reference.nearest_s(time_s)
    reference.require_room(to_s, leaving_s=from_s)
    return reference.log("move-beat", reason, time_s=from_s, to_s=to_s)


@dataclass(frozen=True, eq=False)
class _Reference:
    study: Study
    recording: Recording
    vital: str
    role: str
    times_s: Array

    @property
    def event(self) -> str:
        return "beat" if self.vital == "heart" else "breath"

    def nearest_s(self, time_s: float) -> float:
        if not len(self.times_s):
            raise InputError(f"The {self.role} of {self.recording.id} has no {self.event}s. There is none to correct.")
        nearest_s = float(self.times_s[np.abs(self.times_s - time_s).argmin()])
        if not abs(nearest_s - time_s) <= _REACH_S[self.vital]:
            raise InputError(
                f"{self.recording.id} has no {self.event} at {time_s:g} s; the nearest is at {nearest_s:.3f} s. "
                "Give its time."
            )
        return nearest_s

    def require_room(self, time_s: float, leaving_s: float | None = None) -> None:
        start_s, end_s = reference_span_s(self.study, self.recording, self.role)
        if not min(start_s, 0) <= time_s <= max(end_s, self.recording.duration_s):
            raise InputError(f"{time_s:g} s is outside {self.recording.id}. Give seconds from its first radar frame.")
        others_s = self.times_s[self.times_s != leaving_s]
        if len(close_s := others_s[np.abs(others_s - time_s) <= 2 * SAME_EVENT_S]):
            raise InputError(f"{self.recording.id} already has a {self.event} at {close_s[0]:.3f} s. Move that one.")

    def log(self, kind: Kind, reason: str, **radar_s: float) -> Correction:
        clock = self.study.clock_correction(self.recording, self.role)
        stored_s = {key: float(clock.on_stored_clock(time_s) if clock else time_s) for key, time_s in radar_s.items()}
        return self.study.add_correction(self.recording, kind, reason, role=self.role, vital=self.vital, **stored_s)


def _reference(study: Study, recording: Recording, vital: str) -> _Reference:
    checked = checked_vital(vital)
    role, events = reference_role(recording, checked), corrected_events(study, recording, checked)
    if role is None or events is None:
        raise InputError(
            f"{recording.id} has no {vital} reference with single events to correct. Exclude a span instead."
        )
    return _Reference(study, recording, vital, role, events["time_s"].to_numpy())
