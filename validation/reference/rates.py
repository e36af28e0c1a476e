"""The reference rate of each window."""

import numpy as np
import pandas as pd

from ...study import Windows
from ...study.signals import Array, RateSeries

NO_REFERENCE = "no reference"
OUTSIDE = "outside the reference"
UNUSABLE = "reference unusable"
LEAST_USABLE_SHARE = 0.7
_LONGEST_STEP_OVER_TYPICAL = 3.0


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
    return _with_reasons(rate_bpm, windows, span_s)


def series_rates(series: RateSeries, windows: Windows) -> tuple[Array, Array]:
    """The time average of a rate series in each window, which is 60 over the mean interval, and reasons as above.

    Readings are joined by straight lines, but not across a missing one or a pause in the log.
    """
    steps_s = np.diff(series.times_s)
    known = np.isfinite(series.rates_bpm)
    joined = known[:-1] & known[1:] & (steps_s <= _LONGEST_STEP_OVER_TYPICAL * np.median(steps_s))
    rates_bpm = np.nan_to_num(series.rates_bpm)
    covered, area = (np.concatenate([[0], np.cumsum(joined * part)]) for part in (steps_s, _areas(series)))

    def until(time_s: Array) -> Array:
        time_s = np.clip(time_s, *series.span_s)
        at = np.minimum(np.searchsorted(series.times_s, time_s, side="right") - 1, len(steps_s) - 1)
        into_s = (time_s - series.times_s[at]) * joined[at]
        mean_bpm = (rates_bpm[at] + np.interp(time_s, series.times_s, rates_bpm)) / 2
        return np.array([covered[at] + into_s, area[at] + into_s * mean_bpm])

    covered_s, total = until(windows.end_s) - until(windows.start_s)
    enough = covered_s >= LEAST_USABLE_SHARE * _length_s(windows)
    rate_bpm = np.divide(total, covered_s, out=np.full(len(windows), np.nan), where=enough)
    return _with_reasons(rate_bpm.round(9), windows, series.span_s)


def _areas(series: RateSeries) -> Array:
    return np.asarray(np.nan_to_num(np.diff(series.times_s) * (series.rates_bpm[:-1] + series.rates_bpm[1:]) / 2))


def _with_reasons(rate_bpm: Array, windows: Windows, span_s: tuple[float, float]) -> tuple[Array, Array]:
    overlap_s = np.minimum(windows.end_s, span_s[1]) - np.maximum(windows.start_s, span_s[0])
    cause = np.where(overlap_s < 0.9 * _length_s(windows), OUTSIDE, UNUSABLE)
    return rate_bpm, np.where(np.isnan(rate_bpm), cause, "")


def _length_s(windows: Windows) -> Array:
    return np.asarray(windows.end_s - windows.start_s)
