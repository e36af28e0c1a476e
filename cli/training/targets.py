"""What a network should say of a window, from the true times of the beats or breaths."""

import numpy as np

from ...pipeline.consensus.network import EVENT_AREA, Design
from ...study.signals import Array

_MARK_WIDTH, _RATE_WIDTH = 0.9, 0.7  # Standard deviations, in samples of a trace and in steps between rates.
_SHORTEST_PAUSE_S = {"heart": 2.3, "breath": 10.0}
_PAUSE_OVER_USUAL = 1.8  # A slow breath is no pause.
_MOST_HELD_S = 8.0  # A window with more of a held breath has no breathing rate.


def marks(design: Design, events_s: Array, time_s: Array) -> Array:
    """Time x the probabilities of an event and of a pause."""
    misses = (time_s[:, None] - events_s) * design.trace_hz / _MARK_WIDTH
    near = np.exp(-0.5 * np.minimum(misses**2, 50)).sum(axis=1) * EVENT_AREA / (_MARK_WIDTH * np.sqrt(2 * np.pi))
    return np.stack([np.minimum(near, 1), _is_paused(design, events_s, time_s)], axis=1)


def rate_target(design: Design, events_s: Array, time_s: Array) -> Array:
    """The probability of each rate, and then of none."""
    within_s = events_s[(events_s >= time_s[0]) & (events_s <= time_s[-1])]
    is_held = design.vital == "breath" and _is_paused(design, events_s, time_s).sum() > _MOST_HELD_S * design.trace_hz
    if len(within_s) < 2 or is_held:
        return np.append(np.zeros(design.rates), 1)
    place = design.rates_an_octave * np.log2(60 / np.diff(within_s).mean() / design.slowest_bpm)
    near = np.exp(-0.5 * ((np.arange(design.rates) - np.clip(place, 0, design.rates - 1)) / _RATE_WIDTH) ** 2)
    return np.append(near / near.sum(), 0)


def _is_paused(design: Design, events_s: Array, time_s: Array) -> Array:
    if len(events_s) < 2:
        return np.zeros(len(time_s), dtype=bool)
    intervals_s = np.diff(events_s)
    usual_s = np.median(intervals_s)
    is_pause = intervals_s > max(_SHORTEST_PAUSE_S[design.vital], _PAUSE_OVER_USUAL * usual_s)
    before = (np.searchsorted(events_s, time_s) - 1).clip(0, len(intervals_s) - 1)
    to_an_event_s = np.minimum(time_s - events_s[before], events_s[before + 1] - time_s)
    return np.asarray(is_pause[before] & (to_an_event_s > usual_s / 3))
