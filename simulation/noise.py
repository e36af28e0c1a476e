"""Random signals that are the same at any sampling rate, and in a scene of any length."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ..study.signals import Array

LEAD_IN_S = 60.0  # The person was alive before the radar started, and references may start earlier.
_SPLINE_RMS = np.sqrt(151 / 315)  # Of a cubic B-spline through white noise.
_TONES = 40


class Tones(NamedTuple):
    """Sines within a band, falling with frequency, whose sum has unit RMS."""

    frequencies_hz: Array
    heights: Array
    phases: Array

    @classmethod
    def draw(cls, band_hz: tuple[float, float], seed: Sequence[int] | np.random.Generator) -> "Tones":
        random = np.random.default_rng(seed)
        frequencies_hz = np.exp(random.uniform(np.log(band_hz[0]), np.log(band_hz[1]), _TONES))
        heights = frequencies_hz**-0.5
        return cls(frequencies_hz, heights / np.sqrt((heights**2).sum() / 2), random.uniform(0, 2 * np.pi, _TONES))

    def at(self, time_s: Array) -> Array:
        total = np.zeros(len(time_s))
        for frequency_hz, height, phase in zip(*self, strict=True):
            total += height * np.sin(2 * np.pi * frequency_hz * time_s + phase)
        return total


def smooth_noise(time_s: Array, knots_hz: float, seed: Sequence[int]) -> Array:
    """Noise of unit RMS, up to about a third of `knots_hz`."""
    places = (time_s + LEAD_IN_S) * knots_hz
    knots = np.random.default_rng(seed).standard_normal(int(places.max(initial=0)) + 4)
    return np.asarray(scipy.ndimage.map_coordinates(knots, [places], prefilter=False, mode="nearest") / _SPLINE_RMS)


def falling_noise(time_s: Array, knots_hz: Sequence[float], slope: float, seed: Sequence[int]) -> Array:
    """A sum of `smooth_noise`, each as large as its frequency to the power `-slope`. Its RMS is 1."""
    heights = np.array(knots_hz) ** -slope
    total = np.zeros(len(time_s))
    for number, height in enumerate(heights / np.linalg.norm(heights)):
        total += height * smooth_noise(time_s, knots_hz[number], [*seed, number])
    return total
