"""Filters for one window at a time. They run forwards and backwards, so nothing is delayed."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
import scipy

from ...study.signals import Array
from .compiling import compiled, real_columns


def decimate_towards(values: Array, rate_hz: float, *, target_hz: float) -> tuple[Array, float]:
    """The values at the lowest whole fraction of their rate that is about `target_hz` or more, and that rate."""
    factor = int(1.01 * rate_hz / target_hz)
    if factor < 2:
        return values, rate_hz
    return _resampled(values, 1, factor, kaiser_beta=5.0), rate_hz / factor


def resample_near(values: Array, rate_hz: float, *, target_hz: float) -> tuple[Array, float]:
    """The values at a simple fraction of their rate that is near `target_hz`, and that rate."""
    values, rate_hz = decimate_towards(values, rate_hz, target_hz=2 * target_hz)
    ratio = Fraction(target_hz / rate_hz).limit_denominator(8)
    if ratio == 1:
        return values, rate_hz
    # SciPy's usual window leaves images at -50 dB, which breathing would turn into a false heartbeat.
    return _resampled(values, ratio.numerator, ratio.denominator, kaiser_beta=10.0), rate_hz * float(ratio)


def _resampled(values: Array, up: int, down: int, *, kaiser_beta: float) -> Array:
    mean = values.mean(axis=0)
    taps = _resampling_taps(max(up, down), kaiser_beta).astype(mean.real.dtype)
    return np.asarray(
        scipy.signal.resample_poly(values - mean, up, down, axis=0, window=taps, padtype="antireflect") + mean
    )


@lru_cache(maxsize=64)
def _resampling_taps(factor: int, kaiser_beta: float) -> Array:
    """Those that `resample_poly` would design anew for every window."""
    return np.asarray(scipy.signal.firwin(20 * factor + 1, 1 / factor, window=("kaiser", kaiser_beta)))


def low_pass(values: Array, rate_hz: float, cutoff_hz: float, *, order: int = 4) -> Array:
    return _both_ways(_butterworth(order, cutoff_hz, "lowpass", rate_hz), values, round(2 * rate_hz / cutoff_hz))


def high_pass(values: Array, rate_hz: float, cutoff_hz: float, *, order: int = 4) -> Array:
    return _both_ways(_butterworth(order, cutoff_hz, "highpass", rate_hz), values, round(2 * rate_hz / cutoff_hz))


def band_pass_forwards(values: Array, rate_hz: float, band_hz: tuple[float, float], *, order: int) -> Array:
    """A Butterworth filter that runs one way, as a live one does, from rest at the first value."""
    sections, settled = _butterworth(order, tuple(band_hz), "bandpass", rate_hz)
    columns = real_columns(values - values[0])
    _filter_in_place(sections, settled, columns, False)
    return _shaped_like(values, columns)


def comb_notch(values: Array, rate_hz: float, fundamental_hz: float, *, width_hz: float) -> Array:
    """Notches `width_hz` wide at every multiple of `fundamental_hz`.

    The comb's response is applied to the spectrum, so its period need not be a whole number of samples.
    """
    size = 4 * len(values)
    tangent = np.tan(np.pi * np.fft.rfftfreq(size, 1 / rate_hz) / fundamental_hz)
    steepness = np.tan(np.pi * min(width_hz / fundamental_hz, 0.5) / 2)
    gain = np.abs(tangent) / np.sqrt(tangent**2 + steepness**2)
    return np.fft.irfft(np.fft.rfft(values, size) * gain, size)[: len(values)]


@lru_cache(maxsize=256)
def _butterworth(order: int, cutoff_hz: float | tuple[float, ...], kind: str, rate_hz: float) -> tuple[Array, Array]:
    """The sections, and their state once they have settled on an input of 1."""
    sections = scipy.signal.butter(order, cutoff_hz, kind, fs=rate_hz, output="sos")
    return sections, scipy.signal.sosfilt_zi(sections)


def _both_ways(design: tuple[Array, Array], values: Array, padding: int) -> Array:
    """As SciPy's `sosfiltfilt`, whose set-up takes longer than filtering a window."""
    inner, padding = real_columns(values), min(padding, len(values) - 1)
    columns = np.concatenate([2 * inner[0] - inner[padding:0:-1], inner, 2 * inner[-1] - inner[-2 : -padding - 2 : -1]])
    _filter_in_place(*design, columns, False)
    _filter_in_place(*design, columns, True)
    return _shaped_like(values, columns[padding : padding + len(values)])


def _shaped_like(values: Array, columns: Array) -> Array:
    return (columns.view(complex) if np.iscomplexobj(values) else columns).reshape(values.shape)


@compiled()
def _filter_in_place(sections: Array, settled: Array, columns: Array, backwards: bool) -> None:
    """Second-order sections in transposed direct form II, settled on the first value."""
    count, width = columns.shape
    near, far = np.empty((len(sections), width)), np.empty((len(sections), width))
    for section in range(len(sections)):
        for at in range(width):
            first = columns[count - 1 if backwards else 0, at]
            near[section, at], far[section, at] = settled[section, 0] * first, settled[section, 1] * first
    for step in range(count):
        now = count - 1 - step if backwards else step
        for section in range(len(sections)):
            b0, b1, b2 = sections[section, 0], sections[section, 1], sections[section, 2]
            a1, a2 = sections[section, 4], sections[section, 5]
            for at in range(width):
                given = columns[now, at]
                made = b0 * given + near[section, at]
                near[section, at] = b1 * given - a1 * made + far[section, at]
                far[section, at] = b2 * given - a2 * made
                columns[now, at] = made
