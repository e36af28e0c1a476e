"""From beats and breaths to a window's rates, how far to trust them, and why not when they are withheld."""

from typing import NamedTuple

import numpy as np

from ...study.signals import Array
from .blocks import Block
from .breathing import FASTEST_AT_REST_HZ, Breaths, breaths_and_lone_line
from .judge import CASE_BARS, SHORTEST_PAUSE_S, Case, heart_case, heart_quality, odds_of, quality_of
from .opinion import Opinion
from .smoothing import quantile
from .stitching import BeatTrack, details_of, interval_ends

NOBODY = "nobody there"
MOVEMENT = "movement"
NO_HEARTBEAT = "no heartbeat found"
RIVAL_RATES = "rival heart rates"
UNCOUNTABLE = "irregular beats too faint to count"
NO_BREATHING = "no breathing found"
BREATH_HELD = "breath held"
BREATH_OR_HEART = "fast breathing or a heartbeat"
REGULAR, IRREGULAR, PAUSE = "regular", "irregular", "pause"

_BREATH_BAR, _BREATH_BAR_WITH_A_BODY = 0.4, 0.14  # The first lies above what noise reaches.
_BREATH_ODDS = 2.0  # Higher odds of the network's speak for a breathing rate, and lower ones against it.
_BREATH_SAY = 0.25  # Real breaths are less even than generated ones, so the network doubts too many of them.
_LEAST_LIVELINESS = 3.0  # Noise and drift stay near 1.
_LIVELINESS_OF_NOISE, _CLARITY_OF_NOISE = 1.5, 0.4  # An empty scene stays below both. In between, who knows.
# With fewer frames a second, a chest can outrun the unwrapping of its phase, which then drifts as in an empty room.
_LEAST_HZ_TO_FOLLOW_A_CHEST, _LIVELINESS_OF_HISS = 15.0, 0.3
_PLAIN_BREATHING = 0.5  # A clarity.
_NEIGHBOURHOOD_BEATS = 7  # To either side, over which a beat's evidence is averaged.
_SAME_RATE, _SAME_BREATHING = 0.04, 0.1
_OUT_OF_STEP, _LEAST_SHARE_OUT_OF_STEP = 0.2, 0.1  # A change between intervals, and how often in an irregular rhythm.
_SHORTEST_HOLD_S = 10.0  # As for an apnoea.
_QUALITY_WHEN_RULED_OUT = 0.25
_JOLT, _LEAST_JOLTED_SHARE = 4.0, 0.15  # Times a calm second's acceleration, and a share of the window.


_Span = tuple[float, float]
Opinions = tuple[Opinion | None, Opinion | None]
"""Of the heart and of the breathing."""


class Judged(NamedTuple):
    """`reason` says what stands in the way, should the quality be too low."""

    bpm: float
    quality: float
    reason: str


def opinions_of(block: Block, spans_s: list[_Span]) -> list[Opinions]:
    if block.traces is None:
        return [(None, None)] * len(spans_s)
    within_s = np.array([_within(block, span_s) for span_s in spans_s])
    return list(zip(block.traces[0].opinions(within_s), block.traces[1].opinions(within_s), strict=True))


def judge_window(
    block: Block, track: BeatTrack, support: Array, span_s: _Span, opinions: Opinions | None = None
) -> tuple[Judged, Judged]:
    """The heart and the breathing in a window. `block` is the one that holds most of it."""
    of_heart, of_breath = opinions or opinions_of(block, [span_s])[0]
    breaths, lone_line_bpm = _breaths_and_line(block, span_s, of_breath)
    body = sees_a_body(block, breaths)
    heart = _judge_heart(*heart_case(track, support, span_s, of_heart, body=body))
    if of_breath and heart.quality >= 0.5 and abs(breaths.bpm / heart.bpm - 1) < _SAME_BREATHING:
        of_breath = of_breath.without(heart.bpm, 2 * _SAME_BREATHING)
        breaths, lone_line_bpm = _breaths_and_line(block, span_s, of_breath)
    breath = _judge_breathing(breaths, lone_line_bpm, of_breath, heart, body=body)

    first_s, last_s = _within(block, span_s)
    jolts = block.jolts[int(first_s) : int(last_s) + 1]
    if (jolts > _JOLT * quantile(block.jolts, 0.25)).mean() > _LEAST_JOLTED_SHARE:
        return heart._replace(reason=MOVEMENT), breath._replace(reason=MOVEMENT)
    most = _LIVELINESS_OF_NOISE if block.frame_hz >= _LEAST_HZ_TO_FOLLOW_A_CHEST else _LIVELINESS_OF_HISS
    if block.liveliness < most and breaths.clarity < _CLARITY_OF_NOISE and heart.reason == NO_HEARTBEAT:
        return heart._replace(reason=NOBODY), breath._replace(reason=NOBODY)
    return heart, breath


def breaths_in(block: Block, span_s: _Span) -> Breaths:
    return _breaths_and_line(block, span_s, None)[0]


def _breaths_and_line(block: Block, span_s: _Span, opinion: Opinion | None) -> tuple[Breaths, float]:
    near_bpm = opinion.likeliest_bpm(_SAME_BREATHING) if opinion else np.nan
    return breaths_and_lone_line(block.breathing_velocity, _within(block, span_s), near_bpm)


def sees_a_body(block: Block, breaths: Breaths) -> bool:
    return block.liveliness > _LEAST_LIVELINESS or breaths.clarity > _PLAIN_BREATHING


def beat_support(track: BeatTrack) -> Array:
    """Around each beat, the evidence a second against noise. A pause takes no part in it."""
    if not len(track.times_s):
        return np.empty(0)
    intervals_s = np.minimum(np.diff(track.times_s, prepend=track.times_s[0] - 1), SHORTEST_PAUSE_S)
    neighbourhood = np.ones(2 * _NEIGHBOURHOOD_BEATS + 1)
    evidence, seconds = (np.convolve(column, neighbourhood) for column in (track.evidence, intervals_s))
    return np.asarray((evidence / seconds)[_NEIGHBOURHOOD_BEATS:-_NEIGHBOURHOOD_BEATS])


def rhythm_of(track: BeatTrack, span_s: _Span) -> str:
    ends = interval_ends(track, span_s)
    intervals_s = track.times_s[ends] - track.times_s[ends - 1]
    if len(ends) < 2:
        return ""
    first, stop = np.searchsorted(track.times_s, span_s)
    near = slice(max(0, first - 1), stop + 1)  # A pause may reach over the window's edge.
    within_s = np.diff(track.times_s[near].clip(*span_s))
    if (within_s[track.joined[near][1:]] > SHORTEST_PAUSE_S).any():
        return PAUSE
    is_sure = details_of(track)["certainty"][ends[1:]] > 0.5
    out_of_step = is_sure & (np.abs(np.diff(np.log(intervals_s))) > _OUT_OF_STEP)
    return IRREGULAR if out_of_step.mean() > _LEAST_SHARE_OUT_OF_STEP else REGULAR


def beat_quality(support: Array) -> Array:
    return np.array([quality_of(value, CASE_BARS.evidence) for value in support.tolist()])


def _within(block: Block, span_s: _Span) -> tuple[float, float]:
    return max(span_s[0], block.start_s) - block.start_s, min(span_s[1], block.end_s) - block.start_s


def _judge_heart(bpm: float, case: Case) -> Judged:
    quality = heart_quality(case)
    if quality < 0.5 and case.evidence < CASE_BARS.evidence:
        return Judged(bpm, quality, NO_HEARTBEAT)
    return Judged(bpm, quality, UNCOUNTABLE if case.clearness < CASE_BARS.clearness else RIVAL_RATES)


def _judge_breathing(
    breaths: Breaths, lone_line_bpm: float, opinion: Opinion | None, heart: Judged, *, body: bool
) -> Judged:
    odds = odds_of(opinion.belief_in(breaths.bpm, _SAME_BREATHING)) if opinion else _BREATH_ODDS
    credit = (odds / _BREATH_ODDS) ** _BREATH_SAY
    strength = breaths.clarity * breaths.evenness * (credit if body else min(credit, 1))
    quality = quality_of(strength, _BREATH_BAR_WITH_A_BODY if body else _BREATH_BAR)
    has_heart = heart.quality >= 0.5
    is_only_the_heart = has_heart and abs(lone_line_bpm / heart.bpm - 1) < _SAME_RATE
    is_the_heart = has_heart and abs(breaths.bpm / heart.bpm - 1) < _SAME_RATE
    has_pause = breaths.longest_pause_s >= _SHORTEST_HOLD_S
    if is_only_the_heart or is_the_heart or has_pause:
        may_breathe = opinion is not None and opinion.probabilities.sum() > 0.5
        # A signal with no slow movement at all may have had its breathing filtered out.
        is_held = body and (is_only_the_heart or (has_pause and not may_breathe))
        return Judged(breaths.bpm, min(quality, _QUALITY_WHEN_RULED_OUT), BREATH_HELD if is_held else NO_BREATHING)
    if breaths.bpm > 60 * FASTEST_AT_REST_HZ and not has_heart:
        return Judged(breaths.bpm, min(quality, _QUALITY_WHEN_RULED_OUT), BREATH_OR_HEART)
    return Judged(breaths.bpm, quality, NO_BREATHING)
