"""Random bodies before random radars, as the networks' inputs with the true beats and breaths."""

from typing import NamedTuple

import numpy as np
import scipy

from ...pipeline.consensus.network_inputs import measures_of, network_inputs
from ...pipeline.consensus.subject import subject_in
from ...study.signals import Array
from .bodies import CLIP_S, FINE_HZ, TIME_S, Dice, heart_movement, random_breathing, random_heart

# Whether the radar gives echoes or displacements, in how many cells, and the share of the clips.
_RADARS = ((False, 1, 0.6), (False, 3, 0.08), (True, 1, 0.25), (True, 2, 0.07))
_FRAME_RATES_HZ = (10, 10, 10, 12, 17, 20, 20, 20, 24, 30, 36, 50, 50, 50, 64)
_KNOTS_HZ = np.array([0.3, 0.7, 1.5, 3, 6, 12, 32])
_NO_HEART_SHARE, _NO_BREATH_SHARE, _EMPTY_SHARE = 0.09, 0.06, 0.09
_BEAT_OVER_NOISE = (1.8, 25.0)  # A matched filter's output, in standard deviations.


class Clip(NamedTuple):
    """Each is by vital sign. A heart or a breathing that the radar does not show has no times."""

    inputs: dict[str, Array]
    times_s: dict[str, Array]


def random_clip(seed: int, number: int) -> Clip:
    dice = Dice(np.random.PCG64([seed, number]))
    has_echoes, cells, _ = _RADARS[dice.choice(len(_RADARS), p=[radar[-1] for radar in _RADARS])]
    rate_hz = float(dice.choice(_FRAME_RATES_HZ))
    time_s = np.arange(round(CLIP_S * rate_hz)) / rate_hz
    is_empty = dice.chance(_EMPTY_SHARE)
    has_heart, has_breath = (not is_empty and not dice.chance(share) for share in (_NO_HEART_SHARE, _NO_BREATH_SHARE))
    breathing = random_breathing(dice)
    heart = random_heart(dice, breathing if has_breath else breathing._replace(movement=np.zeros(len(TIME_S))))
    depth = dice.between(8, 150) if dice.chance(0.72) else dice.between(0.4, 8)  # Against a heartbeat's RMS.
    breaths = np.interp(time_s, TIME_S, breathing.movement) * (depth if has_breath else 0)
    sway = depth * dice.between(0.01, 0.7 if depth > 8 else 3)
    clearness = dice.between(*_BEAT_OVER_NOISE) if dice.chance(0.85) else dice.between(_BEAT_OVER_NOISE[1], 300)
    clearness *= dice.between(1, 4) if depth < 3 else 1  # So near the body, little else moves.
    frames_s = time_s + dice.choice((0, 0, 0, 0.1, 0.25)) / rate_hz * dice.standard_normal(len(time_s))
    blur = dice.choice((1, 1, round(FINE_HZ / rate_hz), int(dice.integers(2, 12))))  # Many radars filter nothing out.

    def part() -> tuple[Array, Array]:
        """The movement of one part of the chest, and its heartbeat alone."""
        fine = scipy.ndimage.uniform_filter1d(heart_movement(dice, heart, breathing), blur)
        beats = np.interp(frames_s, TIME_S, fine)
        noise = _noise(dice, beats, rate_hz, breaths) * np.sqrt(CLIP_S / len(heart.times_s)) / clearness
        return breaths + _drift(dice, time_s, sway) + noise + (beats if has_heart else 0), beats

    parts = [part() for _ in range(2 if has_echoes or cells > 1 else 1)]
    if has_echoes:
        radians = (dice.between(0.2, 14) if depth > 8 else dice.between(0.1, 2)) / depth
        radians = min(radians, 2.5 / np.abs(np.diff(parts[0][0])).max()) if dice.chance(0.9) else radians
        hiss = radians * np.sqrt(rate_hz) / clearness * dice.between(0.02, 0.7)
        rows = [_echo(dice, [radians * moved for moved, _ in parts], hiss, rate_hz) for _ in range(cells)]
    else:
        rows = [_displacement(dice, parts[cell % 2][0], depth, rate_hz) for cell in range(cells)]
        if cells > 1:
            rows[-1] = rows[-1] + _drift(dice, time_s, sway) + _noise(dice, parts[0][1], rate_hz, breaths) / clearness
    for_heart, for_breath = network_inputs(measures_of(subject_in(np.array(rows), rate_hz)), rate_hz)
    return Clip(
        {"heart": for_heart.astype(np.float16), "breath": for_breath.astype(np.float16)},
        {
            "heart": heart.times_s if has_heart else np.empty(0),
            "breath": breathing.times_s if has_breath else np.empty(0),
        },
    )


def _noise(dice: Dice, beats: Array, rate_hz: float, breaths: Array) -> Array:
    """Coloured, ringing and restless, and so strong that a second of the beats stands one deviation above it."""
    length, time_s = len(beats), np.arange(len(beats)) / rate_hz
    frequency_hz = np.maximum(scipy.fft.rfftfreq(length, 1 / rate_hz), 0.01)
    slopes = (dice.triangular(-2.8, -1.8, 0.5) + 0.7 * dice.standard_normal(len(_KNOTS_HZ))).clip(max=0.7)
    gain = np.exp(np.interp(np.log(frequency_hz), np.log(_KNOTS_HZ), np.cumsum(0.75 * slopes)))
    gain = np.hypot(gain, gain[np.searchsorted(frequency_hz, min(dice.between(2, 60), rate_hz / 2 - 0.1))])
    for _ in range(dice.choice((0, 0, 1, 2))):
        detuning = np.log(frequency_hz / dice.between(0.7, rate_hz / 2)) * dice.between(3, 20)
        gain *= 1 + dice.between(0.5, 5) / (1 + detuning**2)
    above_breathing = frequency_hz > 0.7
    evidence = 2 * np.square(np.abs(scipy.fft.rfft(beats * np.hanning(length))) / gain)[above_breathing].sum() / 0.375
    unrest = dice.between(0.03, 0.7) * dice.wander(time_s, dice.between(0.5, 8))
    if dice.chance(0.3):
        speed = np.abs(np.gradient(breaths))
        unrest += np.log(1 + dice.between(0.2, 3) * speed / (speed.mean() + 1e-9)) / 2
    white = dice.standard_t(3, length) / 1.5 if dice.chance(0.2) else dice.standard_normal(length)
    for _ in range(dice.choice((0, 0, 0, 1, 2, 5))):  # Jolts.
        unrest += dice.uniform(0.7, 3.5) * np.exp(-(((time_s - dice.uniform(0, CLIP_S)) / dice.between(0.1, 2)) ** 2))
    noise = scipy.fft.irfft(scipy.fft.rfft(white * np.exp(unrest.clip(max=4) - np.median(unrest))) * gain, length)
    if dice.chance(0.1):  # A fan or the mains.
        hum_hz = dice.uniform(4, 50)
        noise += dice.between(0.3, 5) * np.diff(noise).std() * np.sin(2 * np.pi * hum_hz * time_s)
    return np.asarray(noise * np.sqrt(evidence / length / CLIP_S))


def _drift(dice: Dice, time_s: Array, size: float) -> Array:
    frequency_hz = scipy.fft.rfftfreq(2 * len(time_s), time_s[1])
    gain = (1 + (frequency_hz / dice.between(0.02, 0.15)) ** 2) ** -dice.uniform(0.5, 1.3) / (
        1 + (frequency_hz / 0.6) ** 4
    )
    drift = scipy.fft.irfft(gain * (dice.standard_normal((len(gain), 2)) @ (1, 1j)))[: len(time_s)]
    drift = drift / drift.std() + dice.standard_normal() * dice.choice((0, 1, 6)) * time_s / CLIP_S
    if dice.chance(0.2):  # A shift of posture.
        drift += 4 * dice.standard_normal() * np.tanh((time_s - dice.uniform(0, CLIP_S)) / dice.between(0.3, 3))
    return np.asarray(size * drift)


def _echo(dice: Dice, phases: list[Array], hiss: float, rate_hz: float) -> Array:
    """From two parts of a chest, through a receiver that is not quite true."""
    length, other = len(phases[0]), 0 if dice.chance(0.3) else dice.between(0.1, 1)
    echo = np.exp(1j * phases[0]) + other * np.exp(1j * (dice.uniform(0.1, 1) * phases[1] + dice.uniform(0, 7)))
    echo *= np.exp(dice.uniform(-0.3, 0.3) * (phases[0] - phases[0].mean()) / (1 + phases[0].std()))
    echo += dice.between(0.003, 0.4) * (dice.wander(np.arange(length) / rate_hz, 15) + 3) * np.exp(7j * dice.random())
    echo += min(hiss, 0.7) * (dice.standard_normal((length, 2)) @ (1, 1j))
    if dice.chance(0.15):  # The device has taken the clutter out by a running mean.
        echo -= scipy.ndimage.uniform_filter1d(echo, round(dice.between(2, 15) * rate_hz))
    echo *= np.exp(7j * dice.random())
    return np.asarray(echo + dice.choice((0, 0.05, 0.1)) * (dice.standard_normal(2) @ (1, 1j)) * echo.conj())


def _displacement(dice: Dice, moved: Array, depth: float, rate_hz: float) -> Array:
    """As a device gives it that has taken the phase about the wrong centre, unwrapped it wrongly, or filtered it."""
    if dice.chance(0.35):
        radians = dice.between(1, 12) / max(depth, 8)
        moved = (
            moved
            + np.angle(1 + dice.between(0.05, 0.95) * np.exp(1j * (radians * moved + 7 * dice.random()))) / radians
        )
    changes = np.diff(moved, prepend=moved[0])
    if dice.chance(0.12):
        limit = np.quantile(np.abs(changes), dice.uniform(0.9, 0.998))
        changes = (changes + limit) % (2 * limit) - limit
    if dice.chance(0.25):
        slips = dice.random(len(moved)) < dice.between(0.03, 1) / rate_hz
        changes = changes + slips * dice.between(2, 30) * changes.std() * dice.standard_normal(len(moved))
    moved = np.cumsum(changes)
    if dice.chance(0.1):
        moved -= scipy.ndimage.gaussian_filter1d(moved, dice.between(0.1, 2) * rate_hz)
    return np.asarray(dice.choice((-1, 1)) * moved)
