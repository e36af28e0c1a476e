"""Scenes with known truth, written as real device files."""

from .bed import bed_scene, write_bed_study
from .contact import Clock, record_belt, record_ecg
from .cw import CwRadar
from .physiology import Physiology
from .scene import Movement, Person, Scatterer, Scene
from .uwb import UwbRadar

__all__ = [
    "Clock",
    "CwRadar",
    "Movement",
    "Person",
    "Physiology",
    "Scatterer",
    "Scene",
    "UwbRadar",
    "bed_scene",
    "record_belt",
    "record_ecg",
    "write_bed_study",
]
