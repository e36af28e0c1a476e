"""Scenes for the seated protocols: a person facing the radar, and perhaps a second one to the side."""

from dataclasses import replace

import numpy as np

from ..protocols import Scenario
from .physiology import Physiology
from .scene import WOOD_PERMITTIVITY, Person, Scatterer, Scene
from .subjects import body_of, companion_of, is_vacant, subject_in

_PACED_VARIABILITY = 0.01
_SWAY_MM = 0.3
_ROOM = (  # A table and a wall.
    Scatterer(range_m=0.55, strength=0.5, angle_deg=-35, permittivity=WOOD_PERMITTIVITY, incidence_deg=60),
    Scatterer(range_m=2.3, strength=5.0, angle_deg=10, permittivity=WOOD_PERMITTIVITY),
)
_BOUNCE_ANGLE_DEG = -40.0


def seated_scene(scenario: Scenario, *, subject: int = 1, seed: int = 0, person: str | None = None) -> Scene:
    """The scene for a scenario's factors, which docs/simulation.md lists."""
    factors = {key: float(value) for key, value in scenario.factors.items() if not isinstance(value, str)}
    physiology, random = subject_in(scenario, subject, seed, person=person)
    if "paced_breath_bpm" in factors:
        physiology = replace(physiology, breath_bpm=factors["paced_breath_bpm"], breath_variability=_PACED_VARIABILITY)
    if "hold_s" in factors:
        start_s = factors.get("hold_start_s", 0.0)
        physiology = replace(physiology, breath_holds_s=((start_s, start_s + factors["hold_s"]),))
    place = factors.get("distance_m", 0.7), factors.get("angle_deg", 0.0)
    people = [] if is_vacant(scenario) else [_person(physiology, *place, random)]
    if "second_angle_deg" in factors:
        other = companion_of(physiology, random)
        people.append(_person(other, factors.get("second_distance_m", 0.9), factors["second_angle_deg"], random))
    duration_s = scenario.duration_s or 180.0
    return Scene(duration_s=duration_s, people=tuple(people), furniture=_ROOM, seed=int(random.integers(2**31)))


def _person(physiology: Physiology, distance_m: float, angle_deg: float, random: np.random.Generator) -> Person:
    scatterers = tuple(
        Scatterer(
            range_m=distance_m + part.further_m + random.uniform(-0.02, 0.02),
            strength=part.strength,
            breath_share=part.breath_share,
            heart_share=part.heart_share,
            angle_deg=_BOUNCE_ANGLE_DEG if part.bounced else angle_deg + random.uniform(-2, 2),
        )
        for part in body_of(physiology)
    )
    return Person(physiology=physiology, scatterers=scatterers, sway_mm=_SWAY_MM)
