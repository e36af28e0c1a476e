"""One variant on one signal, as a table."""

import logging

import numpy as np
import pandas as pd

from ..study import InputError, RadarSignal, Windows
from ..study.signals import VITALS, Array
from .registry import default_variant, get_variant
from .variant import Estimates, Rates, Variant

_log = logging.getLogger("radarval")
NO_VALUE = "no rate found"


def estimate(
    radar: RadarSignal,
    variant: str | Variant | None = None,
    *,
    window_s: float = 35.0,
    step_s: float = 5.0,
    min_quality: float | None = None,
) -> pd.DataFrame:
    """Rates for each window: start_s, end_s, then `_rate_bpm`, `_quality` and `_reason` for heart and breath.

    A withheld rate is NaN. `min_quality` replaces the variant's own threshold, and 0 withholds nothing.
    """
    chosen = get_variant(variant) if isinstance(variant, str) else variant or default_variant(radar)
    if obstacle := chosen.why_not(radar):
        raise InputError(f"{chosen.name} {obstacle}. Choose another; `radarval variants` lists what each needs.")
    if min_quality is not None and not 0 <= min_quality <= 1:
        raise InputError(f"The least quality must be from 0 to 1, not {min_quality}.")
    windows = Windows.covering(radar.duration_s, window_s=window_s, step_s=step_s)
    if len(windows):
        estimates = chosen(radar, windows)
    else:
        _log.warning("The signal lasts %.1f s, less than one window of %g s.", radar.duration_s, window_s)
        estimates = Estimates()
    columns: dict[str, Array] = {"start_s": windows.start_s, "end_s": windows.end_s}
    qualities, reasons = {}, {}
    for vital in VITALS:
        rates = getattr(estimates, vital) or Rates.blank(len(windows))
        columns[f"{vital}_rate_bpm"], reasons[f"{vital}_reason"] = reported(rates, min_quality)
        qualities[f"{vital}_quality"] = rates.quality
    return pd.DataFrame(columns | qualities | reasons)


def reported(rates: Rates, min_quality: float | None = None) -> tuple[Array, Array]:
    """The rates with NaN where they are withheld, and the reason for each such window."""
    found = np.isfinite(rates.bpm)
    shown = found & (rates.reason == "")
    if min_quality == 0:
        shown = found
    elif min_quality is not None:
        shown = np.where(np.isnan(rates.quality), shown, found & (rates.quality >= min_quality))
    reason = np.where(rates.reason != "", rates.reason, np.where(found, "low quality", NO_VALUE))
    return np.where(shown, rates.bpm, np.nan), np.where(shown, "", reason)
