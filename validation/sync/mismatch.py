"""Whether a radar and a reference plainly come from different chests, by the clock fit's fixed recipe."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from ...study import RadarSignal, Recording, Study
from ...study.signals import RATE_ROLES, VITALS, Array, Vital
from ..reference.detection import reference_kind, reference_role, stored_events
from .motion import BEAT_GRID_HZ, BREATH_GRID_HZ, beat_views, breath_view, chest_velocity

_COMPARED_S = 120.0
_MOST_LAG_S = 40.0
_LONGEST_LOADED_S = 3600.0
_LEAST_RATE_HZ = 8.0
_FEWEST_BLOCKS = 2
_EVENTS_A_GROUP = 5
_LEAST_SHARE_COVERED = 0.6
_MISMATCH = 0.3  # How well the reference's events predict the movement, over how well the movement predicts itself.


class _Rhythm(NamedTuple):
    events: str
    grid_hz: float
    block_s: float
    periods_s: tuple[float, float]


_RHYTHMS = {
    "heart": _Rhythm("beats", BEAT_GRID_HZ, 10.0, (0.33, 1.6)),
    "breath": _Rhythm("breaths", BREATH_GRID_HZ, 25.0, (1.5, 10.0)),
}
# A rhythm is clear from this autocorrelation on. Noise reaches more in a narrower band.
_CLEAR_IN_ALL_BANDS, _CLEAR_IN_LAST_BAND, _CLEAR_BREATHING = 0.3, 0.4, 0.6


def mismatch_warnings(study: Study, recording: Recording, vitals: Iterable[Vital] = VITALS) -> list[str]:
    """A warning for each reference that plainly does not belong to the radar. The ingest commands print these.

    They name no rate, so they show no estimate of a sealed subject. Nothing is excluded.
    """
    roles = {vital: role for vital in vitals if (role := reference_role(recording, vital)) and role not in RATE_ROLES}
    if (
        not (roles and recording.radars)
        or recording.duration_s > _LONGEST_LOADED_S
        or study.protocol.is_vacant(recording.scenario)
    ):
        return []

    def events(role: str) -> pd.DataFrame:
        found = stored_events(study, recording, role)
        clock = study.clock_correction(recording, role)
        times_s = clock.on_radar_clock(found["time_s"]) if clock else found["time_s"]
        return found.assign(time_s=times_s - recording.sources[recording.radars[0]].start_s)

    radar = study.load_radar(recording)
    return [
        f"In {recording.id}, the radar and the {reference_kind(recording, vital)} may not belong together: the radar "
        f"shows a clear rhythm, and the reference's {_RHYTHMS[vital].events} match it at no lag up to "
        f"{_MOST_LAG_S:g} s. Check the files, their rates and their clocks. It is scored all the same."
        for vital, role in roles.items()
        if is_mismatch(radar, vital, partial(events, role))
    ]


def is_mismatch(radar: RadarSignal, vital: Vital, events: Callable[[], pd.DataFrame]) -> bool:
    """False wherever either is unclear. The reference's `events` are asked for only if the radar is clear."""
    rhythm, radar = _RHYTHMS[vital], replace(radar, samples=radar.samples[: round(_COMPARED_S * radar.rate_hz)])
    if radar.rate_hz < _LEAST_RATE_HZ or radar.duration_s <= _FEWEST_BLOCKS * rhythm.block_s:
        return False
    velocity = chest_velocity(radar)
    if vital == "heart":
        bands = beat_views(velocity, radar.rate_hz)
        candidates = [(bands, _CLEAR_IN_ALL_BANDS)]
        if len(bands) > 1:
            candidates.append((bands[-1:], _CLEAR_IN_LAST_BAND))
    else:
        candidates = [(breath_view(velocity, radar.rate_hz)[None], _CLEAR_BREATHING)]
    clarities = [_clarity(views, rhythm) for views, _ in candidates]
    if not any(clarity >= least for clarity, (_, least) in zip(clarities, candidates, strict=True)):
        return False
    found = events()
    return all(
        _locked_share(views, found, rhythm.grid_hz) < _MISMATCH * clarity
        for clarity, (views, _) in zip(clarities, candidates, strict=True)
    )


def _clarity(views: Array, rhythm: _Rhythm) -> float:
    """The typical block's highest autocorrelation at a possible period."""
    size = round(rhythm.block_s * rhythm.grid_hz)
    blocks = views[:, : views.shape[1] // size * size].reshape(len(views), -1, size)
    products = np.fft.irfft((np.abs(np.fft.rfft(blocks, 2 * size)) ** 2).sum(axis=0))
    lags = np.arange(*(round(period_s * rhythm.grid_hz) for period_s in rhythm.periods_s))
    correlations = products[:, lags] / (products[:, :1] + 1e-30) * size / (size - lags)
    return float(np.median(correlations.max(axis=1)))


def _locked_share(views: Array, events: pd.DataFrame, grid_hz: float) -> float:
    """At the best lag, the correlation of the movements that follow nearby events. NaN if too few are usable."""
    reach, length = round(_MOST_LAG_S * grid_hz), views.shape[1]
    places = np.round(events["time_s"].to_numpy(float) * grid_hz).astype(int)
    near = (places > -reach) & (places < length + reach)
    places, usable = places[near], events["interval_usable"].to_numpy(bool)[near]
    groups = [slice(at, at + _EVENTS_A_GROUP) for at in range(len(places) - _EVENTS_A_GROUP + 1)]
    runs = [places[group] for group in groups if usable[group][1:].all()]
    covered = np.diff(places.clip(0, length))[usable[1:]].sum()
    if not runs or covered < _LEAST_SHARE_COVERED * length:
        return np.nan
    padded = np.pad(views.astype(np.float32), ((0, 0), (2 * reach, 2 * reach)))
    products, powers = np.zeros((2, 2 * reach))
    for run in runs:
        first, *later = (padded[:, place + reach : place + 3 * reach] for place in run)
        for other in later:
            products += (first * other).sum(axis=0)
            powers += (first**2 + other**2).sum(axis=0) / 2
    period = max(1, round(np.median(np.diff(runs))))
    products, powers = scipy.ndimage.uniform_filter1d(products, period), scipy.ndimage.uniform_filter1d(powers, period)
    enough = powers >= _LEAST_SHARE_COVERED * powers.max()
    return float((products[enough] / (powers[enough] + 1e-30)).max())
