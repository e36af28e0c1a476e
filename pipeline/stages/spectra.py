"""Spectra and their peaks."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from ...study.signals import Array

_GRID_HZ = 0.002
_ROUNDING_FLOOR = 1e-22


class Spectrum(NamedTuple):
    frequency_hz: Array
    power: Array


def periodogram(values: Array, rate_hz: float) -> Spectrum:
    """Of the values less their straight-line trend, under a Hann window, on a fine grid."""
    size = grid_size(rate_hz, len(values))
    tapered = _without_trend(values) * np.hanning(len(values))
    return Spectrum(fft.rfftfreq(size, 1 / rate_hz), np.abs(fft.rfft(tapered, size)) ** 2)


def modified_covariance(values: Array, order: int, *, noise_floor: float = 0.0) -> Array:
    """The polynomial 1, a1, ... that has the least forward and backward prediction error together.

    `noise_floor` acts as white noise of that relative power. Without any, the height of a pure tone's
    peak says little about its strength.
    """
    stretches = sliding_window_view(values, order + 1)
    products = stretches.T @ stretches
    products = products + products[::-1, ::-1]
    products += noise_floor * products[0, 0] * np.eye(order + 1)
    return np.concatenate([[1.0], np.linalg.lstsq(products[1:, 1:], -products[1:, 0], rcond=1e-13)[0]])


def modified_covariance_spectrum(values: Array, rate_hz: float, *, order: int, noise_floor: float = 0.0) -> Spectrum:
    """The autoregressive spectrum, up to a constant factor."""
    size = grid_size(rate_hz, order + 1)
    order = max(2, min(order, len(values) // 3))
    polynomial = modified_covariance(_without_trend(values), order, noise_floor=noise_floor)
    return Spectrum(fft.rfftfreq(size, 1 / rate_hz), 1 / (np.abs(fft.rfft(polynomial, size)) ** 2 + 1e-30))


def peaks_in_band(spectrum: Spectrum, band_hz: tuple[float, float], *, prominence_db: float = 0.0) -> Spectrum:
    """The local maxima within the band, in order of frequency."""
    level_db = 10 * np.log10(spectrum.power + 1e-300)
    places, _ = signal.find_peaks(level_db, prominence=prominence_db or None)
    places = places[(spectrum.frequency_hz[places] >= band_hz[0]) & (spectrum.frequency_hz[places] <= band_hz[1])]
    before, at, after = level_db[places - 1], level_db[places], level_db[places + 1]
    shift = 0.5 * (before - after) / np.minimum(before - 2 * at + after, -1e-12)  # The parabola's top.
    return Spectrum(spectrum.frequency_hz[places] + shift * spectrum.frequency_hz[1], spectrum.power[places])


def highest_peak_bpm(spectrum: Spectrum, band_hz: tuple[float, float]) -> float:
    """NaN if the band has no peak: a slope that runs out of the band is not a rate."""
    peaks = peaks_in_band(spectrum, band_hz)
    return 60 * float(peaks.frequency_hz[peaks.power.argmax()]) if len(peaks.power) else np.nan


def band_power(values: Array, rate_hz: float, band_hz: tuple[float, float]) -> Array:
    """The power of each column within the band."""
    frequency_hz = fft.rfftfreq(len(values), 1 / rate_hz)
    inside = (frequency_hz >= band_hz[0]) & (frequency_hz <= band_hz[1])
    taper = signal.windows.tukey(len(values), 0.25)[:, None]
    return np.asarray((np.abs(fft.rfft(values * taper, axis=0)[inside]) ** 2).sum(axis=0))


def grid_size(rate_hz: float, least: int) -> int:
    return int(fft.next_fast_len(max(least, round(rate_hz / _GRID_HZ)), real=True))


def _without_trend(values: Array) -> Array:
    """Scaled to unit power. All zeros if only rounding errors remain, which would have peaks of their own."""
    ramp = np.linspace(-1, 1, len(values))
    centred = values - values.mean()
    residual = centred - ramp * (ramp @ centred) / (ramp @ ramp)
    power = np.mean(residual**2)
    return np.asarray(residual / np.sqrt(power) if power > _ROUNDING_FLOOR * np.mean(values**2) else 0 * residual)
