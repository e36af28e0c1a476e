"""People and furniture as point scatterers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..study.signals import Array
from .episodes import Span, Timetable
from .noise import Tones, falling_noise
from .physiology import Physiology

SKIN_PERMITTIVITY = 22.27 - 15.12j  # Dry skin at 20 GHz.
WOOD_PERMITTIVITY = 2.3 - 3.3j
TALKING_MM = 0.6
_TREMOR_KNOTS_HZ, _TREMOR_SLOPE = (2.5, 5.0, 10.0, 20.0, 40.0), 1.25  # As the spectra of real chests fall.
_DRIFT_KNOTS_HZ, _DRIFT_SLOPE = (1 / 81, 1 / 27, 1 / 9, 1 / 3, 1.0), 0.7
_FIDGET_S, _FIDGET_SPREAD = (2.0, 6.0), 0.5
_WALK_S = 5.0  # To get up and go, or to come back and settle.
_AWAY_M = 100.0  # Too far for any echo.
_WALK_CURVE = 4  # The first metre takes a third of the walk.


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
        """Each scatterer with its range in metres at the rising times `time_s`."""
        for scatterer in self.furniture:
            yield scatterer, np.full(len(time_s), scatterer.range_m)
        for number, person in enumerate(self.people):
            random = np.random.default_rng([self.seed, 2, number])
            physiology = person.physiology
            breathing_mm, heartbeat_mm = physiology.breathing_mm(time_s), physiology.heartbeat_mm(time_s)
            sway_mm = person.sway_mm * band_noise(time_s, (0.02, 0.5), random) + _restless_mm(time_s, physiology)
            talking_mm = person.talking_mm * (_within(time_s, person.talking_s) if person.talking_s else 1.0)
            talking_mm += TALKING_MM * _within(time_s, Timetable(physiology.episodes, "talk").spans_s)
            absences_s = Timetable(physiology.episodes, "absent").spans_s
            away_m = _AWAY_M * _within(time_s, absences_s, change_s=_WALK_S, early_s=_WALK_S) ** _WALK_CURVE
            movements = (*person.movements, *_movements_of(physiology, self.duration_s))
            restless = np.random.default_rng([self.seed, 7, number])
            for scatterer in person.scatterers:
                speech_mm = talking_mm * band_noise(time_s, (0.5, 6.0), random) if np.any(talking_mm) else 0.0
                vital_mm = scatterer.breath_share * breathing_mm + scatterer.heart_share * heartbeat_mm
                moved_mm = _moved_mm(time_s, movements, restless)
                yield scatterer, scatterer.range_m - (vital_mm + sway_mm + speech_mm + moved_mm) / 1000 + away_m


def _restless_mm(time_s: Array, physiology: Physiology) -> Array | float:
    if not (traits := physiology.traits):
        return 0.0
    tremor = falling_noise(time_s, _TREMOR_KNOTS_HZ, _TREMOR_SLOPE, [physiology.seed, 14])
    drift = falling_noise(time_s, _DRIFT_KNOTS_HZ, _DRIFT_SLOPE, [physiology.seed, 15])
    return traits.tremor_mm * tremor + traits.drift_mm * drift


def _movements_of(physiology: Physiology, duration_s: float) -> Iterator[Movement]:
    """The episodes of moving, and a lifelike person's fidgets."""
    for start_s, end_s in Timetable(physiology.episodes, "move").spans_s:
        if (length_s := min(end_s, duration_s) - max(start_s, 0)) > 0:
            yield Movement(start_s=max(start_s, 0), duration_s=length_s)
    traits, random, start_s = physiology.traits, np.random.default_rng([physiology.seed, 16]), 0.0
    while traits and traits.fidgets_an_hour:
        start_s += random.exponential(3600 / traits.fidgets_an_hour)
        if start_s >= duration_s:
            return
        size_mm = traits.fidget_mm * random.lognormal(0, _FIDGET_SPREAD)
        yield Movement(start_s=start_s, duration_s=random.uniform(*_FIDGET_S), size_mm=size_mm)


def _moved_mm(time_s: Array, movements: Iterable[Movement], random: np.random.Generator) -> Array:
    """Each movement is worked out over its own span only, so a night of them stays cheap."""
    total_mm = np.zeros(len(time_s))
    for movement in movements:
        first, stop = np.searchsorted(time_s, (movement.start_s, movement.start_s + movement.duration_s))
        total_mm[first:stop] += movement.displacement_mm(time_s[first:stop], random)
        if movement.shift_mm:
            total_mm[stop:] += movement.shift_mm
    return total_mm


def receiver_ranges_m(scatterer: Scatterer, range_m: Array, receivers: int, spacing_m: float) -> Array:
    """Time x receiver: the way back to each of a row of receivers, whose middle is `range_m` away."""
    across_m = (np.arange(receivers) - (receivers - 1) / 2) * spacing_m
    angle = np.radians(scatterer.angle_deg)
    return np.asarray(np.hypot(range_m[:, None] * np.sin(angle) - across_m, range_m[:, None] * np.cos(angle)))


def _within(time_s: Array, spans_s: Iterable[Span], *, change_s: float = 0.5, early_s: float = 0.0) -> Array:
    """1 inside the spans and 0 outside. The change starts `early_s` outside them."""
    level = np.zeros(len(time_s))
    for start_s, end_s in spans_s:
        near = slice(*np.searchsorted(time_s, (start_s - early_s, end_s + early_s)))
        inside_s = np.minimum(time_s[near] - start_s, end_s - time_s[near]) + early_s
        level[near] = np.maximum(level[near], np.clip(inside_s / change_s, 0, 1))
    return level


def band_noise(time_s: Array, band_hz: tuple[float, float], random: np.random.Generator) -> Array:
    """Smooth noise of unit RMS, falling with frequency, that is the same at any sampling rate."""
    return Tones.draw(band_hz, random).at(time_s)
