"""The front of most variants: any kind of radar frames to one real signal that follows the chest."""

import numpy as np

from ...study.signals import Array
from ..tracing import trace, trace_range_bins
from .clutter import subtract_moving_average
from .demodulation import analytic_frames, demodulate
from .range_selection import liveliest_cell


def chest_motion(frames: Array, rate_hz: float, *, clutter_memory_s: float) -> Array:
    """The demodulated signal of the liveliest range bin and receiver, in arbitrary units."""
    frames = analytic_frames(frames)
    range_bin, receiver = liveliest_cell(subtract_moving_average(frames, rate_hz, memory_s=clutter_memory_s))
    # The bin is taken with its clutter, which is the arc's centre: a moving average would bend the arc.
    motion = demodulate(np.ascontiguousarray(frames[:, range_bin, receiver]))
    trace_range_bins(range_bin)
    trace("chest motion", motion, rate_hz)
    return motion
