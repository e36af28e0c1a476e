"""Views of the chest's velocity in which a heartbeat can show: the waveform in three bands, and the envelope of
its vibrations in two. Each is made as like white noise as it can be, so that whatever repeats stands out."""

from typing import NamedTuple

import numpy as np
import scipy

from ...study.signals import Array
from .harmonics import BreathHarmonics
from .smoothing import levelled, triangular_mean

VIEW_RATE_HZ = 50.0
_LOWEST_HZ = 0.6
_DITHER = 0.02
_PADDING_S = 2.0
_USABLE_SHARE_OF_RATE = 0.45
_WAVEFORM_BANDS_HZ = ((_LOWEST_HZ, 3.5), (3.5, 9.0), (9.0, 22.0))
_ENVELOPE_BANDS_HZ = ((3.0, 9.0), (7.0, 25.0))
_HIGHEST_ENVELOPE_HZ = 7.0
_LEVELLING_S = 0.3
_WHITENING_HZ = 2.0
_ENVELOPE_WEIGHT = 0.85
_LARGEST_DEVIATION = 2.5
_BREATH_HARMONICS_BELOW_HZ = 2.0
_MOST_BREATH_HARMONICS = 6


class Views(NamedTuple):
    """`values` is view x time at unit variance. `weights` is each view's independent evidence a sample.

    Each kind of view has a row for each of the `cells`.
    """

    values: Array
    weights: Array
    cells: int


def make_views(velocities: Array, rate_hz: float, harmonics: BreathHarmonics) -> Views:
    cells, length = velocities.shape
    padding = round(_PADDING_S * rate_hz)
    size = scipy.fft.next_fast_len(length + 2 * padding, real=True)
    view_size = scipy.fft.next_fast_len(round(size * VIEW_RATE_HZ / rate_hz), real=True)
    scaled = (velocities / (np.abs(velocities).mean(axis=1, keepdims=True) + np.finfo(float).tiny)).astype(np.float32)
    # Without some noise under them, empty bands would be levelled up until their rounding errors had a rhythm.
    scaled += _DITHER * np.random.default_rng(0).standard_normal(scaled.shape, dtype=np.float32)
    spectra = scipy.fft.rfft(np.pad(scaled, ((0, 0), (padding, size - length - padding)), mode="reflect"))
    frequency_hz = scipy.fft.rfftfreq(size, 1 / rate_hz).astype(np.float32)
    made_hz = view_size * rate_hz / size
    breathing = _breathing_basis(harmonics, np.arange(view_size) / made_hz - padding / rate_hz)
    accelerations = spectra * (1j * frequency_hz)
    views, widths_hz = [], []
    for low_hz, high_hz in _WAVEFORM_BANDS_HZ:
        high_hz = min(high_hz, _USABLE_SHARE_OF_RATE * rate_hz)
        if high_hz - low_hz > 1:
            band = scipy.fft.irfft(accelerations * _band_gain(frequency_hz, 0.9 * low_hz, 1.3 * high_hz), view_size)
            band = levelled(band, _LEVELLING_S * made_hz)
            views.append(_whitened(_without(breathing, band), made_hz, low_hz, high_hz, _WHITENING_HZ))
            widths_hz.append(high_hz - low_hz)
    for low_hz, high_hz in _ENVELOPE_BANDS_HZ:
        top_hz = min(_HIGHEST_ENVELOPE_HZ, 0.8 * (min(high_hz, rate_hz / 2) - low_hz))
        if top_hz > 1.5:
            envelope = np.abs(scipy.fft.ifft(accelerations * _band_gain(frequency_hz, low_hz, high_hz), view_size))
            level = np.log(levelled(envelope, made_hz) + np.float32(0.3))
            level -= level.mean(axis=1, keepdims=True)
            views.append(_whitened(_without(breathing, level), made_hz, _LOWEST_HZ, top_hz, 2 * _WHITENING_HZ))
            widths_hz.append(_ENVELOPE_WEIGHT * (top_hz - _LOWEST_HZ))
    # Transforms need round sizes, which leaves their rate a little off the views'.
    places = (padding / rate_hz + np.arange(round(length * VIEW_RATE_HZ / rate_hz)) / VIEW_RATE_HZ) * made_hz
    values = np.array([np.interp(places, np.arange(view_size), row) for row in np.concatenate(views)], np.float32)
    values = np.clip(levelled(values, 2 * _LEVELLING_S * VIEW_RATE_HZ), -_LARGEST_DEVIATION, _LARGEST_DEVIATION)
    # Views that say the same, as neighbouring cells often do, share one vote.
    votes = ((values @ values.T / values.shape[1]) ** 2).sum(axis=1) / np.maximum(values.var(axis=1), 1e-6) ** 2
    return Views(values, np.repeat(widths_hz, cells) * 2 / VIEW_RATE_HZ / np.maximum(votes, 1), cells)


def _band_gain(frequency_hz: Array, low_hz: float, high_hz: float, *, low_order: int = 8) -> Array:
    rising = np.minimum(frequency_hz / low_hz, 100) ** low_order
    return np.asarray(rising / (1 + rising) / (1 + (frequency_hz / high_hz) ** 8), dtype=np.float32)


def _breathing_basis(harmonics: BreathHarmonics, time_s: Array) -> Array:
    """Orthonormal rows that span the low harmonics of breathing, except one that a heartbeat sits on."""
    highest = int(np.clip(_BREATH_HARMONICS_BELOW_HZ / harmonics.frequency_hz, 1, _MOST_BREATH_HARMONICS))
    numbers = [
        number for number in range(1, highest + 1) if harmonics.genuine and not harmonics.stands_out(number, 1.5)
    ]
    angles = 2 * np.pi * np.outer(numbers, np.interp(time_s, harmonics.time_s, harmonics.breaths))
    rows = np.concatenate([np.cos(angles), np.sin(angles)]) * ((time_s >= 0) & (time_s <= harmonics.time_s[-1]))
    strengths, directions = np.linalg.eigh(rows @ rows.T)
    return np.asarray((directions / np.sqrt(np.maximum(strengths, 1e-3 * len(time_s)))).T @ rows, dtype=np.float32)


def _without(basis: Array, values: Array) -> Array:
    return np.asarray(values - (values @ basis.T) @ basis)


def _whitened(values: Array, rate_hz: float, low_hz: float, high_hz: float, smoothing_hz: float) -> Array:
    """Divided by the broad course of their spectrum within the band; peaks narrower than `smoothing_hz` stay."""
    size = values.shape[1]
    frequency_hz = scipy.fft.rfftfreq(size, 1 / rate_hz)
    frequency_hz = frequency_hz[frequency_hz < 2 * high_hz]
    spectra = scipy.fft.rfft(values)[:, : len(frequency_hz)]
    inside = (frequency_hz > 0.9 * low_hz) & (frequency_hz < 1.2 * high_hz)
    band_hz, level = frequency_hz[inside], np.log(np.abs(spectra[:, inside]) + 1e-20)

    def local(series: Array) -> Array:
        padding = [(0, 0)] * (series.ndim - 1) + [(width, width)]
        return triangular_mean(np.pad(series, padding), width)[..., width:-width]

    # A local straight line, since a local mean would leave a hump at the band's steep lower edge.
    width = max(1, round(smoothing_hz / frequency_hz[1]))
    count = local(np.ones(len(band_hz)))
    middle_hz, mean = local(band_hz) / count, local(level) / count
    slope = (local(level * band_hz) / count - middle_hz * mean) / (local(band_hz**2) / count - middle_hz**2 + 1e-3)
    course = mean + slope * (band_hz - middle_hz)
    nearest = np.clip(np.arange(len(frequency_hz)) - inside.argmax(), 0, len(band_hz) - 1)
    # A sharp edge among the possible heart rates would ring like one of them.
    gain = _band_gain(frequency_hz, low_hz, high_hz, low_order=2 if low_hz < 1 else 8)
    return np.asarray(scipy.fft.irfft(spectra * (gain * np.exp(-course[:, nearest])).astype(np.float32), size))
