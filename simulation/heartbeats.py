"""The shapes that beats leave on the chest."""

from collections.abc import Iterator

import numpy as np

from ..study.signals import Array
from .noise import smooth_noise
from .rhythms import Beats
from .traits import PULSE_LOBES, Lobe, Traits

_WIDE_PULSE_LOBES = ((0.2, 0.07, 1.0), (0.46, 0.08, 0.2))  # A beat that spreads through muscle is later and slower.
_WIDE_DELAY_S, _WIDE_STRETCH = 0.04, 1.1
_SHAPE_DRIFT_HZ, _BEAT_TO_BEAT_HZ = 1 / 15, 10.0
_RADIANS_A_SPREAD = 1.2  # A vibration's phase strays with its size.


def pulses(time_s: Array, beats: Beats) -> Array:
    """Two smooth lobes a beat, the first of height 1."""
    total = np.zeros(len(time_s))
    for chosen, lobes in ((~beats.wide, PULSE_LOBES), (beats.wide, _WIDE_PULSE_LOBES)):
        total += lobes_at_beats(time_s, beats.times_s[chosen], lobes, beats.strengths[chosen], beats.stretches[chosen])
    return total


def lifelike_pulses(time_s: Array, beats: Beats, breath_phases: Array, traits: Traits, seed: int) -> Array:
    """A person's own lobes and vibrations. Each strays from beat to beat, with the breath, and over minutes."""

    def stray(*key: int) -> Array:
        with_breath = np.sqrt(2) * np.cos(breath_phases + np.random.default_rng([seed, 11, *key]).uniform(0, 2 * np.pi))
        slowly = smooth_noise(beats.times_s, _SHAPE_DRIFT_HZ, [seed, 12, *key])
        by_chance = smooth_noise(beats.times_s, _BEAT_TO_BEAT_HZ, [seed, 13, *key])
        return np.asarray(traits.shape_spread * (with_breath + slowly + by_chance) / np.sqrt(3))

    parts = [(lobe, 0.0) for lobe in traits.lobes] + [(burst, traits.vibration_hz) for burst in traits.vibrations]
    heights = [beats.strengths * lobe[2] * (1 + stray(number, 0)) for number, (lobe, _) in enumerate(parts)]
    phases = [_RADIANS_A_SPREAD * stray(number, 1) for number in range(len(parts))]
    onsets_s = beats.times_s + _WIDE_DELAY_S * beats.wide
    stretches = beats.stretches * np.where(beats.wide, _WIDE_STRETCH, 1.0)
    total = np.zeros(len(time_s))
    for beat, exists in _nearest_beats(time_s, onsets_s):
        since_s, stretch = time_s - onsets_s[beat], stretches[beat]
        for ((delay_s, width_s, _), ring_hz), height, phase in zip(parts, heights, phases, strict=True):
            late_s = since_s - delay_s * stretch
            wave = exists * height[beat] * np.exp(-0.5 * (late_s / (width_s * stretch)) ** 2)
            total += wave * np.sin(2 * np.pi * ring_hz * late_s + phase[beat]) if ring_hz else wave
    return total


def lobes_at_beats(
    time_s: Array,
    beats_s: Array,
    lobes: tuple[Lobe, ...],
    strengths: Array | None = None,
    stretches: Array | None = None,
) -> Array:
    """Gaussian lobes around every beat, which may have its own strength and length."""
    total = np.zeros(len(time_s))
    for beat, exists in _nearest_beats(time_s, beats_s):
        strength = exists * (1.0 if strengths is None else strengths[beat])
        since_s = (time_s - beats_s[beat]) / (1.0 if stretches is None else stretches[beat])
        for delay_s, width_s, height in lobes:
            total += strength * height * np.exp(-0.5 * ((since_s - delay_s) / width_s) ** 2)
    return total


def _nearest_beats(time_s: Array, beats_s: Array) -> Iterator[tuple[Array, Array]]:
    """For each time, the last beat but one, the last and the next, and whether there is such a beat."""
    latest = np.searchsorted(beats_s, time_s) - 1
    for neighbour in (latest - 1, latest, latest + 1) if len(beats_s) else ():
        beat = np.clip(neighbour, 0, len(beats_s) - 1)
        yield beat, beat == neighbour
