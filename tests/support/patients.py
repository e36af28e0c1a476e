"""Made-up contact signals of patients, built apart from the simulator, each with its true times."""

import numpy as np

from radarval.study import Waveform

# Lobes as (delay in s, width in s, height).
P_WAVE = ((-0.16, 0.025, 0.15),)
QRS = ((-0.025, 0.008, -0.1), (0, 0.01, 1), (0.028, 0.01, -0.2))
NORMAL = (*P_WAVE, *QRS, (0.26, 0.05, 0.3))
FAST = (*QRS, (0.14, 0.025, 0.25))
WIDE = ((0, 0.035, 1.2), (0.06, 0.03, -0.4), (0.28, 0.06, -0.5))
WIDE_DOWN = ((0, 0.04, -0.9), (0.26, 0.06, 0.4))
PACED = ((-0.05, 0.002, 2.0), (0, 0.03, -1.0), (0.3, 0.06, 0.4))


def lobes(rate_hz, duration_s, *trains, noise=0.01):
    """`trains` are pairs of times and lobes."""
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    values = noise * np.random.default_rng(1).normal(size=len(time_s)) + 0.05 * np.sin(1.5 * time_s)
    for times_s, shape in trains:
        for at_s in times_s:
            near = slice(*np.searchsorted(time_s, [at_s - 0.5, at_s + 1.2]))
            for delay_s, width_s, height in shape:
                values[near] += height * np.exp(-0.5 * ((time_s[near] - at_s - delay_s) / width_s) ** 2)
    return Waveform(samples=values, rate_hz=rate_hz)


def steady(bpm, duration_s=90):
    counts = np.arange(round(duration_s * bpm / 60) + 5)
    times_s = 0.5 + np.cumsum(60 / bpm * (1 + 0.02 * np.sin(1.3 * counts))) - 60 / bpm
    return times_s[times_s < duration_s - 0.5]


def scaled(shape, gain):
    return tuple((delay_s, width_s, gain * height) for delay_s, width_s, height in shape)


def _blocked(every, bpm=72):
    times_s = steady(bpm)
    return [(np.delete(times_s, np.s_[every - 1 :: every]), NORMAL), (times_s[every - 1 :: every], P_WAVE)]


def _ectopic(every, shape, bpm=72, coupling=0.6, normal=NORMAL):
    times_s = steady(bpm)
    early_s = times_s[every - 1 :: every] - (1 - coupling) * 60 / bpm
    return [(np.delete(times_s, np.s_[every - 1 :: every]), normal), (early_s, shape)]


def _interrupted(start_s, end_s, *instead):
    times_s = steady(72)
    return [(times_s[(times_s < start_s) | (times_s > end_s)], NORMAL), *instead]


_FIBRILLATION_S = np.cumsum(0.3 + np.random.default_rng(2).gamma(4, 0.1, 200))
HEARTS = {
    "sinus": ("regular", [(steady(72), NORMAL)]),
    "25 bpm": ("regular", [(steady(25), NORMAL)]),
    "38 bpm": ("regular", [(steady(38), NORMAL)]),
    "230 bpm": ("regular", [(steady(230), FAST)]),
    "tall T waves": ("regular", [(steady(68), (*P_WAVE, *QRS, (0.27, 0.035, 1.5)))]),
    "late tall T waves": ("regular", [(steady(45), (*P_WAVE, *QRS, (0.42, 0.05, 1.3)))]),
    "tall P waves": ("regular", [(steady(60), ((-0.2, 0.022, 0.4), *QRS, (0.26, 0.05, 0.3)))]),
    "2:1 block": ("regular", _blocked(2, 80)),
    "complete block": ("regular", [(steady(33), WIDE), (steady(83), P_WAVE)]),
    "paced": ("regular", [(steady(70), PACED)]),
    "every eighth blocked": ("pause", _blocked(8)),
    "every fourth blocked": ("pause", _blocked(4)),
    "asystole": ("pause", _interrupted(40, 52)),
    "long standstill with P waves": ("pause", _interrupted(30, 58, (steady(72, 28) + 30, P_WAVE))),
    "bigeminy": ("ectopic", _ectopic(2, WIDE)),
    "close bigeminy": ("ectopic", _ectopic(2, WIDE_DOWN, 90, 0.58)),
    "atrial bigeminy": ("ectopic", _ectopic(2, NORMAL, coupling=0.65)),
    "trigeminy": ("ectopic", _ectopic(3, WIDE_DOWN)),
    "small ectopic beats": ("ectopic", _ectopic(5, scaled(WIDE, 0.45))),
    "small beats between large ones": ("ectopic", _ectopic(2, scaled(WIDE, 2), normal=scaled(NORMAL, 0.4))),
    "ventricular run": ("ectopic", _interrupted(40, 50.5, (steady(170, 10.5) + 39.8, WIDE[:2]))),
    "fibrillation": ("irregular", [(_FIBRILLATION_S[_FIBRILLATION_S < 89.5], NORMAL[1:])]),
}
"""By name, the rhythm from 25 to 60 s, and the trains of waves."""


def beat_times_s(trains):
    return np.sort(np.concatenate([times_s for times_s, shape in trains if shape != P_WAVE]))


def belt(*parts, rate_hz=25, ripple=0.0, heart_bpm=66, noise=0.005):
    """A belt and its peaks. `parts` are (seconds, breaths a minute, depth), with a rate of 0 for a pause."""
    pieces, peaks_s, start_s = [], [], 0
    for length_s, bpm, depth in parts:
        pieces.append(depth * np.sin(np.pi * bpm / 60 * np.arange(round(length_s * rate_hz)) / rate_hz) ** 2)
        peaks_s += [start_s + (count + 0.5) * 60 / bpm for count in range(round(length_s * bpm / 60))]
        start_s += length_s
    values = np.concatenate(pieces)
    values += ripple * np.sin(2 * np.pi * heart_bpm / 60 * np.arange(len(values)) / rate_hz)
    values += noise * np.random.default_rng(3).normal(size=len(values))
    return Waveform(samples=values, rate_hz=rate_hz), np.array(peaks_s)
