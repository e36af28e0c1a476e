"""People and furniture as point scatterers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..study.signals import Array
from .physiology import Physiology, Span

SKIN_PERMITTIVITY = 22.27 - 15.12j  # Dry skin at 20 GHz.
WOOD_PERMITTIVITY = 2.3 - 3.3j


@dataclass(frozen=True, kw_only=True)
class Scatterer:
    """`strength` is the echo's amplitude at 1 m, where a chest's is 1.

    `breath_share` and `heart_share` are the parts of the person's movements that the radar sees here.
    `angle_deg` is from an array's broadside, towards its last receiver. Only `CwRadar` models the surface.
    """

    range_m: float
    strength: float
    breath_share: float = 0.0
    heart_share: float = 0.0
    angle_deg: float = 0.0
    permittivity: complex = SKIN_PERMITTIVITY
    incidence_deg: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Movement:
    """A spell of shifting about, `size_mm` RMS at its height, after which the body rests `shift_mm` nearer."""

    start_s: float
    duration_s: float = 4.0
    size_mm: float = 15.0
    shift_mm: float = 0.0

    def displacement_mm(self, time_s: Array, random: np.random.Generator) -> Array:
        progress = np.clip((time_s - self.start_s) / self.duration_s, 0, 1)
        jostle_mm = self.size_mm * np.sin(np.pi * progress) ** 2 * band_noise(time_s, (0.2, 2.0), random)
        return np.asarray(jostle_mm + self.shift_mm * np.sin(np.pi / 2 * progress) ** 2)


@dataclass(frozen=True, kw_only=True)
class Person:
    """`sway_mm` is the slow drift of the whole body, and `talking_mm` the jerks of speech, both as RMS.

    The person talks throughout, or only in the spans `talking_s` if there are any.
    """

    physiology: Physiology
    scatterers: tuple[Scatterer, ...]
    sway_mm: float = 0.0
    talking_mm: float = 0.0
    talking_s: tuple[Span, ...] = ()
    movements: tuple[Movement, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Scene:
    """The first person is the subject, who wears the ECG and the belt. With no people, the room is empty."""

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
            talking_mm = person.talking_mm * (_within(time_s, person.talking_s) if person.talking_s else 1.0)
            restless = np.random.default_rng([self.seed, 7, number])
            for scatterer in person.scatterers:
                speech_mm = talking_mm * band_noise(time_s, (0.5, 6.0), random)
                moved_mm = sum(movement.displacement_mm(time_s, restless) for movement in person.movements)
                vital_mm = scatterer.breath_share * breathing_mm + scatterer.heart_share * heartbeat_mm
                yield scatterer, scatterer.range_m - (vital_mm + sway_mm + speech_mm + moved_mm) / 1000


def receiver_ranges_m(scatterer: Scatterer, range_m: Array, receivers: int, spacing_m: float) -> Array:
    """Time x receiver: the way back to each of a row of receivers, whose middle is `range_m` away."""
    across_m = (np.arange(receivers) - (receivers - 1) / 2) * spacing_m
    angle = np.radians(scatterer.angle_deg)
    return np.asarray(np.hypot(range_m[:, None] * np.sin(angle) - across_m, range_m[:, None] * np.cos(angle)))


def _within(time_s: Array, spans_s: tuple[Span, ...]) -> Array:
    """1 inside the spans and 0 outside, changing over half a second."""
    inside_s = np.max([np.minimum(time_s - start_s, end_s - time_s) for start_s, end_s in spans_s], axis=0)
    return np.asarray(np.clip(2 * inside_s, 0, 1))


def band_noise(time_s: Array, band_hz: tuple[float, float], random: np.random.Generator) -> Array:
    """Smooth noise of unit RMS, falling with frequency, that is the same at any sampling rate."""
    frequencies_hz = np.exp(random.uniform(np.log(band_hz[0]), np.log(band_hz[1]), 40))
    heights = frequencies_hz**-0.5
    heights /= np.sqrt((heights**2).sum() / 2)
    total = np.zeros(len(time_s))
    for frequency_hz, height, phase in zip(frequencies_hz, heights, random.uniform(0, 2 * np.pi, 40), strict=True):
        total += height * np.sin(2 * np.pi * frequency_hz * time_s + phase)
    return total
