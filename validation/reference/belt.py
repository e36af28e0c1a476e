"""Breaths in a belt signal: NeuroKit2 proposes the peaks, and their size and smoothness decide."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import signal

from ...study import Waveform
from ...study.signals import Array
from .events import event_table, events_by_stretch, local_median, neurokit, no_events

_WORKING_RATE_HZ = 25.0
_FASTEST_BREATHING_HZ = 1.2
_POSSIBLE_INTERVAL_S = (1.0, 20.0)
_LEAST_DEPTH_OVER_NOISE = 8.0
_LEAST_RELATIVE_DEPTH = 0.15


def belt_breaths(belt: Waveform) -> pd.DataFrame:
    belt.require_rate_for("belt")
    return events_by_stretch(belt, _breaths, bridge_s=0.5, flat_s=10.0, shortest_s=15.0)


def _breaths(values: Array, rate_hz: float) -> pd.DataFrame:
    values = signal.resample_poly(values, round(_WORKING_RATE_HZ * 40), round(rate_hz * 40), padtype="line")
    rate_hz *= round(_WORKING_RATE_HZ * 40) / round(rate_hz * 40)
    smooth = signal.sosfiltfilt(signal.butter(4, _FASTEST_BREATHING_HZ, fs=rate_hz, output="sos"), values)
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
    intervals_s = np.diff(peaks, prepend=peaks[0]) / rate_hz
    possible = (intervals_s >= _POSSIBLE_INTERVAL_S[0]) & (intervals_s <= _POSSIBLE_INTERVAL_S[1])
    return event_table(peaks / rate_hz, reason, possible)
