"""When a heart beats, where each beat arises, and how strong it is."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..study.signals import Array
from .episodes import RHYTHMS, Episode, Timetable
from .traits import Traits

# Beats are labelled as in PhysioNet's databases.
NORMAL, ATRIAL, VENTRICULAR, ESCAPE, PACED = "N", "A", "V", "E", "/"
WIDE_LABELS = (VENTRICULAR, ESCAPE, PACED, "F", "f", "L", "R", "!")  # Also fused, bundle-branch and flutter.
P_TO_R_S = 0.17

_COUPLING_SPREAD = 0.05  # One focus fires at a nearly fixed delay.
_FOCUS_SPREAD = 0.015  # A ventricular pacemaker is almost even.
_REFRACTORY_S = 0.22  # No ventricle beats again sooner.
_WENCKEBACH_DELAY_S = 0.16  # What conduction has slowed by when it fails.
_EJECTION_S, _FILLING_S = 0.15, 0.35  # The ventricle starts to fill after the first, with the second as time constant.
_LEAST_FILLING = 0.1
_WIDE_STRENGTH = 0.8  # A ventricle that contracts out of step ejects less.
_USUAL_INTERVAL_S = 60 / 68  # That for which the shapes of a beat are stated.
_STRETCH_LIMITS = (0.5, 1.15)


class Beats(NamedTuple):
    """R waves, each with its label, its strength and its length relative to a resting beat's.

    `has_p_wave` is false in fibrillation, and where the P wave is among `lone_p_waves_s`: blocked or conducted late.
    """

    times_s: Array
    labels: Array
    has_p_wave: Array
    strengths: Array
    stretches: Array
    lone_p_waves_s: Array

    @property
    def wide(self) -> Array:
        return np.isin(self.labels, WIDE_LABELS)

    def between(self, start_s: float, end_s: float) -> "Beats":
        beats, lone = (slice(*np.searchsorted(times_s, (start_s, end_s))) for times_s in (self[0], self[-1]))
        return Beats._make([*(column[beats].copy() for column in self[:-1]), self.lone_p_waves_s[lone].copy()])


class Conduction:
    """A heart that is stepped from one impulse to the next. `sinus_interval_s` gives the sinus node's at a time."""

    def __init__(self, sinus_interval_s: Callable[[float], float], traits: Traits, random: np.random.Generator) -> None:
        self._sinus_interval_s, self._traits, self._random = sinus_interval_s, traits, random
        self._impulses = 0  # Since the last that was ectopic or blocked.
        self._escape_s = -np.inf
        self.beats: list[tuple[float, str, bool]] = []
        self.lone_p_waves_s: list[float] = []

    def run(self, start_s: float, until_s: float, episodes: Sequence[Episode]) -> None:
        rhythms, time_s = Timetable(episodes, *RHYTHMS), start_s
        while time_s < until_s:
            self._impulses += 1
            time_s += self._step(time_s, self._sinus_interval_s(time_s), rhythms.at(time_s))

    def _step(self, time_s: float, sinus_s: float, rhythm: Episode | None) -> float:
        """Adds the beats of one impulse, and gives the time to the next."""
        match rhythm:
            case Episode(kind="fibrillation", bpm=bpm):
                self._beat(time_s, NORMAL)
                mean_s = 60 / bpm if bpm else sinus_s
                return max(_REFRACTORY_S, mean_s * self._about_one(self._traits.fibrillation_spread))
            case Episode(kind="ventricular-tachycardia", bpm=bpm) if bpm:
                self._beat(time_s, VENTRICULAR)
                return 60 / bpm * self._about_one(_FOCUS_SPREAD)
            case Episode(kind="complete-block", bpm=bpm) if bpm:
                self._escape(time_s, sinus_s, 60 / bpm)
            case Episode(kind="block" | "wenckebach" as kind, share=share) if share:
                self._conduct_some(time_s, round(1 / share), _WENCKEBACH_DELAY_S if kind == "wenckebach" else 0.0)
            case Episode(kind=kind) if self._ectopic_is_due(rhythm):
                return self._couple(time_s, sinus_s, ATRIAL if kind == "atrial-ectopy" else VENTRICULAR)
            case _:
                self._beat(time_s, NORMAL, has_p_wave=True)
        return sinus_s

    def _ectopic_is_due(self, rhythm: Episode) -> bool:
        if rhythm.share:
            return self._random.random() < rhythm.share / (1 - rhythm.share)
        return rhythm.kind == "bigeminy" or self._impulses >= 2

    def _couple(self, time_s: float, sinus_s: float, label: str) -> float:
        """A sinus beat and an early one. An atrial one resets the sinus node; a ventricular one hides its next beat."""
        self._impulses = 0
        coupling = self._traits.atrial_coupling if label == ATRIAL else self._traits.ventricular_coupling
        early_s = max(_REFRACTORY_S, sinus_s * coupling * self._about_one(_COUPLING_SPREAD))
        self._beat(time_s, NORMAL, has_p_wave=True)
        self._beat(time_s + early_s, label, has_p_wave=label == ATRIAL)
        return sinus_s + (early_s if label == ATRIAL else sinus_s)

    def _conduct_some(self, time_s: float, blocked_every: int, slowing_s: float) -> None:
        self.lone_p_waves_s.append(time_s - P_TO_R_S)
        if self._impulses >= blocked_every:
            self._impulses = 0
        else:
            self._beat(time_s + slowing_s * (1 - 0.5 ** (self._impulses - 1)), NORMAL)

    def _escape(self, time_s: float, sinus_s: float, escape_interval_s: float) -> None:
        """The atria and the ventricles each keep their own time."""
        self.lone_p_waves_s.append(time_s - P_TO_R_S)
        if self._escape_s < time_s:
            self._escape_s = max(time_s, self.beats[-1][0] + escape_interval_s) if self.beats else time_s
        while self._escape_s < time_s + sinus_s:
            self._beat(self._escape_s, ESCAPE)
            self._escape_s += escape_interval_s * self._about_one(_FOCUS_SPREAD)

    def _beat(self, time_s: float, label: str, *, has_p_wave: bool = False) -> None:
        follows_sinus = has_p_wave and label == NORMAL and self.beats and self.beats[-1][1:] == (NORMAL, True)
        if follows_sinus or not self.beats or time_s - self.beats[-1][0] >= _REFRACTORY_S - 1e-9:
            self.beats.append((time_s, label, has_p_wave))

    def _about_one(self, spread: float) -> float:
        return self._random.lognormal(-(spread**2) / 2, spread)


def filled_beats(
    times_s: Array, labels: Array, has_p_wave: Array, lone_p_waves_s: Array, *, resting_interval_s: float
) -> Beats:
    """A beat is as strong as the ventricle had time to fill (Frank and Starling), and shorter when fast (Bazett)."""
    intervals_s = np.diff(times_s, prepend=times_s[:1] - resting_interval_s)
    strengths = _filling(intervals_s) / _filling(np.array(resting_interval_s))
    strengths *= np.where(np.isin(labels, WIDE_LABELS), _WIDE_STRENGTH, 1.0)
    stretches = np.clip(np.sqrt(intervals_s / _USUAL_INTERVAL_S), *_STRETCH_LIMITS)
    return Beats(times_s, labels, has_p_wave, strengths, stretches, lone_p_waves_s)


def _filling(interval_s: Array) -> Array:
    return np.asarray(np.maximum(1 - np.exp(-(interval_s - _EJECTION_S) / _FILLING_S), _LEAST_FILLING))
