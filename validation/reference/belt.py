"""Breaths in a belt signal: NeuroKit2 proposes the peaks, and their size and smoothness decide."""

from itertools import pairwise

import numpy as np
import pandas as pd
import scipy

from ...study import Waveform
from ...study.signals import Array
from .events import event_table, events_by_stretch, local_median, neurokit, no_events

_WORKING_RATE_HZ = 25.0
_FASTEST_BREATHING_HZ = 1.2
_POSSIBLE_INTERVAL_S = (1.0, 20.0)
_LEAST_DEPTH_OVER_NOISE = 8.0
_LEAST_RELATIVE_DEPTH = 0.15
_MOST_WANDER = 0.35


def belt_breaths(belt: Waveform) -> pd.DataFrame:
    return events_by_stretch(belt, "belt", _breaths, shortest_s=15.0)


def _breaths(values: Array, rate_hz: float) -> pd.DataFrame:
    fastest_hz = min(_FASTEST_BREATHING_HZ, 0.25 * rate_hz)  # What lies above it shows the noise.
    values = scipy.signal.resample_poly(values, round(_WORKING_RATE_HZ * 40), round(rate_hz * 40), padtype="line")
    rate_hz *= round(_WORKING_RATE_HZ * 40) / round(rate_hz * 40)
    smooth = scipy.signal.sosfiltfilt(scipy.signal.butter(4, fastest_hz, fs=rate_hz, output="sos"), values)
    with neurokit() as nk:
        try:
            found = nk.rsp_findpeaks(nk.rsp_clean(smooth, sampling_rate=rate_hz), sampling_rate=rate_hz)
        except (IndexError, ValueError):  # Its way of saying that there are no breaths.
            return no_events()
    peaks = np.asarray(found["RSP_Peaks"], dtype=int)
    if len(peaks) < 2:
        return no_events()
    cycles = [slice(start, stop + 1) for start, stop in pairwise([max(0, 2 * peaks[0] - peaks[1]), *peaks])]
    depth = np.array([smooth[cycle][-1] - smooth[cycle].min() for cycle in cycles])
    noise = np.array([np.std(values[cycle] - smooth[cycle]) for cycle in cycles])
    reason = np.full(len(peaks), "", dtype=object)
    reason[depth < _LEAST_RELATIVE_DEPTH * np.median(depth)] = "too shallow"
    reason[local_median(depth / np.maximum(noise, 1e-12), 7) < _LEAST_DEPTH_OVER_NOISE] = "noisy belt"
    reason[(local_median(_wander(smooth, cycles), 15) > _MOST_WANDER) & (reason == "")] = "drifting belt"
    # Against the deeper breaths, since a belt can be slack for most of a recording.
    usual_depth = local_median(depth, 7)
    reason[usual_depth < _LEAST_RELATIVE_DEPTH * np.percentile(usual_depth, 85)] = "slack belt"
    intervals_s = np.diff(peaks, prepend=peaks[0]) / rate_hz
    possible = (intervals_s >= _POSSIBLE_INTERVAL_S[0]) & (intervals_s <= _POSSIBLE_INTERVAL_S[1])
    return event_table(peaks / rate_hz, reason, possible)


def _wander(smooth: Array, cycles: list[slice]) -> Array:
    """A breath falls once, rises once and ends about where it began. A belt that has come off drifts instead."""
    parts = [smooth[cycle] for cycle in cycles]
    troughs, tops = np.array([part.min() for part in parts]), np.array([part[[0, -1]] for part in parts])
    depth = np.maximum(tops.mean(axis=1) - troughs, 1e-12)
    detour = np.array([np.abs(np.diff(part)).sum() for part in parts]) / (2 * depth) - 1
    moved = np.minimum(np.abs(tops[:, 1] - tops[:, 0]), np.abs(np.diff(troughs, prepend=troughs[0])))
    return np.asarray(detour + moved / depth)
