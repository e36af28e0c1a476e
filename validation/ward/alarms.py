"""Each variant's alarms against the episodes in the reference."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...protocols.ward import Alarm
from ...study import Recording
from ..pairs.evidence import Evidence, remembered
from ..pairs.table import IDENTITY, stacked
from ..scoring.metrics import ALARM_SCORES
from ..stats.intervals import Estimate
from ..stats.spans import Spans
from .displays import Display, display_of, displaying_variants
from .episodes import UNMATCHED, Truth, alarms_on, allowance_s, can_be_judged, matches, reference_trace, truth_of

DETECTED, MISSED, FALSE = "detected", "missed", "false"
_EVENT_COLUMNS = IDENTITY | {
    **dict.fromkeys(("variant", "alarm", "vital"), str),
    **dict.fromkeys(("start_s", "end_s"), float),
    "outcome": str,
    **dict.fromkeys(("delay_s", "sounded_s"), float),
    "note": str,
    "simulated": bool,
}
_COUNTS = ("n_episodes", "n_detected", "n_missed", "n_false", "n_unjudged")
_TALLY_COLUMNS = IDENTITY | dict.fromkeys(_COUNTS, int) | {"hours": float, "needless_s": float, "delays_s": object}


class Scored(NamedTuple):
    """`events` has a row for each episode and false alarm, and `tallies` one for each recording."""

    events: pd.DataFrame
    tallies: pd.DataFrame


@remembered
def alarm_events(validation: Evidence) -> pd.DataFrame:
    """A row for each episode of the reference and each false alarm, by variant."""
    return stacked([scored_alarm(validation, *pair).events for pair in _pairs(validation)], _EVENT_COLUMNS)


@remembered
def alarm_scores(validation: Evidence) -> pd.DataFrame:
    """A row for each variant and alarm; docs/ward.md defines the columns."""
    rows = []
    for variant, alarm in _pairs(validation):
        tallies = scored_alarm(validation, variant, alarm).tallies
        hours = float(tallies["hours"].sum())
        row: dict[str, Any] = {"variant": variant, "alarm": alarm.id, "vital": alarm.vital, "hours": hours}
        row |= {name: int(tallies[name].sum()) for name in _COUNTS}
        for name, score in ALARM_SCORES.items():
            row |= score(tallies).columns(name)
        row["needless_time"] = needless_share(tallies)
        row["recorded_hours"] = sum(recording.duration_s for recording in validation.open_recordings) / 3600
        row["n_subjects"] = tallies.loc[tallies["hours"] > 0, "subject"].nunique()
        rows.append(row | {"stale": variant in validation.stale, "simulated": validation.simulated})
    scores = [column for name in ALARM_SCORES for column in Estimate().columns(name)]
    rest = ["needless_time", "hours", "recorded_hours", "n_subjects", "stale", "simulated"]
    return pd.DataFrame(rows, columns=["variant", "alarm", "vital", *_COUNTS, *scores, *rest])


@remembered
def scored_alarm(validation: Evidence, variant: str, alarm: Alarm) -> Scored:
    return scored_without(validation, variant, alarm, {})


def scored_without(validation: Evidence, variant: str, alarm: Alarm, left_out: Mapping[str, Spans]) -> Scored:
    """Without some time of each recording, and the episodes and alarms whose middle lies in that."""
    events, tallies = [], []
    for recording, truths in zip(validation.open_recordings, _truths(validation), strict=True):
        display = display_of(validation, variant, alarm.vital, recording.id)
        found, tally = _in_recording(
            recording, alarm, truths[alarm.id], display, left_out.get(recording.id, Spans.none())
        )
        labels = {"variant": variant, "alarm": alarm.id, "vital": alarm.vital, "simulated": recording.simulated}
        events += [recording.identifiers | labels | event for event in sorted(found, key=lambda one: one["start_s"])]
        tallies.append(recording.identifiers | tally)
    return Scored(stacked([pd.DataFrame(events)], _EVENT_COLUMNS), stacked([pd.DataFrame(tallies)], _TALLY_COLUMNS))


def needless_share(tallies: pd.DataFrame) -> float:
    """Of the time that can be judged, that with the alarm on and no episode."""
    hours = tallies["hours"].sum()
    return float(tallies["needless_s"].sum() / 3600 / hours) if hours else np.nan


def _pairs(validation: Evidence) -> list[tuple[str, Alarm]]:
    return [(name, alarm) for name in displaying_variants(validation) for alarm in validation.study.protocol.alarms]


@remembered
def _truths(validation: Evidence) -> list[dict[str, Truth]]:
    """For each open recording, by alarm."""
    study, found = validation.study, []
    alarms = study.protocol.alarms
    for recording in validation.open_recordings:
        traces = {vital: reference_trace(study, recording, vital) for vital in {alarm.vital for alarm in alarms}}
        found.append({alarm.id: truth_of(study, recording, alarm, traces[alarm.vital]) for alarm in alarms})
    return found


def _in_recording(
    recording: Recording, alarm: Alarm, truth: Truth, display: Display, left_out: Spans
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    episodes, (alarms, sounded_s) = truth.episodes, alarms_on(display, alarm)
    partners, described = matches(truth, alarms, display), alarms.moved(-display.lag_s)
    spare = ~np.isin(np.arange(len(alarms)), partners) & ~left_out.hold_middle_of(described)
    false = spare & can_be_judged(truth, alarms, display)
    during = episodes.moved(display.lag_s)
    spoken = display.shown[np.isfinite(display.rate_bpm)]
    was_silent, was_on = spoken.covered_s(during) < during.lengths_s / 2, alarms.covered_s(during) > 0
    events = []
    known, counted = truth.known.without(left_out), np.flatnonzero(~left_out.hold_middle_of(episodes)).tolist()
    for place in counted:
        if (partner := partners[place]) == UNMATCHED:
            note = "an earlier alarm was still on" if was_on[place] else "silent" if was_silent[place] else "no alarm"
            events.append(_event(recording, episodes, place, MISSED, np.nan, note))
        else:
            delay_s = max(0.0, sounded_s[partner] - episodes.start_s[place] - alarm.for_s)
            events.append(_event(recording, episodes, place, DETECTED, sounded_s[partner]) | {"delay_s": delay_s})
    explained = Spans(episodes.start_s, episodes.end_s + allowance_s(display))
    needless_s = np.maximum(0, known.covered_s(described) - explained.covered_s(alarms))
    is_repeat = episodes.covered_s(described) > described.lengths_s / 2
    for place in np.flatnonzero(false).tolist():
        note = "a repeat in one episode" if is_repeat[place] else "no episode"
        events.append(_event(recording, alarms, place, FALSE, sounded_s[place], note))
    delays_s = [event["delay_s"] for event in events if event["outcome"] == DETECTED]
    counts = len(counted), len(delays_s), len(counted) - len(delays_s), false.sum(), (spare & ~false).sum()
    return events, dict(zip(_COUNTS, counts, strict=True)) | {
        "hours": known.lengths_s.sum() / 3600,
        "needless_s": needless_s.sum(),
        "delays_s": delays_s,
    }


def _event(
    recording: Recording, spans: Spans, place: int, outcome: str, sounded_s: float, note: str = ""
) -> dict[str, Any]:
    times = {"start_s": spans.start_s[place], "end_s": min(spans.end_s[place], recording.duration_s)}
    return times | {"outcome": outcome, "delay_s": np.nan, "sounded_s": sounded_s, "note": note}
