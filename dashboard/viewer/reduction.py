"""Signals cut down to what a screen can show. Long stretches are sampled in pieces, never read whole."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...pipeline.stages.clutter import subtract_moving_average
from ...pipeline.stages.demodulation import analytic_frames, demodulate, turning_centre
from ...pipeline.stages.segments import bridge_gaps
from ...study import RadarSignal, Waveform
from ...study.signals import Array

Span = tuple[float, float]
LONGEST_WHOLE_S = 600.0
_COLUMNS = 1000
_PIECES, _PIECE_S = 400, 6.0
_LIGHT_MM_PER_S = 299_792_458e3


class Motion(NamedTuple):
    """`points` has `time_s` and `value`."""

    points: pd.DataFrame
    unit: str


def envelope(values: Array, rate_hz: float, start_s: float, columns: int = _COLUMNS) -> pd.DataFrame:
    """`time_s` and `value`: the samples, or each column's least and greatest, so that no peak is lost."""
    size = -(-len(values) // columns)
    if size <= 2:
        return pd.DataFrame({"time_s": start_s + np.arange(len(values)) / rate_hz, "value": values.astype(float)})
    starts = np.arange(0, len(values), size)
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    rising = ~(values[starts] > values[np.minimum(starts + size, len(values)) - 1])
    ends = np.where(rising[:, None], np.column_stack([low, high]), np.column_stack([high, low]))
    places = np.minimum(starts[:, None] + np.array([0.25, 0.75]) * (size - 1), len(values) - 1)
    return pd.DataFrame({"time_s": start_s + places.ravel() / rate_hz, "value": ends.ravel().astype(float)})


def waveform_points(waveform: Waveform, span_s: Span, columns: int = _COLUMNS) -> pd.DataFrame:
    first, stop = (max(0, round((edge_s - waveform.start_s) * waveform.rate_hz)) for edge_s in span_s)
    start_s = waveform.start_s + first / waveform.rate_hz
    return envelope(waveform.samples[first:stop], waveform.rate_hz, start_s, columns)


def has_picture(radar: RadarSignal) -> bool:
    return radar.has_range and radar.samples.shape[1] > 1


def movement_db(radar: RadarSignal, span_s: Span) -> Array:
    """Time x range bin: the power of what moves, in dB below the greatest. NaN where frames are lost."""
    if span_s[1] - span_s[0] > LONGEST_WHOLE_S:
        pieces = (_cells(radar, piece_s)[0] for piece_s in _pieces(span_s))
        power = np.array([cells.var(axis=0).mean(axis=1) for cells in pieces])
    else:
        cells, lost = _cells(radar, span_s)
        each = (np.abs(subtract_moving_average(cells, radar.rate_hz, memory_s=10.0)) ** 2).mean(axis=2)
        each[lost] = np.nan
        starts = np.unique(np.linspace(0, len(each), _COLUMNS, endpoint=False).astype(int))
        power = np.add.reduceat(each, starts) / np.diff(starts, append=len(each))[:, None]
    greatest = np.max(power, initial=1e-300, where=np.isfinite(power))
    return np.asarray(10 * np.log10(np.maximum(power / greatest, 1e-12)))


def echo(radar: RadarSignal, span_s: Span, range_bins: list[int]) -> tuple[Array, int]:
    """The liveliest cell's values with NaN for lost frames, and its range bin: one of `range_bins`, if any."""
    cells, lost = _cells(radar, span_s)
    among = range_bins or list(range(cells.shape[1]))
    # Lively most of the time, or a hand at the radar for a moment would outshine the chest.
    pieces = np.array_split(cells[:, among], max(1, round(len(cells) / radar.rate_hz / _PIECE_S)))
    liveliness = np.median([piece.var(axis=0) for piece in pieces], axis=0)
    place, receiver = np.unravel_index(liveliness.argmax(), liveliness.shape)
    return np.where(lost, np.nan, cells[:, among[place], receiver]), among[place]


def displacement(radar: RadarSignal, span_s: Span, range_bins: list[int]) -> tuple[Array, str]:
    """At the radar's frames, about its mean, with its unit. Millimetres need the carrier and an arc to measure on."""
    values, _ = echo(radar, span_s, range_bins)
    known, moved = np.isfinite(values), np.full(len(values), np.nan)
    unit = (radar.unit if radar.kind == "displacement" else None) or "arbitrary units"
    if known.sum() > 2:
        moved[known] = demodulate(values[known])
        centre = turning_centre(values[known]) if np.iscomplexobj(values) else None
        if centre is not None and radar.carrier_hz:
            moved *= _LIGHT_MM_PER_S / radar.carrier_hz / (4 * np.pi) / np.abs(values[known] - centre).mean()
            unit = "about mm"
        moved -= moved[known].mean()
    return moved, unit


def motion(radar: RadarSignal, span_s: Span, range_bins: list[int], columns: int = _COLUMNS) -> Motion:
    """Over a long span, the extremes of evenly spaced pieces, each from its own liveliest cell."""
    if span_s[1] - span_s[0] <= LONGEST_WHOLE_S:
        values, unit = displacement(radar, span_s, range_bins)
        first_frame_s = round(span_s[0] * radar.rate_hz) / radar.rate_hz
        return Motion(envelope(values, radar.rate_hz, first_frame_s, columns), unit)
    rows = []
    for piece_s in _pieces(span_s):
        values, unit = displacement(radar, piece_s, [])
        rows += [(piece_s[0], np.fmin.reduce(values), unit), (piece_s[1], np.fmax.reduce(values), unit)]
    points = pd.DataFrame(rows, columns=["time_s", "value", "unit"])
    unit = points["unit"].mode().iloc[0]
    return Motion(points[["time_s"]].assign(value=points["value"].where(points["unit"] == unit)), unit)


def frames_in(radar: RadarSignal, span_s: Span) -> Array:
    first = min(round(span_s[0] * radar.rate_hz), len(radar.samples) - 1)
    return radar.samples[first : max(first + 1, round(span_s[1] * radar.rate_hz))]


def _cells(radar: RadarSignal, span_s: Span) -> tuple[Array, Array]:
    """Complex where the radar has a phase, with gaps bridged; and which frames were lost."""
    frames = frames_in(radar, span_s)
    lost = np.asarray(~np.isfinite(frames).all(axis=(1, 2)))
    return (np.full(frames.shape, np.nan) if lost.all() else analytic_frames(bridge_gaps(frames))), lost


def _pieces(span_s: Span) -> list[Span]:
    middles_s = np.linspace(*span_s, 2 * _PIECES + 1)[1::2]
    return [(max(span_s[0], at_s - _PIECE_S / 2), min(span_s[1], at_s + _PIECE_S / 2)) for at_s in middles_s.tolist()]
