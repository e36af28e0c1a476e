"""Finding the person along range."""

import numpy as np

from ...study import RadarSignal
from ...study.signals import Array
from .clutter import moving_variance

# The X4's bin spacings, for signals that do not state their own.
_ASSUMED_STEP_M = {"rf": 0.00643, "baseband": 0.05144}
_FINEST_STEP_M = 0.026


def liveliest_cell(frames: Array) -> tuple[int, int]:
    """The range bin and the receiver of most variance."""
    range_bin, receiver = np.unravel_index(np.var(frames, axis=0).argmax(), frames.shape[1:])
    return int(range_bin), int(receiver)


def chest_cell(frames: Array, rate_hz: float, *, clutter_memory_s: float) -> tuple[int, int]:
    """The range bin and the receiver of most variance once the clutter is removed."""
    variances = moving_variance(frames, rate_hz, memory_s=clutter_memory_s)
    return divmod(int(variances.argmax()), int(frames.shape[2]))


def bins_around(range_bin: int, radar: RadarSignal, *, span_m: float) -> slice:
    """The bins within `span_m`, centred on `range_bin`. RF bins much alike are thinned out."""
    if radar.kind not in _ASSUMED_STEP_M:  # The other kinds have one bin.
        return slice(range_bin, range_bin + 1)
    step_m = radar.range_step_m or _ASSUMED_STEP_M[radar.kind]
    reach = round(span_m / 2 / step_m)
    stride = max(1, int(_FINEST_STEP_M / step_m)) if radar.kind == "rf" else 1
    return slice(max(range_bin % stride, range_bin - reach // stride * stride), range_bin + reach + 1, stride)
