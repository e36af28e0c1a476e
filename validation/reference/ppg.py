"""Pulses in a PPG, timed at their steepest rise. They follow the R wave by a delay that varies a little."""

import numpy as np
import pandas as pd
import scipy

from ...study import Waveform
from ...study.signals import Array
from .events import band_passed, events_by_stretch, local_median, neurokit, no_events
from .rhythm import judged_by_rhythm
from .shapes import matched, reasons_by_likeness

_BAND_HZ = (0.5, 8.0)
_LONGEST_RISE_S = 0.3
_HALF_PULSE_S = 0.4
_LARGEST_SHIFT_S = 0.1
_LEAST_TYPICAL_LIKENESS = 0.88
_SHORTEST_INTERVAL_S = 0.25
_LATEST_DICROTIC_WAVE_S = 0.55
_ROOM_FOR_A_BEAT, _NEIGHBOURS = 1.3, 31  # An interval with a beat in it, over the shorter ones around.
_LEAST_WEAK_RISE = 0.15  # Of the usual pulse's steepest rise, beyond what its dicrotic wave has at that time.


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
    weak = _weak_pulses(slope, np.rint(places).astype(int).clip(0, len(slope) - 1), reason == "", rate_hz)
    at = np.searchsorted(places, weak)
    return judged_by_rhythm(np.insert(places, at, weak) / rate_hz, np.insert(reason, at, ""))


def _weak_pulses(slope: Array, places: Array, usable: Array, rate_hz: float) -> Array:
    """An early beat ejects little, so NeuroKit2 passes over its pulse: a rise where the other pulses have none."""
    apart, reach = round(_SHORTEST_INTERVAL_S * rate_hz), round(_LATEST_DICROTIC_WAVE_S * rate_hz)
    rises = scipy.signal.find_peaks(slope, height=0, distance=apart)[0]
    rises = rises[(rises > places[0]) & (rises < places[-1])]
    after = np.searchsorted(places, rises)
    lag = rises - places[after - 1]
    between = usable[after - 1] & usable[after] & (lag >= apart) & (places[after] - rises >= apart)
    short = scipy.ndimage.percentile_filter(np.diff(places), 25, _NEIGHBOURS, mode="nearest")
    between &= (np.diff(places) > _ROOM_FOR_A_BEAT * short)[after - 1]
    following = np.pad(slope, (0, reach))[places[:-1, None] + np.arange(reach)]
    following[np.arange(reach) > np.diff(places)[:, None] - apart / 2] = 0  # The next pulse.
    dicrotic = scipy.ndimage.maximum_filter1d(np.median(following, axis=0).clip(0), apart // 2)
    excess = slope[rises] - np.append(dicrotic, 0)[np.minimum(lag, reach)]
    return np.asarray(rises[between & (excess > _LEAST_WEAK_RISE * local_median(slope[places], 9)[after])])


def _lean(values: Array) -> float:
    """From -1 to 1, how much further the values reach above their median than below it."""
    low, middle, high = np.percentile(values, [5, 50, 95])
    return float((high + low - 2 * middle) / max(high - low, 1e-12))
