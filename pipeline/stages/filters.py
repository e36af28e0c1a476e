"""Filters for one window at a time. They run forwards and backwards, so nothing is delayed."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import signal

from ...study.signals import Array


def decimate_towards(values: Array, rate_hz: float, *, target_hz: float) -> tuple[Array, float]:
    """The values at the lowest whole fraction of their rate that is about `target_hz` or more, and that rate."""
    factor = int(1.01 * rate_hz / target_hz)
    if factor < 2:
        return values, rate_hz
    mean = values.mean(axis=0)
    return signal.resample_poly(values - mean, 1, factor, axis=0, padtype="antireflect") + mean, rate_hz / factor


def resample_near(values: Array, rate_hz: float, *, target_hz: float) -> tuple[Array, float]:
    """The values at a simple fraction of their rate that is near `target_hz`, and that rate."""
    values, rate_hz = decimate_towards(values, rate_hz, target_hz=2 * target_hz)
    ratio = Fraction(target_hz / rate_hz).limit_denominator(8)
    if ratio == 1:
        return values, rate_hz
    mean = values.mean(axis=0)
    # The default window leaves images at -50 dB, which breathing would turn into a false heartbeat.
    changed = signal.resample_poly(
        values - mean, ratio.numerator, ratio.denominator, axis=0, window=("kaiser", 10.0), padtype="antireflect"
    )
    return changed + mean, rate_hz * float(ratio)


def low_pass(values: Array, rate_hz: float, cutoff_hz: float, *, order: int = 4) -> Array:
    return _both_ways(_butterworth(order, cutoff_hz, "lowpass", rate_hz), values, round(2 * rate_hz / cutoff_hz))


def high_pass(values: Array, rate_hz: float, cutoff_hz: float, *, order: int = 4) -> Array:
    return _both_ways(_butterworth(order, cutoff_hz, "highpass", rate_hz), values, round(2 * rate_hz / cutoff_hz))


def comb_notch(values: Array, rate_hz: float, fundamental_hz: float, *, width_hz: float) -> Array:
    """Notches `width_hz` wide at every multiple of `fundamental_hz`.

    The comb's response is applied to the spectrum, so its period need not be a whole number of samples.
    """
    size = 4 * len(values)
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(size, 1 / rate_hz) / fundamental_hz)
    steepness = np.tan(np.pi * min(width_hz / fundamental_hz, 0.5) / 2)
    pole = (1 - steepness) / (1 + steepness)
    gain = np.abs((1 + pole) / 2 * (1 - delay) / (1 - pole * delay))
    return np.fft.irfft(np.fft.rfft(values, size) * gain, size)[: len(values)]


@lru_cache(maxsize=256)
def _butterworth(order: int, cutoff_hz: float, kind: str, rate_hz: float) -> Array:
    return np.asarray(signal.butter(order, cutoff_hz, kind, fs=rate_hz, output="sos"))


def _both_ways(sections: Array, values: Array, padding: int) -> Array:
    return np.asarray(signal.sosfiltfilt(sections, values, axis=0, padlen=min(padding, len(values) - 1)))
