"""A person's heartbeats and breaths, and the chest movement that they cause."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..study.signals import Array

Span = tuple[float, float]

_LEAD_IN_S = 60.0  # The person was alive before the radar started, and references may start earlier.
_LF_HZ = 0.1
_BREATH_WANDER_HZ = np.array([0.007, 0.013, 0.029])
# Delay after the R wave (s), width (s) and height of the systolic thrust and of the rebound after it.
_PULSE_LOBES = ((0.16, 0.055, 1.0), (0.42, 0.07, 0.3))

_DECAY_S, _DECAY_CORNER_HZ = 0.05, 1.62  # These give the published peak of 0.43.


@dataclass(frozen=True, kw_only=True)
class Physiology:
    """Amplitudes are peak to peak. `breath_harmonics` are the second and later ones, relative to the first.

    Beat intervals swing at 0.1 Hz with the power `lf_ms2`, and with each breath with the power `hf_ms2`.
    The breathing rate wanders with the relative standard deviation `breath_variability`.
    The breath is held in the spans `breath_holds_s`. `heart_course` replaces `heart_bpm` by straight lines
    through its points of (time in seconds, bpm). A heartbeat is a `pulse` of two smooth lobes, a `sine`, or a
    `decay`: the sudden, then fading, test shape of Morgan and Zierdt.
    """

    heart_bpm: float = 68.0
    breath_bpm: float = 15.0
    heart_mm: float = 0.35
    breath_mm: float = 6.0
    heart_shape: Literal["pulse", "sine", "decay"] = "pulse"
    breath_harmonics: tuple[float, ...] = (0.18, 0.05, 0.015)
    breath_variability: float = 0.04
    lf_ms2: float = 200.0
    hf_ms2: float = 150.0
    breath_holds_s: tuple[Span, ...] = ()
    heart_course: tuple[tuple[float, float], ...] = ()
    seed: int = 0

    @cached_property
    def _phases(self) -> Array:
        return np.random.default_rng([self.seed, 1]).uniform(0, 2 * np.pi, 6)

    def breath_phase(self, time_s: Array) -> Array:
        """In radians; the chest is fullest at each multiple of 2 pi."""
        holds_s = _joined(self.breath_holds_s)
        time_s = time_s - sum(_ramp_area(time_s - start + 1) - _ramp_area(time_s - end) for start, end in holds_s)
        angles = 2 * np.pi * _BREATH_WANDER_HZ * np.asarray(time_s)[..., None] + self._phases[:3]
        swing = self.breath_variability * np.sqrt(2 / len(_BREATH_WANDER_HZ))
        wander_s = (swing * np.sin(angles) / (2 * np.pi * _BREATH_WANDER_HZ)).sum(axis=-1)
        return np.asarray(2 * np.pi * self.breath_bpm / 60 * (time_s + wander_s) + self._phases[3])

    def breathing_mm(self, time_s: Array) -> Array:
        cycle = self._breath_shape(np.linspace(0, 2 * np.pi, 256))
        return np.asarray(self.breath_mm * self._breath_shape(self.breath_phase(time_s)) / np.ptp(cycle))

    def breath_times_s(self, until_s: float) -> Array:
        """The moments of fullest chest."""
        time_s = np.arange(-_LEAD_IN_S, until_s, 0.05)
        cycles = self.breath_phase(time_s) / (2 * np.pi)
        return np.asarray(np.interp(np.arange(np.ceil(cycles[0]), cycles[-1]), cycles, time_s))

    def beat_times_s(self, until_s: float) -> Array:
        """The R waves. A later `until_s` only adds beats."""
        mean_s = 60 / self.heart_bpm
        lf_s, hf_s = np.sqrt(2 * self.lf_ms2) / 1000, np.sqrt(2 * self.hf_ms2) / 1000
        times_s = [-_LEAD_IN_S + mean_s * self._phases[5] / (2 * np.pi)]
        course = np.array(self.heart_course or [(0, self.heart_bpm)]).T
        while times_s[-1] < until_s:
            mean_s = 60 / np.interp(times_s[-1], course[0], course[1])
            slow = np.sin(2 * np.pi * _LF_HZ * times_s[-1] + self._phases[4])
            breathing = np.sin(self.breath_phase(np.asarray(times_s[-1])))
            times_s.append(times_s[-1] + max(mean_s / 2, mean_s + lf_s * slow + hf_s * float(breathing)))
        return np.array(times_s[:-1])

    def heartbeat_mm(self, time_s: Array) -> Array:
        beats_s = self.beat_times_s(float(time_s.max()) + 3)
        if self.heart_shape == "sine":
            cycles = np.interp(time_s - _PULSE_LOBES[0][0], beats_s, np.arange(len(beats_s)))
            return np.asarray(self.heart_mm / 2 * np.cos(2 * np.pi * cycles))
        if self.heart_shape == "decay":
            latest = np.searchsorted(beats_s, time_s) - 1
            pulses = np.sum([decaying_pulse(time_s - beats_s[latest - earlier]) for earlier in range(4)], axis=0)
            return np.asarray(self.heart_mm * pulses / np.ptp(decaying_pulse(np.linspace(0, 2, 400))))
        return self.heart_mm * lobes_at_beats(time_s, beats_s, _PULSE_LOBES)

    def _breath_shape(self, phase: Array) -> Array:
        heights = enumerate((1.0, *self.breath_harmonics), start=1)
        return np.asarray(sum(height * np.cos(number * phase) for number, height in heights))


def decaying_pulse(since_s: Array, *, decay_s: float = _DECAY_S, corner_hz: float = _DECAY_CORNER_HZ) -> Array:
    """An exponential decay through a second-order Butterworth low-pass filter."""
    turn = 2 * np.pi * corner_hz / np.sqrt(2)
    ringing = (1 / (turn * decay_s) - 1) * np.sin(turn * since_s) - np.cos(turn * since_s)
    return np.asarray(np.exp(-since_s / decay_s) + ringing * np.exp(-turn * since_s))


def _joined(holds_s: tuple[Span, ...]) -> list[Span]:
    """Holds whose ramps would overlap become one, or the breath would run backwards."""
    joined: list[Span] = []
    for start_s, end_s in sorted(holds_s):
        if joined and start_s < joined[-1][1] + 2:
            start_s, end_s = joined[-1][0], max(end_s, joined.pop()[1])
        joined.append((start_s, end_s))
    return joined


def _ramp_area(time_s: Array) -> Array:
    """The area under a line that rises from 0 to 1 in the first second, so that a breath stops and starts gently."""
    return np.asarray(np.clip(time_s, 0, 1) ** 2 / 2 + np.maximum(time_s - 1, 0))


def lobes_at_beats(time_s: Array, beats_s: Array, lobes: tuple[tuple[float, float, float], ...]) -> Array:
    """Gaussian lobes of (delay, width, height) around every beat."""
    latest = np.searchsorted(beats_s, time_s) - 1
    total = np.zeros(len(time_s))
    for neighbour in (latest - 1, latest, latest + 1):
        exists = (neighbour >= 0) & (neighbour < len(beats_s))
        since_s = time_s - beats_s[np.clip(neighbour, 0, len(beats_s) - 1)]
        for delay_s, width_s, height in lobes:
            total += exists * height * np.exp(-0.5 * ((since_s - delay_s) / width_s) ** 2)
    return total
