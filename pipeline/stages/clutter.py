"""Removing the echoes of things that stand still."""

import numpy as np

from ...study.signals import Array


def subtract_moving_average(frames: Array, rate_hz: float, *, memory_s: float) -> Array:
    """Each frame less the mean of those in the `memory_s` before it.

    Frames that have no such past share the background of the first full stretch.
    """
    memory = int(np.clip(round(memory_s * rate_hz), 1, len(frames)))
    centred = frames - frames.mean(axis=0)  # Keeps the running sum small, and so exact.
    totals = np.concatenate([np.zeros_like(centred[:1]), np.cumsum(centred, axis=0)])
    stop = np.maximum(np.arange(len(frames)), memory)
    return np.asarray(centred - (totals[stop] - totals[stop - memory]) / memory)
