"""Windows whose beats can be counted in two ways, although no other decoding of the block says so.

A beat that leaves no trace may have been dropped, or may have been too weak to move the chest. The rhythm would
decide for one or the other, and the rate would rest on that guess. Noise hides any one faint beat, so faint beats are
tested in the groups in which a heart drops them: in turn, and in a row.
"""

import numpy as np

from ...study.signals import Array
from .smoothing import quantile

DISORDERED = 0.12
"""An `unevenness` beyond what breathing does. Such a heart may have beats of several shapes."""
PLAIN_EVIDENCE = 16.0
"""Beats that usually have so much are not lost by chance."""
_FEWEST_BEATS = 8
_CLEAR_EVIDENCE = 8.0  # Noise seldom hides a beat that usually has so much.
_TRACE, _PLAIN = 0.15, 0.5  # Shares of a clear beat's evidence: below the first it is unseen, above the second seen.
_MOST_IN_DOUBT = 0.08  # Of the beats. More would move the rate by about what counts as wrong.
_MOST_SKIPPED = 0.12  # Of the beats. A block drops a sixth or more, and chance marks a few.
_LOUD = 1.3  # Times the usual loudness. Such a movement hides a beat, whereas a dropped one leaves the chest quiet.
_DOUBLE_TOLERANCE = 0.12
_SHORTEST_DOUBLE_S = 1.25  # Twice a shorter interval is bigeminy, whose early beat is seen.
_BEYOND_CHANCE = 3.0  # Standard errors.
_TURNS = range(2, 7)  # A block drops every second to every sixth beat.
_TURN_REACH = 24  # Beats to either side. Over more, one miscounted beat would too often shift the turns.
_WEAK_TURN = 0.6  # Of the other beats' strength. Breathing seldom weakens a beat so much.
_LULL_S = 6.0  # Over less, a faint beat fades by chance.
_STRENGTH_IN_NOISE = 1.7  # A steady chain finds up to so much where there is no beat.
_LEAST_SCATTER = 0.8  # Of the strengths. Noise alone gives about 1, so less is chance.
_SLOW_INTERVAL_S = 1.1  # Below 55 bpm, the rate may be half of a usual one.
_EARLY_BEAT_ECHO = 0.2  # The filling of a slow heart seldom looks more like its beat.
_EVIDENCE_TO_COMPARE = 12.0  # With more, the early beats are found and compared with the rest.
_LONGEST_SYSTOLE_S, _LEAST_SLOW_DIASTOLE_S = 0.45, 0.7  # Between the heart sounds, at 30 to 55 bpm.
_BEAT_MIDWAY = 0.7  # Of the beats' strength. A second heart sound seldom falls there and fits so well.
_PAIRS_IN_A_ROW = 8  # Counted as single beats, so many make a window's rate wrong. Fewer fit by chance.
_EVIDENCE_TO_SPLIT = 7.0  # A pair with more is found as two beats.


def can_be_counted_otherwise(intervals_s: Array, details: Array) -> bool:
    """`details` are those of the beat that ends each interval."""
    if len(intervals_s) < _FEWEST_BEATS:
        return False
    in_doubt = _unseen_between_clear_beats(details) | _doubled(intervals_s)
    may_drop_beats = in_doubt.mean() > _MOST_IN_DOUBT or details["skipped"].mean() > _MOST_SKIPPED
    return (
        bool(may_drop_beats)
        or _passes_over_beats(intervals_s, details)
        or _may_hide_early_beats(intervals_s, details)
        or _may_be_pairs(details)
        or _may_be_two_sounds(intervals_s)
        or _bridges_a_lull(intervals_s, details)
    )


def unevenness(intervals_s: Array) -> float:
    """The mean relative change from one interval to the next."""
    return float(np.abs(np.diff(np.log(intervals_s))).sum() / len(intervals_s))


def skipped_in_turn(strengths: Array) -> Array:
    """The beats that are far weaker than the rest at every second, third or later turn, as a block would leave them."""
    if len(strengths) < 2 * _TURNS[-1]:
        return np.zeros(len(strengths), dtype=bool)
    offsets = np.arange(-_TURN_REACH, _TURN_REACH + 1)
    places = np.arange(len(strengths))[:, None] + offsets
    exists = (places >= 0) & (places < len(strengths))
    nearby = exists * strengths.take(places, mode="clip")
    in_turn = (offsets[:, None] % _TURNS == 0).astype(float)
    own_count, other_count = exists @ in_turn, exists @ (1 - in_turn)
    own, others = nearby @ in_turn / own_count, nearby @ (1 - in_turn) / other_count
    squares = np.square(nearby).sum(axis=1, keepdims=True) - own_count * own**2 - other_count * others**2
    variance = np.maximum(squares, 0) / (own_count + other_count - 2)
    standard_error = np.sqrt(variance * (1 / own_count + 1 / other_count))
    return np.asarray(((others - own > _BEYOND_CHANCE * standard_error) & (own < _WEAK_TURN * others)).any(axis=1))


def is_filled_in(details: Array) -> Array:
    """The beats that only the rhythm has placed, between two that are plainly seen."""
    evidence, is_filled = details["own_evidence"], np.zeros(len(details), dtype=bool)
    beside = np.minimum(evidence[:-2], evidence[2:])
    is_filled[1:-1] = (beside > PLAIN_EVIDENCE) & (evidence[1:-1] < _TRACE * beside)
    return is_filled


def _unseen_between_clear_beats(details: Array) -> Array:
    evidence, loudness = details["own_evidence"], details["loudness"]
    clear = quantile(evidence, 0.75)
    is_calm = np.maximum(loudness[1:-1], loudness[2:]) < _LOUD
    is_between = np.minimum(evidence[:-2], evidence[2:]) > _PLAIN * clear
    return np.asarray((clear > _CLEAR_EVIDENCE) & is_between & is_calm & (evidence[1:-1] < _TRACE * clear))


def _doubled(intervals_s: Array) -> Array:
    """Intervals with room for exactly one more beat, as a block or an unseen ectopic beat leaves."""
    ratios = intervals_s[1:-1] / (2 * np.array([intervals_s[:-2], intervals_s[2:]]))
    return np.asarray((np.abs(ratios - 1) < _DOUBLE_TOLERANCE).all(axis=0) & (intervals_s[1:-1] > _SHORTEST_DOUBLE_S))


def _bridges_a_lull(intervals_s: Array, details: Array) -> bool:
    """Whether the rhythm alone carries the beats through what may be a pause: the beats fade and the chest grows
    quiet together. Movement and noise hide beats too, but are loud."""
    count = min(max(3, round(_LULL_S / intervals_s.mean())), len(intervals_s))
    is_empty = _running_mean(details["strength"], count) < _STRENGTH_IN_NOISE
    if not is_empty.any():
        return False
    fading = _shortfall(details["strength"], count, least_scatter=_LEAST_SCATTER)
    quietening = _shortfall(np.log(details["loudness"]), count, least_scatter=np.finfo(float).eps)
    return bool((is_empty & (np.sqrt(fading * quietening) > _BEYOND_CHANCE)).any())


def _shortfall(values: Array, count: int, *, least_scatter: float) -> Array:
    """By how many standard errors each run of `count` values falls below the usual one."""
    scatter = max(float(np.diff(values).std()) / np.sqrt(2), least_scatter)
    return np.asarray(np.maximum(quantile(values, 0.5) - _running_mean(values, count), 0) * np.sqrt(count) / scatter)


def _running_mean(values: Array, count: int) -> Array:
    return np.convolve(values, np.ones(count) / count, "valid")


def _passes_over_beats(intervals_s: Array, details: Array) -> bool:
    """In an even rhythm, what fits between the beats is a heart sound or the filling."""
    return bool(unevenness(intervals_s) > DISORDERED and details["passed_over"].mean() > _MOST_IN_DOUBT)


def _may_hide_early_beats(intervals_s: Array, details: Array) -> bool:
    """In a faint bigeminy, the weak early beat is learned as a part of the one before it."""
    is_slow_and_faint = intervals_s.mean() > _SLOW_INTERVAL_S and details["own_evidence"].mean() < _EVIDENCE_TO_COMPARE
    return bool(is_slow_and_faint and details["echo"].mean() > _EARLY_BEAT_ECHO)


def _may_be_pairs(details: Array) -> bool:
    """Two faint beats are easier to time than one, so a tachycardia is learned as pairs at half its rate."""
    if len(details) < _PAIRS_IN_A_ROW:
        return False
    midway = _running_mean(details["midway"], _PAIRS_IN_A_ROW).max()
    is_faint = details["own_evidence"].mean() < _EVIDENCE_TO_SPLIT
    return bool(is_faint and midway > _BEAT_MIDWAY * abs(details["strength"].mean()))


def _may_be_two_sounds(intervals_s: Array) -> bool:
    """A slow heart's second sound comes as late as the earliest beats of a bigeminy."""
    shorter, longer = sorted((intervals_s[::2], intervals_s[1::2]), key=np.mean)
    return bool(quantile(shorter, 0.75) < _LONGEST_SYSTOLE_S and quantile(longer, 0.25) > _LEAST_SLOW_DIASTOLE_S)
