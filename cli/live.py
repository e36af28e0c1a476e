"""Rates from a file that is still being written: the function behind `monitor`."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..ingest.follow import Stretch
from ..pipeline import Rates, Variant, get_variant, list_variants
from ..pipeline.estimation import reported
from ..study import InputError, RadarSignal, Windows
from ..study.signals import VITALS

_log = logging.getLogger("radarval")
HISTORY_BEYOND_WINDOW_S = 10.0
"""What a variant is given from before a window's start."""
_PREFERRED = ("consensus-live", "fft")
_RANGE_SPAN_S = 10.0


class LiveRow(NamedTuple):
    """One window. A value that is unknown or withheld is NaN. `start_s` is negative until a whole window has passed."""

    start_s: float
    end_s: float
    range_m: float
    range_bin: float
    heart_rate_bpm: float
    breath_rate_bpm: float
    heart_quality: float
    breath_quality: float
    heart_reason: str
    breath_reason: str
    lost_s: float
    variant: str


def live_rates(
    stretches: Iterable[Stretch],
    variant: str | None = None,
    *,
    window_s: float = 35.0,
    step_s: float = 5.0,
    latest: bool = False,
) -> Iterator[LiveRow]:
    """A row for each step, as soon as `follow_radar` has given its frames. `latest` passes over those already there."""
    Windows.covering(0, window_s=window_s, step_s=step_s)
    chosen, index = None, -int((window_s - 1) // step_s)
    for stretch in stretches:
        if chosen is None:
            chosen = _causal_variant(stretch.radar, variant)
            index = max(index, int((stretch.end_s - window_s) // step_s)) if latest else index
        frames = stretch.first_frame + len(stretch.radar.samples)
        finished_windows = len(Windows.covering(stretch.end_s, window_s=window_s, step_s=step_s)) if stretch.last else 0
        while round((index * step_s + window_s) * stretch.radar.rate_hz) <= frames or 0 <= index < finished_windows:
            yield _row(stretch, chosen, round(index * float(step_s), 6), round(index * float(step_s) + window_s, 6))
            index += 1


def _causal_variant(radar: RadarSignal, name: str | None) -> Variant:
    usable = {v.name: v for v in list_variants() if v.causal and not v.why_not(radar)}
    if name is None and usable:
        return next((usable[name] for name in _PREFERRED if name in usable), next(iter(usable.values())))
    variant = get_variant(name or _PREFERRED[-1])
    if variant.name not in usable:
        cause = variant.why_not(radar) or "looks ahead, so it cannot run live"
        raise InputError(f"{variant.name} {cause}. Choose from: {', '.join(usable) or 'none; check the rate'}.")
    return variant


def _row(stretch: Stretch, variant: Variant, start_s: float, end_s: float) -> LiveRow:
    rate_hz = stretch.radar.rate_hz
    first = max(stretch.first_frame, round((start_s - HISTORY_BEYOND_WINDOW_S) * rate_hz))
    start, stop = max(0, round(start_s * rate_hz) - first), round(end_s * rate_hz) - first
    radar = replace(stretch.radar, samples=stretch.radar.samples[first - stretch.first_frame :][:stop])
    found = variant(radar, Windows(np.array([start / rate_hz]), np.array([stop / rate_hz]))) if start_s >= 0 else None
    rates, qualities, reasons = [], [], []
    for vital in VITALS:
        own = getattr(found, vital, None) or Rates.blank(1)
        rate_bpm, reason = reported(own)
        rates.append(float(rate_bpm[0]))
        qualities.append(float(own.quality[0]))
        reasons.append(str(reason[0]) if found else f"first in {-start_s:g} s")
    range_bin = _moving_bin(radar)
    known = radar.range_start_m is not None and radar.range_step_m is not None
    range_m = (radar.range_start_m or 0) + range_bin * (radar.range_step_m or 0) if known else np.nan
    lost_s = float(radar.lost[start:].sum() / rate_hz)
    return LiveRow(
        start_s,
        end_s,
        range_m,
        range_bin,
        rates[0],
        rates[1],
        qualities[0],
        qualities[1],
        reasons[0],
        reasons[1],
        lost_s,
        variant.name,
    )


def _moving_bin(radar: RadarSignal) -> float:
    """The range bin that moved most of late, if one stands out from the rest."""
    recent = radar.samples[~radar.lost][-round(_RANGE_SPAN_S * radar.rate_hz) :]
    if not radar.has_range or len(recent) < 2:
        return np.nan
    movement = recent.var(axis=0).sum(axis=1)
    return float(movement.argmax()) if movement.max() > 3 * np.percentile(movement, 25) else np.nan
