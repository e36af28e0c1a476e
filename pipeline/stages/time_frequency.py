"""Spectra that change with time, and the ridge of a rate through them."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ...base.curves import vertex
from ...study.signals import Array
from .spectra import Spectrum

_GRID_HZ = 0.01


def short_time_transform(values: Array, rate_hz: float, *, span: int, hop: int) -> tuple[Array, Array]:
    """Frequencies, and time x frequency under a Hann window, with phases measured at each stretch's middle."""
    stretches = sliding_window_view(values, span)[::hop]
    size = scipy.fft.next_fast_len(max(span, round(rate_hz / _GRID_HZ)), real=True)
    frequency_hz = scipy.fft.rfftfreq(size, 1 / rate_hz)
    transform = scipy.fft.rfft((stretches - stretches.mean(axis=1, keepdims=True)) * np.hanning(span), size)
    return frequency_hz, transform * np.exp(1j * np.pi * frequency_hz * (span - 1) / rate_hz)


def smoothed_wigner_ville(frequency_hz: Array, transform: Array, *, reach_hz: float) -> Spectrum:
    """Sums products of the transform on both sides of each frequency. A reach of 0 gives the spectrogram."""
    power = np.abs(transform) ** 2
    for offset in range(1, min(round(reach_hz / frequency_hz[1]), len(frequency_hz) // 2 - 1) + 1):
        power[:, offset:-offset] += 2 * (transform[:, 2 * offset :] * transform[:, : -2 * offset].conj()).real
    return Spectrum(frequency_hz, power)


def ridge_bpm(distribution: Spectrum, band_hz: tuple[float, float]) -> Array:
    """At each time, the highest local maximum within the band, or NaN."""
    frequency_hz, power = distribution
    places = 1 + np.flatnonzero((frequency_hz[1:-1] >= band_hz[0]) & (frequency_hz[1:-1] <= band_hz[1]))
    if not len(places):
        return np.full(len(power), np.nan)
    before, at, after = power[:, places - 1], power[:, places], power[:, places + 1]
    heights = np.where((at > before) & (at >= after), at, 0)
    best = np.arange(len(power)), heights.argmax(axis=1)
    shift = np.where(heights[best] > 0, vertex(before[best], at[best], after[best]), np.nan)
    return np.asarray(60 * (places[best[1]] + shift) * frequency_hz[1])
