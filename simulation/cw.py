"""A continuous-wave radar with one transmitter and a row of receivers."""

from dataclasses import dataclass

import numpy as np
from scipy.constants import speed_of_light

from ..study import RadarSignal
from ..study.signals import Array
from .scene import Scatterer, Scene, receiver_ranges_m

_CHEST_AREA_M2 = 0.05


@dataclass(frozen=True, kw_only=True)
class CwRadar:
    """Samples are in root watts, from isotropic antennas. The transmitter is at the middle of the row.

    `snr_db` is that of the subject's strongest echo in one sample. The transmitter's `leakage` and the mixers'
    `offset` are amplitudes relative to that echo. With nobody there, a chest at 1 m stands in for it.
    """

    receivers: int = 1
    spacing_wavelengths: float = 0.5
    rate_hz: float = 50.0
    carrier_hz: float = 24e9
    transmitted_w: float = 0.01
    snr_db: float = 30.0
    leakage: float = 3.0
    offset: float = 1.0

    def record(self, scene: Scene) -> RadarSignal:
        time_s = np.arange(round(scene.duration_s * self.rate_hz)) / self.rate_hz
        random = np.random.default_rng([scene.seed, 6])
        subject = scene.people[0].scatterers if scene.people else (Scatterer(range_m=1, strength=1),)
        level = max(np.abs(self._echo(part, np.array([part.range_m]))).max() for part in subject)
        leakage, offset = np.exp(2j * np.pi * random.random((2, self.receivers)))
        noise = random.standard_normal((len(time_s), self.receivers, 2)) @ np.array([1, 1j]) / np.sqrt(2)
        samples = level * (self.leakage * leakage + self.offset * offset + 10 ** (-self.snr_db / 20) * noise)
        for scatterer, range_m in scene.echoes(time_s):
            samples += self._echo(scatterer, range_m)
        return RadarSignal(
            samples=samples,
            rate_hz=self.rate_hz,
            kind="iq",
            carrier_hz=self.carrier_hz,
            spacing_wavelengths=self.spacing_wavelengths if self.receivers > 1 else None,
        )

    def _echo(self, scatterer: Scatterer, range_m: Array) -> Array:
        """Time x receiver, by the radar equation. Paths are exact, so a near wave is curved."""
        wavelength_m = speed_of_light / self.carrier_hz
        out_m = range_m[:, None]
        back_m = receiver_ranges_m(scatterer, range_m, self.receivers, self.spacing_wavelengths * wavelength_m)
        caught = _CHEST_AREA_M2 * scatterer.strength**2 / (4 * np.pi * out_m**2)
        returned = wavelength_m**2 / (4 * np.pi) / (4 * np.pi * back_m**2)
        reflected = reflected_share(scatterer.permittivity, scatterer.incidence_deg)
        amplitude = np.sqrt(self.transmitted_w * caught * reflected * returned)
        return np.asarray(amplitude * np.exp(-2j * np.pi * (out_m + back_m) / wavelength_m))


def reflected_share(permittivity: complex, incidence_deg: float) -> float:
    """The share of power that a smooth surface reflects, by Fresnel's equation for perpendicular polarisation."""
    angle = np.radians(incidence_deg)
    refracted = np.sqrt(permittivity - np.sin(angle) ** 2)
    return float(np.abs((np.cos(angle) - refracted) / (np.cos(angle) + refracted)) ** 2)
