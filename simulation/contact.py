"""The ECG and the breathing belt that a simulated subject wears."""

from dataclasses import dataclass

import numpy as np

from ..study import Waveform
from ..study.signals import Array
from .physiology import Physiology, Span, lobes_at_beats
from .scene import band_noise

# Delay from the R wave (s), width (s) and height (mV) of the P, Q, R, S and T waves in lead II.
_ECG_LOBES = ((-0.17, 0.025, 0.12), (-0.03, 0.01, -0.1), (0.0, 0.011, 1.1), (0.03, 0.011, -0.25), (0.25, 0.05, 0.3))


@dataclass(frozen=True, kw_only=True)
class Clock:
    """A reference device's clock. When the radar's reads t, it reads t (1 + `drift_ppm` / 1e6) + `offset_s`."""

    offset_s: float = 0.0
    drift_ppm: float = 0.0

    def radar_time_s(self, reading_s: Array) -> Array:
        return (reading_s - self.offset_s) / (1 + self.drift_ppm / 1e6)


TRUE_CLOCK = Clock()


def record_ecg(physiology: Physiology, span_s: Span, *, rate_hz: float = 250.0, clock: Clock = TRUE_CLOCK) -> Waveform:
    """Lead II. The span, the rate and the result's times are those that the device's `clock` shows."""
    time_s = clock.radar_time_s(np.arange(*span_s, 1 / rate_hz))
    random = np.random.default_rng([physiology.seed, 4])
    waves_mv = lobes_at_beats(time_s, physiology.beat_times_s(time_s[-1] + 1), _ECG_LOBES)
    noise_mv = 0.08 * band_noise(time_s, (0.05, 0.5), random) + 0.015 * random.standard_normal(len(time_s))
    return Waveform(samples=waves_mv + noise_mv, rate_hz=rate_hz, start_s=span_s[0], unit="mV")


def record_belt(physiology: Physiology, span_s: Span, *, rate_hz: float = 20.0, clock: Clock = TRUE_CLOCK) -> Waveform:
    """A force belt, timed as `record_ecg` is."""
    time_s = clock.radar_time_s(np.arange(*span_s, 1 / rate_hz))
    random = np.random.default_rng([physiology.seed, 5])
    noise_n = 0.2 * band_noise(time_s, (0.005, 0.05), random) + 0.03 * random.standard_normal(len(time_s))
    force_n = 12 + 1.5 * physiology.breathing_mm(time_s) + noise_n
    return Waveform(samples=force_n, rate_hz=rate_hz, start_s=span_s[0], unit="N")
