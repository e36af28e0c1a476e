"""The one judge of a heart rate. The decoder's rate stands on its own evidence, or because the network seconds it."""

from typing import NamedTuple

import numpy as np

from ...study.signals import Array
from .decoding import could_be_second_sounds
from .doubts import PLAIN_EVIDENCE, can_be_counted_otherwise, unevenness
from .opinion import Opinion
from .stitching import BeatTrack, details_of, interval_ends

SHORTEST_PAUSE_S = 2.3
"""Longer than a beat of the slowest heart."""
_ALONE = 2.0  # Evidence and belief count so many times less where no body is seen to move.
_SAME_COUNT, _NEAR_RATE = 0.04, 0.09
_LEAST_COVERED_SHARE = 0.6  # Of a window, by intervals with evidence. A few clear beats must not carry the rest.
_SHORTEST_TELLING_S = 25.0  # Noise reaches the same total evidence in less time, so there it counts for less.
_UNEVEN, _CREDIT_FOR_SOME_RHYTHM = 0.06, 3.0  # A mean change between intervals, at which a steady chain only half fits.
_SOME_IRREGULAR_SHARE = 0.25  # Of the intervals. With fewer, the steady ones carry the count.
_EDGE_S, _MOST_HINGING = 0.3, 0.08  # A beat may lie so far from its R wave; the share of the rate that may hinge on it.
_LEAST_DOUBT = 0.01  # The network is never believed to be surer than this.


class Case(NamedTuple):
    """What a heart rate rests on. Evidence is a log likelihood ratio, so it means the same on every radar."""

    evidence: float  # A second, against noise.
    lead: float  # Evidence a second over the best decoding at another rate, against the root of its own.
    agreement: float  # The odds that a chain drawn from the posterior has the same rate.
    clearness: float  # The evidence of an irregular beat on its own, since no rhythm vouches for it.
    belief: float  # The network's odds of a rate near this one.


CASE_BARS = Case(evidence=0.3, lead=0.45, agreement=2.5, clearness=16.0, belief=1.5)
"""What each ground must reach for a quality of one half. benchmarks/real_left_out.py chooses them."""


def heart_case(
    track: BeatTrack, support: Array, span_s: tuple[float, float], opinion: Opinion | None, *, body: bool
) -> tuple[float, Case]:
    """The rate, which is 60 over the mean interval as the reference's is, and what it rests on."""
    ends = interval_ends(track, span_s)
    if not len(ends):
        return np.nan, Case(0, 0, 0, 0, 0)
    intervals_s, details = track.times_s[ends] - track.times_s[ends - 1], details_of(track)[ends]
    bpm, discount = 60 / float(intervals_s.mean()), 1 if body else _ALONE
    is_covered = intervals_s[support[ends] > 0].sum() > _LEAST_COVERED_SHARE * (span_s[1] - span_s[0])
    evidence = float(np.average(support[ends], weights=intervals_s)) if is_covered else 0.0
    evidence *= min(1.0, float(track.times_s[-1] - track.times_s[0]) / _SHORTEST_TELLING_S)
    agreeing = np.abs(details["counts"].mean(axis=0) - 1) < _SAME_COUNT
    case = Case(
        evidence=evidence / discount,
        lead=float(track.lead[ends].mean() / np.sqrt(max(evidence, 1))),
        agreement=float(agreeing.sum() / ((~agreeing).sum() + 0.5)),
        clearness=_clearness(intervals_s, details),
        belief=odds_of(opinion.belief_in(bpm, _NEAR_RATE)) / discount if opinion else 0.0,
    )
    if can_be_counted_otherwise(intervals_s, details) or _has_no_one_rate(track, span_s):
        return bpm, case._replace(lead=0.0, belief=0.0)
    return bpm, case


def heart_quality(case: Case, bars: Case = CASE_BARS) -> float:
    """The rate needs the agreement of the drawn chains, and either the decoder's other grounds or the network's."""
    met = Case(*map(quality_of, case, bars))
    return min(met.agreement, max(min(met.evidence, met.lead, met.clearness), met.belief))


def odds_of(probability: float) -> float:
    return (probability + _LEAST_DOUBT) / (1 - probability + _LEAST_DOUBT)


def quality_of(strength: float, bar: float) -> float:
    """One half at the bar."""
    return 1 - bar**2 / (max(strength, 0) ** 2 + bar**2)


def _clearness(intervals_s: Array, details: Array) -> float:
    """Endless for an even rhythm, which vouches for its beats."""
    evidence = float(details["own_evidence"].mean())
    is_irregular = details["irregular"].mean() > _SOME_IRREGULAR_SHARE or intervals_s.max() > SHORTEST_PAUSE_S
    if is_irregular or could_be_second_sounds(intervals_s):
        return evidence
    return _CREDIT_FOR_SOME_RHYTHM * evidence if unevenness(intervals_s) > _UNEVEN else np.inf


def _has_no_one_rate(track: BeatTrack, span_s: tuple[float, float]) -> bool:
    """Whether clear beats stop before the window's end, or a pause hinges on a beat at its edge."""
    is_clear = details_of(track)["own_evidence"][interval_ends(track, span_s)].mean() > PLAIN_EVIDENCE
    return bool(is_clear and _ends_in_silence(track, span_s)) or _hinges_on_an_edge(track, span_s)


def _bpm(track: BeatTrack, span_s: tuple[float, float]) -> float:
    ends = interval_ends(track, span_s)
    return 60 / float((track.times_s[ends] - track.times_s[ends - 1]).mean()) if len(ends) else np.nan


def _ends_in_silence(track: BeatTrack, span_s: tuple[float, float]) -> bool:
    """Whether the beats stop before the window's end, and are not known to go on after a pause."""
    following = int(np.searchsorted(track.times_s, span_s[1]))
    is_pause = following < len(track.times_s) and track.joined[following]
    return bool(span_s[1] - track.times_s[following - 1] > SHORTEST_PAUSE_S + _EDGE_S and not is_pause)


def _hinges_on_an_edge(track: BeatTrack, span_s: tuple[float, float]) -> bool:
    """Whether a pause is counted or not by which side of the window's edge one beat falls on."""
    shifted_bpm = [_bpm(track, (span_s[0] + shift_s, span_s[1] - shift_s)) for shift_s in (-_EDGE_S, _EDGE_S)]
    return not (np.abs(_bpm(track, span_s) / np.array(shifted_bpm) - 1) <= _MOST_HINGING).all()
