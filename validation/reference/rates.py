"""The reference rate of each window."""

import numpy as np
import pandas as pd

from ...study import Windows
from ...study.signals import Array

NO_REFERENCE = "no reference"
OUTSIDE = "outside the reference"
UNUSABLE = "reference unusable"
LEAST_USABLE_SHARE = 0.7


def window_rates(events: pd.DataFrame, windows: Windows, span_s: tuple[float, float]) -> tuple[Array, Array]:
    """60 over the mean usable interval within each window, and the reason where there is no such rate.

    Usable intervals must cover most of the window, or their rate would describe another stretch of time
    than the estimate does. `span_s` is when the reference device was recording.
    """
    times_s = events["time_s"].to_numpy()
    rate_bpm = np.full(len(windows), np.nan)
    if len(times_s) > 1:
        usable = events["interval_usable"].to_numpy()
        usable_s = np.cumsum(np.diff(times_s, prepend=times_s[0]) * usable)
        counted = np.cumsum(usable)
        first = np.minimum(np.searchsorted(times_s, windows.start_s), len(times_s) - 1)
        last = np.maximum(np.searchsorted(times_s, windows.end_s, side="right") - 1, first)
        covered_s = np.interp(windows.end_s, times_s, usable_s) - np.interp(windows.start_s, times_s, usable_s)
        enough = (counted[last] > counted[first]) & (covered_s >= LEAST_USABLE_SHARE * _length_s(windows))
        np.divide(60.0 * (counted[last] - counted[first]), usable_s[last] - usable_s[first], out=rate_bpm, where=enough)
    overlap_s = np.minimum(windows.end_s, span_s[1]) - np.maximum(windows.start_s, span_s[0])
    cause = np.where(overlap_s < 0.9 * _length_s(windows), OUTSIDE, UNUSABLE)
    return rate_bpm, np.where(np.isnan(rate_bpm), cause, "")


def _length_s(windows: Windows) -> Array:
    return np.asarray(windows.end_s - windows.start_s)
