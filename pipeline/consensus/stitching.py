"""One run of beats from overlapping blocks, each of which offers several."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...study.signals import Array
from .blocks import Block
from .decoding import DETAILS, Decoded
from .timing import steadied
from .views import VIEW_RATE_HZ

_SAME_RATE = 0.05
_SHAPE_MEMORY = 0.8  # The share of the usual beat that carries over from block to block.
SAME_TIME_S = 0.012
"""Two decodings that differ less on a beat follow the same feature of it."""
_SAME_BEAT_S = 0.08
NEXT_BEAT_S = 0.2
"""No beat follows another sooner."""
_LEAST_SHARED_S, _LEAST_SHARED_BEATS = 5.0, 4
_END_COST_S = 0.1  # The misfit that a joint at the end of an overlap is charged.
_SEEN_EVIDENCE, _COST_OF_EVIDENCE_S = 10.0, 0.005  # Two clear beats that a joint gives up cost as much as an end.
_JUMP_COST = 30.0  # Evidence; for two blocks that count different beats where they overlap.


class BeatTrack(NamedTuple):
    """For each beat: its time, its evidence, whether it follows the one before without a break, and the `lead`
    of its block's decoding over the best one at another rate, as evidence a second; and its `DETAILS`."""

    times_s: Array
    evidence: Array
    joined: Array
    lead: Array
    details: Array | None = None


def stitch(blocks: list[Block]) -> BeatTrack:
    """Choose the decodings that are best together, since a heart rate does not jump, and join them."""
    parts: list[BeatTrack] = []
    usual_shape: Array | None = None
    blocks = [block for block in blocks if block.candidates]
    for block, totals in zip(blocks, _best_totals(blocks), strict=True):
        chosen = block.candidates[int(totals.argmax())]
        rivals = [t for t, other in zip(totals, block.candidates, strict=True) if _disagreement(chosen, other) > 0.5]
        lead = (totals.max() - max(rivals, default=totals.max() - chosen.score)) / (block.end_s - block.start_s)
        details = details_of(chosen)
        joined = (np.arange(len(details)) > 0) & ~details["unexplained"]
        shift = 0 if usual_shape is None else _best_shift(usual_shape, chosen)
        times_s = steadied(chosen.times_s, details, block) + shift / VIEW_RATE_HZ
        weighted = np.roll(chosen.shape, -shift, axis=1) * max(chosen.score, 1.0)
        usual_shape = weighted if usual_shape is None else _SHAPE_MEMORY * usual_shape + weighted
        part = BeatTrack(times_s, chosen.evidence, joined, np.full(len(joined), lead), details)
        parts += _spliced(parts.pop(), part) if parts else [part]
    return joined_up(parts)


def joined_up(parts: list[BeatTrack]) -> BeatTrack:
    nothing = BeatTrack(np.empty(0), np.empty(0), np.empty(0, dtype=bool), np.empty(0))
    return BeatTrack(*map(np.concatenate, zip(*map(_columns, [nothing, *parts]), strict=True)))


def details_of(beats: Decoded | BeatTrack) -> Array:
    """Beats that come without details are taken as they stand."""
    if beats.details is not None:
        return beats.details
    details = np.zeros(len(beats.times_s), DETAILS)
    details["own_evidence"], details["certainty"], details["counts"] = beats.evidence, 1, 1
    return details


def _columns(track: BeatTrack) -> list[Array]:
    return [*track[:4], details_of(track)]


def in_step_with(earlier: BeatTrack, track: BeatTrack) -> BeatTrack:
    """Each block marks its own point of the beat; this moves `track` to the point that `earlier` marks."""
    _, offsets_s = _partners(earlier, track)
    return track._replace(times_s=track.times_s - np.median(offsets_s)) if len(offsets_s) else track


def _best_shift(usual_shape: Array, decoding: Decoded) -> int:
    """The samples by which a decoding's beats must move to mark the same point of the beat as earlier blocks did.

    Going by the overlap alone, one poor block would move the point for the rest of the recording.
    """
    reach = min(int(np.diff(decoding.times_s).mean() * VIEW_RATE_HZ / 2), usual_shape.shape[1] // 4)
    middle = usual_shape[:, reach:-reach]
    fits = np.einsum("vt,vst->s", middle, sliding_window_view(decoding.shape, middle.shape[1], axis=1))
    return int(fits.argmax()) - reach


def _best_totals(blocks: list[Block]) -> list[Array]:
    """For each decoding of each block, the best total score of all the sequences through it."""
    scores = [np.array([decoding.score for decoding in block.candidates]) for block in blocks]
    costs = [
        _JUMP_COST * np.array([[_disagreement(a, b) for b in after.candidates] for a in before.candidates])
        for before, after in pairwise(blocks)
    ]
    forward, backward = [np.zeros_like(score) for score in scores], [np.zeros_like(score) for score in scores]
    for at, cost in enumerate(costs):
        forward[at + 1] = ((forward[at] + scores[at])[:, None] - cost).max(axis=0)
    for at, cost in reversed(list(enumerate(costs))):
        backward[at] = (backward[at + 1] + scores[at + 1] - cost).max(axis=1)
    return [before + own + after for before, own, after in zip(forward, scores, backward, strict=True)]


def _disagreement(one: Decoded, other: Decoded) -> float:
    """From 0 where two decodings count the same beats in the time that they share, to 1."""
    span_s = [max(one.times_s[0], other.times_s[0]), min(one.times_s[-1], other.times_s[-1])]
    if span_s[1] - span_s[0] < _LEAST_SHARED_S:
        return 0.0
    counts = [np.ptp(np.interp(span_s, times_s, np.arange(len(times_s)))) for times_s in (one.times_s, other.times_s)]
    return min(1.0, float(abs(np.log(counts[0] / counts[1]))) / (2 * _SAME_RATE))


def _partners(before: BeatTrack, after: BeatTrack) -> tuple[Array, Array]:
    """For each beat of `after` in the overlap, the same beat in `before` and the time between them."""
    first_s, last_s = before.times_s.min(initial=np.inf), before.times_s.max(initial=-np.inf)
    shared = np.flatnonzero((after.times_s > first_s) & (after.times_s < last_s))
    if len(shared) < _LEAST_SHARED_BEATS:
        return shared[:0], np.empty(0)
    cycles = np.interp(after.times_s[shared], before.times_s, np.arange(len(before.times_s)))
    typical = np.angle(np.exp(2j * np.pi * cycles).sum()) / (2 * np.pi)
    partners = np.clip(np.round(cycles - typical).astype(int), 0, len(before.times_s) - 1)
    return partners, after.times_s[shared] - before.times_s[partners]


def _spliced(before: BeatTrack, after: BeatTrack) -> list[BeatTrack]:
    """Both without their overlap."""
    _, offsets_s = _partners(before, after)
    # Where both blocks follow the same beats closely, their overlap says more than the shapes do.
    if len(offsets_s) and np.median(np.abs(offsets_s - np.median(offsets_s))) < SAME_TIME_S:
        after = in_step_with(before, after)
    partners, offsets_s = _partners(before, after)
    if not len(partners):
        return [before, _part(after, after.times_s > before.times_s.max(initial=-np.inf) + NEXT_BEAT_S, joined=False)]
    misfit_s = np.abs(offsets_s)
    # Blocks are least sure at their ends, so the joint is a beat near the middle on which both agree.
    costs_s = misfit_s + _END_COST_S * np.linspace(-1, 1, len(partners)) ** 2
    # But a block that has found the beats keeps them from one that has not.
    shared = np.searchsorted(after.times_s, before.times_s.min(), "right") + np.arange(len(partners))
    seen_before, seen_after = np.clip([before.evidence[partners], after.evidence[shared]], 0, _SEEN_EVIDENCE)
    joint = int(np.argmin(costs_s + _COST_OF_EVIDENCE_S * np.cumsum(seen_after - seen_before)))
    kept = np.arange(len(before.times_s)) <= partners[joint]
    later = after.times_s > before.times_s[partners[joint]] + NEXT_BEAT_S
    return [
        _part(before, kept, joined=bool(before.joined[:1].any())),
        _part(after, later, joined=misfit_s[joint] < _SAME_BEAT_S),
    ]


def _part(track: BeatTrack, kept: Array, *, joined: bool) -> BeatTrack:
    part = BeatTrack(*(column[kept] for column in _columns(track)))
    part.joined[:1] = joined
    return part


def interval_ends(track: BeatTrack, span_s: tuple[float, float]) -> Array:
    """The beats that end an unbroken interval within the span."""
    first, stop = np.searchsorted(track.times_s, span_s)
    return np.asarray(first + 1 + np.flatnonzero(track.joined[first + 1 : stop]))
