"""Random hearts and breaths, and how they move a chest. Sizes are in no unit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from ...simulation import Physiology, realistic_physiology
from ...simulation.rhythms import ATRIAL, NORMAL, VENTRICULAR
from ...study.signals import Array

CLIP_S, FINE_HZ = 40.0, 100.0
TIME_S = np.arange(round(CLIP_S * FINE_HZ)) / FINE_HZ
_SPARE_S = 3.0  # Beats and breaths begin and end so far outside the clip.
_SHAPE_S = np.arange(-0.2, 0.9, 1 / FINE_HZ)
_RHYTHMS = {"sinus": 0.58, "fibrillation": 0.11, "ectopy": 0.13, "coupled": 0.08, "block": 0.05, "pause": 0.05}


class Dice(np.random.Generator):
    def chance(self, share: float) -> bool:
        return bool(self.random() < share)

    def between(self, low: float, high: float) -> float:
        """Each factor of two is as likely as any other."""
        return float(low * (high / low) ** self.random())

    def wander(self, time_s: Array, step_s: float) -> Array:
        """A smooth curve of about unit spread that takes a new turn every `step_s`."""
        places = (time_s - time_s[0]) / step_s + self.random()
        knots, before = self.standard_normal(int(places[-1]) + 2), places.astype(int)
        share = places - before
        return np.asarray(knots[before] + np.diff(knots)[before] * share**2 * (3 - 2 * share))


class Breathing(NamedTuple):
    """`times_s` are the moments of fullest chest."""

    times_s: Array
    movement: Array


def random_breathing(dice: Dice) -> Breathing:
    bpm = dice.between(9, 26) if dice.chance(0.78) else dice.between(4, 90)
    count = round((CLIP_S + 60) * bpm / 30)
    unevenness, numbers = dice.between(0.015, 0.3), np.arange(count)
    lengths_s = 60 / bpm * np.exp(unevenness * (0.8 * dice.standard_normal(count) + 0.6 * dice.wander(numbers, 5)))
    depths = np.exp(dice.uniform(0.3, 2) * unevenness * dice.standard_normal(count) + 0.1 * dice.wander(numbers, 4))
    depths *= np.where(dice.random(count) < 0.015, dice.uniform(1.5, 4), 1)  # Sighs.
    shares = dice.uniform((0.3, 0.001, 0.35, 0.001), (0.5, 0.08, 0.6, 0.4 if dice.chance(0.5) else 0.02))
    parts_s = lengths_s[:, None] * shares / shares.sum()  # Breathing in, full, breathing out, and empty.
    first_s = -_SPARE_S - dice.uniform(1, 2) * lengths_s[0]
    if dice.chance(0.15):
        held = np.searchsorted(first_s + np.cumsum(lengths_s), dice.uniform(-5, CLIP_S - 5))
        parts_s[min(held, count - 1), dice.choice((1, 3, 3))] += dice.between(8, 60)
    turns_s = first_s + np.cumsum(parts_s)
    fullness = (1 - np.cos(np.pi * np.interp(TIME_S, turns_s, np.tile((1, 1, 0, 0), count)))) / 2
    depth = np.interp(TIME_S, turns_s, np.repeat(depths, 4))
    movement = depth * fullness ** dice.between(0.7, 2)
    if dice.chance(0.5):
        movement = scipy.ndimage.gaussian_filter1d(movement, dice.uniform(0.01, 0.06) * FINE_HZ * 60 / max(bpm, 15))
    return Breathing(turns_s[::4], movement)


class Heart(NamedTuple):
    times_s: Array
    labels: Array


def random_heart(dice: Dice, breathing: Breathing) -> Heart:
    rhythm = dice.choice(list(_RHYTHMS), p=list(_RHYTHMS.values()))
    bpm = 76 * np.exp(0.2 * dice.standard_normal()) if dice.chance(0.7) else dice.between(30, 220)
    bpm = max(bpm, dice.uniform(1.5, 2.4) * 60 / np.median(np.diff(breathing.times_s)))  # No heart is slower.
    grid_s = np.arange(-_SPARE_S, CLIP_S + _SPARE_S, 0.1)
    sway = np.interp(grid_s + dice.uniform(-1, 1), TIME_S, breathing.movement).clip(max=1.5) - 0.5
    swings = dice.between(0.004, 0.07) * dice.wander(grid_s, dice.between(2.5, 20)) - dice.between(0.01, 0.2) * sway
    sinus_s = 60 / bpm * np.exp(swings * min(1, (75 / bpm) ** 2))
    if dice.chance(0.06):
        sinus_s[dice.integers(len(grid_s)) :] *= dice.between(0.45, 2)
    spread = dice.uniform(0.1, 0.32) if rhythm == "fibrillation" else dice.between(0.003, 0.03)
    has_ectopy = rhythm == "ectopy" or (rhythm in ("fibrillation", "coupled") and dice.chance(0.3))
    early_share, run_share = (dice.between(0.03, 0.5) if has_ectopy else 0), dice.choice((0, 0, 0.2, 0.6))
    turn, coupling = dice.choice((2, 2, 3, 3, 4, 5)), dice.uniform(0.45, 0.85)
    early_label = VENTRICULAR if dice.chance(0.7) else ATRIAL
    from_s, until_s = np.sort(dice.uniform(-CLIP_S, 2 * CLIP_S, 2)) if dice.chance(0.4) else (-np.inf, np.inf)
    times_s, labels, owed = [-_SPARE_S + dice.random()], [NORMAL], 0.0
    while times_s[-1] < CLIP_S + _SPARE_S:
        interval_s = np.interp(times_s[-1], grid_s, sinus_s) * np.exp(spread * dice.standard_normal())
        is_due = len(times_s) % turn == 0 and from_s < times_s[-1] < until_s
        is_early = dice.chance(early_share if labels[-1] == NORMAL else run_share) or (is_due and rhythm == "coupled")
        if is_early:
            share = coupling * np.exp(0.07 * dice.standard_normal())
            owed = 1 - share if early_label == VENTRICULAR else 0.1
        else:
            share, owed = (2 if is_due and rhythm == "block" else 1 + owed), 0.0
        times_s.append(times_s[-1] + max(0.25, share * interval_s))
        labels.append(early_label if is_early else NORMAL)
    pause_s = dice.uniform(0, CLIP_S) + np.array([0, dice.between(2, 12) if rhythm == "pause" else 0])
    kept = np.searchsorted(pause_s, times_s) != 1
    return Heart(np.array(times_s)[kept], np.array(labels)[kept])


def heart_movement(dice: Dice, heart: Heart, breathing: Breathing) -> Array:
    """Of unit spread. A quarter of the hearts have the simulator's shapes, and the rest have random ones."""
    if dice.chance(0.25):
        person = realistic_physiology(dice) if dice.chance(0.5) else Physiology()
        if dice.chance(0.15):
            person = replace(person, heart_shape="sine" if dice.chance(0.6) else "decay")
        movement = person.beating_at(heart.times_s, heart.labels.tolist()).heartbeat_mm(TIME_S)
    else:
        movement = _random_beats(dice, heart, breathing)
    return np.asarray((movement - movement.mean()) / (movement.std() + 1e-9))


def _random_beats(dice: Dice, heart: Heart, breathing: Breathing) -> Array:
    count, intervals_s = len(heart.times_s), np.diff(heart.times_s, prepend=heart.times_s[0] - 0.8)
    fullness = np.interp(heart.times_s, TIME_S, breathing.movement).clip(max=1.5) - 0.5
    strengths = (intervals_s / np.median(intervals_s)).clip(0.3, 1.4) ** dice.uniform(0, 1.3)
    strengths *= np.exp(dice.uniform(-0.8, 0.8) * fullness + dice.between(0.03, 0.3) * dice.standard_normal(count))
    is_wide, stretch = heart.labels == VENTRICULAR, float(np.clip(np.sqrt(np.median(intervals_s) / 0.85), 0.5, 1.2))
    second_s = heart.times_s + dice.uniform(0.27, 0.39) * stretch * (intervals_s / np.median(intervals_s)) ** 0.15
    ringing, likeness, variety = dice.between(0.03, 2), dice.random(), dice.between(0.05, 0.9)
    first = _random_shape(dice, stretch, ringing)
    parts = [
        (heart.times_s, strengths * np.where(is_wide, likeness, 1), first),
        (heart.times_s, strengths * is_wide * (1 - likeness), _random_shape(dice, stretch, ringing)),
        (second_s, strengths * dice.uniform(0, 0.9), _random_shape(dice, 0.6 * stretch, ringing)),
        (heart.times_s, strengths * variety * 2 * fullness, _random_shape(dice, stretch, ringing)),
        (heart.times_s, strengths * variety * dice.standard_normal(count), _random_shape(dice, stretch, ringing)),
    ]
    movement = sum(_repeated(*part) for part in parts)
    if dice.chance(0.6):  # Heart sounds, whose waveform is never the same twice.
        burst = np.exp(-0.5 * ((_SHAPE_S - 0.08) / dice.uniform(0.02, 0.05)) ** 2)
        bursts = _repeated(heart.times_s, strengths, burst) + _repeated(second_s, dice.random() * strengths, burst)
        tone = np.cos(2 * np.pi * dice.between(6, 25) * TIME_S + 3 * dice.wander(TIME_S, 0.2))
        movement = movement + dice.between(0.03, 0.8) * bursts * tone
    return np.asarray(movement)


def _random_shape(dice: Dice, stretch: float, ringing: float) -> Array:
    since_s = _SHAPE_S[:, None] / stretch
    delays_s, widths_s = dice.uniform((0.05, 0.1, 0.2), (0.15, 0.3, 0.55)), 0.025 * 5 ** dice.random(3)
    lobes = np.exp(-0.5 * ((since_s - delays_s) / widths_s) ** 2) @ (dice.standard_normal(3) * (1, 0.8, 0.4))
    after_s = np.maximum(_SHAPE_S - dice.uniform(0, 0.08), 0)
    if dice.chance(0.3):  # A sudden thrust that fades.
        lobes += 2 * dice.standard_normal() * (1 - np.exp(-after_s / 0.04)) * np.exp(-after_s / (0.2 * stretch))
    ring = np.sin(2 * np.pi * dice.between(3, 20) * after_s) * np.exp(-after_s / dice.between(0.03, 0.15))
    shape = lobes / np.ptp(lobes) + ringing * dice.uniform(-1, 1) * ring
    return np.asarray(shape * np.minimum(1, (_SHAPE_S[-1] - _SHAPE_S) / 0.2) ** 2)


def _repeated(times_s: Array, sizes: Array, shape: Array) -> Array:
    movement, lead = np.zeros(len(TIME_S) + 2 * len(shape)), len(shape) + _SHAPE_S[0] * FINE_HZ
    for start, size in zip(np.round(times_s * FINE_HZ + lead).astype(int).tolist(), sizes.tolist(), strict=True):
        if size and 0 <= start <= len(movement) - len(shape):
            movement[start : start + len(shape)] += size * shape
    return movement[len(shape) : -len(shape)]
