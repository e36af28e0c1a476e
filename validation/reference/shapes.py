"""Timing and judging beats by their likeness to the typical beat around them."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ...base.curves import vertex
from ...study.signals import Array
from .events import local_median
from .rhythm import UNLIKE

_BEATS_A_TEMPLATE = 120
_FEWEST_CLEAN_BEATS = 5
_LEAST_LIKENESS = 0.7


def matched(values: Array, peaks: Array, half: int, shift: int) -> tuple[Array, Array]:
    """Each beat's place in samples, with a fraction, and its correlation with the typical beat.

    Beats are compared over `half` samples on either side, and moved by up to `shift`.
    """
    margin = half + shift
    around = sliding_window_view(np.pad(values, margin, mode="edge"), 2 * margin + 1)[peaks]
    blocks = np.array_split(around, max(1, len(peaks) // _BEATS_A_TEMPLATE))  # The shape changes with posture.
    offsets, likeness = np.concatenate([_matched(block, half, shift) for block in blocks], axis=1)
    return peaks + np.where(likeness < _LEAST_LIKENESS, 0, offsets), likeness


def reasons_by_likeness(likeness: Array, least_typical: float, noisy: str) -> Array:
    reason = np.full(len(likeness), "", dtype=object)
    reason[likeness < _LEAST_LIKENESS] = UNLIKE
    # Noise can look like a few beats in a row by chance, so a clean stretch must last.
    reason[~scipy.ndimage.binary_opening(local_median(likeness, 9) >= least_typical, np.ones(_FEWEST_CLEAN_BEATS))] = (
        noisy
    )
    return reason


def _matched(around: Array, half: int, shift: int) -> Array:
    """For each beat, the shift in samples that best fits it to the median beat, and their correlation."""
    shifted = sliding_window_view(around, 2 * half + 1, axis=1)
    mean, power = (scipy.ndimage.uniform_filter1d(part, 2 * half + 1)[:, half:-half] for part in (around, around**2))
    norms = np.sqrt(np.maximum(power - mean**2, 1e-24)) * (2 * half + 1)
    beats, best = np.arange(len(around)), np.full(len(around), shift)
    for _ in range(2):
        template = np.median(shifted[beats, best], axis=0)
        correlation = shifted @ ((template - template.mean()) / max(template.std(), 1e-12)) / norms
        best = correlation.argmax(axis=1)
    inner = np.clip(best, 1, 2 * shift - 1)
    between = vertex(*(correlation[beats, inner + step] for step in (-1, 0, 1)))
    summit = _first_summit(template[half - shift : half + shift + 1]) - shift
    return np.array([inner + between - shift + summit, correlation[beats, best]])


def _first_summit(template: Array) -> float:
    """Of two lobes of like height the earlier counts, so that the choice does not change from block to block."""
    height = template - np.median(template)
    tall = (height[1:-1] >= 0.6 * height.max()) & (height[1:-1] >= height[:-2]) & (height[1:-1] > height[2:])
    if not tall.any():
        return float(template.argmax())
    at = int(tall.argmax()) + 1
    return at + float(vertex(*template[at - 1 : at + 2]))
