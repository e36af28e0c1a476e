"""An impulse radar like the XeThru X4."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.constants import speed_of_light

from ..study import RadarSignal
from .scene import Scene, receiver_ranges_m

_RF_SAMPLING_HZ = 23.328e9
_DECIMATION = 8


@dataclass(frozen=True, kw_only=True)
class UwbRadar:
    """`bandwidth_hz` is that of a Gaussian pulse at -10 dB; `snr_db` that of a chest at 1 m in a baseband bin."""

    kind: Literal["baseband", "rf"] = "baseband"
    rate_hz: float = 24.0
    carrier_hz: float = 7.29e9
    bandwidth_hz: float = 1.4e9
    range_start_m: float = 0.4
    range_end_m: float = 2.5
    snr_db: float = 40.0
    receivers: int = 1
    spacing_wavelengths: float = 0.5

    def record(self, scene: Scene) -> RadarSignal:
        time_s = np.arange(round(scene.duration_s * self.rate_hz)) / self.rate_hz
        step_m = speed_of_light / (2 * _RF_SAMPLING_HZ) * (_DECIMATION if self.kind == "baseband" else 1)
        bins_m = np.arange(self.range_start_m, self.range_end_m, step_m)
        width_m = speed_of_light / 2 * np.sqrt(np.log(10)) / (np.pi * self.bandwidth_hz)
        radians_a_metre = 4 * np.pi * self.carrier_hz / speed_of_light
        frames = np.zeros((len(time_s), len(bins_m), self.receivers), dtype=complex)
        spacing_m = self.spacing_wavelengths * speed_of_light / self.carrier_hz
        for scatterer, range_m in scene.echoes(time_s):
            near = np.abs(bins_m - scatterer.range_m) < 6 * width_m + np.ptp(range_m)
            envelope = np.exp(-0.5 * ((bins_m[near] - range_m[:, None]) / width_m) ** 2)
            mean_m = (range_m[:, None] + receiver_ranges_m(scatterer, range_m, self.receivers, spacing_m)) / 2
            echo = scatterer.strength / mean_m**2 * np.exp(-1j * radians_a_metre * mean_m)
            frames[:, near] += echo[:, None] * envelope[..., None]
        noise = 10 ** (-self.snr_db / 20) * np.random.default_rng([scene.seed, 3]).standard_normal((2, *frames.shape))
        if self.kind == "baseband":
            samples = (frames + (noise[0] + 1j * noise[1]) / np.sqrt(2)).astype(np.complex64)
        else:  # Downconversion keeps half of the echo's amplitude and an eighth of the noise's power.
            carrier = np.exp(1j * radians_a_metre * bins_m)[:, None]
            samples = ((frames * carrier).real + noise[0] * np.sqrt(_DECIMATION) / 2).astype(np.float32)
        return RadarSignal(
            samples=samples,
            rate_hz=self.rate_hz,
            kind=self.kind,
            carrier_hz=self.carrier_hz,
            range_start_m=self.range_start_m,
            range_step_m=step_m,
            spacing_wavelengths=self.spacing_wavelengths if self.receivers > 1 else None,
        )
