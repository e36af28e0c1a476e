"""The breathing rate: a spectral peak says roughly how fast, and then the breaths are counted."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from ...base.curves import detrended, vertex
from ...study.signals import Array, true_runs
from .smoothing import levelled, quantile, triangular_mean

BREATH_RATE_HZ = 10.0
FASTEST_AT_REST_HZ = 0.8
"""Faster breathing shares its band with the heart, and is looked for only where nothing slower moves as far."""
_SLOWEST_HZ, _FASTEST_HZ = 0.058, 1.6  # 4 to 90 a minute, with a margin.
_DRIFT_BELOW_HZ = 0.1
_SEARCH_RATE_HZ = 5.0
_GRID_HZ = 0.004
_LEVELLING_S = 8.0
_LINE_WIDTH = 0.12  # Of the rate, which wanders.
_MOST_SECOND_HARMONIC = 3.0  # Times the fundamental's power.
_LEAST_DEPTH = 0.25  # Of the usual breath; a smaller swing is none.
_UNEVEN = 0.5  # A relative spread of the intervals at which they say little of a rate.
_LATER_CELL = 0.97  # A cell must breathe so much more clearly than the one before it to lead.
_STILL = 0.15  # Of the chest's speed while it breathes.
_DEPTH_OF_A_HEARTBEAT = 0.15  # At most, of a breath's.


class BreathRhythm(NamedTuple):
    """`clarity` runs from about 0 for noise or a random walk to 1 for even breathing."""

    frequency_hz: float
    clarity: float


def breath_rhythm(velocity: Array, rate_hz: float) -> BreathRhythm:
    """From the velocity, in which a drifting body is as weak as it is in white noise."""
    stride = max(1, int(rate_hz / _SEARCH_RATE_HZ))
    slow = triangular_mean(velocity - velocity.mean(), stride)[::stride]
    rate_hz /= stride
    size = scipy.fft.next_fast_len(max(len(slow), round(rate_hz / _GRID_HZ)), real=True)
    frequency_hz = scipy.fft.rfftfreq(size, 1 / rate_hz)
    even = levelled(slow, _LEVELLING_S * rate_hz, floor=0.1) * _taper(len(slow))
    power = np.abs(scipy.fft.rfft(even, size)) ** 2
    fastest_hz = _FASTEST_HZ if _moves_most_when_fast(frequency_hz, power) else FASTEST_AT_REST_HZ
    power = power[frequency_hz < 2 * fastest_hz]
    frequency_hz = frequency_hz[: len(power)]
    candidates_hz = frequency_hz[(frequency_hz >= _SLOWEST_HZ) & (frequency_hz <= fastest_hz)]
    totals = np.concatenate([[0], np.cumsum(power)]) / (power.sum() + 1e-300)
    edges_hz = (np.arange(len(totals)) - 0.5) * frequency_hz[1]

    def share_near(centre_hz: Array) -> Array:
        reach_hz = np.maximum(_LINE_WIDTH * centre_hz, rate_hz / len(slow))
        share = np.interp(centre_hz + reach_hz, edges_hz, totals) - np.interp(centre_hz - reach_hz, edges_hz, totals)
        return np.asarray(share - 2 * reach_hz / frequency_hz[-1])

    first, second = share_near(candidates_hz), share_near(2 * candidates_hz)
    # A second harmonic supports a fundamental, and may be the stronger in velocity, but cannot stand in for one.
    shares = first + np.clip(second, 0, np.maximum(_MOST_SECOND_HARMONIC * first, 0))
    best = int(np.argmax(shares * candidates_hz**-0.5))
    near = np.abs(frequency_hz - candidates_hz[best]) <= max(_LINE_WIDTH * candidates_hz[best], rate_hz / len(slow))
    peak_hz = np.clip(frequency_hz[near][power[near].argmax()], _SLOWEST_HZ, fastest_hz)
    return BreathRhythm(float(peak_hz), float(np.clip(shares[best], 0, 1)))


def _moves_most_when_fast(frequency_hz: Array, velocity_power: Array) -> bool:
    movement = velocity_power / np.maximum(frequency_hz, _DRIFT_BELOW_HZ) ** 2
    is_fast = frequency_hz > (1 - _LINE_WIDTH) * FASTEST_AT_REST_HZ
    return bool(movement[is_fast].sum() > movement[~is_fast].sum())


@lru_cache(maxsize=8)
def _taper(length: int) -> Array:
    return np.asarray(scipy.signal.windows.tukey(length, 0.3))


def breathing_velocity(velocities: Array, rate_hz: float) -> Array:
    """The cells' velocities as one at `BREATH_RATE_HZ`, each weighted by how clearly it breathes."""
    paths = np.cumsum(velocities, axis=1)
    time_s = np.arange(0, paths.shape[1] / rate_hz, 1 / BREATH_RATE_HZ)
    smooth = triangular_mean(paths, rate_hz / BREATH_RATE_HZ)
    slow = np.gradient([np.interp(time_s * rate_hz, np.arange(len(path)), path) for path in smooth], axis=1)
    if len(slow) == 1:
        return np.asarray(slow[0])
    slow /= slow.std(axis=1, keepdims=True) + np.finfo(float).tiny
    clarity = np.array([breath_rhythm(row, BREATH_RATE_HZ).clarity for row in slow])
    leader = slow[np.argmax(clarity * _LATER_CELL ** np.arange(len(slow)))]
    agreement = slow @ leader / len(leader)
    return np.asarray((np.sign(agreement) * (agreement * clarity) ** 4 + 1e-12 * agreement) @ slow)


class Breaths(NamedTuple):
    """`longest_pause_s` is the longest time in the span with no breath in or out."""

    bpm: float
    clarity: float
    evenness: float
    longest_pause_s: float


def count_breaths(velocity: Array, span_s: tuple[float, float]) -> Breaths:
    """The breaths within `span_s` of a `breathing_velocity`, which may reach beyond it on both sides."""
    inside = slice(round(span_s[0] * BREATH_RATE_HZ), round(span_s[1] * BREATH_RATE_HZ))
    rhythm = breath_rhythm(velocity[inside], BREATH_RATE_HZ)
    chest = chest_wave(velocity, rhythm.frequency_hz)
    depth = quantile(chest[inside], 0.9) - quantile(chest[inside], 0.1)
    intervals_s = []
    for wave in (chest, -chest):  # The radar cannot tell breathing in from breathing out.
        peaks, _ = scipy.signal.find_peaks(wave, prominence=_LEAST_DEPTH * depth)
        times_s = (peaks + vertex(wave[peaks - 1], wave[peaks], wave[peaks + 1])) / BREATH_RATE_HZ
        times_s = times_s[(times_s >= span_s[0]) & (times_s <= span_s[1])]
        intervals_s.append(np.diff(times_s))
    intervals = np.concatenate(intervals_s)
    pause_s = _longest_pause_s(velocity, inside, rhythm.frequency_hz)
    if not len(intervals):
        return Breaths(60 * rhythm.frequency_hz, rhythm.clarity, 0.0, pause_s)
    bpm = 60 / intervals.mean()
    unevenness = intervals.std() / intervals.mean() + abs(np.log(bpm / (60 * rhythm.frequency_hz)))
    return Breaths(float(bpm), rhythm.clarity, float(np.exp(-((unevenness / _UNEVEN) ** 2))), pause_s)


def chest_wave(velocity: Array, breath_hz: float) -> Array:
    """The chest's position without its drift and its heartbeat."""
    padding = min(len(velocity) - 1, round(BREATH_RATE_HZ / breath_hz))
    path = np.cumsum(velocity - velocity.mean())
    padded = np.pad(path, padding, mode="reflect")
    size = scipy.fft.next_fast_len(len(padded), real=True)
    relative = scipy.fft.rfftfreq(size, 1 / BREATH_RATE_HZ) / breath_hz
    fourth = np.square(np.square(relative))
    gain = fourth / (fourth + 0.4**4) / (1 + np.square(fourth / 2**4))  # From 0.4 to 2 times the rate.
    return np.asarray(
        scipy.fft.irfft(scipy.fft.rfft(detrended(padded), size) * gain, size)[padding : padding + len(path)]
    )


def _longest_pause_s(velocity: Array, inside: slice, breath_hz: float) -> float:
    is_fast = breath_hz > FASTEST_AT_REST_HZ
    if is_fast:  # Either breathing, or the heart in a held breath, which is far shallower than the breaths around it.
        path = np.cumsum(velocity)
        speed = np.abs(path - triangular_mean(path, BREATH_RATE_HZ / (2 * _DRIFT_BELOW_HZ)))
    else:  # Smoothed over a second, which leaves the heart out.
        speed = np.abs(triangular_mean(velocity, BREATH_RATE_HZ * min(1, 0.4 / breath_hz)))
    least = (_DEPTH_OF_A_HEARTBEAT if is_fast else _STILL) * quantile(speed, 0.9)
    still = triangular_mean(speed, BREATH_RATE_HZ) < least
    return max((stop - start for start, stop in true_runs(still[inside])), default=0) / BREATH_RATE_HZ
