"""A recording's reference as it is scored against: after its corrections, and without what is excluded."""

import numpy as np
import pandas as pd

from ...protocols.annotations import EXCLUDE, STATE, VACANT
from ...protocols.ward import APNOEA
from ...study import EventTimes, Recording, Study, Vital, Windows
from ...study.signals import RATE_ROLES, Array
from ..stats.spans import Spans
from .annotations import annotated_spans, is_scored_for_apnoeas, mapped_annotations
from .apnoea import apnoea_marks, apnoeas, searched_spans
from .detection import judged_signal, reference_role, stored_events
from .edits import edited
from .events import no_events
from .rate_series import TimedSeries
from .rates import NO_REFERENCE, window_rates, window_rhythms

EXCLUDED = "excluded"
NOBODY = "nobody there"
PARTLY_NOBODY = "partly with nobody there"
VACANT_REASONS = (NOBODY, PARTLY_NOBODY)
"""Time with these reasons lacks no reference, and no rate is owed in it."""
SCORER = "scorer"


def scored_events(study: Study, recording: Recording, vital: Vital) -> pd.DataFrame | None:
    """The reference beats or breaths on the radar's clock; None if the recording has none."""
    events = corrected_events(study, recording, vital)
    if events is None or not len(unscored := unscored_time(study, recording, vital)):
        return events
    times_s = events["time_s"].to_numpy()
    inside = unscored.touch(Spans(times_s, times_s))
    across = unscored.touch(Spans(np.insert(times_s[:-1], 0, times_s[:1]), times_s))
    return events.assign(
        usable=events["usable"] & ~inside,
        reason=events["reason"].where(~inside, EXCLUDED),
        interval_usable=events["interval_usable"] & ~across,
    )


def corrected_events(study: Study, recording: Recording, vital: Vital) -> pd.DataFrame | None:
    """As `scored_events`, before any exclusion."""
    role = reference_role(recording, vital)
    if role is None or role in RATE_ROLES:
        return None
    edits = [c for c in study.corrections(recording) if c.kind.endswith("-beat") and c.role == role and not c.undone]
    events = stored_events(study, recording, role)
    if edits:
        listed = judged_signal(study, recording, role) if role == "beats" else None
        labelled = isinstance(listed, EventTimes) and listed.ectopic is not None
        events = edited(events, edits, vital, labelled=labelled, bare=role != "ecg" and not labelled)
    clock = study.clock_correction(recording, role)
    return events.assign(time_s=clock.on_radar_clock(events["time_s"])) if clock else events


def reference_span_s(study: Study, recording: Recording, role: str) -> tuple[float, float]:
    """When the reference device was recording, on the radar's clock."""
    source, clock = recording.sources[role], study.clock_correction(recording, role)
    if clock is None:
        return source.start_s, source.end_s
    return clock.on_radar_clock(source.start_s), clock.on_radar_clock(source.end_s)


def reference_rates(
    study: Study, recording: Recording, vital: Vital, windows: Windows | None = None
) -> tuple[Array, Array]:
    """The reference rate of any spans, by default the study's windows, and the reason where one has none."""
    windows, role = study.windows(recording) if windows is None else windows, reference_role(recording, vital)
    if (vacant := study.protocol.is_vacant(recording.scenario)) or role is None:
        rate_bpm, reason = np.full(len(windows), np.nan), np.full(len(windows), NOBODY if vacant else NO_REFERENCE)
    elif (events := corrected_events(study, recording, vital)) is not None:
        rate_bpm, reason = window_rates(events, windows, reference_span_s(study, recording, role))
    else:
        rate_bpm, reason = TimedSeries.of(study, recording, role).rates(windows)
    spans, out_of_bed = Spans(windows.start_s, windows.end_s), annotated_spans(study, recording, VACANT)
    if vital == "breath" and role and not vacant:
        rate_bpm = _within_scored_apnoeas(study, recording, spans, rate_bpm)
    unscored = [excluded_time(study, recording, vital).touch(spans), out_of_bed.hold(spans), out_of_bed.touch(spans)]
    reason = np.select(unscored, [EXCLUDED, *VACANT_REASONS], np.where(np.isnan(rate_bpm), reason, ""))
    return np.where(np.any(unscored, axis=0), np.nan, rate_bpm), reason


def reference_rhythms(
    study: Study, recording: Recording, windows: Windows | None = None, vital: Vital = "heart"
) -> Array:
    """The heart's rhythm in each span: `regular`, `ectopic`, `irregular` or `pause`.

    It is empty without beats or a rate, and where the `vital` sign that it stands beside is excluded.
    """
    windows, role = study.windows(recording) if windows is None else windows, reference_role(recording, "heart")
    events = corrected_events(study, recording, "heart")
    if events is None or role is None:
        return np.full(len(windows), "")
    rate_bpm, _ = window_rates(events, windows, reference_span_s(study, recording, role))
    excluded = unscored_time(study, recording, vital).touch(Spans(windows.start_s, windows.end_s))
    return np.where(np.isnan(rate_bpm) | excluded, "", window_rhythms(events, windows))


def apnoea_source(study: Study, recording: Recording) -> str:
    """What tells the recording's apnoeas: the `scorer`, else the role of its breaths. It is empty if nothing can."""
    if study.protocol.is_vacant(recording.scenario):
        return ""
    if is_scored_for_apnoeas(study, recording):
        return SCORER
    role = reference_role(recording, "breath")
    return "" if role is None or role in RATE_ROLES else role


def reference_apnoeas(study: Study, recording: Recording) -> pd.DataFrame:
    """`start_s`, `end_s`, `duration_s`, `source` and the scorer's `label` of each apnoea, on the take's clock.

    None is listed in an exclusion, or with nobody there.
    """
    if (source := apnoea_source(study, recording)) != SCORER:
        events = scored_events(study, recording, "breath") if source else None
        return apnoeas(no_events() if events is None else events).assign(source=source, label="")
    marked = mapped_annotations(study, recording)
    marked = marked[marked["kind"] == APNOEA]
    # One apnoea may be marked twice, on two channels.
    is_new = ~(marked["start_s"] < marked["end_s"].cummax().shift())
    found = marked.groupby(is_new.cumsum()).agg({"start_s": "first", "end_s": "max", "label": "first"})
    found = found[~unscored_time(study, recording, "breath").hold_middle_of(Spans.of(found))].reset_index(drop=True)
    return found.assign(duration_s=found["end_s"] - found["start_s"], source=SCORER)


def searched_for_apnoeas(study: Study, recording: Recording) -> Spans:
    """The time in which an apnoea would be among `reference_apnoeas`."""
    if (source := apnoea_source(study, recording)) == SCORER:
        searched = _seen_by_scorer(study, recording).without(unscored_time(study, recording, "breath"))
    else:
        events = scored_events(study, recording, "breath") if source else None
        searched = searched_spans(no_events() if events is None else events)
    return searched.without(Spans(np.array([-np.inf, recording.duration_s]), np.array([0, np.inf])))


def _seen_by_scorer(study: Study, recording: Recording) -> Spans:
    """The extent of the annotations and the breathing reference. With no signal or states, it is the whole take."""
    marked, role = mapped_annotations(study, recording), reference_role(recording, "breath")
    times_s = [*marked["start_s"], *marked["end_s"]]
    if role:
        times_s += reference_span_s(study, recording, role)
    if (role is None or role in RATE_ROLES) and not (marked["kind"] == STATE).any():
        times_s += [0, recording.duration_s]
    return Spans(np.array([min(times_s)]), np.array([max(times_s)]))


def excluded_time(study: Study, recording: Recording, vital: Vital) -> Spans:
    """By a correction or by the scorer. A recording that is excluded whole gives a span with no ends."""
    start_s, end_s = np.array(study.excluded_spans(recording, vital), dtype=float).reshape(-1, 2).T
    return annotated_spans(study, recording, EXCLUDE).union(Spans(start_s, end_s))


def unscored_time(study: Study, recording: Recording, vital: Vital) -> Spans:
    """What is excluded, and the time out of bed."""
    return excluded_time(study, recording, vital).union(annotated_spans(study, recording, VACANT))


def _within_scored_apnoeas(study: Study, recording: Recording, spans: Spans, rate_bpm: Array) -> Array:
    """A span within a scored apnoea has the rate of one breath in that time, as within a pause that was found.

    It does not matter whether the signal is flat there, or a belt or a monitor goes on counting.
    """
    if not is_scored_for_apnoeas(study, recording) or not len(pauses := annotated_spans(study, recording, APNOEA)):
        return rate_bpm
    latest = np.searchsorted(pauses.start_s, (spans.start_s + spans.end_s) / 2) - 1
    return np.where(pauses.hold(spans), 60 / pauses.lengths_s[latest], rate_bpm)


def reference_apnoea_marks(
    study: Study, recording: Recording, vital: Vital, windows: Windows, delay_s: float = 0.0
) -> Array:
    """As `apnoea_marks`. The heart is owed a rate through an apnoea, so it has none."""
    if vital != "breath":
        return np.full(len(windows), "")
    return apnoea_marks(reference_apnoeas(study, recording), Spans(windows.start_s, windows.end_s), max(0, delay_s))
