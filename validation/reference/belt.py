"""Breaths in a belt signal: its peaks once the heartbeat is taken out, judged by their size and smoothness."""

from itertools import pairwise

import numpy as np
import pandas as pd
import scipy

from ...study import Waveform
from ...study.signals import Array
from .apnoea import APNOEA_S, TIMING_SLACK_S, pauses_s
from .events import event_table, events_by_stretch, local_median, no_events, splits_an_interval

_WORKING_RATE_HZ = 25.0
_SLOWEST_HEART_HZ, _FASTEST_BREATHING_HZ = 0.7, 2.0
_DRIFT_HZ = 0.04
_COMPARED_S = 6.0
_FAST_OVER_SLOW = 1.5
_FAST_OVER_HEARTBEAT = 2.0
_LEAST_SLOW_SHARE = 0.1  # Of the time, to show the size of the heartbeat.
_LONGEST_BREATH_S = 15.0
_DEPTH_STEPS = 81  # Of the longest breath: 20 minutes.
_LEAST_RELATIVE_DEPTH = 0.12  # Clinically, a fall by nine tenths is an apnoea.
_LEAST_DEPTH_BETWEEN_BREATHS = 0.25
_LEAST_DEPTH_OVER_NOISE = 6.0  # Peaks of white noise have 3.
_ODD_DEPTH = 1.4
_MOST_WANDER = 0.35
_MOST_CHANGE_OF_NOISE = 3.0
_MOST_SWING_IN_A_PAUSE = 0.5


def belt_breaths(belt: Waveform) -> pd.DataFrame:
    return events_by_stretch(belt, "belt", _breaths, shortest_s=15.0)


def _breaths(values: Array, rate_hz: float) -> pd.DataFrame:
    fastest_hz = min(_FASTEST_BREATHING_HZ, 0.35 * rate_hz)  # What lies above it shows the noise.
    noise_band_hz = min(rate_hz, _WORKING_RATE_HZ) / 2 - fastest_hz
    values = scipy.signal.resample_poly(values, round(_WORKING_RATE_HZ * 40), round(rate_hz * 40), padtype="line")
    rate_hz *= round(_WORKING_RATE_HZ * 40) / round(rate_hz * 40)
    slow, wide = (_below(values, rate_hz, hz) for hz in (min(_SLOWEST_HEART_HZ, fastest_hz), fastest_hz))
    fast = _fast_breathing(slow, wide - slow, rate_hz)
    smooth, hiss = slow + fast * (wide - slow), values - wide
    peaks, depth = _peaks(smooth, rate_hz)
    if len(peaks) < 2:
        return no_events()
    cycles = [slice(start, stop + 1) for start, stop in pairwise([max(0, 2 * peaks[0] - peaks[1]), *peaks])]
    band_hz = np.interp(fast[peaks], [0, 1], [_SLOWEST_HEART_HZ, fastest_hz])
    noise = np.array([hiss[cycle].std() for cycle in cycles]) * np.sqrt(band_hz / noise_band_hz)
    reason = np.full(len(peaks), "", dtype=object)
    # A peak of odd depth that leaves the rhythm around it undisturbed is a movement.
    odd = np.abs(np.log(depth / local_median(depth, 9))) > np.log(_ODD_DEPTH)
    reason[odd & splits_an_interval(peaks)] = "unlike the other breaths"
    reason[local_median(_wander(smooth, cycles), 15) > _MOST_WANDER] = "drifting belt"
    reason[local_median(depth / np.maximum(noise, 1e-12), 7) < _LEAST_DEPTH_OVER_NOISE] = "noisy belt"
    start_s, end_s = pauses_s(peaks / rate_hz)
    readable = np.append(False, end_s - start_s <= APNOEA_S[1] + APNOEA_S[0] / 2)
    for at in np.flatnonzero(end_s - start_s >= APNOEA_S[0] - TIMING_SLACK_S):
        readable[at + 1] &= _is_live(smooth, hiss, round(start_s[at] * rate_hz), round(end_s[at] * rate_hz))
    return event_table(peaks / rate_hz, reason, readable)


def _below(values: Array, rate_hz: float, edge_hz: float, order: int = 4) -> Array:
    return np.asarray(scipy.signal.sosfiltfilt(scipy.signal.butter(order, edge_hz, fs=rate_hz, output="sos"), values))


def _fast_breathing(slow: Array, fast: Array, rate_hz: float) -> Array:
    """From 0 to 1, where what is as fast as a heart is breathing.

    A heartbeat also rides on the slow breaths, at the same size. Fast breathing takes their place, and is larger.
    """
    width = round(_COMPARED_S * rate_hz)
    slow_size, fast_size = (
        np.sqrt(np.abs(scipy.ndimage.uniform_filter1d(part**2, width)))
        for part in (slow - scipy.ndimage.uniform_filter1d(slow, width), fast)
    )
    leads = fast_size > _FAST_OVER_SLOW * slow_size
    if (~leads).mean() > _LEAST_SLOW_SHARE:
        leads &= fast_size > _FAST_OVER_HEARTBEAT * np.percentile(fast_size[~leads], 25)
    return np.asarray(scipy.ndimage.uniform_filter1d(scipy.ndimage.maximum_filter1d(1.0 * leads, width), width // 4))


def _peaks(smooth: Array, rate_hz: float) -> tuple[Array, Array]:
    """The peaks that are deep enough, beside the deeper breaths of the recording and those on both sides."""
    peaks, found = scipy.signal.find_peaks(smooth, prominence=0)
    depth, step = found["prominences"], round(_LONGEST_BREATH_S * rate_hz)
    steady, starts = smooth - _below(smooth, rate_hz, _DRIFT_HZ, 2), np.arange(0, len(smooth), step)
    swings = pd.Series(np.maximum.reduceat(steady, starts) - np.minimum.reduceat(steady, starts))
    usual = swings.rolling(_DEPTH_STEPS, center=True, min_periods=1).quantile(0.75).to_numpy()[peaks // step]
    depths = np.zeros(len(smooth) + 2 * step)
    depths[peaks + step] = depth
    deepest = scipy.ndimage.maximum_filter1d(depths, step // 2)
    beside = np.minimum(deepest[peaks + step - step // 4], deepest[peaks + step + step // 4])
    kept = depth >= np.maximum(_LEAST_RELATIVE_DEPTH * usual, _LEAST_DEPTH_BETWEEN_BREATHS * beside)
    return peaks[kept], depth[kept]


def _is_live(smooth: Array, hiss: Array, start: int, stop: int) -> bool:
    """In an apnoea the belt rests within the range of the breaths around, with its usual noise."""
    reach, margin = round(_LONGEST_BREATH_S * _WORKING_RATE_HZ), round(2 * _WORKING_RATE_HZ)
    pause = slice(start + margin, stop - margin)
    beside = np.r_[start - reach : start - 2 * margin, stop + 2 * margin : stop + reach].clip(0, len(smooth) - 1)
    low, high = np.percentile(smooth[beside], [2, 98])
    slack = _MOST_SWING_IN_A_PAUSE * (high - low)
    resting = low - slack < smooth[pause].min() and smooth[pause].max() < high + slack
    noise, usual = (np.median(np.abs(hiss[part])) + (high - low) / 2000 for part in (pause, beside))
    return bool(resting and usual / _MOST_CHANGE_OF_NOISE < noise < usual * _MOST_CHANGE_OF_NOISE)


def _wander(smooth: Array, cycles: list[slice]) -> Array:
    """A breath falls once, rises once and ends about where it began. A belt that has come off drifts instead."""
    parts = [smooth[cycle] for cycle in cycles]
    troughs, tops = np.array([part.min() for part in parts]), np.array([part[[0, -1]] for part in parts])
    depth = np.maximum(tops.mean(axis=1) - troughs, 1e-12)
    detour = np.array([np.abs(np.diff(part)).sum() for part in parts]) / (2 * depth) - 1
    moved = np.minimum(np.abs(tops[:, 1] - tops[:, 0]), np.abs(np.diff(troughs, prepend=troughs[0])))
    return np.asarray(detour + moved / depth)
