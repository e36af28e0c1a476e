"""The `bed` protocol as scenes: a radar 1 m above the chest, and perhaps a visitor."""

import numpy as np

from ..protocols import Scenario
from .physiology import Physiology
from .scene import TALKING_MM, Person, Scatterer, Scene
from .subjects import body_of, companion_of, is_vacant, subject_in

# By position: the torso's range (m), and its echo, breathing and heartbeat relative to lying on the back.
# These are assumptions about which side faces the radar, not measurements.
_POSITIONS = {
    "supine": (1.0, 1.0, 1.0, 1.0),
    "right-lateral": (0.88, 0.6, 0.5, 0.6),
    "left-lateral": (0.88, 0.6, 0.5, 0.35),
    "prone": (1.0, 0.9, 0.4, 0.4),
    "curled-right": (0.9, 0.5, 0.45, 0.5),
    "curled-left": (0.9, 0.5, 0.45, 0.3),
}
_VISITOR_ACROSS_M = {"head": 0.75, "legs": 1.1, "foot": 1.6}
_FURNITURE = (Scatterer(range_m=1.24, strength=2.0), Scatterer(range_m=1.85, strength=4.0))  # Bed and floor.


def bed_scene(
    scenario: Scenario,
    *,
    subject: int = 1,
    seed: int = 0,
    physiology: Physiology | None = None,
    person: str | None = None,
) -> Scene:
    """The scene for a scenario's factors. A subject keeps their build and resting rates across scenarios."""
    physiology, random = subject_in(scenario, subject, seed, physiology, person)
    people = [] if is_vacant(scenario) else [_subject(scenario, physiology, random)]
    if scenario.factors.get("visitor_place", "none") != "none":
        people.append(_visitor(scenario, physiology, random))
    duration_s = scenario.duration_s or 180.0
    return Scene(duration_s=duration_s, people=tuple(people), furniture=_FURNITURE, seed=int(random.integers(2**31)))


def _subject(scenario: Scenario, physiology: Physiology, random: np.random.Generator) -> Person:
    range_m, echo, breath, heart = _POSITIONS.get(str(scenario.factors.get("position")), _POSITIONS["supine"])
    # Raising the bed brings the chest nearer, and turns its movement away from the radar.
    angle = np.radians(float(scenario.factors.get("bed_angle_deg", 0)))
    range_m -= 0.3 * np.sin(angle)
    facing = 0.35 + 0.65 * np.cos(angle)
    scatterers = tuple(
        Scatterer(
            range_m=range_m + further_m + random.uniform(-0.02, 0.02),
            strength=strength * echo * facing,
            breath_share=breath_share * breath * facing,
            heart_share=heart_share * heart * facing,
        )
        for further_m, strength, breath_share, heart_share, _ in body_of(physiology)
    )
    return Person(physiology=physiology, scatterers=scatterers, sway_mm=0.03 + 0.3 * np.sin(angle) ** 4)


def _visitor(scenario: Scenario, visited: Physiology, random: np.random.Generator) -> Person:
    factors = scenario.factors
    standing = factors.get("visitor_activity") == "standing"
    across_m = _VISITOR_ACROSS_M[str(factors["visitor_place"])] + float(factors.get("visitor_distance_m", 0))
    below_m = 0.55 if standing else 0.95
    range_m = float(np.hypot(across_m, below_m))
    antenna_gain = (below_m / range_m) ** 2  # The visitor is off to the side of the beam.
    scatterers = tuple(
        Scatterer(
            range_m=range_m + further_m + random.uniform(-0.02, 0.02),
            strength=strength * antenna_gain,
            breath_share=breath_share,
            heart_share=heart_share,
        )
        for further_m, strength, breath_share, heart_share in ((0.0, 1.0, 0.5, 0.8), (0.15, 0.7, 0.8, 0.1))
    )
    return Person(
        physiology=companion_of(visited, random),
        scatterers=scatterers,
        sway_mm=3.0 if standing else 0.8,
        talking_mm=TALKING_MM if factors.get("visitor_activity") == "talking" else 0.0,
    )
