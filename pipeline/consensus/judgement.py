"""From beats and breaths to a window's rates, how far to trust them, and why not when they are withheld."""

from typing import NamedTuple

import numpy as np

from ...study.signals import Array
from .blocks import Block
from .breathing import FASTEST_AT_REST_HZ, Breaths, count_breaths
from .decoding import could_be_second_sounds
from .doubts import DISORDERED, PLAIN_EVIDENCE, can_be_counted_otherwise, unevenness
from .smoothing import quantile
from .stitching import BeatTrack, details_of

NOBODY = "nobody there"
MOVEMENT = "movement"
NO_HEARTBEAT = "no heartbeat found"
RIVAL_RATES = "rival heart rates"
UNCOUNTABLE = "irregular beats too faint to count"
NO_BREATHING = "no breathing found"
BREATH_HELD = "breath held"
BREATH_OR_HEART = "fast breathing or a heartbeat"
REGULAR, IRREGULAR, PAUSE = "regular", "irregular", "pause"

_ALONE = 2.0  # Evidence counts so many times less where no body is seen to move.
_BREATH_BAR, _BREATH_BAR_WITH_A_BODY = 0.4, 0.14  # The first lies above what noise reaches.
_LEAST_LIVELINESS = 3.0  # Noise and drift stay near 1.
_LIVELINESS_OF_NOISE, _CLARITY_OF_NOISE = 1.5, 0.4  # An empty scene stays below both. In between, who knows.
_PLAIN_BREATHING = 0.5  # A clarity.
_NEIGHBOURHOOD_BEATS = 7  # To either side, over which a beat's evidence is averaged.
_LEAST_COVERED_SHARE = 0.6  # Of a window, by intervals with evidence. A few clear beats must not carry the rest.
_SAME_RATE = 0.04
_SHORTEST_TELLING_S = 25.0  # Noise reaches the same total evidence in less time, so there it counts for less.
_EDGE_S, _MOST_HINGING = 0.3, 0.08  # A beat may lie so far from its R wave; the share of the rate that may hinge on it.
_UNEVEN, _CREDIT_FOR_SOME_RHYTHM = 0.06, 3.0  # A mean change between intervals, at which a steady chain only half fits.
_LEAST_LEAD_IN_DISORDER = 0.25  # A rival within this share of the evidence may be counting beats of another shape.
_SOME_IRREGULAR_SHARE = 0.25  # Of the intervals. With fewer, the steady ones carry the count.
_FAST_INTERVAL_S = 0.375  # Above 160 bpm, the two sounds of a heart at half the rate can be evenly spaced.
_LEAST_LEAD_WHEN_FAST = 0.6  # Of the evidence. A rival with every second beat has about half of it.
_SHORTEST_PAUSE_S = 2.3  # Longer than a beat of the slowest heart.
_OUT_OF_STEP, _LEAST_SHARE_OUT_OF_STEP = 0.2, 0.1  # A change between intervals, and how often in an irregular rhythm.
_SHORTEST_HOLD_S = 10.0  # As for an apnoea.
_QUALITY_WHEN_RULED_OUT = 0.25
_JOLT, _LEAST_JOLTED_SHARE = 4.0, 0.15  # Times a calm second's acceleration, and a share of the window.


class Grounds(NamedTuple):
    """What a heart rate rests on. Evidence is a log likelihood ratio, so it means the same on every radar."""

    evidence: float  # A second, against noise.
    lead: float  # Evidence a second over the best decoding at another rate, against the root of its own.
    agreement: float  # The odds that a chain drawn from the posterior has the same rate.
    clearness: float  # The evidence of an irregular beat on its own, since no rhythm vouches for it.


BARS = Grounds(evidence=0.3, lead=0.45, agreement=2.5, clearness=16.0)
"""What each ground must reach for a quality of one half. benchmarks/real_left_out.py chooses them."""
_DOUBTS = (NO_HEARTBEAT, RIVAL_RATES, RIVAL_RATES, UNCOUNTABLE)


class Judged(NamedTuple):
    """`reason` says what stands in the way, should the quality be too low."""

    bpm: float
    quality: float
    reason: str


def judge_window(block: Block, track: BeatTrack, support: Array, span_s: tuple[float, float]) -> tuple[Judged, Judged]:
    """The heart and the breathing in a window. `block` is the one that holds most of it."""
    breaths = breaths_in(block, span_s)
    body = sees_a_body(block, breaths)
    bpm, grounds = heart_grounds(track, support, span_s, body=body)
    qualities = list(map(quality_of, grounds, BARS))
    doubt = NO_HEARTBEAT if qualities[0] < 0.5 else _DOUBTS[int(np.argmin(qualities))]
    heart = Judged(bpm, min(qualities), doubt)
    breath = _judge_breathing(breaths, heart, body=body)

    first_s, last_s = _within(block, span_s)
    jolts = block.jolts[int(first_s) : int(last_s) + 1]
    if (jolts > _JOLT * quantile(block.jolts, 0.25)).mean() > _LEAST_JOLTED_SHARE:
        return heart._replace(reason=MOVEMENT), breath._replace(reason=MOVEMENT)
    is_noise = block.liveliness < _LIVELINESS_OF_NOISE and breaths.clarity < _CLARITY_OF_NOISE
    if is_noise and qualities[0] < 0.5:
        return heart._replace(reason=NOBODY), breath._replace(reason=NOBODY)
    return heart, breath


def breaths_in(block: Block, span_s: tuple[float, float]) -> Breaths:
    return count_breaths(block.breathing_velocity, _within(block, span_s))


def sees_a_body(block: Block, breaths: Breaths) -> bool:
    return block.liveliness > _LEAST_LIVELINESS or breaths.clarity > _PLAIN_BREATHING


def beat_support(track: BeatTrack) -> Array:
    """Around each beat, the evidence a second against noise. A pause takes no part in it."""
    if not len(track.times_s):
        return np.empty(0)
    intervals_s = np.minimum(np.diff(track.times_s, prepend=track.times_s[0] - 1), _SHORTEST_PAUSE_S)
    neighbourhood = np.ones(2 * _NEIGHBOURHOOD_BEATS + 1)
    evidence, seconds = (np.convolve(column, neighbourhood) for column in (track.evidence, intervals_s))
    return np.asarray((evidence / seconds)[_NEIGHBOURHOOD_BEATS:-_NEIGHBOURHOOD_BEATS])


def heart_grounds(
    track: BeatTrack, support: Array, span_s: tuple[float, float], *, body: bool
) -> tuple[float, Grounds]:
    """The rate, which is 60 over the mean interval as the reference's is, and what it rests on."""
    ends = _interval_ends(track, span_s)
    if not len(ends):
        return np.nan, Grounds(0, 0, 0, 0)
    intervals_s, details = track.times_s[ends] - track.times_s[ends - 1], details_of(track)[ends]
    is_covered = intervals_s[support[ends] > 0].sum() > _LEAST_COVERED_SHARE * (span_s[1] - span_s[0])
    may_have_stopped = details["own_evidence"].mean() > PLAIN_EVIDENCE and _ends_in_silence(track, span_s)
    evidence = float(np.average(support[ends], weights=intervals_s)) if is_covered and not may_have_stopped else 0.0
    evidence *= min(1.0, float(track.times_s[-1] - track.times_s[0]) / _SHORTEST_TELLING_S)
    agreeing = np.abs(details["counts"].mean(axis=0) - 1) < _SAME_RATE
    lead = _lead(float(track.lead[ends].mean()), evidence, intervals_s)
    if can_be_counted_otherwise(intervals_s, details) or _hinges_on_an_edge(track, span_s, intervals_s.mean()):
        lead = 0.0
    grounds = Grounds(
        evidence=evidence if body else evidence / _ALONE,
        lead=lead,
        agreement=float(agreeing.sum() / ((~agreeing).sum() + 0.5)),
        clearness=_clearness(intervals_s, details),
    )
    return 60 / float(intervals_s.mean()), grounds


def rhythm_of(track: BeatTrack, span_s: tuple[float, float]) -> str:
    ends = _interval_ends(track, span_s)
    intervals_s = track.times_s[ends] - track.times_s[ends - 1]
    if len(ends) < 2:
        return ""
    first, stop = np.searchsorted(track.times_s, span_s)
    near = slice(max(0, first - 1), stop + 1)  # A pause may reach over the window's edge.
    within_s = np.diff(track.times_s[near].clip(*span_s))
    if (within_s[track.joined[near][1:]] > _SHORTEST_PAUSE_S).any():
        return PAUSE
    is_sure = details_of(track)["certainty"][ends[1:]] > 0.5
    out_of_step = is_sure & (np.abs(np.diff(np.log(intervals_s))) > _OUT_OF_STEP)
    return IRREGULAR if out_of_step.mean() > _LEAST_SHARE_OUT_OF_STEP else REGULAR


def beat_quality(support: Array) -> Array:
    return np.array([quality_of(value, BARS.evidence) for value in support.tolist()])


def quality_of(strength: float, bar: float) -> float:
    """One half at the bar."""
    return 1 - bar**2 / (max(strength, 0) ** 2 + bar**2)


def _within(block: Block, span_s: tuple[float, float]) -> tuple[float, float]:
    return max(span_s[0], block.start_s) - block.start_s, min(span_s[1], block.end_s) - block.start_s


def _interval_ends(track: BeatTrack, span_s: tuple[float, float]) -> Array:
    first, stop = np.searchsorted(track.times_s, span_s)
    return np.asarray(first + 1 + np.flatnonzero(track.joined[first + 1 : stop]))


def _ends_in_silence(track: BeatTrack, span_s: tuple[float, float]) -> bool:
    """Whether the beats stop before the window's end, and are not known to go on after a pause."""
    following = int(np.searchsorted(track.times_s, span_s[1]))
    is_pause = following < len(track.times_s) and track.joined[following]
    return bool(span_s[1] - track.times_s[following - 1] > _SHORTEST_PAUSE_S + _EDGE_S and not is_pause)


def _hinges_on_an_edge(track: BeatTrack, span_s: tuple[float, float], mean_interval_s: float) -> bool:
    """Whether a pause is counted or not by which side of the window's edge one beat falls on."""
    for shift_s in (-_EDGE_S, _EDGE_S):
        ends = _interval_ends(track, (span_s[0] + shift_s, span_s[1] - shift_s))
        intervals_s = track.times_s[ends] - track.times_s[ends - 1]
        if not len(ends) or abs(intervals_s.mean() / mean_interval_s - 1) > _MOST_HINGING:
            return True
    return False


def _lead(over_the_rival: float, evidence: float, intervals_s: Array) -> float:
    if unevenness(intervals_s) > DISORDERED and over_the_rival < _LEAST_LEAD_IN_DISORDER * evidence:
        return 0.0
    if intervals_s.mean() < _FAST_INTERVAL_S and over_the_rival < _LEAST_LEAD_WHEN_FAST * evidence:
        return 0.0
    return over_the_rival / float(np.sqrt(max(evidence, 1)))


def _clearness(intervals_s: Array, details: Array) -> float:
    """Endless for an even rhythm, which vouches for its beats."""
    evidence = float(details["own_evidence"].mean())
    is_irregular = details["irregular"].mean() > _SOME_IRREGULAR_SHARE or intervals_s.max() > _SHORTEST_PAUSE_S
    if is_irregular or could_be_second_sounds(intervals_s):
        return evidence
    return _CREDIT_FOR_SOME_RHYTHM * evidence if unevenness(intervals_s) > _UNEVEN else np.inf


def _judge_breathing(breaths: Breaths, heart: Judged, *, body: bool) -> Judged:
    quality = quality_of(breaths.clarity * breaths.evenness, _BREATH_BAR_WITH_A_BODY if body else _BREATH_BAR)
    has_heart = heart.quality >= 0.5
    is_the_heart = abs(breaths.bpm / heart.bpm - 1) < _SAME_RATE
    if (has_heart and is_the_heart) or breaths.longest_pause_s >= _SHORTEST_HOLD_S:
        # A signal with no slow movement at all may have had its breathing filtered out.
        return Judged(breaths.bpm, min(quality, _QUALITY_WHEN_RULED_OUT), BREATH_HELD if body else NO_BREATHING)
    if breaths.bpm > 60 * FASTEST_AT_REST_HZ and not has_heart:
        return Judged(breaths.bpm, min(quality, _QUALITY_WHEN_RULED_OUT), BREATH_OR_HEART)
    return Judged(breaths.bpm, quality, NO_BREATHING)
