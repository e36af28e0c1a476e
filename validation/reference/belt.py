"""Breaths in a belt signal: its peaks once the heartbeat is taken out, judged by their size and smoothness."""

from itertools import pairwise

import numpy as np
import pandas as pd
import scipy

from ...study import Waveform
from ...study.signals import Array, true_runs
from .apnoea import APNOEA_S, LONGEST_PAUSE_S, SHORTEST_PAUSE_S, pauses_s
from .belt_peaks import (
    LONGEST_BREATH_S,
    deep_peaks,
    fast_breathing,
    first_when_held,
    lasting_swing,
    low_passed,
    without_ripples,
)
from .breaths import FASTEST_BREATHING_HZ, WORKING_RATE_HZ, at_working_rate, disordered
from .events import event_table, events_by_stretch, local_median, no_events, splits_an_interval

_SLOWEST_HEART_HZ = 0.7
_RESTING_HEARTBEAT_S = (60 / 58, 60 / 42)
_STEADY_BEATS, _LEAST_STEADY_SHARE, _MOST_CHANGE_OF_BEAT = 91, 0.85, 0.065
_JITTER_PER_NOISE = 1.3  # The change that noise alone causes, for its share of the depth.
_LARGEST_HEARTBEAT, _SURE_HEARTBEAT = 0.5, 0.12  # Of a breath.
_LEAST_NOISE_BAND_HZ = 0.5  # A slower recorder shows no noise above the band of breathing.
_LONGEST_HEARTBEAT_S = 1.7
_LEAST_DEPTH_OVER_NOISE = 6.0  # Peaks of white noise have 3.
_MOST_DISORDER, _FEWEST_COMPARED = 0.125, 20  # Smooth noise has about 0.2, quiet breathing under 0.03.
_MOST_LEFT_OUT = 1.5  # Of the depth. Under a faster swing that large, the peaks are only what is left of it.
_ODD_DEPTH = 1.4
_MOST_WANDER = 0.35
_USUAL_BREATH_S = 4.0
_MOST_CHANGE_OF_NOISE = 3.0
_LOUD_NOISE, _NO_NOISE = 0.08, 0.002  # Of the depth of the breaths.
# How far a pause may rest below and above the breaths around, in their depths. A held breath is often a deep one.
_SLACK, _SLACK_IF_CALM = (0.25, 0.25), (0.5, 3.0)
_LEAST_JUMP = 0.1  # Of that depth, above the band of breathing. A chest cannot move so suddenly.
_MOST_CALM_SWING = 0.4
_STILL_S, _MOST_SWING_IN_PAUSE = 4.0, 0.4  # Its usual swing within that time, as a share of the breaths beside it.
_BREATHS_BESIDE = 5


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
    noise_band_hz = max(min(rate_hz, WORKING_RATE_HZ) / 2 - FASTEST_BREATHING_HZ, _LEAST_NOISE_BAND_HZ)
    values, rate_hz = at_working_rate(values, rate_hz)
    slow, wide = (low_passed(values, rate_hz, hz) for hz in (_SLOWEST_HEART_HZ, FASTEST_BREATHING_HZ))
    fast = fast_breathing(slow, wide - slow, rate_hz)
    smooth, hiss = slow + fast * (wide - slow), values - wide
    peaks, depth = without_ripples(smooth, *deep_peaks(smooth, rate_hz), rate_hz)
    if len(peaks) < 2:
        return no_events()
    peaks, top_s = first_when_held(smooth, peaks, rate_hz)
    cycles = [slice(start, stop + 1) for start, stop in pairwise([max(0, 2 * peaks[0] - peaks[1]), *peaks])]
    band_hz = np.interp(fast[peaks], [0, 1], [_SLOWEST_HEART_HZ, FASTEST_BREATHING_HZ])
    noise = np.array([hiss[cycle].std() for cycle in cycles]) * np.sqrt(band_hz / noise_band_hz)
    reason = np.full(len(peaks), "", dtype=object)
    # A peak of odd depth that leaves the rhythm around it undisturbed is a movement.
    odd = np.abs(np.log(depth / local_median(depth, 9))) > np.log(_ODD_DEPTH)
    reason[odd & splits_an_interval(peaks)] = "unlike the other breaths"
    reason[local_median(_wander(smooth, cycles), 15) > _MOST_WANDER] = "drifting belt"
    riding = (fast[peaks] > 0.5) & (depth < lasting_swing(slow, rate_hz)[peaks])
    reason[_mostly(riding)] = "drifting belt"
    reason[local_median(top_s, 5) > LONGEST_BREATH_S] = "drifting belt"  # From one level to the next.
    reason[_like_a_heartbeat(peaks / rate_hz, depth, noise, reason == "")] = "like a heartbeat"
    left_out = np.array([np.ptp(wide[cycle] - smooth[cycle]) for cycle in cycles])
    reason[_mostly(left_out > _MOST_LEFT_OUT * depth)] = "like a heartbeat"
    reason[disordered(smooth, peaks, depth, _MOST_DISORDER, _FEWEST_COMPARED)] = "noisy belt"
    reason[local_median(depth / np.maximum(noise, 1e-12), 7) < _LEAST_DEPTH_OVER_NOISE] = "noisy belt"
    start_s, end_s = pauses_s(peaks / rate_hz)
    readable = np.append(False, end_s - start_s <= LONGEST_PAUSE_S)
    for at in np.flatnonzero(end_s - start_s >= SHORTEST_PAUSE_S):
        sides = depth[max(0, at + 1 - _BREATHS_BESIDE) : at + 1], depth[at + 1 : at + 1 + _BREATHS_BESIDE]
        start, stop = round(start_s[at] * rate_hz), round(end_s[at] * rate_hz)
        readable[at + 1] &= _is_live(smooth, hiss, start, stop) and _is_still(smooth[start:stop], sides)
    return event_table(peaks / rate_hz, reason, readable)


def _mostly(marked: Array) -> Array:
    """The peaks in or near a run of which most are marked."""
    return np.asarray(scipy.ndimage.maximum_filter1d(local_median(marked, 9), _FEWEST_COMPARED) > 0)


def _like_a_heartbeat(times_s: Array, depth: Array, noise: Array, usable: Array) -> Array:
    """The peaks that, for 90 swings, have a resting heart's rate and steadiness, or are fast and tiny beside breaths.

    An infant who breathes at that rate does so less evenly. Swings as deep as the slower breaths are breaths too.
    """
    intervals_s = np.diff(times_s, prepend=2 * times_s[0] - times_s[1])
    length_s = local_median(intervals_s, 15)
    most_change = np.maximum(_MOST_CHANGE_OF_BEAT, _JITTER_PER_NOISE * noise / depth)
    steady = local_median(np.abs(np.diff(np.log(intervals_s), prepend=0)) / most_change, _STEADY_BEATS) < 1
    beats = steady & (length_s > _RESTING_HEARTBEAT_S[0]) & (length_s < _RESTING_HEARTBEAT_S[1])
    fast = length_s < _LONGEST_HEARTBEAT_S
    if (slower := ~fast & usable).sum() >= _BREATHS_BESIDE:
        share = local_median(depth, 15) / np.percentile(depth[slower], 90)
        beats = np.where(share < _SURE_HEARTBEAT, fast, beats & (share < _LARGEST_HEARTBEAT))
        fast |= share < _SURE_HEARTBEAT  # So faint a heartbeat loses beats.
    lasting = scipy.ndimage.uniform_filter1d(1.0 * beats, _STEADY_BEATS, mode="constant") > _LEAST_STEADY_SHARE
    return np.asarray(scipy.ndimage.maximum_filter1d(lasting, 2 * _STEADY_BEATS) & fast)


def _is_still(pause: Array, depths_beside: tuple[Array, Array]) -> bool:
    """An apnoea moves far less than the breaths on either side. Shallow breaths between two jolts do not."""
    moving = pd.Series(pause).rolling(round(_STILL_S * WORKING_RATE_HZ))
    return bool((moving.max() - moving.min()).median() < _MOST_SWING_IN_PAUSE * min(map(np.median, depths_beside)))


def _is_live(smooth: Array, hiss: Array, start: int, stop: int) -> bool:
    """In an apnoea the belt rests near the range of the breaths around, with its usual noise or calmly with less."""
    reach, margin = round(LONGEST_BREATH_S * WORKING_RATE_HZ), round(2 * WORKING_RATE_HZ)
    pause = slice(start + margin, stop - margin)
    beside = np.r_[start - reach : start - 2 * margin, stop + 2 * margin : stop + reach].clip(0, len(smooth) - 1)
    low, high = np.percentile(smooth[beside], [2, 98])
    jump = np.abs(hiss[max(0, start - 2 * margin) : stop + 2 * margin]).max() - np.abs(hiss[beside]).max()
    calm = jump < _LEAST_JUMP * (high - low) and scipy.stats.iqr(smooth[pause]) < _MOST_CALM_SWING * (high - low)
    below, above = (high - low) * np.array(_SLACK_IF_CALM if calm else _SLACK)
    resting = low - below < smooth[pause].min() and smooth[pause].max() < high + above
    before, after = np.array_split(smooth[beside], 2)
    resting &= before.min() < after.max() and after.min() < before.max()  # Else the belt has shifted.
    noise, usual = (np.median(np.abs(hiss[part])) + _NO_NOISE * (high - low) for part in (pause, beside))
    loudest = max(usual * _MOST_CHANGE_OF_NOISE, _LOUD_NOISE * (high - low))  # A machine's ripple hides no breath.
    return bool(resting and noise < loudest and (calm or noise > usual / _MOST_CHANGE_OF_NOISE))


def _wander(smooth: Array, cycles: list[slice]) -> Array:
    """A breath falls once, rises once and ends about where it began. A belt that has come off drifts instead."""
    parts = [smooth[cycle] for cycle in cycles]
    troughs, tops = np.array([part.min() for part in parts]), np.array([part[[0, -1]] for part in parts])
    depth = np.maximum(tops.mean(axis=1) - troughs, 1e-12)
    detour = np.array([np.abs(np.diff(part)).sum() for part in parts]) / (2 * depth) - 1
    lengths_s = np.array([len(part) for part in parts]) / WORKING_RATE_HZ
    detour *= np.minimum(1, _USUAL_BREATH_S / lengths_s)  # The ripples of a pause add up with its length.
    moved = np.minimum(np.abs(tops[:, 1] - tops[:, 0]), np.abs(np.diff(troughs, prepend=troughs[0])))
    return np.asarray(detour + moved / depth)
