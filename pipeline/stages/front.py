"""The front of most variants: any kind of radar frames to one real signal that follows the chest."""

from collections.abc import Iterator

import numpy as np

from ...study import RadarSignal, Windows
from ...study.signals import Array
from ..tracing import trace, trace_range_bins
from ..variant import Rates
from .demodulation import analytic_frames, demodulate
from .memo import memo_of
from .range_selection import chest_cell
from .segments import bridge_gaps, obstacle


def chest_motion(frames: Array, rate_hz: float, *, clutter_memory_s: float) -> Array:
    """The demodulated signal of the liveliest range bin and receiver, in arbitrary units."""
    frames = analytic_frames(frames)
    range_bin, receiver = chest_cell(frames, rate_hz, clutter_memory_s=clutter_memory_s)
    # The bin is taken with its clutter, which is the arc's centre: a moving average would bend the arc.
    motion = demodulate(np.ascontiguousarray(frames[:, range_bin, receiver]))
    trace_range_bins(range_bin)
    trace("chest motion", motion, rate_hz)
    return motion


def chest_motions(
    radar: RadarSignal, windows: Windows, *rates: Rates, clutter_memory_s: float
) -> Iterator[tuple[int, Array]]:
    """Each usable window's index and `chest_motion`, worked out once for all variants. See `usable_segments`."""
    memo = memo_of(radar)
    for index, span in enumerate(windows.slices(radar.rate_hz)):
        key = ("chest motion", span.start, span.stop, clutter_memory_s)
        if key in memo.outputs:
            yield index, memo.outputs[key].copy()
        elif reason := obstacle(radar.samples[span], radar.rate_hz):
            for vital in rates:
                vital.reason[index] = reason
        else:
            motion = chest_motion(bridge_gaps(radar.samples[span]), radar.rate_hz, clutter_memory_s=clutter_memory_s)
            memo.keep(key, motion.copy(), motion.nbytes)
            yield index, motion
