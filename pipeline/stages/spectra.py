"""Spectra and their peaks."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from ...base.curves import detrended
from ...study.signals import Array
from .compiling import SUMS_IN_ANY_ORDER, compiled, compiled_vertex

_GRID_HZ = 0.002
_ROUNDING_FLOOR = 1e-22


class Spectrum(NamedTuple):
    frequency_hz: Array
    power: Array


def periodogram(values: Array, rate_hz: float) -> Spectrum:
    """Of the values less their straight-line trend, under a Hann window, on a fine grid."""
    size = grid_size(rate_hz, len(values))
    tapered = _standardised(values) * taper("hann", len(values))
    return Spectrum(frequency_grid_hz(size, rate_hz), _power(tapered, size))


def modified_covariance(values: Array, order: int, *, noise_floor: float = 0.0) -> Array:
    """The polynomial 1, a1, ... that has the least forward and backward prediction error together.

    `noise_floor` acts as white noise of that relative power. Without any, the height of a pure tone's
    peak says little about its strength.
    """
    products = _lagged_products(np.array(values, dtype=float), order + 1)
    products = products + products[::-1, ::-1]
    products += noise_floor * products[0, 0] * np.eye(order + 1)
    if noise_floor > 1e-6 and products[0, 0] > 0:  # Well conditioned, so the quick way is as good.
        return np.concatenate([[1.0], np.linalg.solve(products[1:, 1:], -products[1:, 0])])
    return np.concatenate([[1.0], np.linalg.lstsq(products[1:, 1:], -products[1:, 0], rcond=1e-13)[0]])


@compiled(fastmath=SUMS_IN_ANY_ORDER)
def _lagged_products(values: Array, size: int) -> Array:
    """Over all stretches of `size` values. Along a diagonal, each sum is the last with one term gained and one lost."""
    products, count = np.empty((size, size)), len(values) - size + 1
    for lag in range(size):
        total, later = 0.0, values[lag:]
        for now in range(count):
            total += values[now] * later[now]
        products[0, lag] = products[lag, 0] = total
        for row in range(1, size - lag):
            total += values[count + row - 1] * later[count + row - 1] - values[row - 1] * later[row - 1]
            products[row, row + lag] = products[row + lag, row] = total
    return products


def modified_covariance_spectrum(values: Array, rate_hz: float, *, order: int, noise_floor: float = 0.0) -> Spectrum:
    """The autoregressive spectrum, up to a constant factor."""
    size = grid_size(rate_hz, order + 1)
    order = max(2, min(order, len(values) // 3))
    polynomial = modified_covariance(_standardised(values), order, noise_floor=noise_floor)
    return Spectrum(frequency_grid_hz(size, rate_hz), 1 / (_power(polynomial, size) + 1e-30))


def peaks_in_band(spectrum: Spectrum, band_hz: tuple[float, float], *, prominence_db: float = 0.0) -> Spectrum:
    """The local maxima within the band, in order of frequency."""
    low_hz, high_hz = map(float, band_hz)
    return Spectrum(*_peaks(spectrum.power, spectrum.frequency_hz[1], low_hz, high_hz, 10 ** (prominence_db / 10)))


@compiled()
def _peaks(power: Array, step_hz: float, low_hz: float, high_hz: float, least_ratio: float) -> tuple[Array, Array]:
    """As SciPy's `find_peaks` on the level, each refined to the top of the parabola through its neighbours."""
    first, stop = max(1, int(low_hz / step_hz) - 1), min(len(power) - 1, int(min(high_hz / step_hz, len(power))) + 2)
    frequency_hz, heights, found = np.empty(max(0, stop - first)), np.empty(max(0, stop - first)), 0
    for place in range(first, stop):
        height = power[place]
        if not (power[place - 1] < height >= power[place + 1] and low_hz <= place * step_hz <= high_hz):
            continue
        if _falls(power, place, -1, height / least_ratio) and _falls(power, place, 1, height / least_ratio):
            before, after = np.log(power[place - 1] / height + 1e-300), np.log(power[place + 1] / height + 1e-300)
            frequency_hz[found] = (place + compiled_vertex(before, 0.0, after)) * step_hz
            heights[found] = height
            found += 1
    return frequency_hz[:found], heights[:found]


@compiled()
def _falls(power: Array, place: int, way: int, floor: float) -> bool:
    """Whether the power gets below `floor` on one side of a peak, before it rises above the peak."""
    at = place + way
    while 0 <= at < len(power) and power[at] <= power[place]:
        if power[at] < floor:
            return True
        at += way
    return False


def highest_peak_bpm(spectrum: Spectrum, band_hz: tuple[float, float]) -> float:
    """NaN if the band has no peak: a slope that runs out of the band is not a rate."""
    peaks = peaks_in_band(spectrum, band_hz)
    return 60 * float(peaks.frequency_hz[peaks.power.argmax()]) if len(peaks.power) else np.nan


def band_power(values: Array, rate_hz: float, band_hz: tuple[float, float]) -> Array:
    """The power of each column within the band."""
    frequency_hz = frequency_grid_hz(len(values), rate_hz)
    inside = (frequency_hz >= band_hz[0]) & (frequency_hz <= band_hz[1])
    tapered = values * taper(("tukey", 0.25), len(values))[:, None]
    return np.asarray((np.abs(scipy.fft.rfft(tapered, axis=0)[inside]) ** 2).sum(axis=0))


@lru_cache(maxsize=32)
def taper(shape: str | tuple[str, float], length: int) -> Array:
    """A symmetric window function. It is shared, and so read-only."""
    values: Array = scipy.signal.get_window(shape, length, fftbins=False)
    values.flags.writeable = False
    return values


@lru_cache(maxsize=32)
def frequency_grid_hz(size: int, rate_hz: float) -> Array:
    """That of a real FFT. It is shared, and so read-only."""
    grid_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    grid_hz.flags.writeable = False
    return grid_hz


def grid_size(rate_hz: float, least: int) -> int:
    return int(scipy.fft.next_fast_len(max(least, round(rate_hz / _GRID_HZ)), real=True))


def _power(values: Array, size: int) -> Array:
    transform = scipy.fft.rfft(values, size)
    return np.asarray(transform.real**2 + transform.imag**2)


def _standardised(values: Array) -> Array:
    """Detrended, at unit power. All zeros if only rounding errors remain, which would have peaks of their own."""
    residual = detrended(values)
    energy = residual @ residual
    return np.asarray(residual * (np.sqrt(len(values) / energy) if energy > _ROUNDING_FLOOR * (values @ values) else 0))
