"""From beats and breaths to a window's rates, how far to trust them, and why not when they are withheld."""

from typing import NamedTuple

import numpy as np

from ...study.signals import Array
from .blocks import Block
from .breathing import count_breaths
from .smoothing import quantile
from .stitching import BeatTrack

NOBODY = "nobody there"
MOVEMENT = "movement"
NO_HEARTBEAT = "no heartbeat found"
NO_BREATHING = "no breathing found"
BREATH_HELD = "breath held"

# Each bar is what it takes for a quality of one half. The higher ones lie above what noise reaches; the lower
# ones apply where a body is plainly moving, so that the question is only whether the rate is right.
_HEART_BAR, _HEART_BAR_WITH_A_BODY = 2.8, 1.8
_BREATH_BAR, _BREATH_BAR_WITH_A_BODY = 0.4, 0.2
_LEAST_LIVELINESS = 3.0
_PLAIN_BREATHING = 0.5
_NEIGHBOURHOOD_S = 6.0
_LEAST_SUPPORTED_SHARE = 0.6
_SHORTEST_HOLD_S = 10.0
_JOLT, _LEAST_JOLTED_SHARE = 4.0, 0.15


class Judged(NamedTuple):
    """`reason` says what stands in the way, should the quality be too low."""

    bpm: float
    quality: float
    reason: str


def beat_support(track: BeatTrack) -> Array:
    """Around each beat, the evidence a second against noise, plus the lead over readings at other rates."""
    if not len(track.times_s):
        return np.empty(0)
    totals = np.concatenate([[0], np.cumsum(track.evidence)])
    first = np.searchsorted(track.times_s, track.times_s - _NEIGHBOURHOOD_S)
    stop = np.searchsorted(track.times_s, track.times_s + _NEIGHBOURHOOD_S)
    seconds = np.maximum(track.times_s[stop - 1] - track.times_s[first], _NEIGHBOURHOOD_S / 2)
    against_noise = (totals[stop] - totals[first]) / (stop - first) * (stop - first - 1) / seconds
    # The lead belongs to a whole block, and must not vouch for a part of it in which nothing beats.
    return np.asarray(against_noise + np.clip(track.lead, 0, 2 * np.maximum(against_noise, 0)))


def judge_window(block: Block, track: BeatTrack, support: Array, span_s: tuple[float, float]) -> tuple[Judged, Judged]:
    """The heart and the breathing in a window. `block` is the one that holds most of it."""
    within_s = max(span_s[0], block.start_s) - block.start_s, min(span_s[1], block.end_s) - block.start_s
    breaths = count_breaths(block.breathing_velocity, within_s)
    body = block.liveliness > _LEAST_LIVELINESS or breaths.clarity > _PLAIN_BREATHING
    heart_bpm, heart_quality = _heart(track, support, span_s, _HEART_BAR_WITH_A_BODY if body else _HEART_BAR)
    someone = body or heart_quality >= 0.5
    jolts = block.jolts[int(within_s[0]) : int(within_s[1]) + 1]
    moving = (jolts > _JOLT * quantile(block.jolts, 0.25)).mean() > _LEAST_JOLTED_SHARE
    obstacle = MOVEMENT if moving else "" if someone else NOBODY

    breath_quality = quality_of(breaths.clarity * breaths.evenness, _BREATH_BAR_WITH_A_BODY if body else _BREATH_BAR)
    only_the_heart = heart_quality >= 0.5 and (
        abs(breaths.bpm / heart_bpm - 1) < 0.04 or (not body and breath_quality < 0.1)
    )
    if someone and (breaths.longest_pause_s >= _SHORTEST_HOLD_S or only_the_heart):
        breath = Judged(breaths.bpm, min(breath_quality, 0.25), MOVEMENT if moving else BREATH_HELD)
    else:
        breath = Judged(breaths.bpm, breath_quality, obstacle or NO_BREATHING)
    return Judged(heart_bpm, heart_quality, obstacle or NO_HEARTBEAT), breath


def beat_quality(support: Array) -> Array:
    return np.array([quality_of(value, _HEART_BAR_WITH_A_BODY) for value in support.tolist()])


def quality_of(strength: float, bar: float) -> float:
    return max(strength, 0) ** 2 / (max(strength, 0) ** 2 + bar**2)


def _heart(track: BeatTrack, support: Array, span_s: tuple[float, float], bar: float) -> tuple[float, float]:
    """60 over the mean interval, as the reference's rate is."""
    inside = slice(*np.searchsorted(track.times_s, span_s))
    intervals_s, joined = np.diff(track.times_s[inside]), track.joined[inside][1:]
    if not joined.any():
        return np.nan, 0.0
    shares = intervals_s * joined / (span_s[1] - span_s[0])
    supported = shares[support[inside][1:] > bar / 2].sum()
    quality = quality_of(float(np.average(support[inside][1:], weights=shares)), bar)
    return 60 / float(intervals_s[joined].mean()), quality * min(1.0, supported / _LEAST_SUPPORTED_SHARE) ** 2
