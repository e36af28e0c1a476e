"""Simulated subjects, who keep their build and resting rates from scenario to scenario."""

import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..protocols import Scenario
from .physiology import Physiology


class BodyPart(NamedTuple):
    further_m: float
    strength: float
    breath_share: float
    heart_share: float
    bounced: bool = False


BODY_PARTS = (
    BodyPart(0.0, 1.0, 0.6, 1.0),  # Chest.
    BodyPart(0.07, 0.7, 1.0, 0.15),  # Abdomen.
    BodyPart(0.14, 0.35, 0.15, 0.4),  # Neck and shoulders.
    BodyPart(0.55, 0.3, 0.6, 1.0, bounced=True),  # The chest again, by way of a wall.
)


def resting_physiology(random: np.random.Generator) -> Physiology:
    return Physiology(
        heart_bpm=random.uniform(58, 84),
        breath_bpm=random.uniform(12, 20),
        heart_mm=random.uniform(0.2, 0.5),
        breath_mm=random.uniform(4, 12),
    )


def subject_in(
    scenario: Scenario, subject: int, seed: int, given: Physiology | None = None
) -> tuple[Physiology, np.random.Generator]:
    """The subject's physiology in this take, unless it is `given`, and the source of the take's other chances."""
    random = np.random.default_rng([seed, subject, zlib.crc32(scenario.id.encode())])
    if given:
        return given, random
    resting = resting_physiology(np.random.default_rng([seed, subject]))
    physiology = replace(
        resting,
        heart_bpm=resting.heart_bpm + random.normal(0, 2.5) + float(scenario.factors.get("bed_angle_deg", 0)) / 20,
        breath_bpm=resting.breath_bpm + random.normal(0, 0.8),
        seed=int(random.integers(2**31)),
    )
    return physiology, random
