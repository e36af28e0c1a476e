"""The ECG and the breathing belt that a simulated subject wears."""

from dataclasses import dataclass

import numpy as np

from ..study import Waveform
from ..study.signals import Array
from .episodes import RHYTHMS, Span, Timetable
from .heartbeats import lobes_at_beats
from .noise import Tones
from .physiology import Physiology
from .rhythms import ATRIAL, P_TO_R_S, Beats

# Delay from the R wave (s), width (s) and height (mV) of the waves of lead II.
_P_WAVE = (-P_TO_R_S, 0.025, 0.12)
_ECTOPIC_P_WAVE = (-0.13, 0.02, -0.09)  # From low in the atria, so it is nearer and upside down.
_QRST = ((-0.03, 0.01, -0.1), (0.0, 0.011, 1.1), (0.03, 0.011, -0.25), (0.25, 0.05, 0.3))
_WIDE_QRST = ((0.0, 0.028, 1.4), (0.075, 0.028, -0.5), (0.29, 0.065, -0.45))  # 160 ms, with the T wave opposed.
_QRS_WITHIN_S = 0.1
_FIBRILLATION_HZ, _FIBRILLATION_MV = (5.0, 8.0), 0.04  # 300 to 480 waves a minute; RMS.
_BASELINE_HZ = (0.05, 0.5)
_BELT_HEART_SHARE = 0.3
_SAMPLES_AT_ONCE, _BEAT_REACH_S = 16384, 5.0  # A night's ECG is made in pieces, each with the beats near it.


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
    baseline, fibrillation = Tones.draw(_BASELINE_HZ, random), Tones.draw(_FIBRILLATION_HZ, [physiology.seed, 17])
    beats, rhythms = physiology.beats(time_s[-1] + 1), Timetable(physiology.episodes, *RHYTHMS)
    pieces_mv = []
    for now_s in np.array_split(time_s, 1 + len(time_s) // _SAMPLES_AT_ONCE):
        waves_mv = _complexes_mv(now_s, beats.between(now_s[0] - _BEAT_REACH_S, now_s[-1] + _BEAT_REACH_S))
        fibrillating = rhythms.covers(now_s, "fibrillation")
        waves_mv[fibrillating] += _FIBRILLATION_MV * fibrillation.at(now_s[fibrillating])
        pieces_mv.append(waves_mv + (0.08 * baseline.at(now_s) + 0.015 * random.standard_normal(len(now_s))))
    samples_mv = _while_worn(np.concatenate(pieces_mv), time_s, physiology)
    return Waveform(samples=samples_mv, rate_hz=rate_hz, start_s=span_s[0], unit="mV")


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
    noise_n = 0.2 * Tones.draw((0.005, 0.05), random).at(time_s) + 0.03 * random.standard_normal(len(time_s))
    force_n = 12 + 1.5 * physiology.breathing_mm(time_s) + noise_n
    if physiology.traits:  # The beats are all that a real belt shows in an apnoea.
        force_n += 1.5 * _BELT_HEART_SHARE * physiology.heartbeat_mm(time_s)
    return Waveform(samples=_while_worn(force_n, time_s, physiology), rate_hz=rate_hz, start_s=span_s[0], unit="N")


def _while_worn(samples: Array, time_s: Array, physiology: Physiology) -> Array:
    """Who leaves takes the leads and the belt off, and they read 0."""
    return np.where(Timetable(physiology.episodes, "absent").covers(time_s), 0.0, samples)
