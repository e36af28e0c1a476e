"""Whether a long gap between two beats is the heart's pause or the sensor's."""

import numpy as np

from ...study.signals import Array
from .events import local_median

_LONG_OVER_USUAL = 1.6
_NEIGHBOURS = 11
_LONGEST_PAUSE_S = 120.0
_PIECE_S = 0.2
_COMPARED_S = 5.0
_AFTER_A_BEAT_S, _BEFORE_A_BEAT_S = 0.6, 0.25  # Its T wave, and the next one's P wave.
_MOST_CHANGE_OF_NOISE = 3.0
_MOST_SWING = 0.6  # Of the beats' height. A P wave has less.


def readable_gaps(values: Array, rate_hz: float, times_s: Array) -> Array:
    """For the interval that ends at each beat, False if it is long and its baseline is not that of a live signal.

    A sensor that comes off falls silent, picks up noise or swings. In a pause only the beats are missing.
    """
    intervals_s = np.diff(times_s)
    readable = np.append(False, intervals_s <= _LONGEST_PAUSE_S)
    long = (intervals_s > _LONG_OVER_USUAL * local_median(intervals_s, _NEIGHBOURS)) | (intervals_s > _COMPARED_S)

    def pieces(start_s: float, end_s: float) -> Array:
        part, length = values[max(0, round(start_s * rate_hz)) : round(end_s * rate_hz)], int(_PIECE_S * rate_hz) + 3
        return part[: len(part) // length * length].reshape(-1, length)

    for at in np.flatnonzero(long):
        start_s, end_s = times_s[at : at + 2]
        gap = pieces(start_s + _AFTER_A_BEAT_S, end_s - _BEFORE_A_BEAT_S)
        sides = pieces(start_s - _COMPARED_S, start_s + _AFTER_A_BEAT_S), pieces(end_s - _PIECE_S, end_s + _COMPARED_S)
        if len(gap) and all(map(len, sides)):
            beside, height = np.concatenate(sides), min(np.percentile(np.ptp(side, axis=1), 95) for side in sides)
            usual, noise = _noise(beside, 25, height), _noise(gap, [25, 75], height)
            steady = usual / _MOST_CHANGE_OF_NOISE < noise[0] and noise[1] < usual * _MOST_CHANGE_OF_NOISE
            readable[at + 1] &= steady and np.ptp(gap, axis=1).max() < _MOST_SWING * height and np.ptp(gap) < height
    return readable


def _noise(pieces: Array, percentiles: float | list[float], height: float) -> Array:
    """From sample to sample. Less than a thousandth of a beat's height is as good as none."""
    return np.asarray(np.percentile(np.abs(np.diff(pieces, 2)).mean(axis=1), percentiles) + height / 1000)
