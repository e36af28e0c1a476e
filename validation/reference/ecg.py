"""Beats in an ECG: NeuroKit2 proposes them, and their likeness to one another decides.

NeuroKit2 alone finds beats in noise, takes tall T waves for beats, and hops between the lobes of a notched or
inverted QRS complex.
"""

from contextlib import suppress

import numpy as np
import pandas as pd
import scipy

from ...study import Waveform
from ...study.signals import Array
from .events import band_passed, event_table, events_by_stretch, local_median, neurokit, no_events
from .rhythm import ECTOPIC, SINUS, UNLIKE, with_rhythm
from .shapes import matched, reasons_by_likeness

_SHAPE_BAND_HZ = (1.0, 35.0)
_QRS_BAND_HZ = (8.0, 30.0)
_MAINS_HZ = (50.0, 60.0)
_HALF_COMPLEX_S = 0.12
_LARGEST_SHIFT_S = 0.08
_REFRACTORY_S = 0.2
_LATEST_T_WAVE_S = 0.45
_LEAST_TYPICAL_LIKENESS = 0.85
_LEAST_PROMINENCE = 3.8
_PIECE_S, _MARGIN_S = 3600.0, 30.0


def ecg_beats(ecg: Waveform) -> pd.DataFrame:
    return events_by_stretch(ecg, "ecg", _beats, shortest_s=4.0)


def _beats(values: Array, rate_hz: float) -> pd.DataFrame:
    values = _without_hum(values, rate_hz)
    shape, sharp = band_passed(values, rate_hz, _SHAPE_BAND_HZ), band_passed(values, rate_hz, _QRS_BAND_HZ)
    seconds = sharp[: len(sharp) // round(2 * rate_hz) * round(2 * rate_hz)].reshape(-1, round(2 * rate_hz))
    polarity = 1 if np.median(seconds.max(axis=1) + seconds.min(axis=1)) >= 0 else -1
    peaks = _without_slow_waves(_proposed_peaks(polarity * sharp, rate_hz), sharp, rate_hz)
    if len(peaks) < 3:
        return no_events()
    half, shift = round(_HALF_COMPLEX_S * rate_hz), round(_LARGEST_SHIFT_S * rate_hz)
    places, likeness = matched(_r_wave_sign(shape, peaks, shift) * shape, peaks, half, shift)
    reason = reasons_by_likeness(likeness, _LEAST_TYPICAL_LIKENESS, "noisy ECG")
    # Slow wander can look alike from peak to peak, but its peaks do not stand out.
    background = local_median(np.abs(sharp[:: max(1, round(rate_hz / 50))]), 201)[peaks // max(1, round(rate_hz / 50))]
    reason[local_median(np.abs(sharp[peaks]) / (background + 1e-30), 9) < _LEAST_PROMINENCE] = "noisy ECG"
    odd = (reason == UNLIKE) & (np.abs(shape[peaks]) > 0.3 * np.median(np.abs(shape[peaks])))
    beats = event_table(places / rate_hz, np.where(odd, "", reason), np.ones(len(odd), dtype=bool))
    return with_rhythm(beats.assign(kind=np.where(odd, ECTOPIC, SINUS)))


def _proposed_peaks(sharp: Array, rate_hz: float) -> Array:
    """In pieces that overlap, since NeuroKit2 makes several copies of what it is given."""
    piece, margin, peaks = round(_PIECE_S * rate_hz), round(_MARGIN_S * rate_hz), [np.empty(0, dtype=int)]
    for start in range(0, len(sharp), piece):
        first = max(0, start - margin)
        with neurokit() as nk, suppress(IndexError, ValueError):  # Its way of saying that there are no beats.
            part = sharp[first : start + piece + margin]
            found = nk.ecg_findpeaks(part, sampling_rate=rate_hz, mindelay=_REFRACTORY_S)["ECG_R_Peaks"]
            places = first + np.asarray(found, dtype=int)
            peaks.append(places[(places >= start) & (places < start + piece)])
    return np.concatenate(peaks)


def _r_wave_sign(shape: Array, peaks: Array, reach: int) -> float:
    """That of the typical complex's first large lobe, so that a deep S wave is not timed instead."""
    typical = np.median(np.pad(shape, reach)[peaks[:, None] + np.arange(2 * reach + 1)], axis=0)
    typical -= np.median(typical)
    return 1.0 if typical[np.argmax(np.abs(typical) >= 0.6 * np.abs(typical).max())] >= 0 else -1.0


def _without_hum(values: Array, rate_hz: float) -> Array:
    """Notch out each mains frequency that stands out, wherever slow sampling has folded it to."""
    frequencies_hz, power = scipy.signal.welch(values, rate_hz, nperseg=min(len(values), round(4 * rate_hz)))
    for mains_hz in _MAINS_HZ:
        folded_hz = abs(mains_hz - rate_hz * round(mains_hz / rate_hz))
        distance_hz = np.abs(frequencies_hz - folded_hz)
        if 5 < folded_hz < rate_hz / 2 and power[distance_hz < 0.6].max() > 20 * np.median(power[distance_hz < 5]):
            values = scipy.signal.filtfilt(*scipy.signal.iirnotch(folded_hz, folded_hz / 3, rate_hz), values)
    return values


def _without_slow_waves(peaks: Array, sharp: Array, rate_hz: float) -> Array:
    """A P or T wave is close to a QRS complex, and far less steep."""
    steepness = scipy.ndimage.maximum_filter1d(np.abs(np.gradient(sharp)), round(0.1 * rate_hz))[peaks]
    close = np.diff(peaks) < _LATEST_T_WAVE_S * rate_hz
    slow = np.zeros(len(peaks), dtype=bool)
    slow[1:] |= close & (steepness[1:] < 0.5 * steepness[:-1])
    slow[:-1] |= close & (steepness[:-1] < 0.3 * steepness[1:])
    return np.asarray(peaks[~slow])
