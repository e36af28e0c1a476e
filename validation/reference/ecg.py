"""Beats in an ECG: which are sinus beats, when exactly they came, and where the waveform cannot be read."""

import numpy as np
import pandas as pd
import scipy

from ...study import Waveform
from ...study.signals import Array
from .complexes import complexes, hiss
from .events import band_passed, event_table, events_by_stretch, local_median, no_events, splits_an_interval
from .gaps import readable_gaps
from .rhythm import ECTOPIC, PACED, SINUS, UNCLEAR, UNLIKE, with_rhythm
from .shapes import matched
from .waves import ALIKE, SHAPE_BAND_HZ, Waves

_NOISY_ECG, _UNCLEAR_ECG = "noisy ECG", "unclear ECG"
_MAINS_HZ = (50.0, 60.0)
_WORKING_RATE_HZ = 100.0
_PACING_SPIKE_S = 0.014  # A median over this long removes one.
_TALL_SPIKE_REACH_S, _LEAST_RATE_FOR_SPIKES_HZ = 0.01, 200.0
_LEAST_TALL_SPIKE = 5.0  # Times what a median leaves of it. Even an infant's R wave has under 1.
_LEAST_SPIKE = 0.15  # Of the complex's height. The tip of a narrow R wave gives up to 0.1.
_LEAST_SPIKE_OVER_SHARPNESS = 0.3
_LEAST_SPIKE_OVER_NOISE = 3.0
_HALF_COMPLEX_S = 0.12
_LARGEST_SHIFT_S = 0.06
_FEWEST_WAVES = 4
_LEAST_KURTOSIS = 1.6  # A plain oscillation has 1.5.
_MOST_COUPLING_SPREAD_S = 0.06
_BEATS_A_BLOCK = 200
_LEAST_SINUS_LIKENESS = 0.8
_MOST_ECTOPIC_LIKENESS = 0.6  # One that is less unlike must also come early.
_MOST_WIDE_SHARPNESS = 0.3  # Of the sinus beats'.
_SETTLING_S = 0.5  # Of the filters, at either end of a stretch.
_SINUS_LIKENESS_MARGIN = 0.07
_LEAST_SINUS_FOLLOWING = 0.4  # Of the commonest shape's, so that it is found in bigeminy.
_NEIGHBOURS = 9


def ecg_beats(ecg: Waveform) -> pd.DataFrame:
    return with_rhythm(events_by_stretch(ecg, "ecg", _beats, shortest_s=4.0))


def _beats(recorded: Array, rate_hz: float) -> pd.DataFrame:
    values = _without_hum(recorded, rate_hz)
    unspiked = scipy.ndimage.median_filter(
        _without_tall_spikes(values, rate_hz), int(_PACING_SPIKE_S * rate_hz) // 2 * 2 + 1
    )
    step = max(1, int(rate_hz / _WORKING_RATE_HZ))
    waves = Waves(scipy.signal.resample_poly(unspiked, 1, step, padtype="line"), rate_hz / step)
    if len(waves.places) < _FEWEST_WAVES or scipy.stats.kurtosis(waves.shape, fisher=False) < _LEAST_KURTOSIS:
        return no_events()
    possible, sure = complexes(waves)
    beats = np.flatnonzero(possible)
    if len(beats) < 3:
        return no_events()
    reason = _reasons(waves, beats, sure[beats])
    kind = _kinds(waves, beats, reason == "")
    sinus = kind == SINUS
    if len(usable := np.flatnonzero(reason == "")) > 2:
        reason[usable[~sinus[usable] & _strays(waves, beats[usable])]] = UNLIKE
    kind = np.where(_paced(waves, np.abs(values - unspiked), step)[beats], PACED, kind)
    times_s = _places(band_passed(values, rate_hz, SHAPE_BAND_HZ), rate_hz, step * waves.places[beats], sinus) / rate_hz
    table = event_table(times_s, reason, readable_gaps(recorded, rate_hz, times_s))
    return table.assign(kind=np.where(reason == "", kind, UNCLEAR))


def _reasons(waves: Waves, beats: Array, sure: Array) -> Array:
    reason = np.where(sure, "", _UNCLEAR_ECG).astype(object)
    # A shape that is seen once, and leaves the rhythm around it undisturbed, is an electrode's doing.
    if len(sure_beats := beats[sure]) > 2:
        reason[np.flatnonzero(sure)[~waves.recurs[sure_beats] & splits_an_interval(waves.places[sure_beats])]] = UNLIKE
    from_end_s = np.minimum(waves.places[beats], len(waves.values) - waves.places[beats]) / waves.rate_hz
    reason[sure & ~waves.recurs[beats] & (from_end_s < _SETTLING_S)] = UNLIKE
    # Noise can pass for a beat or two, but not for most of those around.
    familiar = sure & waves.recurs[beats]
    reason[~familiar & (local_median(familiar, _NEIGHBOURS) + local_median(sure, 3 * _NEIGHBOURS) < 1)] = _UNCLEAR_ECG
    reason[local_median(familiar, 5 * _NEIGHBOURS) + local_median(familiar, _NEIGHBOURS) < 1] = _UNCLEAR_ECG
    reason[(reason != "") & hiss(waves, beats)] = _NOISY_ECG
    return reason


def _strays(waves: Waves, beats: Array) -> Array:
    """Those that split an interval, but not as long after a beat as their kin, which an interpolated beat does."""
    places = waves.places[beats]
    coupling_s = (waves.places - places[np.maximum(np.searchsorted(places, waves.places) - 1, 0)]) / waves.rate_hz
    spread_s = np.median(np.abs(coupling_s[waves.kin[0]] - coupling_s[:, None]), axis=1)
    return np.asarray(splits_an_interval(places) & (spread_s[beats] > _MOST_COUPLING_SPREAD_S))


def _kinds(waves: Waves, beats: Array, usable: Array) -> Array:
    """By likeness to the sinus beats nearby, which is judged more mildly where those vary."""
    blocks = np.array_split(np.arange(len(beats)), max(1, len(beats) // _BEATS_A_BLOCK))
    likeness = np.ones(len(waves.places))
    likeness[beats] = np.concatenate([_likeness_to_sinus(waves, beats[block], usable[block]) for block in blocks])
    other = likeness < _LEAST_SINUS_LIKENESS
    wide = waves.sharpness < _MOST_WIDE_SHARPNESS * np.median(
        waves.sharpness[beats[likeness[beats] >= np.median(likeness[beats])]]
    )
    ectopic = other & (wide | (waves.of_kin(likeness) < _MOST_ECTOPIC_LIKENESS)) & (waves.recurs | (waves.stature > 1))
    usual = local_median(np.where(other, np.median(likeness[beats]), likeness)[beats], 3 * _NEIGHBOURS)
    unclear = other[beats] | (likeness[beats] < np.minimum(ALIKE, usual - _SINUS_LIKENESS_MARGIN))
    return np.select([ectopic[beats], unclear], [ECTOPIC, UNCLEAR], SINUS)


def _likeness_to_sinus(waves: Waves, beats: Array, usable: Array) -> Array:
    """The sinus shape is the commonest, or where two are common, the narrower."""
    likeness = waves.likeness(beats, beats)
    family = (likeness >= ALIKE) & (usable | np.eye(len(beats), dtype=bool))
    following = family.sum(axis=1)
    typical = following.argmax()
    rivals = following * (likeness[typical] < _LEAST_SINUS_LIKENESS)
    if rivals.max() > _LEAST_SINUS_FOLLOWING * following.max():
        typical = max(typical, rivals.argmax(), key=lambda at: np.median(waves.sharpness[beats[family[at]]]))
    return np.asarray(np.percentile(likeness[:, family[typical]], 85, axis=1))


def _paced(waves: Waves, spikes: Array, step: int) -> Array:
    """Led by a spike far narrower than the complex. Sampling under 150 Hz shows none."""
    reach = round(_HALF_COMPLEX_S * waves.rate_hz)
    around = waves.around(np.maximum.reduceat(spikes, np.arange(0, len(spikes), step)), reach)
    spike = around.max(axis=1) / np.maximum(np.ptp(waves.around(waves.shape, reach), axis=1), 1e-12)
    lone = around.max(axis=1) > _LEAST_SPIKE_OVER_NOISE * np.percentile(around, 85, axis=1)
    tall = spike > np.maximum(_LEAST_SPIKE, _LEAST_SPIKE_OVER_SHARPNESS * waves.sharpness)
    return np.asarray(waves.of_kin(lone & tall) > 0.5)


def _places(shape: Array, rate_hz: float, peaks: Array, sinus: Array) -> Array:
    """In samples: sinus beats at the R wave of their median, and the others at their own largest lobe."""
    half, shift = round(_HALF_COMPLEX_S * rate_hz), round(_LARGEST_SHIFT_S * rate_hz)
    around = np.pad(shape, shift)[peaks[:, None] + np.arange(2 * shift + 1)]
    places = (peaks + np.abs(around).argmax(axis=1) - shift).astype(float)
    if sinus.any():
        places[sinus] = matched(_r_wave_sign(shape, peaks[sinus], shift) * shape, peaks[sinus], half, shift)[0]
    return np.asarray(np.maximum.accumulate(places))


def _r_wave_sign(shape: Array, peaks: Array, reach: int) -> float:
    """That of the typical complex's first large lobe, so that a deep S wave is not timed instead."""
    typical = np.median(np.pad(shape, reach)[peaks[:, None] + np.arange(2 * reach + 1)], axis=0)
    typical -= np.median(typical)
    return 1.0 if typical[np.argmax(np.abs(typical) >= 0.6 * np.abs(typical).max())] >= 0 else -1.0


def _without_tall_spikes(values: Array, rate_hz: float) -> Array:
    """Bridge them, or what filtering leaves of an atrial spike, or of one that fails to capture, passes for a beat."""
    if rate_hz < _LEAST_RATE_FOR_SPIKES_HZ:
        return values
    reach = round(_TALL_SPIKE_REACH_S * rate_hz)
    smooth = scipy.ndimage.median_filter(values, 2 * reach + 1)
    peaks, found = scipy.signal.find_peaks(np.abs(values - smooth), height=values.std())
    around = np.clip(peaks[:, None] + np.arange(-reach, reach + 1), 0, len(values) - 1)
    kept = np.ones(len(values), dtype=bool)
    kept[around[found["peak_heights"] > _LEAST_TALL_SPIKE * np.ptp(smooth[around], axis=1)]] = False
    bridged = values.copy()
    if not kept.all():
        bridged[~kept] = np.interp(np.flatnonzero(~kept), np.flatnonzero(kept), values[kept])
    return bridged


def _without_hum(values: Array, rate_hz: float) -> Array:
    """Notch out each mains frequency that stands out, wherever slow sampling has folded it to."""
    frequencies_hz, power = scipy.signal.welch(values, rate_hz, nperseg=min(len(values), round(4 * rate_hz)))
    for mains_hz in _MAINS_HZ:
        folded_hz = abs(mains_hz - rate_hz * round(mains_hz / rate_hz))
        distance_hz = np.abs(frequencies_hz - folded_hz)
        if 5 < folded_hz < rate_hz / 2 and power[distance_hz < 0.6].max() > 20 * np.median(power[distance_hz < 5]):
            values = scipy.signal.filtfilt(*scipy.signal.iirnotch(folded_hz, folded_hz / 3, rate_hz), values)
    return values
