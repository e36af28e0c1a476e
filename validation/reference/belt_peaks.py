"""Where the breaths of a belt signal are: its peaks, without the heartbeat, notches or ripples in a pause."""

import numpy as np
import pandas as pd
import scipy

from ...protocols.ward import SHORTEST_APNOEA_S
from ...study.signals import Array, true_runs
from .breaths import usual_size

_DRIFT_HZ, _SLOW_BREATHING_HZ = 0.04, 0.25
_COMPARED_S = 6.0
_FAST_OVER_SLOW = 1.5
_FAST_OVER_HEARTBEAT = 2.0
# An infant's breaths lie on both sides of the slowest heart's rate. They are known by being of nearly full size.
_BRISK_HZ, _LEAST_BRISK_SHARE = 0.5, 0.6
_UNEVEN_DEPTHS = 3.0  # Among themselves, they may differ by this factor.
_LEAST_SLOW_SHARE = 0.1  # Of the time, to show the size of the heartbeat.
LONGEST_BREATH_S = 15.0
_DEPTH_STEPS = 81  # Of the longest breath: 20 minutes.
_LEAST_RELATIVE_DEPTH = 0.12  # Clinically, a fall by nine tenths is an apnoea.
_BASELINE_BREATHS = 9
_LEAST_DEPTH_BETWEEN_BREATHS = 0.25
_DEEPEST_NOTCH = 0.45  # Of the breath that it splits. Between two breaths the chest empties further.
_LEAST_NOTCHED_SHARE = 0.35  # Of the peaks, of which half are lesser ones if every breath has a notch.
_NOTCHES_COMPARED = 20
# The largest and the usual ripple, and the least breath of a burst, as shares of the breaths around.
_FAINT, _RIPPLE, _BURST = 0.3, 0.2, 0.5
# A peak with this share of the next few breaths on one side is no ripple, however large a jolt is near.
_LIKE_THE_NEXT, _NEXT_BREATHS = 0.7, 3
_LEAST_SLOW_BREATH = 0.35  # The same share, for a peak with no lesser turn of the signal beside it.
_LEAST_TURN = 0.03  # Of that peak's depth.
_BURSTS_APART, _BURST_STEPS = "60s", 21
_SHORTEST_LULL_S = 12.0  # A small breath or two between deep ones are breaths.
_RHYTHM_PEAKS, _MOST_CHANGE_IN_RHYTHM = 3, 0.15
_HELD_S, _TOP_SHARE = 8.0, 0.35  # The slowest breath stays in that top share of its depth for 6 s.


def fast_breathing(slow: Array, fast: Array, rate_hz: float) -> Array:
    """From 0 to 1, where what is as fast as a heart is breathing.

    A heartbeat also rides on the slow breaths, at the same size. Fast breathing takes their place, and is larger.
    """
    width = round(_COMPARED_S * rate_hz)
    swift, calm = slow - scipy.ndimage.uniform_filter1d(slow, width), _calm(slow, rate_hz, _BRISK_HZ)
    brisk = slow + fast - low_passed(slow, rate_hz, _BRISK_HZ)
    slow_size, fast_size, calm_size, brisk_size = (
        np.sqrt(np.abs(scipy.ndimage.uniform_filter1d(part**2, width))) for part in (swift, fast, calm, brisk)
    )
    leads = fast_size > _FAST_OVER_SLOW * slow_size
    if (~leads).mean() > _LEAST_SLOW_SHARE:
        leads &= fast_size > _FAST_OVER_HEARTBEAT * np.percentile(fast_size[~leads], 25)
    full_size = np.percentile(np.maximum(calm_size, brisk_size / _UNEVEN_DEPTHS), 95)
    leads |= (brisk_size > _FAST_OVER_SLOW * calm_size) & (brisk_size > _LEAST_BRISK_SHARE * full_size)
    return np.asarray(scipy.ndimage.uniform_filter1d(scipy.ndimage.maximum_filter1d(1.0 * leads, width), width // 4))


def deep_peaks(smooth: Array, rate_hz: float) -> tuple[Array, Array]:
    """The peaks that are deep enough, beside those on both sides, and the usual breaths or those just before."""
    peaks, found = scipy.signal.find_peaks(smooth, prominence=0)
    depth, step = found["prominences"], round(LONGEST_BREATH_S * rate_hz)
    steady, starts = smooth - low_passed(smooth, rate_hz, _DRIFT_HZ, 2), np.arange(0, len(smooth), step)
    swings = pd.Series(np.maximum.reduceat(steady, starts) - np.minimum.reduceat(steady, starts))
    usual = swings.rolling(_DEPTH_STEPS, center=True, min_periods=1).quantile(0.75).to_numpy()[peaks // step]
    depths = np.zeros(len(smooth) + 2 * step)
    depths[peaks + step] = depth
    deepest = scipy.ndimage.maximum_filter1d(depths, step // 2)
    beside = np.minimum(deepest[peaks + step - step // 4], deepest[peaks + step + step // 4])
    distinct = depth >= _LEAST_DEPTH_BETWEEN_BREATHS * beside
    deep = pd.Series(depth)[distinct & (depth >= _LEAST_RELATIVE_DEPTH * usual)]
    before = deep.rolling(_BASELINE_BREATHS).median().reindex(range(len(depth))).ffill().to_numpy()
    kept = distinct & (depth >= _LEAST_RELATIVE_DEPTH * np.fmin(usual, before))
    return _without_notches(smooth, peaks[kept], depth[kept])


def _without_notches(smooth: Array, peaks: Array, depth: Array) -> tuple[Array, Array]:
    """A lesser peak that stands high on the side of a deep breath is part of it, where breath after breath has one."""
    troughs = np.minimum.reduceat(smooth, np.append(0, peaks))
    height = smooth[peaks] - np.minimum(troughs[:-1], troughs[1:])
    across_the_notch = np.where(troughs[:-1] > troughs[1:], np.append(0, depth)[:-1], np.append(depth, 0)[1:])
    notched = depth < _DEEPEST_NOTCH * np.minimum(height, across_the_notch)
    kept = ~notched | (scipy.ndimage.uniform_filter1d(1.0 * notched, _NOTCHES_COMPARED) < _LEAST_NOTCHED_SHARE)
    return peaks[kept], depth[kept]


def without_ripples(smooth: Array, peaks: Array, depth: Array, rate_hz: float) -> tuple[Array, Array]:
    """Without the faint peaks between two bursts of breaths, unless they keep a rhythm, as shallow breaths do."""
    if len(peaks) < _RHYTHM_PEAKS:
        return peaks, depth
    times = pd.to_timedelta(peaks / rate_hz, unit="s")
    before = pd.Series(depth, times).rolling(_BURSTS_APART).max().to_numpy()
    after = pd.Series(depth[::-1], -times[::-1]).rolling(_BURSTS_APART).max().to_numpy()[::-1]
    usual = usual_size(peaks, depth, LONGEST_BREATH_S, _BURST_STEPS)
    share = depth / np.min([before, after, usual], axis=0)
    kept = np.ones(len(peaks), dtype=bool)
    for start, stop in true_runs(share < _FAINT):
        intervals_s = np.diff(peaks[max(0, start - 1) : stop + 1]) / rate_hz
        if (
            intervals_s.sum() > _SHORTEST_LULL_S
            and len(intervals_s) > 1
            and not _are_breaths(smooth, peaks, depth, start, stop, rate_hz)
        ):
            in_rhythm = np.median(np.abs(np.diff(np.log(intervals_s)))) < _MOST_CHANGE_IN_RHYTHM
            if stop - start < _RHYTHM_PEAKS:
                kept[start:stop] = in_rhythm and share[max(0, start - 1) : stop + 1].max() < _BURST
            elif np.median(share[start:stop]) < _RIPPLE:
                kept[start:stop] = in_rhythm
    return peaks[kept], depth[kept]


def _are_breaths(smooth: Array, peaks: Array, depth: Array, start: int, stop: int, rate_hz: float) -> bool:
    """Whether a run of faint peaks is like the breaths next to it, and fills its time as breaths do.

    They either leave no gap as long as an apnoea, or are slow breaths that rise and fall all the while.
    """
    sides = depth[max(0, start - _NEXT_BREATHS) : start], depth[stop : stop + _NEXT_BREATHS]
    share = depth[start:stop].max() / min((np.median(side) for side in sides if len(side)), default=np.inf)
    around = peaks[max(0, start - 1) : stop + 1]
    if share > _LIKE_THE_NEXT and np.diff(around).max() < SHORTEST_APNOEA_S * rate_hz:
        return True
    turns, _ = scipy.signal.find_peaks(smooth[around[0] : around[-1]], prominence=_LEAST_TURN * depth[start:stop].min())
    return bool(share > _LEAST_SLOW_BREATH and len(turns) <= stop - start)


def first_when_held(smooth: Array, peaks: Array, rate_hz: float) -> tuple[Array, Array]:
    """The peaks and how long each lasts. A held breath is timed by its first top, as its highest may fall anywhere."""
    width, _, reached, _ = scipy.signal.peak_widths(smooth, peaks, _TOP_SHARE)
    tops = scipy.signal.find_peaks(smooth)[0]
    first = tops[np.searchsorted(tops, reached)]
    held = (width > _HELD_S * rate_hz) & (first > np.append(-1, peaks[:-1]))
    return np.where(held, first, peaks), width / rate_hz


def lasting_swing(slow: Array, rate_hz: float) -> Array:
    """The swing of the slowest breathing, where there is one both before and after. What rides on it may be a heart."""
    steady, width = _calm(slow, rate_hz, _SLOW_BREATHING_HZ), round(LONGEST_BREATH_S * rate_hz)
    swing = scipy.ndimage.maximum_filter1d(steady, width) - scipy.ndimage.minimum_filter1d(steady, width)
    return np.asarray(scipy.ndimage.minimum_filter1d(swing, width))


def low_passed(values: Array, rate_hz: float, edge_hz: float, order: int = 4) -> Array:
    return np.asarray(scipy.signal.sosfiltfilt(scipy.signal.butter(order, edge_hz, fs=rate_hz, output="sos"), values))


def _calm(values: Array, rate_hz: float, edge_hz: float) -> Array:
    """Without drift, and without what is faster than `edge_hz`."""
    return np.asarray(low_passed(values, rate_hz, edge_hz) - low_passed(values, rate_hz, _DRIFT_HZ, 2))
