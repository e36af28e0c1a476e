"""Which range bins and receivers show the subject."""

from typing import NamedTuple

import numpy as np
import scipy

from ...study import RadarSignal
from ...study.signals import Array
from .breathing import breath_rhythm
from .motion import echo_centres, recentred, swell, travel, turning, velocity
from .smoothing import levelled, triangular_mean

_BODY_HALF_DEPTH_M = 0.22
_ASSUMED_STEP_M = {"rf": 0.00643, "baseband": 0.05}  # The XeThru's.
_FINEST_STEP_M = 0.046  # Closer samples of one pulse say the same.
_PIECE_S = 5.0
_LEAST_KEPT = 0.2  # Of a variance. At millimetre waves a breath turns the echo so fast that it looks like noise.
_MOST_PEOPLE = 4
_FAINTEST_PERSON = 0.02  # Of the strongest one's power.
_CLARITY_OF_NOISE = 0.25
_MOST_CELLS = 9  # The body's whole depth, for one receiver.
_PULSE_WIDTH = 0.45  # Of the step between cells: the spread of the RF samples that make one.
_CARRIER_FRAMES = 100  # Enough to find an RF signal's carrier.
_FAINTEST_CELL = 0.01  # Of the strongest one's power.
_ABOVE_NOISE = 1.5 * _LEAST_KEPT  # Of the usual bin's variance. A cell of noise alone only blurs the beat.
_LEAST_LIKENESS = 0.3  # A correlation. Two people's breathing seldom has more by chance.
_BREATH_SMOOTHING_S = 0.5  # Leaves the heartbeat out.
_LEAST_BINS_FOR_A_PROFILE = 8
_PROMINENT = 10.0  # Times the usual bin's power, for a liveliness of 1.


class Subject(NamedTuple):
    """`velocities` has a row for each chosen cell, the liveliest first; `range_bins` and `receivers` name them.

    `prominence` says how far the subject's lasting movement stands above that at other ranges, as a liveliness.
    `for_heart` and `for_breathing` have the other measures of the cells' movement in which each may show.
    `pulse` is the filter along range, for RF frames.
    """

    velocities: Array
    range_bins: list[int]
    receivers: tuple[int, ...] = ()
    prominence: float = 0.0
    for_heart: tuple[Array, ...] = ()
    for_breathing: tuple[Array, ...] = ()
    pulse: Array | None = None


def find_subject(frames: Array, rate_hz: float, radar: RadarSignal, range_m: float | None) -> Subject:
    """The subject is at `range_m` if that is given, and otherwise whoever breathes strongly and evenly.

    A visitor stands, sways and talks, and is seldom in the middle of the beam.
    """
    step_m = radar.range_step_m or _ASSUMED_STEP_M.get(radar.kind, 1.0)
    stride = max(1, int(_FINEST_STEP_M / step_m)) if radar.kind == "rf" else 1
    pulse = _pulse(frames, stride)
    cells = _echoes(frames, np.arange(0, frames.shape[1], stride), pulse)
    power = _lasting_power(cells, rate_hz)
    reach = max(1, round(_BODY_HALF_DEPTH_M / step_m / stride))
    profile = power.max(axis=1)
    if range_m is not None and radar.range_start_m is not None:
        stated = (range_m - radar.range_start_m) / step_m / stride
        distance = np.abs(np.arange(len(profile)) - stated)
        profile = np.where(distance <= max(reach, distance.min()), profile, 0)
    chest = _steadiest_breather(cells, power, profile, rate_hz)
    nearby = np.where(np.abs(np.arange(len(power)) - chest)[:, None] <= reach, power, 0)
    order = np.argsort(-nearby, axis=None, kind="stable")[:_MOST_CELLS]
    usual = np.median(cells.var(axis=0)) if len(power) >= _LEAST_BINS_FOR_A_PROFILE else np.nan
    least = np.fmax(_FAINTEST_CELL * nearby.max(), min(_ABOVE_NOISE * usual, nearby.max()))
    bins, receivers = np.unravel_index(order[nearby.flat[order] >= least], nearby.shape)
    is_own = ~_is_anothers(cells[:, bins, receivers].T, bins, power.max(axis=1), rate_hz)
    bins, receivers = bins[is_own], receivers[is_own]
    velocities, for_heart, for_breathing = _motions(cells[:, bins, receivers].T, rate_hz)
    prominence = np.nan_to_num(nearby.max() / (_PROMINENT * usual + np.finfo(float).tiny))
    range_bins = (bins * stride).tolist()
    return Subject(
        velocities, range_bins, tuple(receivers.tolist()), float(prominence), for_heart, for_breathing, pulse
    )


def follow_subject(frames: Array, rate_hz: float, subject: Subject) -> Subject:
    """The same cells in other frames."""
    cells = _echoes(frames, np.array(subject.range_bins), subject.pulse)
    echoes = cells[:, np.arange(cells.shape[1]), list(subject.receivers)].T
    velocities, for_heart, for_breathing = _motions(echoes, rate_hz)
    return subject._replace(velocities=velocities, for_heart=for_heart, for_breathing=for_breathing)


def subject_in(echoes: Array, rate_hz: float) -> Subject:
    """From cells that are already chosen, with a row for each."""
    velocities, for_heart, for_breathing = _motions(echoes, rate_hz)
    return Subject(velocities, list(range(len(echoes))), for_heart=for_heart, for_breathing=for_breathing)


def _is_anothers(echoes: Array, bins: Array, profile: Array, rate_hz: float) -> Array:
    """The cells on the slope of another peak of movement that do not breathe with the first. A visitor's heart would
    compete with the subject's there."""
    further_out = np.clip(bins + np.sign(bins - bins[0]), 0, len(profile) - 1)
    lowest_between = np.array([profile[min(at, bins[0]) : max(at, bins[0]) + 1].min() for at in bins])
    is_beyond = np.maximum(profile[bins], profile[further_out]) > lowest_between
    if not is_beyond.any():
        return np.zeros(len(bins), dtype=bool)
    slow = triangular_mean(np.array([velocity(echo, rate_hz) for echo in echoes]), _BREATH_SMOOTHING_S * rate_hz)
    likeness = np.abs(np.corrcoef(levelled(slow, _PIECE_S * rate_hz))[0])
    return np.asarray(is_beyond & (likeness < _LEAST_LIKENESS))


def _motions(echoes: Array, rate_hz: float) -> tuple[Array, tuple[Array, ...], tuple[Array, ...]]:
    if np.isrealobj(echoes):
        return np.array([velocity(echo, rate_hz) for echo in echoes]), (), ()
    spokes = echoes - echo_centres(echoes, rate_hz)[:, None]
    for_heart = (*swell(spokes), *recentred(echoes, rate_hz))
    travelled = tuple(travel(echoes, rate_hz))
    if len(echoes) == 1:  # A lone channel mixes all parts of the chest, so its beat needs every measure.
        return turning(spokes), for_heart + travelled, ()
    return turning(spokes), for_heart, travelled


def _pulse(frames: Array, stride: int) -> Array | None:
    """The filter along range that turns RF samples into an echo; None for frames that need none.

    It passes the band around the carrier, where the movement is. The noise of an RF sample is far wider.
    """
    if np.iscomplexobj(frames) or frames.shape[1] < _LEAST_BINS_FOR_A_PROFILE:
        return None
    firsts = np.arange(0, len(frames) - 1, max(1, len(frames) // _CARRIER_FRAMES))
    one, following = scipy.fft.fft(frames[[firsts, firsts + 1]] - frames.mean(axis=0), axis=2)
    radians = 2 * np.pi * scipy.fft.fftfreq(frames.shape[1])
    # Noise does not last from one frame to the next, and an offset that drifts is no carrier.
    lasting = (one * following.conj()).real.sum(axis=(0, 2)) * np.maximum(radians, 0) ** 2
    bands = np.exp(-0.5 * (_PULSE_WIDTH * stride * (radians - radians[radians > 0, None])) ** 2) * (radians > 0)
    return np.asarray(scipy.fft.ifft(bands[(bands**2 @ lasting).argmax()]))


def _echoes(frames: Array, bins: Array, pulse: Array | None) -> Array:
    if pulse is None:
        return frames[:, bins]
    filters = pulse[(bins - np.arange(len(pulse))[:, None]) % len(pulse)]
    echoes = (frames.transpose(2, 0, 1) @ filters.view(float)).view(complex).transpose(1, 2, 0)
    return np.asarray(echoes - echoes.mean(axis=0))


def _lasting_power(cells: Array, rate_hz: float) -> Array:
    """The median variance of short pieces, which someone passing by does not change, less that of white noise.

    The bins next to the antenna are loud with noise, which must not pass for a person.
    """
    pieces = np.array_split(cells, max(1, round(len(cells) / rate_hz / _PIECE_S)))
    variances = np.array([piece.var(axis=0) for piece in pieces])
    noise = np.array([np.diff(piece, axis=0).var(axis=0) / 2 for piece in pieces])
    lasting = np.maximum(variances - noise, _LEAST_KEPT * variances)
    return np.asarray(np.median(lasting, axis=0) + 1e-9 * variances.mean(axis=0))


def _steadiest_breather(cells: Array, power: Array, profile: Array, rate_hz: float) -> int:
    least = max(_FAINTEST_PERSON * profile.max(), 2 * np.percentile(profile, 25))  # Not much fainter, and not noise.
    peaks = scipy.signal.find_peaks(np.pad(profile, 1), height=least)[0] - 1
    peaks = peaks[np.argsort(-profile[peaks])][:_MOST_PEOPLE]
    if len(peaks) < 2:
        return int(profile.argmax())
    evenness = [breath_rhythm(velocity(cells[:, at, power[at].argmax()], rate_hz), rate_hz).clarity for at in peaks]
    return int(peaks[np.argmax(profile[peaks] ** 0.25 * np.square(np.maximum(evenness, _CLARITY_OF_NOISE)))])
