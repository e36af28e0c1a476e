"""The ECG and the breathing belt that a simulated subject wears."""

from dataclasses import dataclass

import numpy as np

from ..study import Waveform
from ..study.signals import Array
from .episodes import RHYTHMS, Span, Timetable
from .physiology import Physiology, lobes_at_beats
from .rhythms import ATRIAL, P_TO_R_S, Beats
from .scene import band_noise

# Delay from the R wave (s), width (s) and height (mV) of the waves of lead II.
_P_WAVE = (-P_TO_R_S, 0.025, 0.12)
_ECTOPIC_P_WAVE = (-0.13, 0.02, -0.09)  # From low in the atria, so it is nearer and upside down.
_QRST = ((-0.03, 0.01, -0.1), (0.0, 0.011, 1.1), (0.03, 0.011, -0.25), (0.25, 0.05, 0.3))
_WIDE_QRST = ((0.0, 0.028, 1.4), (0.075, 0.028, -0.5), (0.29, 0.065, -0.45))  # 160 ms, with the T wave opposed.
_QRS_WITHIN_S = 0.1
_FIBRILLATION_HZ, _FIBRILLATION_MV = (5.0, 8.0), 0.04  # 300 to 480 waves a minute; RMS.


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
    waves_mv = _complexes_mv(time_s, physiology.beats(time_s[-1] + 1))
    noise_mv = 0.08 * band_noise(time_s, (0.05, 0.5), random) + 0.015 * random.standard_normal(len(time_s))
    fibrillating = Timetable(physiology.episodes, *RHYTHMS).covers(time_s, "fibrillation")
    waves_mv[fibrillating] += _FIBRILLATION_MV * band_noise(time_s[fibrillating], _FIBRILLATION_HZ, random)
    return Waveform(samples=waves_mv + noise_mv, rate_hz=rate_hz, start_s=span_s[0], unit="mV")


def _complexes_mv(time_s: Array, beats: Beats) -> Array:
    atrial = beats.has_p_wave & (beats.labels == ATRIAL)
    forms = (
        (beats.has_p_wave & ~atrial, (_P_WAVE, *_QRST)),
        (atrial, (_ECTOPIC_P_WAVE, *_QRST)),
        (~beats.has_p_wave & ~beats.wide, _QRST),
        (beats.wide, _WIDE_QRST),
    )
    waves_mv = lobes_at_beats(time_s, beats.lone_p_waves_s + P_TO_R_S, (_P_WAVE,))
    for chosen, lobes in forms:
        # A fast heart's waves draw together, but its QRS complex keeps its width.
        stretches = beats.stretches[chosen]
        if (stretches == 1).all():
            waves_mv += lobes_at_beats(time_s, beats.times_s[chosen], lobes)
            continue
        qrs = tuple(lobe for lobe in lobes if abs(lobe[0]) < _QRS_WITHIN_S)
        others = tuple(lobe for lobe in lobes if lobe not in qrs)
        waves_mv += lobes_at_beats(time_s, beats.times_s[chosen], qrs)
        waves_mv += lobes_at_beats(time_s, beats.times_s[chosen], others, stretches=stretches)
    return waves_mv


def record_belt(physiology: Physiology, span_s: Span, *, rate_hz: float = 20.0, clock: Clock = TRUE_CLOCK) -> Waveform:
    """A force belt, timed as `record_ecg` is."""
    time_s = clock.radar_time_s(np.arange(*span_s, 1 / rate_hz))
    random = np.random.default_rng([physiology.seed, 5])
    noise_n = 0.2 * band_noise(time_s, (0.005, 0.05), random) + 0.03 * random.standard_normal(len(time_s))
    force_n = 12 + 1.5 * physiology.breathing_mm(time_s) + noise_n
    return Waveform(samples=force_n, rate_hz=rate_hz, start_s=span_s[0], unit="N")
