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
_SCREENED_TOGETHER = 16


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
    lost = _lost(flat)
    if _keeps_changing(flat, lost):  # The usual case, found quickly.
        return FLAT if _only_drifts(flat, lost) else ""
    longest = max((stop - start for start, stop in true_runs(lost)), default=0)
    if lost.mean() > _MOST_LOST_SHARE or longest > _LONGEST_BRIDGED_S * rate_hz:
        return GAP
    kept = flat[~lost]
    unchanged = np.asarray((kept[1:] == kept[:-1]).all(axis=1))
    # Coarse quantisation repeats values too, but only briefly.
    frozen = sum(stop - start for start, stop in true_runs(unchanged) if stop - start >= rate_hz / 2)
    return FLAT if unchanged.all() or frozen > _MOST_FROZEN_SHARE * len(frames) or _only_drifts(flat, lost) else ""


def obstacles(radar: RadarSignal, windows: Windows) -> list[str]:
    """The `obstacle` of each window. Neighbours are screened together, since most signals are clean throughout."""
    spans, found = windows.slices(radar.rate_hz), []
    for at in range(0, len(spans), _SCREENED_TOGETHER):
        group = spans[at : at + _SCREENED_TOGETHER]
        frames = radar.samples[min(span.start for span in group) : max(span.stop for span in group)]
        flat = frames.reshape(len(frames), -1)
        clean = flat.shape[1] > 1 and _keeps_changing(flat, _lost(flat))
        found += ["" if clean else obstacle(radar.samples[span], radar.rate_hz) for span in group]
    return found


def _keeps_changing(flat: Array, lost: Array) -> bool:
    return len(flat) > 1 and not lost.any() and bool((flat[1:, 0] != flat[:-1, 0]).all())


def _lost(flat: Array) -> Array:
    finite = np.isfinite(np.ascontiguousarray(flat).view(flat.real.dtype))  # Real numbers are tested far faster.
    return np.zeros(len(flat), dtype=bool) if finite.all() else np.asarray(~finite.all(axis=1))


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
    lost = _lost(frames.reshape(len(frames), -1))
    if lost.any():
        kept = np.flatnonzero(~lost)
        place = np.interp(np.flatnonzero(lost), kept, np.arange(len(kept)))
        before = place.astype(int)
        share = (place - before).reshape(-1, *[1] * (filled.ndim - 1))
        after = np.minimum(before + 1, len(kept) - 1)
        filled[lost] = filled[kept[before]] * (1 - share) + filled[kept[after]] * share
    return filled
