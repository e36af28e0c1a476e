"""Heartbeats from a signal that is free of breathing, and rates from heartbeats."""

import statistics

import numpy as np
import scipy

from ...base.curves import vertex
from ...study.signals import Array
from .compiling import compiled

POSSIBLE_INTERVAL_S = (0.3, 2.0)


@compiled()
def prediction_surprise(values: Array, order: int, forgetting: float) -> tuple[Array, Array]:
    """The detector D(n) e(n) of a recursive least-squares predictor, and the predictor's last coefficients.

    e is the prediction error, and D the change in how unusual the last `order` values are.
    """
    inverse = 10.0 * np.eye(order)
    coefficients, gain, detector = np.zeros(order), np.zeros(order), np.zeros(len(values))
    was_unusual = 0.0
    for now in range(order, len(values)):
        unusual, error = 0.0, values[now]
        for row in range(order):
            gain[row] = 0.0
            for column in range(order):
                gain[row] += inverse[row, column] * values[now - 1 - column]
            unusual += gain[row] * values[now - 1 - row]
            error -= coefficients[row] * values[now - 1 - row]
        for row in range(order):
            coefficients[row] += gain[row] * error / (forgetting + unusual)
            for column in range(order):
                shrink = gain[row] * gain[column] / (forgetting + unusual)
                inverse[row, column] = (inverse[row, column] - shrink) / forgetting
        detector[now] = (unusual - was_unusual) * error
        was_unusual = unusual
    return detector, coefficients


@compiled()
def outbursts(detector: Array, forgetting: float, threshold: float, dead: int, settling: int) -> Array:
    """True where the square exceeds `threshold` running variances. The `dead` samples after each are skipped."""
    hits = np.zeros(len(detector), dtype=np.bool_)
    variance, now = 0.0, 0
    while now < len(detector):
        power = detector[now] * detector[now]
        if now >= settling and power > threshold * variance:
            hits[now] = True
            now += dead
        else:
            variance = forgetting * variance + (1 - forgetting) * power
            now += 1
    return hits


def peak_times_s(values: Array, rate_hz: float, *, least_height: float, least_apart_s: float) -> Array:
    """The maxima above `least_height` standard deviations, timed between samples."""
    places, _ = scipy.signal.find_peaks(
        values, height=values.mean() + least_height * values.std(), distance=max(1, least_apart_s * rate_hz)
    )
    return np.asarray((places + vertex(values[places - 1], values[places], values[places + 1])) / rate_hz)


def believable_intervals(intervals_s: Array, *, tolerance: float) -> Array:
    """True for those that a heart can make, and that are within `tolerance` of the median of five neighbours."""
    possible = (intervals_s >= POSSIBLE_INTERVAL_S[0]) & (intervals_s <= POSSIBLE_INTERVAL_S[1])
    if possible.any():
        usual_s = scipy.ndimage.median_filter(intervals_s[possible], size=5, mode="mirror")
        possible[possible.copy()] = np.abs(intervals_s[possible] - usual_s) <= tolerance * usual_s
    return np.asarray(possible)


def median_of_most(values: Array) -> float:
    """NaN unless at least half of the values are numbers."""
    found = values[np.isfinite(values)]
    return float(statistics.median(found.tolist())) if 2 * len(found) >= len(values) > 0 else np.nan
