"""Breaths in a belt signal: its peaks once the heartbeat is taken out, judged by their size and smoothness."""

from itertools import pairwise

import numpy as np
import pandas as pd
import scipy

from ...study import Waveform
from ...study.signals import Array, true_runs
from .apnoea import APNOEA_S, TIMING_SLACK_S, pauses_s
from .belt_peaks import LONGEST_BREATH_S, deep_peaks, fast_breathing, first_when_held, lasting_swing, low_passed
from .events import event_table, events_by_stretch, local_median, no_events, splits_an_interval

_WORKING_RATE_HZ = 25.0
_SLOWEST_HEART_HZ, _FASTEST_BREATHING_HZ = 0.7, 2.0
_LONGEST_HEARTBEAT_S = 1.7
_LEAST_DEPTH_OVER_NOISE = 6.0  # Peaks of white noise have 3.
_ODD_DEPTH = 1.4
_MOST_WANDER = 0.35
_MOST_CHANGE_OF_NOISE = 3.0
# The usual change of length times that of depth, as logarithms. Smooth noise has about 0.2, quiet breathing under 0.03.
_MOST_DISORDER = 0.125
_FEWEST_COMPARED, _BREATHS_COMPARED = 20, 301  # So many that a restless spell is not taken for noise.
# How far a pause may rest below and above the breaths around, in their depths. A held breath is often a deep one.
_SLACK, _SLACK_IF_CALM = (0.25, 0.25), (0.5, 3.0)
_LEAST_JUMP = 0.1  # Of that depth, above the band of breathing. A chest cannot move so suddenly.
_MOST_CALM_SWING = 0.4


def belt_breaths(belt: Waveform) -> pd.DataFrame:
    events = events_by_stretch(belt, "belt", _breaths, shortest_s=15.0)
    reason = events["reason"].where(~_runs_without_breathing(belt, events), "unlike the other breaths")
    return event_table(events["time_s"].to_numpy(), reason.to_numpy(), events["interval_usable"].to_numpy())


def _runs_without_breathing(belt: Waveform, events: pd.DataFrame) -> Array:
    """The events of runs that are all pauses, or all as fast as a heart and far smaller than the slower breaths.

    The second is the heartbeat in an apnoea that lost samples cut off from the breaths around it.
    """
    times_s, usable = events["time_s"].to_numpy(), events["interval_usable"].to_numpy()
    intervals_s, doubted = np.diff(times_s, prepend=0), np.zeros(len(events), dtype=bool)
    if not usable.any():
        return doubted
    places = np.rint((times_s - belt.start_s) * belt.rate_hz).astype(int).clip(0, len(belt.samples) - 1)
    values = np.asarray(belt.samples, dtype=float)
    swing = np.roll(np.fmax.reduceat(values, places) - np.fmin.reduceat(values, places), 1)
    slow = usable & (intervals_s > _LONGEST_HEARTBEAT_S)
    least_swing = np.median(swing[slow]) / 2 if slow.any() else 0
    for start, stop in true_runs(usable):
        heartbeat = not slow[start:stop].any() and np.median(swing[start:stop]) < least_swing
        doubted[start - 1 : stop] |= heartbeat or intervals_s[start:stop].min() > LONGEST_BREATH_S + APNOEA_S[0] / 2
    return doubted


def _breaths(values: Array, rate_hz: float) -> pd.DataFrame:
    fastest_hz = min(_FASTEST_BREATHING_HZ, 0.35 * rate_hz)  # What lies above it shows the noise.
    noise_band_hz = min(rate_hz, _WORKING_RATE_HZ) / 2 - fastest_hz
    values = scipy.signal.resample_poly(values, round(_WORKING_RATE_HZ * 40), round(rate_hz * 40), padtype="line")
    rate_hz *= round(_WORKING_RATE_HZ * 40) / round(rate_hz * 40)
    slow, wide = (low_passed(values, rate_hz, hz) for hz in (min(_SLOWEST_HEART_HZ, fastest_hz), fastest_hz))
    fast = fast_breathing(slow, wide - slow, rate_hz)
    smooth, hiss = slow + fast * (wide - slow), values - wide
    peaks, depth = deep_peaks(smooth, rate_hz)
    if len(peaks) < 2:
        return no_events()
    peaks, top_s = first_when_held(smooth, peaks, rate_hz)
    cycles = [slice(start, stop + 1) for start, stop in pairwise([max(0, 2 * peaks[0] - peaks[1]), *peaks])]
    band_hz = np.interp(fast[peaks], [0, 1], [_SLOWEST_HEART_HZ, fastest_hz])
    noise = np.array([hiss[cycle].std() for cycle in cycles]) * np.sqrt(band_hz / noise_band_hz)
    reason = np.full(len(peaks), "", dtype=object)
    # A peak of odd depth that leaves the rhythm around it undisturbed is a movement.
    odd = np.abs(np.log(depth / local_median(depth, 9))) > np.log(_ODD_DEPTH)
    reason[odd & splits_an_interval(peaks)] = "unlike the other breaths"
    reason[local_median(_wander(smooth, cycles), 15) > _MOST_WANDER] = "drifting belt"
    riding = (fast[peaks] > 0.5) & (depth < lasting_swing(slow, rate_hz)[peaks])
    reason[scipy.ndimage.maximum_filter1d(local_median(riding, 9), _FEWEST_COMPARED) > 0] = "drifting belt"
    reason[local_median(top_s, 5) > LONGEST_BREATH_S] = "drifting belt"  # From one level to the next.
    reason[_random(peaks, depth)] = "noisy belt"
    reason[local_median(depth / np.maximum(noise, 1e-12), 7) < _LEAST_DEPTH_OVER_NOISE] = "noisy belt"
    start_s, end_s = pauses_s(peaks / rate_hz)
    readable = np.append(False, end_s - start_s <= APNOEA_S[1] + APNOEA_S[0] / 2)
    for at in np.flatnonzero(end_s - start_s >= APNOEA_S[0] - TIMING_SLACK_S):
        readable[at + 1] &= _is_live(smooth, hiss, round(start_s[at] * rate_hz), round(end_s[at] * rate_hz))
    return event_table(peaks / rate_hz, reason, readable)


def _random(peaks: Array, depth: Array) -> Array:
    """Where neither the length nor the depth of a breath foretells the next one's, as in smoothed noise."""
    ends = 1 + np.flatnonzero(np.diff(peaks) < APNOEA_S[0] * _WORKING_RATE_HZ)  # Apnoeas are no disorder.
    if len(ends) < _FEWEST_COMPARED:
        return np.zeros(len(peaks), dtype=bool)
    of_length, of_depth = (
        local_median(np.abs(np.diff(np.log(values))), _BREATHS_COMPARED)
        for values in (np.diff(peaks)[ends - 1], depth[ends])
    )
    return np.asarray(np.interp(np.arange(len(peaks)), ends[1:], of_length * of_depth) > _MOST_DISORDER)


def _is_live(smooth: Array, hiss: Array, start: int, stop: int) -> bool:
    """In an apnoea the belt rests near the range of the breaths around, with its usual noise."""
    reach, margin = round(LONGEST_BREATH_S * _WORKING_RATE_HZ), round(2 * _WORKING_RATE_HZ)
    pause = slice(start + margin, stop - margin)
    beside = np.r_[start - reach : start - 2 * margin, stop + 2 * margin : stop + reach].clip(0, len(smooth) - 1)
    low, high = np.percentile(smooth[beside], [2, 98])
    jump = np.abs(hiss[max(0, start - 2 * margin) : stop + 2 * margin]).max() - np.abs(hiss[beside]).max()
    calm = jump < _LEAST_JUMP * (high - low) and scipy.stats.iqr(smooth[pause]) < _MOST_CALM_SWING * (high - low)
    below, above = (high - low) * np.array(_SLACK_IF_CALM if calm else _SLACK)
    resting = low - below < smooth[pause].min() and smooth[pause].max() < high + above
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
