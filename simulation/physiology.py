"""A person's heartbeats and breaths, and the chest movement that they cause."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from ..base.errors import InputError
from ..study.signals import Array
from .breaths import Breaths, breathe
from .episodes import RHYTHMS, Episode, Timetable
from .episodes import Span as Span
from .heartbeats import lifelike_pulses, pulses
from .heartbeats import lobes_at_beats as lobes_at_beats
from .noise import LEAD_IN_S, falling_noise
from .rhythms import NORMAL, WIDE_LABELS, Beats, Conduction, filled_beats
from .traits import PULSE_LOBES, Traits

_LF_HZ = 0.1
_BREATH_WANDER_HZ = np.array([0.007, 0.013, 0.029])
_HEART_WANDER_KNOTS_HZ, _HEART_WANDER_SLOPE = (1 / 120, 1 / 40, 1 / 12, 1 / 4), 0.2
_SINUS_STEP_S = 0.1
_SPARE_S = 10.0  # Beats are worked out this far beyond what is asked, since the ECG will ask for a little more.

_DECAY_S, _DECAY_CORNER_HZ = 0.05, 1.62  # These give the published peak of 0.43.


@dataclass(frozen=True, kw_only=True)
class Physiology:
    """Amplitudes are peak to peak. `breath_harmonics` are the second and later ones, relative to the first.

    Beat intervals swing at 0.1 Hz with the power `lf_ms2`, and with each breath with the power `hf_ms2`.
    The breathing rate wanders with the relative standard deviation `breath_variability`.
    The breath is held in the spans `breath_holds_s`. `heart_course` replaces `heart_bpm` by straight lines
    through its points of (time in seconds, bpm). A heartbeat is a `pulse` of two smooth lobes, a `sine`, or a
    `decay`: the sudden, then fading, test shape of Morgan and Zierdt.

    `episodes` change the rhythm or the rates for a time, and `beating_at` replaces the beats by given ones.
    With `traits`, no two beats or breaths are alike and the body is restless; `realistic_physiology` draws them.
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
    episodes: tuple[Episode, ...] = ()
    given_beats: tuple[tuple[float, str], ...] = ()
    traits: Traits | None = None

    def beating_at(self, times_s: Sequence[float] | Array, labels: Sequence[str] | None = None) -> Self:
        """This person with R waves at these times and no others. `labels` are PhysioNet's, such as N, A and V."""
        times_s = np.asarray(times_s, dtype=float)
        if len(times_s) < 2 or not np.isfinite(times_s).all() or np.diff(times_s).min() <= 0:
            raise InputError("Beat times must be two or more numbers of seconds, each later than the last. Sort them.")
        labels = [NORMAL] * len(times_s) if labels is None else [str(label) for label in labels]
        if len(labels) != len(times_s):
            raise InputError(f"There are {len(labels)} labels for {len(times_s)} beats. Give one for each.")
        beats = tuple(zip(times_s.tolist(), labels, strict=True))
        return replace(self, given_beats=beats, heart_bpm=60 / float(np.median(np.diff(times_s))))

    def has_episodes(self, *kinds: str) -> bool:
        return any(episode.kind in kinds for episode in self.episodes)

    @property
    def beats_are_alike(self) -> bool:
        return not (self.traits or self.given_beats or self.has_episodes(*RHYTHMS, "heart", "pause"))

    @property
    def breaths_are_alike(self) -> bool:
        return not (self.traits or self.has_episodes("breathing", "shallow", "apnoea"))

    @cached_property
    def _phases(self) -> Array:
        return np.random.default_rng([self.seed, 1]).uniform(0, 2 * np.pi, 6)

    def breath_phase(self, time_s: Array) -> Array:
        """In radians; the chest is fullest at each multiple of 2 pi."""
        if not self.breaths_are_alike:
            return self._breaths(np.max(time_s, initial=0)).phase(time_s)
        holds_s = _joined(self.breath_holds_s)
        time_s = time_s - sum(_ramp_area(time_s - start + 1) - _ramp_area(time_s - end) for start, end in holds_s)
        angles = 2 * np.pi * _BREATH_WANDER_HZ * np.asarray(time_s)[..., None] + self._phases[:3]
        swing = self.breath_variability * np.sqrt(2 / len(_BREATH_WANDER_HZ))
        wander_s = (swing * np.sin(angles) / (2 * np.pi * _BREATH_WANDER_HZ)).sum(axis=-1)
        return np.asarray(2 * np.pi * self.breath_bpm / 60 * (time_s + wander_s) + self._phases[3])

    def breathing_mm(self, time_s: Array) -> Array:
        cycle = self._breath_shape(np.linspace(0, 2 * np.pi, 256))
        if self.breaths_are_alike:
            return np.asarray(self.breath_mm * self._breath_shape(self.breath_phase(time_s)) / np.ptp(cycle))
        breaths = self._breaths(np.max(time_s, initial=0))
        filled = (self._breath_shape(breaths.phase(time_s)) - self._breath_shape(np.array(np.pi))) / np.ptp(cycle)
        return np.asarray(self.breath_mm * breaths.depth(time_s) * filled)

    def breath_times_s(self, until_s: float) -> Array:
        """The moments of fullest chest."""
        if not self.breaths_are_alike:
            fullest_s = self._breaths(until_s).fullest_s
            return np.asarray(fullest_s[fullest_s < until_s])
        time_s = np.arange(-LEAD_IN_S, until_s, 0.05)
        cycles = self.breath_phase(time_s) / (2 * np.pi)
        return np.asarray(np.interp(np.arange(np.ceil(cycles[0]), cycles[-1]), cycles, time_s))

    def beat_times_s(self, until_s: float) -> Array:
        """The R waves. A later `until_s` only adds beats."""
        return self.beats(until_s).times_s

    def beats(self, until_s: float) -> Beats:
        """The R waves with their labels and strengths."""
        known_s = max(self._known_beats, default=-np.inf)
        if known_s < until_s:
            known_s = until_s + _SPARE_S
            self._known_beats.clear()
            self._known_beats[known_s] = self._beats(known_s + _SPARE_S)
        return self._known_beats[known_s].between(-np.inf, until_s)

    def heartbeat_mm(self, time_s: Array) -> Array:
        beats = self.beats(float(time_s.max()) + 3)
        beats_s = beats.times_s
        if not len(beats_s):
            return np.zeros(len(time_s))
        if self.heart_shape == "sine":
            cycles = np.interp(time_s - PULSE_LOBES[0][0], beats_s, np.arange(len(beats_s)))
            return np.asarray(self.heart_mm / 2 * np.cos(2 * np.pi * cycles))
        if self.heart_shape == "decay":
            latest = np.searchsorted(beats_s, time_s) - 1
            total = np.zeros(len(time_s))
            for beat in (latest - earlier for earlier in range(4)):
                begun = beat >= 0
                total[begun] += beats.strengths[beat[begun]] * decaying_pulse(time_s[begun] - beats_s[beat[begun]])
            return np.asarray(self.heart_mm * total / np.ptp(decaying_pulse(np.linspace(0, 2, 400))))
        if self.traits:
            return self.heart_mm * lifelike_pulses(time_s, beats, self.breath_phase(beats_s), self.traits, self.seed)
        return self.heart_mm * pulses(time_s, beats)

    @cached_property
    def _known_beats(self) -> dict[float, Beats]:
        return {}

    def _beats(self, until_s: float) -> Beats:
        heart = Conduction(self._sinus_node(until_s), self.traits or Traits(), np.random.default_rng([self.seed, 8]))
        if self.given_beats:
            fibrillating = Timetable(self.episodes, "fibrillation")
            heart.beats = [
                (time_s, label, label not in WIDE_LABELS and not fibrillating.at(time_s))
                for time_s, label in self.given_beats
            ]
        else:
            heart.run(-LEAD_IN_S + 60 / self.heart_bpm * self._phases[5] / (2 * np.pi), until_s, self.episodes)
        pauses = Timetable(self.episodes, "pause")
        kept = [beat for beat in heart.beats if not pauses.at(beat[0])]
        times_s, labels = np.array([beat[0] for beat in kept]), np.array([beat[1] for beat in kept], dtype=str)
        has_p_wave = np.array([beat[2] for beat in kept], dtype=bool)
        lone_s = np.array([time_s for time_s in heart.lone_p_waves_s if not pauses.at(time_s)])
        if self.beats_are_alike:
            return Beats(times_s, labels, has_p_wave, np.ones(len(kept)), np.ones(len(kept)), lone_s)
        return filled_beats(times_s, labels, has_p_wave, lone_s, resting_interval_s=60 / self.heart_bpm)

    def _sinus_node(self, until_s: float) -> Callable[[float], float]:
        """The interval that follows a sinus beat at a time. A rate that an episode sets does not wander."""
        course = np.array(self.heart_course or [(0, self.heart_bpm)]).T
        lf_s, hf_s = np.sqrt(2 * self.lf_ms2) / 1000, np.sqrt(2 * self.hf_ms2) / 1000
        set_rates = Timetable(self.episodes, "heart")
        grid_s = np.arange(-LEAD_IN_S, until_s + 1, _SINUS_STEP_S)
        phases = None if self.breaths_are_alike else self.breath_phase(grid_s)
        wander = np.zeros(len(grid_s))
        if self.traits:
            noise = falling_noise(grid_s, _HEART_WANDER_KNOTS_HZ, _HEART_WANDER_SLOPE, [self.seed, 10])
            wander = self.traits.heart_wander * noise

        def interval_s(time_s: float) -> float:
            step = round((time_s + LEAD_IN_S) / _SINUS_STEP_S)
            mean_s = 60 / np.interp(time_s, course[0], course[1])
            slow = np.sin(2 * np.pi * _LF_HZ * time_s + self._phases[4])
            breathing = np.sin(self.breath_phase(np.asarray(time_s)) if phases is None else phases[step])
            swung_s = max(mean_s / 2, mean_s + lf_s * slow + hf_s * float(breathing))
            episode = set_rates.at(time_s)
            return float(swung_s * (60 / episode.bpm / mean_s if episode and episode.bpm else np.exp(wander[step])))

        return interval_s

    def _breaths(self, until_s: float) -> Breaths:
        traits = self.traits or Traits()
        return breathe(
            until_s,
            (*self.episodes, *(Episode("apnoea", *span_s) for span_s in self.breath_holds_s)),
            np.random.default_rng([self.seed, 9]),
            breath_bpm=self.breath_bpm,
            length_spread=self.breath_variability,
            depth_spread=traits.depth_spread,
            sighs_an_hour=traits.sighs_an_hour,
            inhaling_share=traits.inhaling_share,
        )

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
