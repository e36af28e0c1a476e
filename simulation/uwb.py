"""An impulse radar like the XeThru X4."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.constants import speed_of_light

from ..study import RadarSignal
from ..study.signals import Array
from .scene import Scene, receiver_ranges_m

_RF_SAMPLING_HZ = 23.328e9
_DECIMATION = 8
_FRAMES_AT_ONCE = 4096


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

    @property
    def range_step_m(self) -> float:
        return float(speed_of_light / (2 * _RF_SAMPLING_HZ) * (_DECIMATION if self.kind == "baseband" else 1))

    @property
    def bins_m(self) -> Array:
        return np.arange(self.range_start_m, self.range_end_m, self.range_step_m)

    def record(self, scene: Scene) -> RadarSignal:
        time_s, bins_m = np.arange(round(scene.duration_s * self.rate_hz)) / self.rate_hz, self.bins_m
        width_m = speed_of_light / 2 * np.sqrt(np.log(10)) / (np.pi * self.bandwidth_hz)
        radians_a_metre = 4 * np.pi * self.carrier_hz / speed_of_light
        frames = np.zeros((len(time_s), len(bins_m), self.receivers), dtype=complex)
        spacing_m = self.spacing_wavelengths * speed_of_light / self.carrier_hz
        for scatterer, range_m in scene.echoes(time_s):
            near = np.abs(bins_m - scatterer.range_m) < 6 * width_m + np.ptp(range_m)
            mean_m = (range_m[:, None] + receiver_ranges_m(scatterer, range_m, self.receivers, spacing_m)) / 2
            echo = scatterer.strength / mean_m**2 * np.exp(-1j * radians_a_metre * mean_m)
            for start in range(0, len(time_s), _FRAMES_AT_ONCE):
                part = slice(start, start + _FRAMES_AT_ONCE)
                envelope = np.exp(-0.5 * ((bins_m[near] - range_m[part, None]) / width_m) ** 2)
                frames[part, near] += echo[part, None] * envelope[..., None]
        random, level = np.random.default_rng([scene.seed, 3]), 10 ** (-self.snr_db / 20)
        if self.kind == "baseband":
            frames.real += level * random.standard_normal(frames.shape) / np.sqrt(2)
            frames.imag += level * random.standard_normal(frames.shape) / np.sqrt(2)
            samples = frames.astype(np.complex64)
        else:  # Downconversion keeps half of the echo's amplitude and an eighth of the noise's power.
            frames *= np.exp(1j * radians_a_metre * bins_m)[:, None]
            frames.real += level * np.sqrt(_DECIMATION) / 2 * random.standard_normal(frames.shape)
            samples = frames.real.astype(np.float32)
        return RadarSignal(
            samples=samples,
            rate_hz=self.rate_hz,
            kind=self.kind,
            carrier_hz=self.carrier_hz,
            range_start_m=self.range_start_m,
            range_step_m=self.range_step_m,
            spacing_wavelengths=self.spacing_wavelengths if self.receivers > 1 else None,
        )
