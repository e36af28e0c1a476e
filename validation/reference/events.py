"""The table of reference events, and the checks that beats and breaths share."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from ...study import Waveform
from ...study.signals import Array, true_runs

Detector = Callable[[Array, float], pd.DataFrame]


def event_table(times_s: Array, reason: Array, interval_ok: Array) -> pd.DataFrame:
    """`interval_usable` is about the interval that ends at the event, and needs both its ends to be usable."""
    usable = np.asarray(reason == "", dtype=bool)
    after_usable = np.concatenate([[False], usable])[:-1]
    return pd.DataFrame(
        {
            "time_s": np.asarray(times_s, dtype=float),
            "usable": usable,
            "reason": pd.Series(reason, dtype=str),
            "interval_usable": usable & after_usable & np.asarray(interval_ok, dtype=bool),
        }
    )


def no_events() -> pd.DataFrame:
    return event_table(np.empty(0), np.empty(0, dtype=object), np.empty(0))


def events_by_stretch(
    waveform: Waveform, detect: Detector, *, bridge_s: float, flat_s: float, shortest_s: float
) -> pd.DataFrame:
    """Run `detect` on each stretch that is neither missing nor flat, so that no interval spans a gap."""
    values, rate_hz = waveform.samples.astype(float), waveform.rate_hz
    present = np.isfinite(values)
    usable = present.copy()
    for start, stop in true_runs(~present):
        usable[start:stop] = stop - start <= max(1, bridge_s * rate_hz)
    if present.any():
        values = np.interp(np.arange(len(values)), np.flatnonzero(present), values[present])
    for start, stop in true_runs(np.diff(values) == 0):
        if stop - start >= flat_s * rate_hz:
            usable[start : stop + 1] = False
    tables = [no_events()]
    for start, stop in true_runs(usable):
        if stop - start >= shortest_s * rate_hz:
            stretch = values[start:stop]
            table = detect((stretch - np.median(stretch)) / stretch.std(), rate_hz)
            tables.append(table.assign(time_s=table["time_s"] + waveform.start_s + start / rate_hz))
    return pd.concat(tables, ignore_index=True)


def local_median(values: Array, count: int) -> Array:
    return np.asarray(median_filter(np.asarray(values, dtype=float), count, mode="mirror"))


@contextmanager
def neurokit() -> Iterator[Any]:
    """NeuroKit2, which takes seconds to import. Its warnings repeat what our own checks report."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import neurokit2

        yield neurokit2
