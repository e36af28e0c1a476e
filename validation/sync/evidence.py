"""What blocks of beats, or of a belt signal, say about the radar's clock."""

import numpy as np
import pandas as pd

from ...study import Waveform
from ...study.signals import Array
from ..reference.events import band_passed
from ..reference.stretches import dead_samples
from .motion import BEAT_GRID_HZ, BREATH_GRID_HZ, beat_views, breath_view, on_grid
from .search import BLOCK_S, Evidence, Line

_FEWEST_BEATS_A_BLOCK = 4
_THRUST_BAND_HZ = (0.7, 20.0)


def beat_evidence(velocity: Array, rate_hz: float, events: pd.DataFrame) -> Evidence:
    beats_s = _normal_beats_s(events)
    groups = np.split(beats_s, np.flatnonzero(np.diff((beats_s - beats_s[:1]) // BLOCK_S)) + 1)
    groups = [group for group in groups if len(group) >= _FEWEST_BEATS_A_BLOCK]
    views = beat_views(velocity, rate_hz)
    period_s = float(np.median(np.diff(beats_s))) if groups else 1.0

    def respond(block: int, line: Line, first: int, count: int) -> Array:
        places = np.round((groups[block] + line.lag_s(groups[block])) * BEAT_GRID_HZ).astype(int) + first
        return np.asarray(np.mean([_part(views, place, count) for place in places], axis=0))

    centres_s = np.array([group.mean() for group in groups])
    return Evidence(centres_s, respond, BEAT_GRID_HZ, round(min(0.8 * period_s, 0.7) * BEAT_GRID_HZ), period_s)


def breath_evidence(velocity: Array, rate_hz: float, belt: Waveform, events: pd.DataFrame) -> Evidence:
    breaths_s, usable = events["time_s"].to_numpy(), events["interval_usable"].to_numpy()
    if not usable.any():
        return Evidence(np.empty(0), lambda *_: np.empty(0), BREATH_GRID_HZ, 1, 1.0)
    alive = np.isfinite(belt.samples) & ~np.any(list(dead_samples(belt, "belt").values()), axis=0)
    force = np.interp(np.arange(len(alive)), np.flatnonzero(alive), belt.samples[alive])
    own, chest = breath_view(np.gradient(force), belt.rate_hz), breath_view(velocity, rate_hz)[None]
    times_s = belt.start_s + np.arange(len(own)) / BREATH_GRID_HZ
    trusted = np.append(usable, False)[np.searchsorted(breaths_s, times_s)]
    size = round(BLOCK_S * BREATH_GRID_HZ)
    firsts = [at for at in range(trusted.argmax(), len(own) - size + 1, size) if trusted[at : at + size].mean() > 0.8]
    centres_s = times_s[np.array(firsts, dtype=int) + size // 2]

    def respond(block: int, line: Line, first: int, count: int) -> Array:
        part = own[firsts[block] : firsts[block] + size]
        place = (times_s[firsts[block]] + float(line.lag_s(centres_s[block]))) * BREATH_GRID_HZ + first
        near = _part(chest, int(place // 1), count + size)[0]
        near = near[:-1] + place % 1 * np.diff(near)
        power = np.convolve(near**2, np.ones(size), "valid") * (part @ part)
        return np.asarray(np.correlate(near, part, "valid") / np.sqrt(power + 1e-30))[None]

    return Evidence(centres_s, respond, BREATH_GRID_HZ, 1, float(np.median(np.diff(breaths_s)[usable[1:]])))


def thrust_after_s(velocity: Array, rate_hz: float, events: pd.DataFrame, line: Line, evidence: Evidence) -> float:
    """When, after the line, the mean beat first moves the chest at nearly its greatest speed."""
    beats_s = _normal_beats_s(events)
    speed = on_grid(band_passed(velocity, rate_hz, _THRUST_BAND_HZ), rate_hz, BEAT_GRID_HZ)[None]
    count = round(evidence.period_s * BEAT_GRID_HZ)
    first = (evidence.width - count) // 2
    places = np.round((beats_s + line.lag_s(beats_s)) * BEAT_GRID_HZ).astype(int) + first
    beats = np.array([_part(speed, place, count)[0] for place in places])
    beats = beats[np.isfinite(beats).all(axis=1)]
    mean = np.abs((beats / (beats.std(axis=1, keepdims=True) + 1e-300)).mean(axis=0))
    at = int(np.argmax(mean >= 0.7 * mean.max()))
    while at + 1 < count and mean[at + 1] > mean[at]:
        at += 1
    return (first + at) / BEAT_GRID_HZ


def _normal_beats_s(events: pd.DataFrame) -> Array:
    return np.asarray(events.loc[events["usable"] & ~events["ectopic"], "time_s"])


def _part(views: Array, first: int, count: int) -> Array:
    """NaN beyond either end."""
    part = np.full((len(views), count), np.nan)
    start, stop = max(first, 0), min(first + count, views.shape[1])
    if start < stop:
        part[:, start - first : stop - first] = views[:, start:stop]
    return part
