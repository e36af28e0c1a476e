"""A period from the first peak of the autocorrelation, found by Hooke and Jeeves's direct search."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ...study.signals import Array
from .compiling import compiled, compiled_vertex

_SAME_PEAK = 0.05


def autocorrelations(stretches: Array, *, unbiased: bool = True) -> Array:
    """Of each row, over lags of up to three quarters of its length; too few products make up the later ones."""
    length = stretches.shape[1]
    lags = 3 * length // 4
    size = scipy.fft.next_fast_len(length + lags, real=True)
    spectrum = scipy.fft.rfft(stretches, size)
    sums = scipy.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[:, :lags]
    return np.asarray(sums / (length - np.arange(lags) if unbiased else np.full(lags, length)))


def sliding_periods(
    values: Array, *, span: int, hop: int, guess: int, step: int, taper: bool, unbiased: bool = True
) -> Array:
    """The period in samples of each stretch of `span` samples, or NaN. The search starts from `guess` and `step`."""
    stretches = sliding_window_view(values, span)[::hop]
    stretches = (stretches - stretches.mean(axis=1, keepdims=True)) * (np.hanning(span) if taper else 1.0)
    return np.array([first_peak(row, guess, max(1, step)) for row in autocorrelations(stretches, unbiased=unbiased)])


@compiled()
def first_peak(correlation: Array, guess: int, step: int) -> float:
    """The lag of the first positive peak beside that at zero, between samples; NaN if the search finds none."""
    last = len(correlation) - 1
    lag = 0
    for start in range(min(guess, last), last + guess, guess):
        found = _climb(correlation, min(start, last), step)
        if step < found < last and correlation[found] > 0:
            lag = found
            break
    if lag == 0:
        return np.nan
    while True:  # The search may have begun beyond the first peak.
        earlier = _climb(correlation, lag // 2, step)
        if earlier <= step or earlier > (1 - _SAME_PEAK) * lag or correlation[earlier] <= 0:
            break
        lag = earlier
    return float(lag + compiled_vertex(correlation[lag - 1], correlation[lag], correlation[lag + 1]))


@compiled()
def _climb(heights: Array, place: int, step: int) -> int:
    while step >= 1:
        left, right = max(place - step, 0), min(place + step, len(heights) - 1)
        best = left if heights[left] > heights[right] else right
        if heights[best] > heights[place]:
            place = best
        else:
            step //= 2
    return place
