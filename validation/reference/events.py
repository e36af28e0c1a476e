"""The table of reference events, and the checks that beats and breaths share."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ...study import Waveform
from ...study.signals import Array, true_runs
from .stretches import dead_samples

Detector = Callable[[Array, float], pd.DataFrame]
_LONGEST_SPLIT_PAIR = 1.35


def event_table(times_s: Array, reason: Array, interval_ok: Array, ectopic: Array | None = None) -> pd.DataFrame:
    """`interval_usable` is about the interval that ends at the event, and needs both its ends to be usable."""
    usable = np.asarray(reason == "", dtype=bool)
    after_usable = np.concatenate([[False], usable])[:-1]
    return pd.DataFrame(
        {
            "time_s": np.asarray(times_s, dtype=float),
            "usable": usable,
            "reason": pd.Series(reason, dtype=str),
            "interval_usable": usable & after_usable & np.asarray(interval_ok, dtype=bool),
            "ectopic": np.zeros(len(usable), dtype=bool) if ectopic is None else ectopic,
            "kind": pd.Series([""] * len(usable), dtype=str),
            "rhythm": pd.Series([""] * len(usable), dtype=str),
            "ambiguous": np.zeros(len(usable), dtype=bool),
        }
    )


def no_events() -> pd.DataFrame:
    return event_table(np.empty(0), np.empty(0, dtype=object), np.empty(0))


def events_by_stretch(waveform: Waveform, role: str, detect: Detector, *, shortest_s: float) -> pd.DataFrame:
    """Run `detect` on each stretch that is not missing, clipped or flat, so that no interval spans one."""
    waveform.require_rate_for(role)
    values, rate_hz = waveform.samples.astype(float), waveform.rate_hz
    present = np.isfinite(values)
    usable = ~np.any(list(dead_samples(waveform, role).values()), axis=0)
    if present.any() and not present.all():
        values[~present] = np.interp(np.flatnonzero(~present), np.flatnonzero(present), values[present])
    tables = [no_events()]
    for start, stop in true_runs(usable):
        if stop - start >= shortest_s * rate_hz and np.ptp(values[start:stop]) > 0:
            stretch = values[start:stop]
            table = detect((stretch - np.median(stretch)) / stretch.std(), rate_hz)
            tables.append(table.assign(time_s=table["time_s"] + waveform.start_s + start / rate_hz))
    return pd.concat(tables, ignore_index=True)


def band_passed(values: Array, rate_hz: float, band_hz: tuple[float, float]) -> Array:
    """Without delay. The upper edge is lowered to what the rate allows."""
    sections = scipy.signal.butter(
        2, (band_hz[0], min(band_hz[1], 0.45 * rate_hz)), "bandpass", fs=rate_hz, output="sos"
    )
    return np.asarray(
        scipy.signal.sosfiltfilt(sections, values, padlen=min(len(values) - 1, round(rate_hz / band_hz[0])))
    )


def local_median(values: Array, count: int) -> Array:
    values = np.asarray(values, dtype=float)
    if not len(values):
        return values
    # Padded here, since SciPy's own mirror goes wrong on a series shorter than the filter.
    return np.asarray(scipy.ndimage.median_filter(np.pad(values, count, "reflect"), count)[count:-count])


def splits_an_interval(places: Array) -> Array:
    """The events whose two intervals together take little more than a usual one."""
    intervals = np.diff(places)
    pairs = (intervals[1:] + intervals[:-1]) / local_median(intervals, 9)[1:]
    return np.pad(pairs < _LONGEST_SPLIT_PAIR, 1)


@contextmanager
def neurokit() -> Iterator[Any]:
    """NeuroKit2, which takes seconds to import. Its warnings repeat what our own checks report."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import neurokit2

        yield neurokit2
