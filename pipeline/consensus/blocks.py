"""One stretch of radar frames, from the frames to the decodings of its heartbeat."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ...study import RadarSignal
from ...study.signals import Array
from ..stages.filters import decimate_towards
from ..stages.segments import bridge_gaps
from .breathing import BREATH_RATE_HZ, breath_rhythm, breathing_velocity
from .decoding import Decoded, carried_on, find_decodings, redecoded_if_faint, settle_octaves
from .harmonics import BreathHarmonics, breath_harmonics
from .opinion import Traces, traces_of
from .round_clock import rounded_hz
from .smoothing import levelled
from .subject import Subject, find_subject, follow_subject
from .views import VIEW_RATE_HZ, Views, make_views

_SHORTEST_S = 10.0
_FEWEST_BEATS = 3
_SIMPLE_RATIOS, _RATIO_TOLERANCE = (1 / 2, 2 / 3, 1, 4 / 3, 3 / 2, 2, 3), 0.015
_SMOOTH_SHARE = 0.55  # Of a beat's energy in the lowest view, which alone holds harmonics of breathing.
_BODY_BAND_HZ = (0.06, 1.6)  # Breathing and swaying.
_NOISE_ABOVE_HZ, _NOISE_ABOVE_SHARE_OF_RATE = 6.0, 0.3  # Whichever is lower.


@dataclass(frozen=True, eq=False)
class Block:
    """`candidates` are rival decodings of the heartbeat, timed from the recording's start.

    `jolts` has the RMS acceleration of each second. `liveliness` is the power at the pace of breathing over that at
    the fastest pace; noise and drift stay at 1 or below. `traces` are the networks', of the heart and the breathing.
    """

    start_s: float
    end_s: float
    candidates: list[Decoded]
    breathing_velocity: Array
    jolts: Array
    liveliness: float
    range_bins: list[int]
    heart_view: Array
    breath_hz: float | None = None
    traces: tuple[Traces, Traces] | None = None
    frame_hz: float = np.inf


class Stretch(NamedTuple):
    """What the frames show before any beat is looked for. `rate_hz` is that of the subject's velocities."""

    start_s: float
    rate_hz: float
    subject: Subject
    breathing: Array
    harmonics: BreathHarmonics
    views: Views


def analyse_block(radar: RadarSignal, start_s: float, end_s: float, *, range_m: float | None) -> Block | None:
    """None if the stretch is too short, or holds nothing but gaps and constants."""
    stretch = look_at(radar, start_s, end_s, range_m=range_m)
    return read_stretch(stretch) if stretch else None


def look_at(
    radar: RadarSignal, start_s: float, end_s: float, *, range_m: float | None, earlier: Stretch | None = None
) -> Stretch | None:
    """With an `earlier` stretch, the subject is taken to be where it was."""
    first = max(0, round(start_s * radar.rate_hz))
    frames = radar.samples[first : round(end_s * radar.rate_hz)]
    present = frames[np.isfinite(frames).all(axis=(1, 2))]
    if len(present) < _SHORTEST_S * radar.rate_hz or (present == present[0]).all():
        return None
    frames = bridge_gaps(frames) / np.abs(present).max()
    frames, rate_hz = decimate_towards(frames, radar.rate_hz, target_hz=VIEW_RATE_HZ)
    round_hz = rounded_hz(rate_hz)
    if earlier:
        subject = follow_subject(frames, round_hz, earlier.subject)
    else:
        subject = find_subject(frames, round_hz, radar, range_m)
    if subject.velocities[0].std() < 1e-12:
        return None
    breathing = breathing_velocity(np.vstack([subject.velocities, *subject.for_breathing]), rate_hz)
    breath_hz = breath_rhythm(breathing, BREATH_RATE_HZ).frequency_hz
    harmonics = breath_harmonics(subject.velocities[0], round_hz, breath_hz)
    views = make_views(np.vstack([subject.velocities, *subject.for_heart]), round_hz, harmonics)
    return Stretch(first / radar.rate_hz, rate_hz, subject, breathing, harmonics, views)


def read_stretch(stretch: Stretch, *, known_s: Array | None = None, search: bool = True) -> Block:
    """`known_s` are beats found in an earlier stretch. Without a `search`, they are only carried on."""
    views, velocity = stretch.views, stretch.subject.velocities[0]
    second_s = rounded_hz(stretch.rate_hz) / stretch.rate_hz  # How long a second of the views lasts.
    since_start_s = np.empty(0) if known_s is None else known_s - stretch.start_s
    known = np.round(since_start_s / second_s * VIEW_RATE_HZ).astype(np.int64)
    known = known[(known >= 0) & (known < views.values.shape[1])]
    if search or len(known) < _FEWEST_BEATS:
        decodings = redecoded_if_faint(views, settle_octaves(views, find_decodings(views, known)))
    else:
        decodings = [carried_on(views, known)]
    decodings = _without_breathing([one for one in decodings if len(one.times_s) >= _FEWEST_BEATS], stretch.harmonics)
    return Block(
        start_s=stretch.start_s,
        end_s=stretch.start_s + len(velocity) / stretch.rate_hz,
        candidates=[one._replace(times_s=one.times_s * second_s + stretch.start_s) for one in decodings],
        breathing_velocity=stretch.breathing,
        jolts=_jolts(velocity, stretch.rate_hz),
        liveliness=max(_liveliness(velocity, stretch.rate_hz), stretch.subject.prominence),
        range_bins=stretch.subject.range_bins,
        heart_view=views.values[0].copy(),
        breath_hz=stretch.harmonics.frequency_hz,
        traces=traces_of(stretch.subject, stretch.rate_hz),
        frame_hz=stretch.rate_hz,
    )


def _without_breathing(decodings: list[Decoded], harmonics: BreathHarmonics) -> list[Decoded]:
    """A decoding that breathing explains loses its evidence, as do weaker ones that count a simple fraction of it."""
    explained = [
        decoding
        for decoding in decodings
        if harmonics.explains(decoding.times_s, decoding.evidence)
        or (_is_smooth(decoding) and harmonics.leaves_a_trace_at(decoding.times_s))
    ]

    def follows(decoding: Decoded, stronger: Decoded) -> bool:
        ratio = np.diff(decoding.times_s).mean() / np.diff(stronger.times_s).mean()
        return decoding.score <= stronger.score and bool(np.isclose(ratio, _SIMPLE_RATIOS, rtol=_RATIO_TOLERANCE).any())

    return [
        decoding._replace(evidence=np.minimum(decoding.evidence, 0), score=min(decoding.score, 0.0))
        if any(follows(decoding, stronger) for stronger in explained)
        else decoding
        for decoding in decodings
    ]


def _is_smooth(decoding: Decoded) -> bool:
    energies = np.square(decoding.shape).sum(axis=1)
    return bool(energies[0] > _SMOOTH_SHARE * energies.sum())


def _jolts(velocity: Array, rate_hz: float) -> Array:
    edges = np.round(np.arange(0, len(velocity) - rate_hz / 2, rate_hz)).astype(int)
    return np.asarray(np.sqrt(np.add.reduceat(np.diff(velocity, prepend=velocity[0]) ** 2, edges) / rate_hz))


def _liveliness(velocity: Array, rate_hz: float) -> float:
    power = np.abs(scipy.fft.rfft(levelled(velocity - velocity.mean(), 2 * rate_hz))) ** 2
    frequency_hz = scipy.fft.rfftfreq(len(velocity), 1 / rate_hz)
    slow = power[(frequency_hz > _BODY_BAND_HZ[0]) & (frequency_hz < _BODY_BAND_HZ[1])]
    fast = power[frequency_hz > min(_NOISE_ABOVE_SHARE_OF_RATE * rate_hz, _NOISE_ABOVE_HZ)]
    return float(slow.mean() / (fast.mean() + np.finfo(float).tiny))
