"""The server's side of one viewer: the outline of its recording, any stretch of a signal, and the saving of edits."""

import secrets
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import streamlit as st
from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from ...study import InputError, Vital
from ...study.disk.hashing import settings_sha256
from ...study.disk.layout import Layout
from ...study.signals import VITALS
from ...study.trail.audit import log_version
from ...validation.batches import EventEdit, SpanEdit, save_edits
from ...validation.diagnosis.worst_cases import with_worst_readings
from ...validation.diagnosis.worth_a_look import doubts, worst_windows
from ...validation.reference.corrections import LEAST_GAP_S, REACH_S
from ...validation.reference.detection import reference_role
from ...validation.reference.edits import SAME_EVENT_S
from ...validation.reference.r_waves import r_wave_near_s
from ...validation.wording import counted
from ..serving.read_only import READ_ONLY
from .annotations import flag_lanes, scorer_lanes
from .lanes import Lane, lanes_of
from .reduction import LONGEST_WHOLE_S, Span
from .take import Take

Json = dict[str, Any]
_Request = TypeVar("_Request", bound=BaseModel)
_TIME_DIGITS = 4
_EVENT_DIGITS = 6  # A time that is rounded twice could show a millisecond off the one that is saved.
_LONGEST_S = 1e9


class _SignalRequest(BaseModel):
    lane: str
    view_s: tuple[FiniteFloat, FiniteFloat]


class _PeakRequest(BaseModel):
    time_s: float = Field(ge=0, le=_LONGEST_S)
    reach_s: FiniteFloat


class _Batch(BaseModel):
    recording: str
    batch: str = Field(pattern=r"^[0-9a-f]{16}$")
    reason: str
    edits: list[EventEdit | SpanEdit]


@dataclass
class Desk:
    """`variants` starts with the one under review. All times are on the take's clock."""

    take: Take
    vital: Vital
    variants: list[str]
    ticket: str = field(default_factory=secrets.token_urlsafe, compare=False, repr=False)
    _checked_log: tuple[int, ...] | None = field(default=None, init=False, compare=False)

    def __post_init__(self) -> None:
        self._was_sealed = self.take.is_sealed
        self._seen = self.take.corrections()

    @cached_property
    def _lanes(self) -> dict[str, Lane]:
        flags = flag_lanes(self.take, self.vital, self.variants[0]) if self.variants else []
        lanes = lanes_of(self.take, self.vital, self.variants, [*scorer_lanes(self.take), *flags])
        return {lane.id: lane for lane in lanes}

    def check_current(self) -> None:
        """A tab can stay open while its subject is withdrawn or sealed, or its recording replaced."""
        study, shown = self.take.review.study, self.take.recording
        if self._checked_log == (log := log_version(Layout(study.path))):
            return
        if shown not in study.recordings() or study.is_sealed(shown) != self._was_sealed:
            raise InputError(
                "This recording has been withdrawn, sealed or changed since the page was drawn. Reload it."
            )
        self._checked_log = log

    def outline(self) -> Json:
        """All that is small enough to send whole."""
        take, recording, clock = self.take, self.take.recording, self.take.time_of_day
        windows, rows = take.review.study.windows(recording), take.rows("windows", self.vital)
        judged = with_worst_readings(take.review.validation, rows[rows["variant"].isin(self.variants[:1])])
        return {
            "recording": recording.id,
            # The browser keeps pending edits under this, so no other study or take may share it.
            "identity": settings_sha256(str(take.review.launch.folder), recording.id, recording.ingested_at),
            "duration_s": recording.duration_s,
            "clock": {"zone": clock.zone, "settings": [one._asdict() for one in clock.settings]} if clock else None,
            "editable": not take.review.launch.read_only,
            "vital": self.vital,
            "variant": next(iter(self.variants), None),
            "labels": take.review.validation.labels,
            "lanes": [_lane(lane) for lane in self._lanes.values()],
            "events": {
                vital: self._events(vital, found) for vital in VITALS if (found := take.events(vital)) is not None
            },
            "marks": take.marks().to_dict("records"),
            "windows": {"start_s": windows.start_s.tolist(), "end_s": windows.end_s.tolist()},
            "worst": worst_windows(judged, self.vital),
        }

    def signal(self, body: bytes) -> Json:
        """What is in view, and enough on either side to pan into."""
        request, duration_s = _parsed(_SignalRequest, body), self.take.recording.duration_s
        lane, (start_s, end_s) = self._lanes.get(request.lane), request.view_s
        if lane is None or lane.read is None or not max(0, start_s) < min(end_s, duration_s):
            raise InputError(f"{self.take.recording.id} has no {request.lane} from {start_s:g} to {end_s:g} s.")
        width_s = end_s - start_s
        # A margin must not be what makes the radar too long to read whole.
        margin_s = width_s if width_s > LONGEST_WHOLE_S else min(width_s, 0.49 * (LONGEST_WHOLE_S - width_s))
        span_s = max(0.0, start_s - margin_s), min(duration_s, end_s + margin_s)
        return _whole(lane.id, lane.source, span_s, lane) if span_s == (0, duration_s) else _stretch(lane, span_s)

    def peak(self, body: bytes) -> Json:
        request, found, beats = _parsed(_PeakRequest, body), self.take.waveform("heart"), self.take.events("heart")
        if found is None or beats is None:
            raise InputError(f"{self.take.recording.id} has no waveform with beats.")
        return {"time_s": r_wave_near_s(found[1], beats["time_s"].to_numpy(), request.time_s, request.reach_s)}

    def save(self, body: bytes) -> Json:
        study, recording = self.take.review.study, self.take.recording
        if self.take.review.launch.read_only:
            raise InputError(READ_ONLY)
        sent = _parsed(_Batch, body)
        if sent.recording != recording.id:
            raise InputError(f"These edits belong to {sent.recording}. Open that recording to save them.")
        now = study.corrections(recording)
        if now != self._seen and all(correction.batch != sent.batch for correction in now):
            raise InputError(
                "Nothing was saved, since this recording was corrected elsewhere meanwhile. "
                "The lanes now follow that, so check your edits and save again."
            )
        saved = save_edits(study, recording, sent.edits, reason=sent.reason, batch=sent.batch)
        self._seen = [*self._seen, *(correction for correction in saved if correction not in self._seen)]
        return {"message": f"Saved {counted(len(saved), 'edit')} in the audit trail. All results follow."}

    def _events(self, vital: Vital, events: pd.DataFrame) -> Json:
        role = str(reference_role(self.take.recording, vital))
        clock = self.take.clock(role)
        return {
            "role": role,
            "offset_s": clock.offset_s if clock else 0.0,
            "scale": 1 + clock.drift_ppm * 1e-6 if clock else 1.0,
            "same_s": SAME_EVENT_S,
            "reach_s": REACH_S[vital],
            "least_gap_s": LEAST_GAP_S,
            "time_s": events["time_s"].round(_EVENT_DIGITS).tolist(),
            "counted": events["interval_usable"].astype(int).tolist(),
            "doubt": doubts(events).tolist(),
        }


def _parsed(model: type[_Request], body: bytes) -> _Request:
    try:
        return model.model_validate_json(body)
    except ValidationError as error:
        raise InputError(f"The request cannot be read: {error.errors()[0]['msg']}. Reload the page.") from None


def _lane(lane: Lane) -> Json:
    series = [one._asdict() | {"points": _points(one.points)} for one in lane.series]
    plain = {name: value for name, value in vars(lane).items() if name != "read"}
    return plain | {
        "series": series,
        "bars": [row._asdict() for row in lane.bars],
        "shades": lane.shades.to_dict("records"),
    }


def _stretch(lane: Lane, span_s: Span) -> Json:
    assert lane.read is not None
    stretch = lane.read(span_s)
    return stretch._asdict() | {"span_s": span_s, "points": None if stretch.points is None else _points(stretch.points)}


@st.cache_resource(max_entries=12, show_spinner=False)
def _whole(lane_id: str, source: str, span_s: Span, _lane: Lane) -> Json:
    """Keyed by content, since a night takes seconds and a correction does not change it."""
    return _stretch(_lane, span_s)


def _points(points: pd.DataFrame) -> Json:
    values = points["value"].to_numpy(dtype=float)
    return {
        "time_s": points["time_s"].round(_TIME_DIGITS).tolist(),
        "value": np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist(),
    }
