"""Beats in an ECG: NeuroKit2 proposes them, and their likeness to one another decides.

NeuroKit2 alone finds beats in noise, and hops between the lobes of a notched or inverted QRS complex.
"""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_opening

from ...study import Waveform
from ...study.signals import Array
from .events import events_by_stretch, local_median, neurokit, no_events
from .rhythm import judged_by_rhythm

_HALF_COMPLEX_S = 0.12
_LARGEST_SHIFT_S = 0.08
_BEATS_A_TEMPLATE = 120
_FEWEST_CLEAN_BEATS = 5
_LEAST_LIKENESS = 0.7
_LEAST_TYPICAL_LIKENESS = 0.85


def ecg_beats(ecg: Waveform) -> pd.DataFrame:
    ecg.require_rate_for("ecg")
    return events_by_stretch(ecg, _beats, bridge_s=0.02, flat_s=2.0, shortest_s=4.0)


def _beats(values: Array, rate_hz: float) -> pd.DataFrame:
    with neurokit() as nk:
        cleaned = np.asarray(nk.ecg_clean(values, sampling_rate=rate_hz))
        low, high = np.percentile(cleaned, [0.5, 99.5])
        upright = cleaned if high >= -low else -cleaned
        peaks = np.asarray(nk.ecg_findpeaks(upright, sampling_rate=rate_hz)["ECG_R_Peaks"], dtype=int)
    half, shift = round(_HALF_COMPLEX_S * rate_hz), round(_LARGEST_SHIFT_S * rate_hz)
    if len(peaks) < 3:
        return no_events()
    margin = half + shift
    around = sliding_window_view(np.pad(upright, margin, mode="edge"), 2 * margin + 1)[peaks]
    blocks = np.array_split(around, max(1, len(peaks) // _BEATS_A_TEMPLATE))  # The shape changes with posture.
    offsets, likeness = np.concatenate([_matched(block, half, shift) for block in blocks], axis=1)
    reason = np.full(len(peaks), "", dtype=object)
    reason[likeness < _LEAST_LIKENESS] = "unlike the other beats"
    # Noise can look like a few beats in a row by chance, so a clean stretch must last.
    clean = binary_opening(local_median(likeness, 9) >= _LEAST_TYPICAL_LIKENESS, np.ones(_FEWEST_CLEAN_BEATS))
    reason[~clean] = "noisy ECG"
    return judged_by_rhythm((peaks + offsets) / rate_hz, reason)


def _matched(around: Array, half: int, shift: int) -> Array:
    """For each beat, the shift in samples that best fits it to the median beat, and their correlation."""
    shifted = sliding_window_view(around, 2 * half + 1, axis=1)
    norms = np.maximum(shifted.std(axis=2), 1e-12) * (2 * half + 1)
    beats, best = np.arange(len(around)), np.full(len(around), shift)
    for _ in range(2):
        template = np.median(shifted[beats, best], axis=0)
        correlation = shifted @ ((template - template.mean()) / max(template.std(), 1e-12)) / norms
        best = correlation.argmax(axis=1)
    inner = np.clip(best, 1, 2 * shift - 1)
    before, at, after = (correlation[beats, inner + step] for step in (-1, 0, 1))
    between = np.clip(0.5 * (before - after) / np.minimum(before - 2 * at + after, -1e-12), -1, 1)
    summit = int(template[half - shift : half + shift + 1].argmax()) - shift
    return np.array([inner + between - shift + summit, correlation[beats, best]])
