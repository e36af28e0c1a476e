"""Candidate courses of the beat interval, from how like the views are to themselves one interval later."""

import numpy as np
import scipy

from ...study.signals import Array
from ..stages.compiling import SUMS_IN_ANY_ORDER, compiled
from .views import Views

INTERVALS = np.arange(16, 80)
"""In samples of the views: 38 to 187 bpm."""
_HOP = 25
_SMOOTHING_HOPS = 2.5
_LARGEST_CHANGE = 4
_SAME_COURSE = 0.07
_STIFFNESS = 400.0


def candidate_intervals(views: Views, count: int) -> list[Array]:
    """The `count` best smooth courses that keep clear of each other, each with an interval for every sample."""
    weighted = np.ascontiguousarray(
        (views.values * np.sqrt(views.weights / views.weights.sum())[:, None]).T, np.float32
    )
    likeness = scipy.ndimage.gaussian_filter1d(
        _lag_products(weighted, 2 * INTERVALS[-1] + 2, _HOP), _SMOOTHING_HOPS, axis=0
    )
    # The true interval also repeats at its double, and twice the true interval already at its half.
    at_half = (likeness[:, INTERVALS // 2] + likeness[:, (INTERVALS + 1) // 2]) / 2
    at_double = scipy.ndimage.maximum_filter1d(likeness, 3, axis=1)[:, 2 * INTERVALS]
    score = likeness[:, INTERVALS] + 0.3 * at_double - 0.5 * np.maximum(at_half, 0)
    logs, samples, courses = np.log(INTERVALS), np.arange(views.values.shape[1]), []
    for _ in range(count):
        path = _best_path(score, logs, _STIFFNESS)
        smooth = scipy.ndimage.gaussian_filter1d(INTERVALS[path].astype(float), 2)
        courses.append(np.interp(samples, (np.arange(len(path)) + 0.5) * _HOP, smooth))
        score = score - (np.abs(logs - logs[path][:, None]) < _SAME_COURSE)
    return courses


@compiled(fastmath=SUMS_IN_ANY_ORDER)
def _lag_products(values: Array, lags: int, hop: int) -> Array:
    """For each hop and lag, the mean product of the samples that lie half a lag to either side."""
    length, width = values.shape
    flat = values.ravel()
    products = np.zeros((length // hop, lags))
    for at in range(length // hop):
        for lag in range(8, lags):
            start, stop = max(at * hop - lag // 2, 0), min(at * hop + hop - lag // 2, length - lag)
            if stop > start:
                early, late = flat[start * width : stop * width], flat[(start + lag) * width :]
                total = np.float32(0)
                for index in range(len(early)):
                    total += early[index] * late[index]
                products[at, lag] = total / hop
    return products


@compiled()
def _best_path(score: Array, logs: Array, stiffness: float) -> Array:
    """Viterbi's algorithm, with a cost on the square of each relative change."""
    steps, states = score.shape
    origin = np.zeros((steps, states), np.int64)
    best = score[0].copy()
    for step in range(1, steps):
        reached = np.full(states, -np.inf)
        for state in range(states):
            for before in range(max(0, state - _LARGEST_CHANGE), min(states, state + _LARGEST_CHANGE + 1)):
                total = best[before] - stiffness * (logs[state] - logs[before]) ** 2
                if total > reached[state]:
                    reached[state], origin[step, state] = total, before
        best = reached + score[step]
    path = np.zeros(steps, np.int64)
    path[-1] = best.argmax()
    for step in range(steps - 1, 0, -1):
        path[step - 1] = origin[step, path[step]]
    return path
