"""The breathing rate: a spectral peak says roughly how fast, and then the breaths are counted."""

from typing import NamedTuple

import numpy as np
import scipy

from ...base.curves import detrended
from ...study.signals import Array
from ..stages.compiling import compiled, compiled_vertex
from ..stages.spectra import taper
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
_BAND = (0.4, 2.0)  # Times the rate: above the drift, and below the heart.
_LEAST_DEPTH = 0.25  # Of the usual breath; a smaller swing is none.
_UNEVEN = 0.5  # A relative spread of the intervals at which they say little of a rate.
_LATER_CELL = 0.97  # A cell must breathe so much more clearly than the one before it to lead.
_BREATHS_AROUND = 3  # A window is filtered with so many to either side, in which the filter settles.
_LEVELLING_BREATHS, _LEVELLING_FLOOR = 2, 0.15  # Shallow breaths count beside deep ones; the floor keeps a pause flat.
# Of the chest's speed while it breathes. It sways and sinks in a pause, but is mostly stiller than in shallow breaths.
_FASTEST_IN_A_PAUSE, _USUAL_IN_A_PAUSE = 0.25, 0.08
_BLUR_S = 0.5  # By so much the smoothing carries a breath into each end of a pause.
_LEAST_OVERLAP_S = 5.0  # A pause that reaches so far into a window counts with its whole length.
_FAINTEST_BREATH = 0.15  # Of the heartbeat's depth. Before a sensor on the body, a breath can be the smaller.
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
    even = levelled(slow, _LEVELLING_S * rate_hz, floor=0.1) * taper(("tukey", 0.3), len(slow))
    power = np.square(np.abs(np.fft.rfft(even, size)), dtype=float)
    return BreathRhythm(*_clearest_line(power, rate_hz / size, rate_hz / len(slow)))


@compiled()
def _clearest_line(power: Array, bin_hz: float, resolution_hz: float) -> tuple[float, float]:
    """Its frequency, and the share of the power that it and its second harmonic have beyond that of white noise."""
    fastest_hz = _FASTEST_HZ if _moves_most_when_fast(power, bin_hz) else FASTEST_AT_REST_HZ
    power = power[: int(np.ceil(2 * fastest_hz / bin_hz))]
    totals = np.zeros(len(power) + 1)
    totals[1:] = np.cumsum(power) / (power.sum() + 1e-300)
    best, best_share, best_merit = 0, 0.0, -np.inf
    for at in range(int(np.ceil(_SLOWEST_HZ / bin_hz)), int(fastest_hz / bin_hz) + 1):
        first = _share_near(totals, at, resolution_hz / bin_hz)
        second = _share_near(totals, 2 * at, resolution_hz / bin_hz)
        # A second harmonic supports a fundamental, and may be the stronger in velocity, but cannot stand in for one.
        share = first + max(0.0, min(second, _MOST_SECOND_HARMONIC * first))
        if share / np.sqrt(at) > best_merit:
            best, best_share, best_merit = at, share, share / np.sqrt(at)
    reach = int(max(_LINE_WIDTH * best, resolution_hz / bin_hz))
    lowest = max(0, best - reach)
    peak_hz = bin_hz * (lowest + power[lowest : best + reach + 1].argmax())
    return min(max(peak_hz, _SLOWEST_HZ), fastest_hz), min(max(best_share, 0.0), 1.0)


@compiled()
def _share_near(totals: Array, centre: int, resolution: float) -> float:
    """In bins. `totals` has the share of the power below each bin."""
    reach, bins = max(_LINE_WIDTH * centre, resolution), len(totals) - 1
    share = -2 * reach / (bins - 1)
    for side in (-1, 1):
        edge = min(max(centre + 0.5 + side * reach, 0.0), bins - 1e-9)
        share += side * (totals[int(edge)] + edge % 1 * (totals[int(edge) + 1] - totals[int(edge)]))
    return share


@compiled()
def _moves_most_when_fast(velocity_power: Array, bin_hz: float) -> bool:
    balance = 0.0
    for at in range(len(velocity_power)):
        movement = velocity_power[at] / max(at * bin_hz, _DRIFT_BELOW_HZ) ** 2
        balance += movement if at * bin_hz > (1 - _LINE_WIDTH) * FASTEST_AT_REST_HZ else -movement
    return balance > 0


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
    """`longest_pause_s` is the longest time with no breath in or out, which may reach beyond the span.

    `clarity` is that of the spectrum's clearest line.
    """

    bpm: float
    clarity: float
    evenness: float
    longest_pause_s: float


def count_breaths(velocity: Array, span_s: tuple[float, float]) -> Breaths:
    return breaths_and_lone_line(velocity, span_s, np.nan)[0]


def breaths_and_lone_line(velocity: Array, span_s: tuple[float, float], near_bpm: float) -> tuple[Breaths, float]:
    """The breaths within `span_s` of a `breathing_velocity`, which may reach beyond it on both sides.

    With them comes the rate of the spectrum's clearest line, if nothing slower moves the chest, and otherwise NaN.

    They are looked for at about `near_bpm`, or else at the clearest line of the spectrum, which may be drift.
    """
    inside = slice(round(span_s[0] * BREATH_RATE_HZ), round(span_s[1] * BREATH_RATE_HZ))
    rhythm = breath_rhythm(velocity[inside], BREATH_RATE_HZ)
    pause_s = _longest_pause_s(velocity, inside, rhythm.frequency_hz)
    line_bpm = 60 * rhythm.frequency_hz if _is_alone(velocity[inside], rhythm.frequency_hz) else np.nan
    if near_bpm > 0:
        rhythm = rhythm._replace(frequency_hz=near_bpm / 60)
    breath = BREATH_RATE_HZ / rhythm.frequency_hz
    first = max(0, inside.start - round(_BREATHS_AROUND * breath))
    chest = even_breaths(velocity[first : inside.stop + round(_BREATHS_AROUND * breath)], rhythm.frequency_hz)
    within = chest[inside.start - first : inside.stop - first]
    depth = quantile(within, 0.9) - quantile(within, 0.1)
    turns_s = (first + _turns(chest, _LEAST_DEPTH * depth)) / BREATH_RATE_HZ
    turns_s = turns_s[(turns_s >= span_s[0]) & (turns_s <= span_s[1])]
    intervals = turns_s[2:] - turns_s[:-2]  # Of crests and troughs alike: the radar cannot tell in from out.
    if not len(intervals):
        return Breaths(60 * rhythm.frequency_hz, rhythm.clarity, 0.0, pause_s), line_bpm
    mean_s = float(intervals.mean())
    if pause_s > mean_s:  # At the window's edge, it lies in no interval.
        intervals = np.append(intervals, pause_s)
    unevenness = intervals.std() / mean_s + abs(np.log(mean_s * rhythm.frequency_hz))
    return Breaths(60 / mean_s, rhythm.clarity, float(np.exp(-((unevenness / _UNEVEN) ** 2))), pause_s), line_bpm


def _is_alone(velocity: Array, line_hz: float) -> bool:
    frequency_hz = np.fft.rfftfreq(len(velocity), 1 / BREATH_RATE_HZ)
    heights = np.abs(np.fft.rfft((velocity - velocity.mean()) * taper("hann", len(velocity))))
    power = np.square(heights / np.maximum(frequency_hz, _DRIFT_BELOW_HZ)) * (frequency_hz > _DRIFT_BELOW_HZ)
    is_slower = frequency_hz < line_hz / 2
    return bool(power[is_slower].sum() < _FAINTEST_BREATH**2 * power[~is_slower].sum())


@compiled()
def _turns(wave: Array, least_swing: float) -> Array:
    """Crests and troughs in turn, in samples. Each has a swing of at least `least_swing` on both sides."""
    turns, count = np.empty(len(wave)), 0
    highest = lowest = heading = 0
    for at in range(1, len(wave)):
        highest = at if wave[at] > wave[highest] else highest
        lowest = at if wave[at] < wave[lowest] else lowest
        has_fallen = heading >= 0 and wave[highest] - wave[at] > least_swing
        if has_fallen or (heading <= 0 and wave[at] - wave[lowest] > least_swing):
            turn = highest if has_fallen else lowest
            if heading:
                turns[count] = turn + compiled_vertex(wave[turn - 1], wave[turn], wave[turn + 1])
                count += 1
            highest, lowest, heading = at, at, -1 if has_fallen else 1
    return turns[:count]


def even_breaths(velocity: Array, breath_hz: float | None = None) -> Array:
    """The chest's position, with its breaths brought to one depth."""
    breath_hz = breath_hz or breath_rhythm(velocity, BREATH_RATE_HZ).frequency_hz
    half_width = _LEVELLING_BREATHS * BREATH_RATE_HZ / breath_hz
    return levelled(chest_wave(velocity, breath_hz), half_width, floor=_LEVELLING_FLOOR)


def chest_wave(velocity: Array, breath_hz: float) -> Array:
    """The chest's position without its drift and its heartbeat."""
    padding = min(len(velocity) - 1, round(BREATH_RATE_HZ / breath_hz))
    path = np.cumsum(velocity - velocity.mean())
    padded = np.concatenate([path[padding:0:-1], path, path[-2 : -2 - padding : -1]])
    size = scipy.fft.next_fast_len(len(padded), real=True)
    spectrum = np.fft.rfft(detrended(padded), size) * _band_gain(size // 2 + 1, BREATH_RATE_HZ / size / breath_hz)
    return np.fft.irfft(spectrum, size)[padding : padding + len(path)]


@compiled()
def _band_gain(bins: int, step: float) -> Array:
    """`step` is from one bin to the next, as a share of the breathing rate."""
    fourth = (np.arange(bins) * step) ** 4
    return fourth / (fourth + _BAND[0] ** 4) / (1 + (fourth / _BAND[1] ** 4) ** 2)


def _longest_pause_s(velocity: Array, inside: slice, breath_hz: float) -> float:
    if breath_hz > FASTEST_AT_REST_HZ:  # Either breathing, or the heart in a held breath, which is far shallower.
        path = np.cumsum(velocity)
        movement = np.abs(path - triangular_mean(path, BREATH_RATE_HZ / (2 * _DRIFT_BELOW_HZ)))
        most = usual = _DEPTH_OF_A_HEARTBEAT
    else:  # Smoothed over a second, which leaves the heart out.
        movement = np.abs(triangular_mean(velocity, BREATH_RATE_HZ * min(1, 0.4 / breath_hz)))
        most, usual = _FASTEST_IN_A_PAUSE, _USUAL_IN_A_PAUSE
    breathing = quantile(movement, 0.9)
    is_still = triangular_mean(movement, BREATH_RATE_HZ) < most * breathing
    return _longest_stillness(is_still, movement < usual * breathing, inside.start, inside.stop) / BREATH_RATE_HZ


@compiled()
def _longest_stillness(is_still: Array, is_very_still: Array, span_start: int, span_stop: int) -> int:
    """In samples, of the still runs that are mostly very still."""
    blur, longest, start = round(_BLUR_S * BREATH_RATE_HZ), 0, 0
    for stop in range(len(is_still) + 1):
        if stop < len(is_still) and is_still[stop]:
            continue
        if stop > start and is_very_still[start:stop].mean() > 0.5:
            first, end = max(0, start - blur), min(len(is_still), stop + blur)
            overlap = min(end, span_stop) - max(first, span_start)
            longest = max(longest, end - first if overlap >= _LEAST_OVERLAP_S * BREATH_RATE_HZ else overlap)
        start = stop + 1
    return longest
