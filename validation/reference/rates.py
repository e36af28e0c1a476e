"""The reference rate and rhythm of each window."""

import numpy as np
import pandas as pd

from ...study import Windows
from ...study.signals import Array, RateSeries
from .rhythm import RHYTHMS

NO_REFERENCE = "no reference"
OUTSIDE = "outside the reference"
UNUSABLE = "reference unusable"
LEAST_USABLE_SHARE = 0.7
_LONGEST_STEP_OVER_TYPICAL = 3.0
_FEWEST_WHOLE_INTERVALS = 2
# The edge of a span lies in a pause when it is without an event for this long, and for this many mean intervals.
_LONGEST_IGNORED_EDGE_S, _PAUSE_OVER_MEAN = 3.0, 2.0
_MOST_DOUBT_BPM = 4.0  # Two beats in a window of 35 s stay within it.


def window_rates(events: pd.DataFrame, windows: Windows, span_s: tuple[float, float]) -> tuple[Array, Array]:
    """60 over the mean usable interval of each span, and the reason where there is no such rate.

    The intervals are those within the span. Where they do not stand for it, in a short span or one that reaches into
    a pause, the two at its edges count too, by their share inside it. Usable intervals must cover most of the span,
    or their rate would describe another stretch of time than the estimate does. Nor has a heart a rate where it would
    be much higher if the unusable waves were beats, as they are in a fast run. `span_s` is when the reference device
    was recording.
    """
    times_s = events["time_s"].to_numpy()
    rate_bpm = np.full(len(windows), np.nan)
    if len(times_s) > 1:
        usable = events["interval_usable"].to_numpy()
        usable_s = np.cumsum(np.diff(times_s, prepend=times_s[0]) * usable)
        counted = np.cumsum(usable)
        first = np.minimum(np.searchsorted(times_s, windows.start_s), len(times_s) - 1)
        last = np.maximum(np.searchsorted(times_s, windows.end_s, side="right") - 1, first)
        whole, whole_s = counted[last] - counted[first], usable_s[last] - usable_s[first]
        edges_s = np.array([windows.start_s, windows.end_s])
        until_s = np.interp(edges_s, times_s, usable_s)
        covered, covered_s = np.diff(np.interp(edges_s, times_s, counted), axis=0)[0], until_s[1] - until_s[0]
        edge_s = np.maximum(usable_s[first] - until_s[0], until_s[1] - usable_s[last])
        into_pause = (edge_s > _LONGEST_IGNORED_EDGE_S) & (edge_s * whole > _PAUSE_OVER_MEAN * whole_s)
        by_whole = (whole >= _FEWEST_WHOLE_INTERVALS) & (whole_s >= covered_s / 2) & ~into_pause
        enough = (covered_s > 0) & (covered_s >= LEAST_USABLE_SHARE * _length_s(windows))
        if "ambiguous" in events:
            enough &= ~overlapping(times_s, events["ambiguous"].to_numpy(), windows)
        if "rhythm" in events and (events["rhythm"] != "").any():
            highest_bpm = _rate_with_unusable_waves_bpm(events, edges_s)
            enough &= (highest_bpm - _MOST_DOUBT_BPM) * covered_s <= 60 * covered
        count, length_s = np.where(by_whole, [whole, whole_s], [covered, covered_s])
        np.divide(60.0 * count, length_s, out=rate_bpm, where=enough)
    return _with_reasons(rate_bpm, windows, span_s)


def _rate_with_unusable_waves_bpm(events: pd.DataFrame, edges_s: Array) -> Array:
    """If every wave were a beat. Peaks of plain noise say nothing either way, so their time is left out."""
    times_s, noise = events["time_s"].to_numpy(), events["reason"].str.startswith("noisy").to_numpy(dtype=bool)
    known = np.append(False, ~noise[1:] & ~noise[:-1])
    count, length_s = (
        np.diff(np.interp(edges_s, times_s, np.cumsum(known * part)), axis=0)[0]
        for part in (1, np.diff(times_s, prepend=times_s[0]))
    )
    return np.asarray(np.divide(60 * count, length_s, out=np.zeros(len(count)), where=length_s > 0))


def window_rhythms(events: pd.DataFrame, windows: Windows) -> Array:
    """Each span's rhythm: the first of `pause`, `irregular`, `ectopic` and `regular` that it holds, or empty."""
    times_s, rhythm = events["time_s"].to_numpy(), events["rhythm"].to_numpy()
    held = [overlapping(times_s, rhythm == name, windows) for name in RHYTHMS]
    return np.select(held, RHYTHMS, "")


def overlapping(times_s: Array, marked: Array, windows: Windows) -> Array:
    """Which spans hold part of a marked interval. `marked` is by the event that ends the interval."""
    if len(times_s) < 2:
        return np.zeros(len(windows), dtype=bool)
    marked_s = np.cumsum(np.diff(times_s, prepend=times_s[0]) * marked)
    return np.asarray(np.interp(windows.end_s, times_s, marked_s) > np.interp(windows.start_s, times_s, marked_s))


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
