"""Views of the chest's velocity in which a heartbeat can show: the waveform in three bands, and the envelope of
its vibrations in two. Each is made as like white noise as it can be, so that only what repeats stands out."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from ...study.signals import Array
from .harmonics import BreathHarmonics
from .smoothing import levelled, local_rms, quantile, triangular_mean

VIEW_RATE_HZ = 50.0
_LOWEST_HZ = 0.6  # Below it breathing drowns all else; a slower heart shows by its overtones.
_WAVEFORM_BANDS_HZ = ((_LOWEST_HZ, 3.5), (3.5, 9.0), (9.0, 22.0))  # The pulse, the recoil, and the valves.
_ENVELOPE_BANDS_HZ = ((3.0, 9.0), (7.0, 25.0))
_HIGHEST_ENVELOPE_HZ = 7.0  # A heart sound lasts about a tenth of a second.
_ENVELOPE_SHARE_OF_BAND = 0.8  # An envelope cannot change faster than its band is wide.
_ENVELOPE_WEIGHT = 0.85  # An envelope's spectrum slopes, so its samples are not quite independent.
_ENVELOPE_FLOOR = 0.3  # Of the local RMS; keeps the logarithm from magnifying silence.
_NARROWEST_BAND_HZ = 1.5
_USABLE_SHARE_OF_RATE = 0.48
_DITHER = 0.02  # Without some noise, empty bands would be levelled up until their rounding errors had a rhythm.
_PADDING_S = 2.0
_RINGING_S = 0.22  # Whatever echoes sooner than the shortest beat interval is ringing, and is removed.
_HUM_ABOVE_HZ = 4.0  # No heart's fundamental is higher, and its overtones come in company.
_HUM_WIDTH_HZ, _HUM_SHARE, _LOUDEST_LINE = 0.3, 0.15, 1.5  # The share of the spectrum, and times the power around it.
_LEVELLING_S = 0.25  # Short, so that a jolt counts no more than a beat. The envelopes keep what this removes.
# The quiet between beats must not be turned up to look like one; but in a restless signal it shows the beats best.
_UNREST, _LEVELLING_FLOORS = (1.25, 1.6), (0.4, 0.05)  # A loud few seconds' RMS over the usual; shares of the power.
_UNREST_S = 2.0
_LARGEST_DEVIATION = 2.0  # Standard deviations; what is left of a jolt is clipped.
_BREATH_HARMONICS_BELOW_HZ = 2.0
_MOST_BREATH_HARMONICS = 6
_CLEAR_OF_HARMONICS = 1.5  # A line so much higher than the harmonics below it is left in.


class Views(NamedTuple):
    """`values` is view x time at unit variance. `weights` is each view's independent evidence a sample.

    Each kind of view has a row for each of the `cells`. The waveforms come first, and `loudness` has a row for each
    of them: its local RMS before levelling, over the usual one.
    """

    values: Array
    weights: Array
    cells: int
    loudness: Array | None = None
    is_faint: bool = False


def make_views(velocities: Array, rate_hz: float, harmonics: BreathHarmonics) -> Views:
    cells, length = velocities.shape
    padding = round(_PADDING_S * rate_hz)
    size = scipy.fft.next_fast_len(length + 2 * padding, real=True)
    view_size = scipy.fft.next_fast_len(round(size * VIEW_RATE_HZ / rate_hz), real=True)
    made_hz = view_size * rate_hz / size  # Transforms need round sizes, which leaves their rate a little off.
    frequency_hz = scipy.fft.rfftfreq(size, 1 / rate_hz).astype(np.float32)
    padded = np.pad(accelerations(velocities), ((0, 0), (padding, size - length - padding)), mode="reflect")
    spectra = whitened_spectra(padded, rate_hz)

    waveforms, envelopes, widths_hz = [], [], []
    for low_hz, high_hz in _WAVEFORM_BANDS_HZ:
        width_hz = min(high_hz, _USABLE_SHARE_OF_RATE * rate_hz) - low_hz
        if width_hz > _NARROWEST_BAND_HZ:
            waveforms.append(scipy.fft.irfft(spectra * band_gain(frequency_hz, low_hz, high_hz), view_size))
            widths_hz.append(width_hz)
    for low_hz, high_hz in _ENVELOPE_BANDS_HZ:
        top_hz = min(_HIGHEST_ENVELOPE_HZ, _ENVELOPE_SHARE_OF_BAND * (min(high_hz, rate_hz / 2) - low_hz))
        if top_hz > _NARROWEST_BAND_HZ:
            vibration = scipy.fft.ifft(spectra * band_gain(frequency_hz, low_hz, high_hz), view_size)
            envelopes.append(_log_envelope(vibration, made_hz, top_hz))
            widths_hz.append(_ENVELOPE_WEIGHT * (top_hz - _LOWEST_HZ))

    time_s = np.arange(round(length * VIEW_RATE_HZ / rate_hz)) / VIEW_RATE_HZ
    values = _at(np.concatenate(waveforms + envelopes), (padding / rate_hz + time_s) * made_hz)
    breathing = _breathing_basis(harmonics, time_s)
    values = _without(breathing, values, _LEVELLING_S * VIEW_RATE_HZ)
    rms = local_rms(values, _LEVELLING_S * VIEW_RATE_HZ, floor=_levelling_floor(values[0]))
    values = np.clip(values / rms, -_LARGEST_DEVIATION, _LARGEST_DEVIATION)
    values /= values.std(axis=1, keepdims=True)
    # Views that say the same, as neighbouring cells often do, share one vote.
    votes = np.square(values @ values.T / len(time_s)).sum(axis=1)
    weights = np.repeat(widths_hz, cells) * 2 / VIEW_RATE_HZ / votes
    rms = rms[: cells * len(waveforms)]
    usual = quantile(rms[:, ::8], 0.5)[:, None]
    return Views(values, weights, cells, rms / usual)


def _levelling_floor(view: Array) -> float:
    rms = local_rms(view, _UNREST_S * VIEW_RATE_HZ)
    return float(np.interp(quantile(rms, 0.9) / quantile(rms, 0.5), _UNREST, _LEVELLING_FLOORS))


def accelerations(velocities: Array) -> Array:
    scaled = (velocities / (np.abs(velocities).mean(axis=1, keepdims=True) + np.finfo(float).tiny)).astype(np.float32)
    scaled += _dither(scaled.shape)
    return np.asarray(np.diff(scaled, prepend=scaled[:, :1]))


@lru_cache(maxsize=4)
def _dither(shape: tuple[int, ...]) -> Array:
    return _DITHER * np.random.default_rng(0).standard_normal(shape, dtype=np.float32)


def whitened_spectra(values: Array, rate_hz: float) -> Array:
    """Through the minimum-phase filter that undoes the start of the cepstrum. It shortens a beat to its onset.

    A fit to the logarithm follows the floor between the lines of a steady heart, and so leaves them standing.
    """
    size = values.shape[1]
    level = np.log(np.abs(scipy.fft.rfft(levelled(values, rate_hz))) + np.float32(1e-12))
    lowest = round(_LOWEST_HZ * size / rate_hz)
    level[:, :lowest] = level[:, lowest : 2 * lowest].mean(axis=1, keepdims=True)
    kept = round(_RINGING_S * rate_hz) + 1
    taper = 2 * np.sqrt(np.cos(np.pi / 2 * np.arange(kept, dtype=np.float32) / kept))
    taper[0] = 1
    cepstrum = scipy.fft.irfft(level, size)[:, :kept] * taper
    gain = np.exp(-scipy.fft.rfft(cepstrum, size))
    return np.asarray(
        scipy.fft.rfft(values) * gain * _hum_gain(np.square(np.exp(level) * np.abs(gain)), size / rate_hz)
    )


def _hum_gain(power: Array, bins_per_hz: float) -> Array:
    """Turns down a lone line, as of a fan or a tremor, which any chain of beats could keep step with."""
    narrow = triangular_mean(power, _HUM_WIDTH_HZ * bins_per_hz)
    broad = triangular_mean(np.minimum(narrow, quantile(narrow, 1 - _HUM_SHARE)[:, None]), _HUM_ABOVE_HZ * bins_per_hz)
    gain = np.sqrt(np.minimum(1, _LOUDEST_LINE * np.abs(broad) / (np.abs(narrow) + np.float32(1e-30))))
    gain[:, : round(_HUM_ABOVE_HZ * bins_per_hz)] = 1
    return np.asarray(gain)


def band_gain(frequency_hz: Array, low_hz: float, high_hz: float) -> Array:
    order = 3 if low_hz == _LOWEST_HZ else 8  # A sharp edge among the possible heart rates would ring like one.
    rising = (frequency_hz / low_hz) ** order
    return np.asarray(rising / (1 + rising) / (1 + (frequency_hz / high_hz) ** 8), dtype=np.float32)


def _log_envelope(vibration: Array, rate_hz: float, top_hz: float) -> Array:
    size = vibration.shape[1]
    level = np.log(levelled(np.abs(vibration), rate_hz) + np.float32(_ENVELOPE_FLOOR))
    gain = band_gain(scipy.fft.rfftfreq(size, 1 / rate_hz).astype(np.float32), _LOWEST_HZ, top_hz)
    return np.asarray(scipy.fft.irfft(scipy.fft.rfft(level) * gain, size))


def _at(values: Array, places: Array) -> Array:
    before = places.astype(int)
    share = (places - before).astype(np.float32)
    return np.asarray(values.take(before, axis=1) * (1 - share) + values.take(before + 1, axis=1) * share)


def _breathing_basis(harmonics: BreathHarmonics, time_s: Array) -> Array:
    """Rows that span the low harmonics of breathing, except one that a heartbeat sits on."""
    highest = int(np.clip(_BREATH_HARMONICS_BELOW_HZ / harmonics.frequency_hz, 2, _MOST_BREATH_HARMONICS))
    numbers = [number for number in range(1, highest + 1) if not harmonics.stands_out(number, _CLEAR_OF_HARMONICS)]
    breaths = np.interp(time_s, harmonics.time_s, harmonics.breaths)
    angles = (2 * np.pi * np.outer(numbers if harmonics.genuine else [], breaths % 1)).astype(np.float32)
    return np.concatenate([np.cos(angles), np.sin(angles)])


def _without(basis: Array, values: Array, half_width: float) -> Array:
    """Less their fit to the basis, in which jolts count little."""
    weighted = basis / np.square(local_rms(values[0], half_width))
    products = weighted @ basis.T
    ridge = 1e-3 * np.diag(products.diagonal())
    return np.asarray(values - np.linalg.solve(products + ridge, weighted @ values.T).T @ basis)
