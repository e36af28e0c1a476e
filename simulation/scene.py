"""People and furniture as point scatterers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..study.signals import Array
from .physiology import Physiology


@dataclass(frozen=True, kw_only=True)
class Scatterer:
    """`strength` is the echo's amplitude at 1 m, where a chest's is 1.

    `breath_share` and `heart_share` are the parts of the person's movements that the radar sees here.
    """

    range_m: float
    strength: float
    breath_share: float = 0.0
    heart_share: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Person:
    """`sway_mm` is the slow drift of the whole body, and `talking_mm` the jerks of speech, both as RMS."""

    physiology: Physiology
    scatterers: tuple[Scatterer, ...]
    sway_mm: float = 0.0
    talking_mm: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Scene:
    """The first person is the subject, who wears the ECG and the belt."""

    duration_s: float
    people: tuple[Person, ...]
    furniture: tuple[Scatterer, ...] = ()
    seed: int = 0

    def echoes(self, time_s: Array) -> Iterator[tuple[Scatterer, Array]]:
        """Each scatterer with its range in metres over time."""
        for scatterer in self.furniture:
            yield scatterer, np.full(len(time_s), scatterer.range_m)
        for number, person in enumerate(self.people):
            random = np.random.default_rng([self.seed, 2, number])
            breathing_mm, heartbeat_mm = (
                person.physiology.breathing_mm(time_s),
                person.physiology.heartbeat_mm(time_s),
            )
            sway_mm = person.sway_mm * band_noise(time_s, (0.02, 0.5), random)
            for scatterer in person.scatterers:
                speech_mm = person.talking_mm * band_noise(time_s, (0.5, 6.0), random)
                vital_mm = scatterer.breath_share * breathing_mm + scatterer.heart_share * heartbeat_mm
                yield scatterer, scatterer.range_m - (vital_mm + sway_mm + speech_mm) / 1000


def band_noise(time_s: Array, band_hz: tuple[float, float], random: np.random.Generator) -> Array:
    """Smooth noise of unit RMS, falling with frequency, that is the same at any sampling rate."""
    frequencies_hz = np.exp(random.uniform(np.log(band_hz[0]), np.log(band_hz[1]), 40))
    heights = frequencies_hz**-0.5
    heights /= np.sqrt((heights**2).sum() / 2)
    total = np.zeros(len(time_s))
    for frequency_hz, height, phase in zip(frequencies_hz, heights, random.uniform(0, 2 * np.pi, 40), strict=True):
        total += height * np.sin(2 * np.pi * frequency_hz * time_s + phase)
    return total
