"""One stretch of radar frames, analysed on its own."""

from dataclasses import dataclass

import numpy as np
import scipy

from ...study import RadarSignal
from ...study.signals import Array
from ..stages.filters import decimate_towards
from ..stages.segments import bridge_gaps
from .breathing import BREATH_RATE_HZ, breath_rhythm, breathing_velocity
from .decoding import Decoded, decode_beats, with_octaves_settled
from .harmonics import BreathHarmonics, breath_harmonics
from .rhythm import candidate_intervals
from .smoothing import levelled
from .subject import find_subject
from .views import VIEW_RATE_HZ, make_views

_SHORTEST_S = 10.0
_CANDIDATES = 4
_SIMPLE_RATIOS = (1 / 2, 2 / 3, 1, 4 / 3, 3 / 2, 2, 3)


@dataclass(frozen=True, eq=False)
class Block:
    """`candidates` are rival readings of the heartbeat, timed from the recording's start.

    `jolts` has the RMS acceleration of each second. `liveliness` is the velocity's power at the pace of
    breathing over that at the fastest pace; noise and drift stay at 1 or below.
    """

    start_s: float
    end_s: float
    candidates: list[Decoded]
    breathing_velocity: Array
    jolts: Array
    liveliness: float
    range_bins: list[int]
    heart_view: Array


def analyse_block(radar: RadarSignal, start_s: float, end_s: float, *, range_m: float | None) -> Block | None:
    """None if the stretch is too short, or holds nothing but gaps and constants."""
    first = max(0, round(start_s * radar.rate_hz))
    frames = radar.samples[first : round(end_s * radar.rate_hz)]
    present = frames[np.isfinite(frames).all(axis=(1, 2))]
    if len(present) < _SHORTEST_S * radar.rate_hz or (present == present[0]).all():
        return None
    frames = bridge_gaps(frames) / np.abs(present).max()
    frames, rate_hz = decimate_towards(frames, radar.rate_hz, target_hz=VIEW_RATE_HZ)
    subject = find_subject(frames, rate_hz, radar, range_m)
    if subject.velocities[0].std() < 1e-12:
        return None
    breathing = breathing_velocity(subject.velocities, rate_hz)
    breath_hz = breath_rhythm(breathing, BREATH_RATE_HZ).frequency_hz
    harmonics = breath_harmonics(subject.velocities[0], rate_hz, breath_hz)
    views = make_views(subject.velocities, rate_hz, harmonics)
    readings = [decode_beats(views, interval) for interval in candidate_intervals(views, _CANDIDATES)]
    readings = _without_breathing(with_octaves_settled(views, readings), harmonics)
    start_s = first / radar.rate_hz
    return Block(
        start_s=start_s,
        end_s=start_s + len(frames) / rate_hz,
        candidates=[one._replace(times_s=one.times_s + start_s) for one in readings],
        breathing_velocity=breathing,
        jolts=_jolts(subject.velocities[0], rate_hz),
        liveliness=_liveliness(subject.velocities[0], rate_hz),
        range_bins=subject.range_bins,
        heart_view=views.values[0].copy(),
    )


def _without_breathing(readings: list[Decoded], harmonics: BreathHarmonics) -> list[Decoded]:
    """A reading that breathing explains loses its evidence, as do weaker ones that count a simple fraction of it."""
    explained = [reading for reading in readings if harmonics.explains(reading.times_s)]

    def follows(reading: Decoded, stronger: Decoded) -> bool:
        ratio = np.diff(reading.times_s).mean() / np.diff(stronger.times_s).mean()
        return reading.score <= stronger.score and bool(np.isclose(ratio, _SIMPLE_RATIOS, rtol=0.015).any())

    return [
        reading._replace(evidence=np.minimum(reading.evidence, 0), score=min(reading.score, 0.0))
        if any(follows(reading, stronger) for stronger in explained)
        else reading
        for reading in readings
    ]


def _jolts(velocity: Array, rate_hz: float) -> Array:
    edges = np.round(np.arange(0, len(velocity) - rate_hz / 2, rate_hz)).astype(int)
    return np.asarray(np.sqrt(np.add.reduceat(np.diff(velocity, prepend=velocity[0]) ** 2, edges) / rate_hz))


def _liveliness(velocity: Array, rate_hz: float) -> float:
    power = np.abs(scipy.fft.rfft(levelled(velocity - velocity.mean(), 2 * rate_hz))) ** 2
    frequency_hz = scipy.fft.rfftfreq(len(velocity), 1 / rate_hz)
    slow, fast = power[(frequency_hz > 0.06) & (frequency_hz < 1)], power[frequency_hz > min(0.3 * rate_hz, 6)]
    return float(slow.mean() / (fast.mean() + np.finfo(float).tiny))
