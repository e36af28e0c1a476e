"""Running a variant on a radar that begins after its take does, or ends before it."""

from dataclasses import replace

import numpy as np

from ..study import RadarSignal, Windows
from ..study.signals import VITALS, Array
from .variant import Estimates, Rates, Variant

OUTSIDE_RADAR = "no radar data"
_SLACK_S = 0.1  # A frame or two may be lacking at either end of a window.


def estimates_on_take(variant: Variant, radar: RadarSignal, start_s: float, windows: Windows) -> Estimates:
    """For the take's `windows`, and with beats on its clock, where the radar's first frame lies at `start_s`."""
    slack_s = _SLACK_S + 1 / radar.rate_hz
    held = (windows.start_s >= start_s - slack_s) & (windows.end_s <= start_s + radar.duration_s + slack_s)
    if start_s == 0 and held.all():
        return variant(radar, windows)
    if not held.any():
        nothing = _on_all(Rates.blank(0), held)
        return Estimates(heart=nothing, breath=nothing)
    shift_s = min(start_s, windows.start_s[held][0])
    found = variant(
        radar, Windows(*(np.round(times_s[held] - shift_s, 6) for times_s in (windows.start_s, windows.end_s)))
    )
    heart, breath = (rates and _on_all(rates, held) for rates in (getattr(found, vital) for vital in VITALS))
    rhythm, event = (None if labels is None else _spread(labels, held, "") for labels in (found.rhythm, found.event))
    beats = found.beats and replace(found.beats, times_s=found.beats.times_s + start_s)
    return replace(found, heart=heart, breath=breath, beats=beats, rhythm=rhythm, event=event)


def _on_all(rates: Rates, held: Array) -> Rates:
    bpm, quality = (_spread(values, held, np.nan) for values in (rates.bpm, rates.quality))
    return Rates(bpm, quality, _spread(rates.reason, held, OUTSIDE_RADAR))


def _spread(values: Array, held: Array, elsewhere: object) -> Array:
    spread = np.full(len(held), elsewhere, dtype=values.dtype)
    spread[held] = values
    return spread
