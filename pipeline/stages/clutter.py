"""Removing the echoes of things that stand still."""

import numpy as np

from ...study.signals import Array
from .compiling import compiled, real_columns


def subtract_moving_average(frames: Array, rate_hz: float, *, memory_s: float) -> Array:
    """Each frame less the mean of those in the `memory_s` before it.

    Frames that have no such past share the background of the first full stretch.
    """
    residual = _less_background(real_columns(frames), _memory(frames, rate_hz, memory_s))
    return (residual.view(complex) if np.iscomplexobj(frames) else residual).reshape(frames.shape)


def moving_variance(frames: Array, rate_hz: float, *, memory_s: float) -> Array:
    """The variance of `subtract_moving_average` in each cell, without forming it."""
    variances = _variance_about_background(real_columns(frames), _memory(frames, rate_hz, memory_s))
    return np.asarray(variances.reshape(*frames.shape[1:], -1).sum(axis=-1))


def _memory(frames: Array, rate_hz: float, memory_s: float) -> int:
    return min(max(round(memory_s * rate_hz), 1), len(frames))


@compiled()
def _first_total(columns: Array, memory: int) -> Array:
    """About the first frame, which keeps the running sum small, and so exact."""
    total = np.zeros(columns.shape[1])
    for now in range(memory):
        for at in range(len(total)):
            total[at] += columns[now, at] - columns[0, at]
    return total


@compiled()
def _less_background(columns: Array, memory: int) -> Array:
    total, residual, share = _first_total(columns, memory), np.empty(columns.shape), 1 / memory
    for now in range(len(columns)):
        leaving = now - memory if now >= memory else now
        for at in range(len(total)):
            residual[now, at] = columns[now, at] - columns[0, at] - share * total[at]
            total[at] += columns[now, at] - columns[leaving, at]
    return residual


@compiled()
def _variance_about_background(columns: Array, memory: int) -> Array:
    total, share = _first_total(columns, memory), 1 / memory
    sums, squares = np.zeros(len(total)), np.zeros(len(total))
    for now in range(len(columns)):
        leaving = now - memory if now >= memory else now
        for at in range(len(total)):
            residual = columns[now, at] - columns[0, at] - share * total[at]
            sums[at] += residual
            squares[at] += residual * residual
            total[at] += columns[now, at] - columns[leaving, at]
    for at in range(len(total)):
        squares[at] = (squares[at] - sums[at] * sums[at] / len(columns)) / len(columns)
    return squares
