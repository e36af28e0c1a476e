"""Scenes with known truth, written as real device files."""

from .bed import bed_scene
from .changes import Changes
from .contact import Clock, record_belt, record_ecg
from .cw import CwRadar
from .episodes import Episode
from .lifelike import infant_physiology, realistic_physiology
from .physiology import Physiology
from .scene import Movement, Person, Scatterer, Scene
from .seated import seated_scene
from .studies import write_bed_study, write_study
from .traits import Traits
from .uwb import UwbRadar
from .ward import write_ward_study

__all__ = [
    "Changes",
    "Clock",
    "CwRadar",
    "Episode",
    "Movement",
    "Person",
    "Physiology",
    "Scatterer",
    "Scene",
    "Traits",
    "UwbRadar",
    "bed_scene",
    "infant_physiology",
    "realistic_physiology",
    "record_belt",
    "record_ecg",
    "seated_scene",
    "write_bed_study",
    "write_study",
    "write_ward_study",
]
