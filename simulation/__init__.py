"""Scenes with known truth, written as real device files."""

from .bed import bed_scene, write_bed_study
from .physiology import Physiology
from .scene import Person, Scatterer, Scene
from .uwb import UwbRadar

__all__ = ["Person", "Physiology", "Scatterer", "Scene", "UwbRadar", "bed_scene", "write_bed_study"]
