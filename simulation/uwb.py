"""An impulse radar like the XeThru X4."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.constants import speed_of_light

from ..study import RadarSignal
from ..study.signals import Array
from .scene import Scatterer, Scene, receiver_ranges_m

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
        time_s = np.arange(round(scene.duration_s * self.rate_hz)) / self.rate_hz
        echoes = [
            (scatterer, range_m, self._bins_reached(scatterer, range_m)) for scatterer, range_m in scene.echoes(time_s)
        ]
        shape, is_rf = (len(time_s), len(self.bins_m), self.receivers), self.kind == "rf"
        samples = np.empty(shape, dtype=np.float32 if is_rf else np.complex64)
        parts = [slice(start, start + _FRAMES_AT_ONCE) for start in range(0, len(time_s), _FRAMES_AT_ONCE)]
        level = 10 ** (-self.snr_db / 20)
        in_phase, quadrature = (np.random.default_rng([scene.seed, 3]) for _ in range(2))
        for part in () if is_rf else parts:  # One stream has all the noise of I, and then all that of Q.
            quadrature.standard_normal(samples[part].shape)
        for part in parts:
            frames = np.zeros(samples[part].shape, dtype=complex)
            for scatterer, range_m, near in echoes:
                frames[:, near] += self._echo(scatterer, range_m[part], self.bins_m[near])
            if is_rf:  # Downconversion keeps half of the echo's amplitude and an eighth of the noise's power.
                frames *= np.exp(1j * self._radians_a_metre * self.bins_m)[:, None]
                samples[part] = frames.real + level * np.sqrt(_DECIMATION) / 2 * in_phase.standard_normal(frames.shape)
            else:
                frames.real += level * in_phase.standard_normal(frames.shape) / np.sqrt(2)
                frames.imag += level * quadrature.standard_normal(frames.shape) / np.sqrt(2)
                samples[part] = frames
        return RadarSignal(
            samples=samples,
            rate_hz=self.rate_hz,
            kind=self.kind,
            carrier_hz=self.carrier_hz,
            range_start_m=self.range_start_m,
            range_step_m=self.range_step_m,
            spacing_wavelengths=self.spacing_wavelengths if self.receivers > 1 else None,
        )

    @property
    def _width_m(self) -> float:
        return float(speed_of_light / 2 * np.sqrt(np.log(10)) / (np.pi * self.bandwidth_hz))

    @property
    def _radians_a_metre(self) -> float:
        return float(4 * np.pi * self.carrier_hz / speed_of_light)

    def _bins_reached(self, scatterer: Scatterer, range_m: Array) -> Array:
        return np.asarray(np.abs(self.bins_m - scatterer.range_m) < 6 * self._width_m + np.ptp(range_m))

    def _echo(self, scatterer: Scatterer, range_m: Array, bins_m: Array) -> Array:
        """Time x bin x receiver."""
        spacing_m = self.spacing_wavelengths * speed_of_light / self.carrier_hz
        mean_m = (range_m[:, None] + receiver_ranges_m(scatterer, range_m, self.receivers, spacing_m)) / 2
        echo = scatterer.strength / mean_m**2 * np.exp(-1j * self._radians_a_metre * mean_m)
        envelope = np.exp(-0.5 * ((bins_m - range_m[:, None]) / self._width_m) ** 2)
        return np.asarray(echo[:, None] * envelope[..., None])
