"""Beats from a candidate rhythm: learn what this person's beat looks like, find it, and repeat."""

from typing import NamedTuple

import numpy as np
import scipy

from ...base.curves import vertex
from ...study.signals import Array
from ..stages.compiling import SUMS_IN_ANY_ORDER, compiled
from .smoothing import quantile
from .views import VIEW_RATE_HZ, Views

_FOLDS, _FOLD_SAMPLES = 8, 100
_SEED_BEATS = 8
_SHORTEST_INTERVAL = 14
_TYPICAL_INTERVAL = 38.0
_ALIKE, _ROUGHLY_ALIKE = 0.07, 0.5
_ROUNDS = 4
_LONGEST_TEMPLATE_S = 1.0
_LEAST_SPREAD = 1.2
_INTERVAL_SPREAD = 0.04
_UNUSUAL_RATE_COST = 3.0
_RHYTHM_SMOOTHING_S = 8.0
_CLEAR_EVIDENCE_A_SECOND = 3.0


class Decoded(NamedTuple):
    """Beats in seconds, each with the log likelihood ratio of a beat against noise; and their total.

    `shape` is the mean beat in the views of the liveliest cell, a second to either side.
    """

    times_s: Array
    evidence: Array
    score: float
    shape: Array


def decode_beats(views: Views, interval: Array) -> Decoded:
    """`interval` is the expected one at each sample of the views."""
    values = np.ascontiguousarray(views.values.T)
    beats = _seed_beats(views, interval)
    for round_number in range(_ROUNDS):
        typical = float(quantile(interval[::25], 0.5))
        length = int(min(typical, _LONGEST_TEMPLATE_S * VIEW_RATE_HZ))
        if round_number < 2:
            beats = _centred(views, beats, int(typical), length)
        spread = max(_LEAST_SPREAD, _INTERVAL_SPREAD * typical)
        match = _match(values, views.weights, beats, length)
        beats = _best_chain(match, interval, spread)
        interval = _smoothed_interval(beats, len(values))
    irregularity = np.minimum(0.5 * ((np.diff(beats) - interval[beats[1:]]) / spread) ** 2, 4)
    # Every beat may choose its place, and so finds something even in noise; the logarithm charges for that.
    evidence = match[beats] - np.log(spread) - np.concatenate([[0], irregularity])
    inner = np.clip(beats, 1, len(match) - 2)
    between = vertex(match[inner - 1], match[inner], match[inner + 1], reach=0.5)
    unusual = _UNUSUAL_RATE_COST * np.log(typical / _TYPICAL_INTERVAL) ** 2 * len(values) / VIEW_RATE_HZ
    first_cell = Views(views.values[:: views.cells], views.weights[:: views.cells], 1)
    shape = _stretches(first_cell, beats, int(VIEW_RATE_HZ))[1].mean(axis=1) * np.sqrt(first_cell.weights)[:, None]
    return Decoded((beats + between) / VIEW_RATE_HZ, evidence, float(evidence.sum() - unusual), shape)


def with_octaves_settled(views: Views, readings: list[Decoded]) -> list[Decoded]:
    """Every second or third beat fits as well as every beat does, so a multiple that fits nearly as well wins."""
    best = max(readings, key=lambda reading: reading.score)
    interval = _smoothed_interval(best.times_s * VIEW_RATE_HZ, views.values.shape[1])
    if best.score < _CLEAR_EVIDENCE_A_SECOND * len(interval) / VIEW_RATE_HZ:
        return readings
    for multiple in (3, 2):
        if interval.mean() / multiple <= _SHORTEST_INTERVAL + 1:
            continue
        count = len(best.times_s)
        evenly_s = np.interp(np.arange(0, count - 1, 1 / multiple), np.arange(count), best.times_s)
        if _unlikeness(views, evenly_s, best, multiple) > _ROUGHLY_ALIKE:  # Spares most blocks the decoding.
            continue
        faster = decode_beats(views, interval / multiple)
        fits = faster.evidence.sum() > 0.7 * best.evidence.sum()
        if fits and _unlikeness(views, faster.times_s, best, multiple) < _ALIKE:
            return [faster._replace(score=best.score), *(one for one in readings if one.score < 0.5 * best.score)]
    return readings


def _unlikeness(views: Views, times_s: Array, slower: Decoded, multiple: int) -> float:
    """How much beats at `times_s` differ by their place in the slower cycle, as the second heart sound would."""
    samples = np.round(times_s * VIEW_RATE_HZ).astype(int)
    beats, around = _stretches(views, samples, int(np.diff(samples).mean() / 2))
    cycles = multiple * np.interp(beats / VIEW_RATE_HZ, slower.times_s, np.arange(len(slower.times_s)))
    places = np.round(cycles - np.angle(np.exp(2j * np.pi * cycles).sum()) / (2 * np.pi)) % multiple
    mean = around.mean(axis=1)
    between = sum(
        (places == at).mean() * (around[:, places == at].mean(axis=1) - mean) ** 2 for at in np.unique(places)
    )
    by_chance = (multiple - 1) * around.var(axis=1) / len(beats)
    return float((views.weights @ (between - by_chance)).sum() / (views.weights @ mean**2).sum())


def _stretches(views: Views, beats: Array, reach: int) -> tuple[Array, Array]:
    """The beats that are clear of the ends, and the views around them as view x beat x time."""
    whole = beats[(beats >= reach) & (beats < views.values.shape[1] - reach)]
    return whole, views.values[:, whole[:, None] + np.arange(-reach, reach)]


def _seed_beats(views: Views, interval: Array) -> Array:
    """Beats laid out by the rhythm alone drift off the real ones, so only the most alike few are kept."""
    cycles = np.cumsum(1 / interval)
    beats, around = _stretches(views, np.searchsorted(cycles, np.arange(0.5, cycles[-1])), int(interval.mean() / 2))
    shapes = scipy.ndimage.uniform_filter1d(around, _SEED_BEATS, axis=1, mode="constant")
    best = int((views.weights @ (shapes**2).sum(axis=2)).argmax())
    return beats[max(0, best - _SEED_BEATS // 2) : best + _SEED_BEATS // 2]


def _centred(views: Views, beats: Array, interval: int, length: int) -> Array:
    """The beats moved to the most marked part of their mean shape."""
    whole, around = _stretches(views, beats, interval)
    energy = views.weights @ (around.sum(axis=1) / max(1, len(whole))) ** 2
    smooth = np.convolve(energy, np.hanning(length + 2), "same")[interval // 2 : interval + interval // 2]
    return np.asarray(beats + smooth.argmax() + interval // 2 - interval)


def _smoothed_interval(beats: Array, length: int) -> Array:
    grid = np.arange(0, length, VIEW_RATE_HZ)
    coarse = np.interp(grid, (beats[1:] + beats[:-1]) / 2, np.diff(beats))
    return np.asarray(np.interp(np.arange(length), grid, scipy.ndimage.gaussian_filter1d(coarse, _RHYTHM_SMOOTHING_S)))


@compiled(fastmath=SUMS_IN_ANY_ORDER)
def _match(values: Array, weights: Array, beats: Array, length: int) -> Array:
    """At each sample, the log likelihood ratio of the mean beat against noise.

    The mean beat for each stretch comes from the other stretches, so that noise cannot match itself.
    """
    count, width = values.shape
    half, flat = length // 2, values.ravel()
    sums, members = np.zeros((_FOLDS, length, width), np.float32), np.zeros(_FOLDS)
    for beat in beats:
        if half <= beat <= count - length + half:
            fold = beat // _FOLD_SAMPLES % _FOLDS
            members[fold] += 1
            for row in range(length):
                for view in range(width):
                    sums[fold, row, view] += values[beat - half + row, view]
    total, match = sums.sum(axis=0), np.zeros(count)
    template = np.zeros(length * width, np.float32)
    for fold in range(_FOLDS):
        others, offset = max(members.sum() - members[fold], 1.0), 0.0
        for view in range(width):
            power = 0.0
            for row in range(length):
                power += ((total[row, view] - sums[fold, row, view]) / others) ** 2 / length
            # A view counts by how far its mean beat exceeds what averaged noise would leave.
            trust, noise = max(0.05, 1 - 1 / (others * power + 1e-9)), 1 - min(power, 0.8)
            offset += 0.5 * weights[view] * trust**2 / noise * power * length
            for row in range(length):
                mean = (total[row, view] - sums[fold, row, view]) / others
                template[row * width + view] = weights[view] * trust / noise * mean
        for start in range(fold * _FOLD_SAMPLES, count, _FOLDS * _FOLD_SAMPLES):
            for sample in range(max(start, half), min(start + _FOLD_SAMPLES, count - length + half)):
                stretch, product = flat[(sample - half) * width :], np.float32(0)
                for index in range(length * width):
                    product += stretch[index] * template[index]
                match[sample] = product - offset
    return match


@compiled(fastmath=SUMS_IN_ANY_ORDER)
def _best_chain(match: Array, interval: Array, spread: float) -> Array:
    """The beats with the most match, less a cost for each interval's departure from the expected one."""
    count = len(match)
    totals, previous = np.zeros(count), np.full(count, -1)
    costs, tabulated, shortest, longest = np.zeros(256), -1.0, 0, 0
    for sample in range(count):
        if abs(interval[sample] - tabulated) > 0.1:
            tabulated = interval[sample]
            shortest, longest = max(_SHORTEST_INTERVAL, int(0.7 * tabulated)), min(int(1.35 * tabulated) + 1, 255)
            for gap in range(shortest, longest + 1):
                departure = abs(gap - tabulated) / spread
                costs[gap] = 0.5 * departure**2 if departure < 2 else 2 * departure - 2  # Sighs and ectopic beats.
        best, best_gap = -1e30, shortest
        for gap in range(shortest, longest + 1):
            total = (totals[sample - gap] if sample >= gap else 0.0) - costs[gap]
            if total > best:
                best, best_gap = total, gap
        previous[sample] = sample - best_gap
        totals[sample] = best + match[sample]
    tail = max(0, count - int(1.1 * interval[-1]))
    sample, chain, found = tail + int(totals[tail:].argmax()), np.zeros(count, np.int64), 0
    while sample >= 0:
        chain[found], found, sample = sample, found + 1, previous[sample]
    return chain[:found][::-1].copy()
