"""The one rule that finds episodes in a reference and alarms on a display, and how the two are matched."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...protocols.annotations import VACANT
from ...protocols.ward import APNOEA, SHORTEST_APNOEA_S, Alarm, event_name
from ...study import Recording, Study, Vital, Windows
from ...study.signals import RATE_ROLES, Array
from ..pairs.readings import DEFAULT_AVERAGING_S
from ..reference.annotations import annotated_spans
from ..reference.apnoea import TIMING_SLACK_S
from ..reference.corrected import (
    NOBODY,
    SCORER,
    apnoea_source,
    reference_apnoeas,
    reference_rates,
    scored_events,
    searched_for_apnoeas,
)
from ..reference.detection import reference_role
from ..stats.spans import Spans
from .displays import Display

BRIDGED_S = 10.0
"""A dropout this short does not restart the count, and alarms this close are one."""
LEAST_ALLOWANCE_S = 30.0
_REFERENCE_STEP_S = 1.0
_LONGEST_HIDDEN_S = 300.0  # An episode goes on behind an unusable reference, if it is still there this soon.
_ENOUGH_TO_REFUTE_S = 60.0  # Of a normal reference, whatever the rest of a long alarm holds.
_CLEAR_SHARE = 0.1  # A rate this far from the limit excuses no alarm as an early warning.
_USUAL_BREATH_S = 5.0  # A rate whose breaths are this much further apart than an apnoea is long declares one.
UNMATCHED = -1


class Trace(NamedTuple):
    """The reference's rate through a recording. With nobody there it is `known`, and NaN."""

    spans: Spans
    rate_bpm: Array
    known: Array


class Truth(NamedTuple):
    """`known` is when the reference can tell, `normal` when it shows no such trouble, and `calm` when nothing near it.

    `apnoeas` are real ones that are no episode of this alarm, and excuse it all the same.
    """

    episodes: Spans
    known: Spans
    normal: Spans
    calm: Spans
    apnoeas: Spans


class Raised(NamedTuple):
    """Alarms from when their condition was first displayed, and when each of them sounded."""

    spans: Spans
    sounded_s: Array


def reference_trace(study: Study, recording: Recording, vital: Vital) -> Trace:
    """Each second, over the least time that holds a rate. So no variant's averaging decides what is an episode.

    A second whose own span has no rate takes the nearest that holds it, or one doubtful beat would hide many.
    """
    windows = Windows.covering(recording.duration_s, window_s=DEFAULT_AVERAGING_S[vital], step_s=_REFERENCE_STEP_S)
    rate_bpm, reason = reference_rates(study, recording, vital, windows)
    middle_s = (windows.start_s + windows.end_s) / 2
    edges_s = np.concatenate([[0], middle_s[1:], [recording.duration_s]])[: len(windows) + 1]
    rated = pd.Series(rate_bpm, index=middle_s).dropna()
    rate_bpm = rated.reindex(middle_s, method="nearest", tolerance=DEFAULT_AVERAGING_S[vital] / 2).to_numpy()
    return Trace(Spans(edges_s[:-1], edges_s[1:]), rate_bpm, np.isfinite(rate_bpm) | (reason == NOBODY))


def truth_of(study: Study, recording: Recording, alarm: Alarm, trace: Trace) -> Truth:
    known, nothing = trace.spans[trace.known].joined(), Spans.none()
    table = reference_apnoeas(study, recording) if alarm.is_for_slow_breathing else None
    pauses = nothing if table is None else Spans.of(table)
    if not alarm.apnoea:
        beyond = _beyond(alarm, trace.rate_bpm)
        normal = trace.spans[trace.known & ~beyond].joined()
        sustained = _sustained(alarm, trace.spans[beyond], normal)
        runs = sustained.union(trace.spans[beyond]).joined(_LONGEST_HIDDEN_S, unless=normal)
        episodes = runs[sustained.covered_s(runs) > 0]
        calm = trace.spans[trace.known & ~_beyond(alarm, trace.rate_bpm, _CLEAR_SHARE)].joined()
        return Truth(episodes, known, normal, calm, pauses)
    long_enough = pauses.lengths_s >= alarm.for_s - TIMING_SLACK_S
    if apnoea_source(study, recording) == SCORER:
        known = searched_for_apnoeas(study, recording).union(trace.spans[trace.known & np.isnan(trace.rate_bpm)])
        known = known.without(annotated_spans(study, recording, APNOEA).without(pauses))  # Those that were excluded.
        return Truth(pauses[long_enough], known, known, known.without(pauses), pauses[~long_enough])
    if reference_role(recording, "breath") in RATE_ROLES and not study.protocol.is_vacant(recording.scenario):
        return Truth(nothing, nothing, nothing, nothing, nothing)  # A monitor's rates do not show single pauses.
    told = trace.spans[trace.known & (_unusable_pauses(study, recording).covered_s(trace.spans) <= 0)]
    known, calm = told.joined(), told[pauses.covered_s(told) <= 0].joined()
    return Truth(pauses[long_enough], known, known, calm, pauses[~long_enough])


def _unusable_pauses(study: Study, recording: Recording) -> Spans:
    """Those that could be apnoeas, such as one that an exclusion cuts."""
    breaths = None if study.protocol.is_vacant(recording.scenario) else scored_events(study, recording, "breath")
    if breaths is None:
        return Spans.none()
    times_s = breaths["time_s"].to_numpy()
    pauses = Spans(times_s[:-1], times_s[1:])[~breaths["interval_usable"].to_numpy()[1:]].lasting(SHORTEST_APNOEA_S)
    return pauses.without(annotated_spans(study, recording, VACANT))


def alarms_on(display: Display, alarm: Alarm) -> Raised:
    """By the rule, and those that the variant declares, which sound at once. Silence raises none."""
    beyond, wait_s = _beyond(alarm, display.rate_bpm), 0.0 if alarm.apnoea else alarm.for_s
    held = display.events.get(APNOEA, Spans.none()) if alarm.is_for_slow_breathing else Spans.none()
    normal = display.shown[np.isfinite(display.rate_bpm) & ~beyond & (held.covered_s(display.shown) <= 0)]
    ruled = _sustained(alarm.model_copy(update={"for_s": wait_s}), display.shown[beyond].union(held), normal)
    declared = display.events.get(event_name(alarm.id), Spans.none())
    spans = ruled.union(declared).joined(0.0 if alarm.apnoea else BRIDGED_S)
    sounds_s = np.sort(np.concatenate([ruled.start_s + wait_s, declared.start_s]))
    return Raised(spans, sounds_s[np.searchsorted(sounds_s, spans.start_s)])


def allowance_s(display: Display) -> float:
    """For how long after an episode an alarm may still be about it."""
    return max(LEAST_ALLOWANCE_S, display.delay_s + display.averaging_s)


def matches(truth: Truth, alarms: Spans, display: Display) -> Array:
    """For each episode, the place of its alarm, or `UNMATCHED`. No alarm serves twice.

    In the order of time, each takes the first free alarm that describes part of it. Those left over then take one
    that was on during the episode or began within the allowance after it. None takes an alarm that the reference had
    refuted before the episode began, or one that never stops would be right whenever anything happens.
    """
    episodes = truth.episodes
    calm_by_alarm_s, calm_by_episode_s = (
        truth.calm.covered_s(Spans(np.zeros(len(times_s)), times_s))
        for times_s in (alarms.start_s - display.lag_s, episodes.start_s)
    )
    unrefuted = np.searchsorted(calm_by_alarm_s, calm_by_episode_s - _ENOUGH_TO_REFUTE_S)
    found, free = np.full(len(episodes), UNMATCHED), np.ones(len(alarms), dtype=bool)
    for from_s, until_s in ((display.lag_s, display.lag_s), (0.0, allowance_s(display))):
        firsts = np.maximum(unrefuted, np.searchsorted(alarms.end_s, episodes.start_s + from_s, side="right"))
        stops = np.searchsorted(alarms.start_s, episodes.end_s + until_s)
        for place in np.flatnonzero(found == UNMATCHED):
            if len(candidates := np.flatnonzero(free[firsts[place] : stops[place]])):
                found[place] = firsts[place] + candidates[0]
                free[found[place]] = False
    return found


def can_be_judged(truth: Truth, alarms: Spans, display: Display) -> Array:
    """Whether an alarm without an episode is false. It is not, where a missing reference or an apnoea explains it."""
    described = alarms.moved(-display.lag_s)
    seen = truth.known.covered_s(described) >= described.lengths_s - _REFERENCE_STEP_S
    refuted = truth.normal.covered_s(described) >= np.minimum(described.lengths_s / 2, _ENOUGH_TO_REFUTE_S)
    on_display = Spans(truth.apnoeas.start_s, truth.apnoeas.end_s + display.delay_s + display.averaging_s)
    excused = on_display.covered_s(alarms) >= alarms.lengths_s / 2
    return np.asarray((seen | refuted) & (truth.known.covered_s(described) > 0) & ~excused)


def _beyond(alarm: Alarm, rate_bpm: Array, margin: float = 0.0) -> Array:
    """Or within that share of the limit."""
    edge_bpm = alarm.edge_bpm or 60 / (alarm.for_s + _USUAL_BREATH_S)
    return np.asarray(rate_bpm >= edge_bpm * (1 - margin) if alarm.above_bpm else rate_bpm < edge_bpm * (1 + margin))


def _sustained(alarm: Alarm, beyond: Spans, normal: Spans) -> Spans:
    runs = beyond.joined(BRIDGED_S, unless=normal).lasting(alarm.for_s)
    return runs if alarm.apnoea else runs.joined(BRIDGED_S)  # A few breaths part two apnoeas.
