"""Windows whose beats can be counted in two ways, although no other reading of the block says so.

A beat that leaves no trace may have been dropped, or may have been too weak to move the chest. The rhythm would
decide for one or the other, and the rate would rest on that guess.
"""

import numpy as np

from ...study.signals import Array
from .smoothing import quantile

_FEWEST_BEATS = 8
_CLEAR_EVIDENCE = 8.0  # Noise seldom hides a beat that usually has so much.
_TRACE, _PLAIN = 0.15, 0.5  # Shares of a clear beat's evidence: below the first it is unseen, above the second seen.
_MOST_IN_DOUBT = 0.08  # Of the beats. More would move the rate by about what counts as wrong.
_DOUBLE_TOLERANCE = 0.12
_SHORTEST_DOUBLE_S = 1.25  # Twice a shorter interval is bigeminy, whose early beat is seen.
_LULL_S = 6.0  # Over less, a faint beat fades by chance.
_LULL_SHARE, _LEAST_USUAL_EVIDENCE = 0.25, 2.0  # Of the usual beat's evidence, which must be enough to be missed.
_MOST_IN_A_LULL = 1.5  # Evidence a beat. A chain finds up to so much in noise.
_QUIET = 0.9  # Of the usual loudness. Where it is louder, movement or noise explains why no beat shows.


def can_be_counted_otherwise(intervals_s: Array, details: Array) -> bool:
    """`details` are those of the beat that ends each interval."""
    if len(intervals_s) < _FEWEST_BEATS:
        return False
    in_doubt = _unseen_between_clear_beats(details["own_evidence"]) | _doubled(intervals_s)
    return bool(in_doubt.mean() > _MOST_IN_DOUBT) or _bridges_a_lull(intervals_s, details)


def _unseen_between_clear_beats(evidence: Array) -> Array:
    clear = quantile(evidence, 0.75)
    is_between = np.minimum(evidence[:-2], evidence[2:]) > _PLAIN * clear
    return np.asarray((clear > _CLEAR_EVIDENCE) & is_between & (evidence[1:-1] < _TRACE * clear))


def _doubled(intervals_s: Array) -> Array:
    """Intervals with room for exactly one more beat, as a block or an unseen ectopic beat leaves."""
    ratios = intervals_s[1:-1] / (2 * np.array([intervals_s[:-2], intervals_s[2:]]))
    return np.asarray((np.abs(ratios - 1) < _DOUBLE_TOLERANCE).all(axis=0) & (intervals_s[1:-1] > _SHORTEST_DOUBLE_S))


def _bridges_a_lull(intervals_s: Array, details: Array) -> bool:
    """Whether the rhythm alone carries the beats through a quiet stretch, which may be a pause."""
    count = max(3, round(_LULL_S / intervals_s.mean()))
    evidence, loudness = (
        np.convolve(details[name], np.ones(count) / count, "valid") for name in ("own_evidence", "loudness")
    )
    usual = float(quantile(details["own_evidence"], 0.5))
    is_lull = (evidence < min(_LULL_SHARE * usual, _MOST_IN_A_LULL)) & (loudness < _QUIET)
    return bool(usual > _LEAST_USUAL_EVIDENCE and is_lull.any())
