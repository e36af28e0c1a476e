"""Capon's minimum-variance spectrum."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ...study.signals import Array
from .compiling import compiled
from .spectra import Spectrum, frequency_grid_hz, grid_size

_LOADING = 1e-7  # Keeps the covariance of a noiseless signal invertible.


def capon_spectrum(values: Array, rate_hz: float, *, taps: int, forgetting: float = 1.0) -> Spectrum:
    """By inverting the covariance of stretches of `taps` values, in which older ones fade by `forgetting`."""
    stretches = _stretches(values, taps)
    weights = forgetting ** np.arange(len(stretches))[::-1]
    covariance = stretches.T @ (stretches * weights[:, None])
    covariance += _LOADING * len(stretches) * forgetting ** len(stretches) * np.eye(taps)
    return _spectrum(np.linalg.inv(covariance) * weights.sum(), rate_hz)


def recursive_capon_spectrum(values: Array, rate_hz: float, *, taps: int, forgetting: float = 1.0) -> Spectrum:
    """The same spectrum with no inversion: each sample updates the inverse."""
    stretches = _stretches(values, taps)
    inverse = _updated_inverse(np.eye(taps) / (_LOADING * len(stretches)), stretches, forgetting)
    return _spectrum(inverse * (forgetting ** np.arange(len(stretches))).sum(), rate_hz)


@compiled()
def _updated_inverse(inverse: Array, stretches: Array, forgetting: float) -> Array:
    taps = len(inverse)
    gain = np.zeros(taps)
    for now in range(len(stretches)):
        scale = forgetting
        for row in range(taps):
            gain[row] = 0.0
            for column in range(taps):
                gain[row] += inverse[row, column] * stretches[now, column]
            scale += gain[row] * stretches[now, row]
        for row in range(taps):
            for column in range(taps):
                inverse[row, column] = (inverse[row, column] - gain[row] * gain[column] / scale) / forgetting
    return inverse


def _stretches(values: Array, taps: int) -> Array:
    return np.ascontiguousarray(sliding_window_view((values - values.mean()) / values.std(), taps))


def _spectrum(inverse: Array, rate_hz: float) -> Spectrum:
    """The quadratic form in the steering vector is the Fourier transform of the sums along the diagonals."""
    taps = len(inverse)
    size = grid_size(rate_hz, 2 * taps)
    offsets = np.abs(np.subtract.outer(np.arange(taps), np.arange(taps)))
    diagonals = np.bincount(offsets.ravel(), np.triu(inverse).ravel())
    form = 2 * scipy.fft.rfft(diagonals, size).real - diagonals[0]
    return Spectrum(frequency_grid_hz(size, rate_hz), taps / np.maximum(form, 1e-12))
