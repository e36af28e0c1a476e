"""Which range bins and receivers show the subject."""

from typing import NamedTuple

import numpy as np
import scipy

from ...study import RadarSignal
from ...study.signals import Array
from ..stages.demodulation import analytic_frames
from .breathing import breath_rhythm
from .motion import velocity

_BODY_HALF_DEPTH_M = 0.22
_ASSUMED_STEP_M = {"rf": 0.00643, "baseband": 0.05}
_FINEST_STEP_M = 0.035
_PIECE_S = 5.0
_MOST_PEOPLE = 4
_CLARITY_OF_NOISE = 0.25
_MOST_CELLS = 6
_FAINTEST_CELL = 0.01


class Subject(NamedTuple):
    """`velocities` has a row for each chosen cell, the liveliest first; `range_bins` names their bins."""

    velocities: Array
    range_bins: list[int]


def find_subject(frames: Array, rate_hz: float, radar: RadarSignal, range_m: float | None) -> Subject:
    """The subject is at `range_m` if that is given, and otherwise whoever breathes strongly and evenly.

    A visitor stands, sways and talks, and is seldom in the middle of the beam.
    """
    step_m = radar.range_step_m or _ASSUMED_STEP_M.get(radar.kind, 1.0)
    stride = max(1, int(_FINEST_STEP_M / step_m)) if radar.kind == "rf" else 1
    cells = analytic_frames(frames)[:, ::stride]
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
    bins, receivers = np.unravel_index(order[nearby.flat[order] >= _FAINTEST_CELL * nearby.max()], nearby.shape)
    velocities = np.array([velocity(cells[:, b, r], rate_hz) for b, r in zip(bins, receivers, strict=True)])
    return Subject(velocities, (bins * stride).tolist())


def _lasting_power(cells: Array, rate_hz: float) -> Array:
    """The median variance of short pieces, which someone passing by does not change."""
    pieces = np.array_split(cells, max(1, round(len(cells) / rate_hz / _PIECE_S)))
    variances = np.array([piece.var(axis=0) for piece in pieces])
    return np.asarray(np.median(variances, axis=0) + 1e-9 * variances.mean(axis=0))


def _steadiest_breather(cells: Array, power: Array, profile: Array, rate_hz: float) -> int:
    least = max(0.02 * profile.max(), 2 * np.percentile(profile, 25))  # Not much fainter, and not noise.
    peaks = scipy.signal.find_peaks(np.pad(profile, 1), height=least)[0] - 1
    peaks = peaks[np.argsort(-profile[peaks])][:_MOST_PEOPLE]
    if len(peaks) < 2:
        return int(profile.argmax())
    evenness = [breath_rhythm(velocity(cells[:, at, power[at].argmax()], rate_hz), rate_hz).clarity for at in peaks]
    return int(peaks[np.argmax(profile[peaks] ** 0.25 * np.square(np.maximum(evenness, _CLARITY_OF_NOISE)))])
