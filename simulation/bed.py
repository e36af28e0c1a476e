"""The `bed` protocol as scenes: a radar 1 m above the chest, and perhaps a visitor."""

import csv
import io
import zlib
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from os import PathLike
from pathlib import Path

import numpy as np

from ..protocols import Scenario, load_protocol
from ..study.atomic import write_text
from .contact import record_belt, record_ecg
from .files import write_stamped_csv, write_xethru
from .physiology import Physiology
from .scene import Person, Scatterer, Scene
from .uwb import UwbRadar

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
_FIRST_SESSION = datetime(2025, 3, 3, 9, 0)


def bed_scene(scenario: Scenario, *, subject: int = 1, seed: int = 0, physiology: Physiology | None = None) -> Scene:
    """The scene for a scenario's factors. A subject keeps their build and resting rates across scenarios."""
    random = np.random.default_rng([seed, subject, zlib.crc32(scenario.id.encode())])
    if physiology is None:
        resting = _resting_physiology(np.random.default_rng([seed, subject]))
        physiology = replace(
            resting,
            heart_bpm=resting.heart_bpm + random.normal(0, 2.5) + float(scenario.factors.get("bed_angle_deg", 0)) / 20,
            breath_bpm=resting.breath_bpm + random.normal(0, 0.8),
            seed=int(random.integers(2**31)),
        )
    people = [] if scenario.factors.get("position") == "empty" else [_subject(scenario, physiology, random)]
    if scenario.factors.get("visitor_place", "none") != "none":
        people.append(_visitor(scenario, random))
    duration_s = scenario.duration_s or 180.0
    return Scene(duration_s=duration_s, people=tuple(people), furniture=_FURNITURE, seed=int(random.integers(2**31)))


def write_bed_study(
    folder: str | PathLike[str], *, subjects: int = 5, scenarios: Iterable[str] | None = None, seed: int = 0
) -> Path:
    """Write XeThru, ECG and belt files for each subject and scenario (default: all). Returns their manifest."""
    folder, protocol, radar = Path(folder), load_protocol("bed"), UwbRadar()
    chosen = [protocol.scenario(name) for name in scenarios] if scenarios else protocol.scenarios
    manifest = io.StringIO()
    rows = csv.writer(manifest, lineterminator="\n")
    rows.writerow(["subject", "scenario", "radar", "ecg", "belt", "radar.rate_hz", "simulated"])
    for subject in range(1, subjects + 1):
        for scenario in chosen:
            scene = bed_scene(scenario, subject=subject, seed=seed)
            started = _FIRST_SESSION + timedelta(days=subject - 1, minutes=5 * protocol.scenarios.index(scenario))
            subject_id = f"sim{subject:02}"
            take = folder / subject_id / scenario.id
            physiology = scene.people[0].physiology
            # The reference laptop is started by hand, a little before the radar.
            span_s = (-2.5, scene.duration_s + 2.5)
            files = [
                write_xethru(take, radar.record(scene), started),
                write_stamped_csv(take / "ecg.csv", "ECG", record_ecg(physiology, span_s), started),
                write_stamped_csv(take / "belt.csv", "Force", record_belt(physiology, span_s), started),
            ]
            paths = [file.relative_to(folder).as_posix() for file in files]
            rows.writerow([subject_id, scenario.id, *paths, radar.rate_hz, "yes"])
    write_text(folder / "manifest.csv", manifest.getvalue())
    return folder / "manifest.csv"


def _resting_physiology(random: np.random.Generator) -> Physiology:
    return Physiology(
        heart_bpm=random.uniform(58, 84),
        breath_bpm=random.uniform(12, 20),
        heart_mm=random.uniform(0.2, 0.5),
        breath_mm=random.uniform(4, 12),
    )


def _subject(scenario: Scenario, physiology: Physiology, random: np.random.Generator) -> Person:
    range_m, echo, breath, heart = _POSITIONS.get(str(scenario.factors.get("position")), _POSITIONS["supine"])
    # Raising the bed brings the chest nearer, and turns its movement away from the radar.
    angle = np.radians(float(scenario.factors.get("bed_angle_deg", 0)))
    range_m -= 0.3 * np.sin(angle)
    facing = 0.35 + 0.65 * np.cos(angle)
    parts = (  # Further away (m), strength, share of breathing, share of heartbeat.
        (0.0, 1.0, 0.6, 1.0),  # Chest.
        (0.07, 0.7, 1.0, 0.15),  # Abdomen.
        (0.14, 0.35, 0.15, 0.4),  # Neck and shoulders.
        (0.55, 0.3, 0.6, 1.0),  # The chest again, by way of a wall.
    )
    scatterers = tuple(
        Scatterer(
            range_m=range_m + further_m + random.uniform(-0.02, 0.02),
            strength=strength * echo * facing,
            breath_share=breath_share * breath * facing,
            heart_share=heart_share * heart * facing,
        )
        for further_m, strength, breath_share, heart_share in parts
    )
    return Person(physiology=physiology, scatterers=scatterers, sway_mm=0.03 + 0.3 * np.sin(angle) ** 4)


def _visitor(scenario: Scenario, random: np.random.Generator) -> Person:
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
        physiology=replace(_resting_physiology(random), seed=int(random.integers(2**31))),
        scatterers=scatterers,
        sway_mm=3.0 if standing else 0.8,
        talking_mm=0.6 if factors.get("visitor_activity") == "talking" else 0.0,
    )
