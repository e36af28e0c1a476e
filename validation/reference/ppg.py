"""Pulses in a PPG, timed at their steepest rise. They follow the R wave by a delay that varies a little."""

import numpy as np
import pandas as pd

from ...study import Waveform
from ...study.signals import Array
from .events import band_passed, events_by_stretch, neurokit, no_events
from .rhythm import judged_by_rhythm
from .shapes import matched, reasons_by_likeness

_BAND_HZ = (0.5, 8.0)
_LONGEST_RISE_S = 0.3
_HALF_PULSE_S = 0.4
_LARGEST_SHIFT_S = 0.1
_LEAST_TYPICAL_LIKENESS = 0.88


def ppg_pulses(ppg: Waveform) -> pd.DataFrame:
    return events_by_stretch(ppg, "ppg", _pulses, shortest_s=6.0)


def _pulses(values: Array, rate_hz: float) -> pd.DataFrame:
    pulse = band_passed(values, rate_hz, _BAND_HZ)
    # A pulse rises faster than it falls, and its peak is narrower than its trough. Raw light has it upside down.
    pulse *= 1 if _lean(np.gradient(pulse)) + _lean(pulse) / 2 >= 0 else -1
    with neurokit() as nk:
        try:
            peaks = np.asarray(nk.ppg_findpeaks(pulse, sampling_rate=rate_hz)["PPG_Peaks"], dtype=int)
        except (IndexError, ValueError):  # Its way of saying that there are no pulses.
            return no_events()
    slope, rise = np.gradient(pulse), round(_LONGEST_RISE_S * rate_hz)
    steepest = np.unique([peak - rise + slope[peak - rise : peak].argmax() for peak in peaks[peaks >= rise]])
    if len(steepest) < 3:
        return no_events()
    places, likeness = matched(slope, steepest, round(_HALF_PULSE_S * rate_hz), round(_LARGEST_SHIFT_S * rate_hz))
    places, firsts = np.unique(places, return_index=True)
    reason = reasons_by_likeness(likeness[firsts], _LEAST_TYPICAL_LIKENESS, "noisy PPG")
    return judged_by_rhythm(places / rate_hz, reason)


def _lean(values: Array) -> float:
    """From -1 to 1, how much further the values reach above their median than below it."""
    low, middle, high = np.percentile(values, [5, 50, 95])
    return float((high + low - 2 * middle) / max(high - low, 1e-12))
