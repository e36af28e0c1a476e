"""Cutting a signal into windows that are fit to analyse."""

from collections.abc import Iterator

import numpy as np

from ...study import RadarSignal, Windows
from ...study.signals import Array, true_runs
from ..variant import Rates

GAP = "gap in the radar signal"
FLAT = "flat radar signal"
_MOST_LOST_SHARE = 0.1
_LONGEST_BRIDGED_S = 1.0
_MOST_FROZEN_SHARE = 0.25
_STRAIGHT = 1e-5


def usable_segments(radar: RadarSignal, windows: Windows, *rates: Rates) -> Iterator[tuple[int, Array]]:
    """Each usable window's index and frames, with short gaps bridged. The others get their reason in `rates`."""
    for index, span in enumerate(windows.slices(radar.rate_hz)):
        frames = radar.samples[span]
        if reason := obstacle(frames, radar.rate_hz):
            for vital in rates:
                vital.reason[index] = reason
        else:
            yield index, bridge_gaps(frames)


def obstacle(frames: Array, rate_hz: float) -> str:
    """Why no rate may come from these frames; empty if one may."""
    flat = frames.reshape(len(frames), -1)
    lost = np.asarray(~np.isfinite(flat).all(axis=1))
    longest = max((stop - start for start, stop in true_runs(lost)), default=0)
    if lost.mean() > _MOST_LOST_SHARE or longest > _LONGEST_BRIDGED_S * rate_hz:
        return GAP
    kept = flat[~lost]
    unchanged = np.asarray((kept[1:] == kept[:-1]).all(axis=1))
    # Coarse quantisation repeats values too, but only briefly.
    frozen = sum(stop - start for start, stop in true_runs(unchanged) if stop - start >= rate_hz / 2)
    return FLAT if unchanged.all() or frozen > _MOST_FROZEN_SHARE * len(frames) or _only_drifts(flat, lost) else ""


def _only_drifts(channels: Array, lost: Array) -> bool:
    """One channel that is a straight line, as a time column is. Its rounding errors would have rhythms of their own."""
    if channels.shape[1] > 1:
        return False
    times, values = np.flatnonzero(~lost), channels[~lost, 0]
    line = values[0] + (values[-1] - values[0]) * (times - times[0]) / (times[-1] - times[0])
    return bool(np.abs(values - line).max() < _STRAIGHT * abs(values[-1] - values[0]))


def bridge_gaps(frames: Array) -> Array:
    """The frames in double precision, with straight lines through lost ones."""
    filled = frames.astype(np.result_type(frames.dtype, np.float64))
    lost = ~np.isfinite(filled.reshape(len(filled), -1)).all(axis=1)
    if lost.any():
        kept = np.flatnonzero(~lost)
        place = np.interp(np.flatnonzero(lost), kept, np.arange(len(kept)))
        before = place.astype(int)
        share = (place - before).reshape(-1, *[1] * (filled.ndim - 1))
        after = np.minimum(before + 1, len(kept) - 1)
        filled[lost] = filled[kept[before]] * (1 - share) + filled[kept[after]] * share
    return filled
