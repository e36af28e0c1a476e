"""One recording under review: its signals, its reference, and what a variant saw in a window."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd
import streamlit as st

from ...pipeline import explain, list_variants
from ...pipeline.estimation import describe_failure
from ...pipeline.own.isolation import IsolatedFunction
from ...pipeline.own.tables import TableVariant
from ...pipeline.tracing import Explanation
from ...protocols.annotations import VACANT
from ...study import Correction, RadarSignal, Recording, Study, Vital, Waveform
from ...study.signals import WAVEFORM_ROLES, Reference
from ...study.signals.roles import roles_for, split_result_name
from ...validation.reference import unusable_stretches
from ...validation.reference.annotations import annotated_spans
from ...validation.reference.corrected import corrected_events, excluded_time, reference_apnoeas, scored_events
from ...validation.reference.detection import reference_role
from ...validation.sync import ClockFit, fit_recording_clock
from ...validation.tables.times import TimeOfDay, time_of_day
from ..serving.review import Review
from .reduction import Span

_T = TypeVar("_T")
_SPAN_COLUMNS = ["start_s", "end_s", "reason"]


@dataclass(frozen=True)
class Take:
    """All times are on the take's clock, after any correction. Of several radars it shows that of the `variant`."""

    review: Review
    recording: Recording
    variant: str | None = None

    def once(self, key: object, compute: Callable[[], _T]) -> _T:
        return self.review.once((self.recording.id, key), compute)

    @property
    def radar_role(self) -> str | None:
        """The variant's own radar, else the first, or None if the take has none."""
        _, role = split_result_name(self.variant or "")
        return role if role in self.recording.radars else next(iter(self.recording.radars), None)

    @property
    def radar(self) -> RadarSignal:
        role = str(self.radar_role)
        return _radar(self.recording.signals[role].content_sha256, role, self.review.study, self.recording)

    @property
    def radar_start_s(self) -> float:
        return self.recording.sources[str(self.radar_role)].start_s

    def on_radar(self, span_s: Span) -> Span | None:
        """The part of the span that the radar recorded, in seconds from its first frame. None if there is none."""
        if self.radar_role is None:
            return None
        start_s, end_s = (min(max(0.0, edge_s - self.radar_start_s), self.radar.duration_s) for edge_s in span_s)
        return (start_s, end_s) if (end_s - start_s) * self.radar.rate_hz >= 1 else None

    def on_take(self, own_s: Span) -> Span:
        return own_s[0] + self.radar_start_s, own_s[1] + self.radar_start_s

    @property
    def time_of_day(self) -> TimeOfDay | None:
        return self.once("time of day", lambda: time_of_day(self.review.study, self.recording))

    @property
    def is_sealed(self) -> bool:
        return self.once("sealed", lambda: self.review.study.is_sealed(self.recording))

    def rows(self, table: str, vital: str) -> pd.DataFrame:
        """This recording's part of the validation's `displayed`, `windows`, `readings`, `values` or `references`."""
        whole: pd.DataFrame = getattr(self.review.validation, table)
        return self.once(
            (table, vital), lambda: whole[(whole["recording"] == self.recording.id) & (whole["vital"] == vital)]
        )

    def corrections(self) -> list[Correction]:
        return self.once("corrections", lambda: self.review.study.corrections(self.recording))

    def clock(self, role: str) -> Correction | None:
        return self.once(("clock", role), lambda: self.review.study.clock_correction(self.recording, role))

    def reference(self, role: str) -> Reference:
        stored = _reference(self.recording.signals[role].content_sha256, role, self.review.study, self.recording)
        clock = self.clock(role)
        return clock.applied_to(stored) if clock else stored

    def waveform(self, vital: Vital) -> tuple[str, Waveform] | None:
        """With its role. An ECG is shown even where a list of beats is what is scored."""
        for role in (role for role in roles_for(vital) if role in WAVEFORM_ROLES):
            if role in self.recording.signals and isinstance(signal := self.reference(role), Waveform):
                return role, signal
        return None

    def events(self, vital: Vital) -> pd.DataFrame | None:
        return self.once(("events", vital), lambda: scored_events(self.review.study, self.recording, vital))

    def unusable(self, vital: Vital) -> pd.DataFrame:
        def stretches() -> pd.DataFrame:
            role = reference_role(self.recording, vital)
            events = corrected_events(self.review.study, self.recording, vital)
            if role is None or events is None:
                return pd.DataFrame(columns=_SPAN_COLUMNS)
            return unusable_stretches(self.reference(role), role, events)

        return self.once(("unusable", vital), stretches)

    def apnoeas(self) -> pd.DataFrame:
        return self.once("apnoeas", lambda: reference_apnoeas(self.review.study, self.recording))

    def excluded(self, vital: Vital) -> pd.DataFrame:
        """By a correction or by the scorer."""
        spans = self.once(("excluded", vital), lambda: excluded_time(self.review.study, self.recording, vital))
        return pd.DataFrame({"start_s": spans.start_s, "end_s": spans.end_s, "reason": "excluded"})

    def out_of_bed(self) -> pd.DataFrame:
        spans = annotated_spans(self.review.study, self.recording, VACANT)
        return pd.DataFrame({"start_s": spans.start_s, "end_s": spans.end_s})

    def marks(self) -> pd.DataFrame:
        """The session's events and notes, as `at` and `label`."""
        marks = self.once("marks", lambda: self.review.study.events(self.recording))
        rows = [(mark.time_s, ": ".join(filter(None, (mark.kind, mark.text)))) for mark in marks]
        return pd.DataFrame(rows, columns=["at", "label"]).astype({"at": float})

    def clock_fit(self, role: str) -> ClockFit:
        signals, sources = self.recording.signals, self.recording.sources
        contents = [f"{signals[one].content_sha256} {sources[one].start_s}" for one in (self.recording.radars[0], role)]
        return _clock_fit(contents, role, self.review.study, self.recording)

    def explanation(self, variant: str | None, window_s: Span) -> tuple[Explanation, str]:
        """What the variant saw, or why that is not known. Users' own code is never run for it."""

        def explained() -> tuple[Explanation, str]:
            if self.is_sealed:
                return Explanation(), "This test subject is sealed, so no estimate is computed"
            known = self.review.once("variants", lambda: list_variants(self.review.study, load=False))
            name, role = split_result_name(variant or "")
            chosen = next((one for one in known if one.name == name), None)
            if chosen is None:
                return Explanation(), f"{variant} is not among the study's variants now" if variant else ""
            if isinstance(chosen, TableVariant) or isinstance(chosen.function, IsolatedFunction):
                return Explanation(), f"{variant} is the study's own code or table, which reports rates alone"
            if role != self.radar_role or (own_s := self.on_radar(window_s)) is None:
                return Explanation(), f"{variant} has no radar to read here"
            return explain(self.radar, chosen, own_s), ""

        def attempt() -> tuple[Explanation, str]:
            try:
                return explained()
            except Exception as error:  # A variant that crashed in the run must not take the page with it.
                return Explanation(), f"{variant} gives no signals here: {describe_failure(error).rstrip('.')}"

        return self.once(("explanation", variant, window_s), attempt)


# Keyed by content, so that a correction does not load a long recording again. The viewer's requests use them too,
# and have no page for a spinner.
@st.cache_resource(max_entries=2, show_spinner=False)
def _radar(content_sha256: str, role: str, _study: Study, _recording: Recording) -> RadarSignal:
    return _study.load_radar(_recording, role)


@st.cache_resource(max_entries=6, show_spinner=False)
def _reference(content_sha256: str, role: str, _study: Study, _recording: Recording) -> Reference:
    return _study.load_reference(_recording, role)


@st.cache_resource(max_entries=200, show_spinner="Fitting the clock")
def _clock_fit(contents: list[str], role: str, _study: Study, _recording: Recording) -> ClockFit:
    return fit_recording_clock(_study, _recording, role)
