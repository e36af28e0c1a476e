"""Whether another delay or averaging fits a device's readings clearly better. It is told, and never applied."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...study import Vital, Windows
from ...study.signals import Array
from ..pairs.evidence import Evidence
from ..pairs.readings import reference_over
from ..pairs.table import READINGS
from ..reference.apnoea import WITHIN

_DELAYS_S = (-60, -30, -15, -10, -5, 0, 2, 3, 5, 8, 10, 12, 15, 20, 25, 30, 35, 40, 45, 50, 60)
_AVERAGINGS_S = (5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 300)
_MOST_RECORDINGS, _MOST_READINGS_A_RECORDING = 24, 40  # Plenty for two numbers.
_LEAST_READINGS = 12
# The best of so many tries always gains a little. A clear gain is this share of the MAE, and enough to matter.
_CLEAR_GAIN = 0.25
_LEAST_GAIN_BPM = {"heart": 0.25, "breath": 0.1}


class BetterTiming(NamedTuple):
    """`mae` is with this timing, and `mae_in_use` with the study's, on the same readings."""

    averaging_s: float
    delay_s: float
    mae: float
    mae_in_use: float


def better_timing(validation: Evidence, variant: str, vital: Vital) -> BetterTiming | None:
    timing = validation.timing(vital, variant)
    rows = validation.shown_by(vital, variant).dropna(subset="estimate")
    rows = rows[(rows["basis"] == READINGS) & (rows["apnoea"] != WITHIN)]  # No timing mends a false reading.
    if not (rows["estimate"] - rows["reference"]).abs().mean() >= _LEAST_GAIN_BPM[vital]:
        return None
    tried = np.array(list(product([timing.averaging_s] if timing.own_spans else _AVERAGINGS_S, _DELAYS_S)), dtype=float)
    groups = dict(list(rows.groupby("recording")))
    recordings = [recording for recording in validation.recordings if recording.id in groups]
    in_use, others = [], []
    for recording in (recordings[at] for at in _spread(len(recordings), _MOST_RECORDINGS)):
        own = groups[recording.id].iloc[_spread(len(groups[recording.id]), _MOST_READINGS_A_RECORDING)]
        end_s = own["end_s"].to_numpy() + timing.delay_s - tried[:, 1:]
        start_s = end_s - (_lengths_s(own) if timing.own_spans else tried[:, :1])
        rate_bpm, _ = reference_over(validation.study, recording, vital, Windows(start_s.ravel(), end_s.ravel()))
        others.append(np.abs(own["estimate"].to_numpy() - rate_bpm.reshape(end_s.shape)))
        in_use.append((own["estimate"] - own["reference"]).abs().to_numpy())
    errors = np.concatenate(others, axis=1)
    counts = np.isfinite(errors).sum(axis=1)
    maes = np.nansum(errors, axis=1) / np.maximum(counts, 1)
    maes_in_use = np.isfinite(errors) @ np.concatenate(in_use) / np.maximum(counts, 1)
    clear = maes_in_use - maes >= np.maximum(_CLEAR_GAIN * maes_in_use, _LEAST_GAIN_BPM[vital])
    clear &= counts >= max(_LEAST_READINGS, errors.shape[1] / 2)
    if not clear.any():
        return None
    best = np.flatnonzero(clear)[maes[clear].argmin()]
    return BetterTiming(float(tried[best, 0]), float(tried[best, 1]), float(maes[best]), float(maes_in_use[best]))


def _lengths_s(rows: pd.DataFrame) -> Array:
    return (rows["end_s"] - rows["start_s"]).to_numpy()


def _spread(count: int, most: int) -> Array:
    return np.linspace(0, count - 1, min(count, most)).astype(int)
