"""Rates from a file that is still being written: the function behind `monitor`."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from ..ingest.extraction.follow import Stretch, follow_radar
from ..ingest.reader_support.options import Options
from ..study import InputError, RadarSignal, Windows
from ..study.signals import VITALS
from .estimation import reported
from .registry import get_variant, list_variants
from .variant import Estimates, Rates, Variant

_log = logging.getLogger("radarval")
_WINDOW_S, _STEP_S, _MEMORY_S = 35.0, 5.0, 70.0
_SHORT_MEMORY = ("consensus-live", "fft", "modcov")
"""In order of preference, those that use nothing older than `_MEMORY_S`. Any other is given the file from its start."""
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
    heart_rhythm: str = ""


def live_rates(
    file: str | PathLike[str],
    options: Options = None,
    *,
    variant: str | None = None,
    idle_s: float = 30.0,
    latest: bool = False,
    sleep: Callable[[float], None] = time.sleep,
) -> Iterator[LiveRow]:
    """A row every 5 s of a growing file, until nothing is written for `idle_s`. `latest` begins at its present end."""
    remembers = variant is not None and get_variant(variant).name not in _SHORT_MEMORY
    chosen, index = None, 1 - round(_WINDOW_S / _STEP_S)
    for stretch in follow_radar(
        file, options, history_s=math.inf if remembers else _MEMORY_S, idle_s=idle_s, sleep=sleep
    ):
        if chosen is None:
            chosen = _causal_variant(stretch.radar, variant)
            follow = chosen.follower()
            index = max(index, int((stretch.end_s - _WINDOW_S) // _STEP_S)) if latest else index
        radar, found = _from_time_zero(stretch), None
        windows = Windows.covering(radar.duration_s, window_s=_WINDOW_S, step_s=_STEP_S)
        while round((index * _STEP_S + _WINDOW_S + stretch.unsettled_s) * radar.rate_hz) <= len(radar.samples) or (
            stretch.last and 0 <= index < len(windows)
        ):
            window = Windows(np.array([index * _STEP_S]), np.array([index * _STEP_S + _WINDOW_S]))
            if index >= 0:
                found = (found or chosen(radar, windows)) if remembers else follow(radar, window)
            yield _row(radar, index * _STEP_S, found, max(index, 0) if remembers else 0, chosen.name)
            index += 1


def _causal_variant(radar: RadarSignal, name: str | None) -> Variant:
    usable = {variant.name: variant for variant in list_variants() if variant.causal and not variant.why_not(radar)}
    variant = get_variant(name or next((known for known in _SHORT_MEMORY if known in usable), "fft"))
    if variant.name not in usable:
        cause = variant.why_not(radar) or "looks ahead, so it cannot run live"
        raise InputError(f"{variant.name} {cause}. Choose from: {', '.join(usable) or 'none; check the rate'}.")
    if name is None and variant.name != _SHORT_MEMORY[0]:
        usual = get_variant(_SHORT_MEMORY[0])
        _log.warning("%s %s, so the less accurate %s is used.", usual.name, usual.why_not(radar), variant.name)
    return variant


def _from_time_zero(stretch: Stretch) -> RadarSignal:
    """On the file's own clock, since a shift by part of a frame would change how a variant's times are rounded.

    The frames before the stretch are zeros that nothing touches, so they take no memory.
    """
    recent = stretch.radar.samples
    if stretch.first_frame == 0:
        return stretch.radar
    samples = np.zeros((stretch.first_frame + len(recent), *recent.shape[1:]), recent.dtype)
    samples[stretch.first_frame :] = recent
    return replace(stretch.radar, samples=samples)


def _row(whole: RadarSignal, start_s: float, found: Estimates | None, at: int, name: str) -> LiveRow:
    first, stop = (max(0, round(edge_s * whole.rate_hz)) for edge_s in (start_s, start_s + _WINDOW_S))
    radar = replace(whole, samples=whole.samples[first:stop])
    cells: dict[str, Any] = {}
    for vital in VITALS:
        rates = getattr(found, vital, None) or Rates.blank(at + 1)
        rate_bpm, reason = (values[at] for values in reported(rates))
        cells[f"{vital}_rate_bpm"], cells[f"{vital}_quality"] = float(rate_bpm), float(rates.quality[at])
        cells[f"{vital}_reason"] = str(reason) if found else f"first in {-start_s:g} s"
    if found and found.rhythm is not None:
        cells["heart_rhythm"] = str(found.rhythm[at])
    range_bin, range_m = _moving_bin(radar), math.nan
    if radar.range_start_m is not None and radar.range_step_m is not None:
        range_m = round(radar.range_start_m + range_bin * radar.range_step_m, 4)
    lost_s = float(radar.lost.sum() / radar.rate_hz)
    return LiveRow(start_s, start_s + _WINDOW_S, range_m, range_bin, lost_s=lost_s, variant=name, **cells)


def _moving_bin(radar: RadarSignal) -> float:
    """The range bin that moved most of late, if one stands out from the rest."""
    recent = radar.samples[~radar.lost][-round(_RANGE_SPAN_S * radar.rate_hz) :]
    if not radar.has_range or len(recent) < 2:
        return np.nan
    movement = recent.var(axis=0).sum(axis=1)
    return float(movement.argmax()) if movement.max() > 3 * np.percentile(movement, 25) else np.nan
