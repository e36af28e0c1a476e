"""Breaths in an airflow signal: air goes in and then out, and the turn between them is the fullest chest."""

from functools import partial

import numpy as np
import pandas as pd
import scipy

from ...study import Waveform
from ...study.signals import Array, true_runs
from .apnoea import SHORTEST_PAUSE_S, pauses_s
from .belt_peaks import low_passed
from .breaths import FASTEST_BREATHING_HZ, at_working_rate, noisy, usual_size, with_pauses
from .events import events_by_stretch, no_events
from .stretches import lasting

_LEAK_HZ = 0.03
_BLUR_PER_BREATH, _MOST_BLUR_S = 1 / 13, 0.25  # It keeps nine tenths of a breath, and little of a heartbeat.
_SWING_S = 5.0
_BLOCKS_COMPARED = 61  # Of that length: 5 minutes, so that the longest apnoea is less than half.
_LEAST_OF_THE_NIGHT = 0.2  # Of its large breaths. The usual swing stays above this while a mask is off.
_STILL = 0.1  # Of the usual swing. Clinically, a fall by nine tenths is an apnoea.
_STILL_PRESSURE = 0.03  # A tenth of the flow is a hundredth of the pressure, but that is lost in a sensor's noise.
_NEARLY_STILL, _EDGE_S = 2.0, 2.0  # At its edges an apnoea may have twice that, for this long.
_LEAST_LOBE = 0.12  # Of the swing of the moment, in either direction.
_LONGEST_UNEXPLAINED_S = 12.0  # Of air that moves in no breath, as in a sudden leak.
_PRESSURE_UNITS = ("h2o", "bar", "pa", "hg")
_TURN_EDGE, _TURNS_COMPARED = 0.2, 4000  # A turn is judged between this share of the swing in and out.
_LEAST_STEEPNESS = 0.4  # A turn's least slope over its greatest. A sine has 0.9, and its square 0.


def airflow_breaths(flow: Waveform) -> pd.DataFrame:
    is_pressure = (flow.unit or "").lower().replace("₂", "2").endswith(_PRESSURE_UNITS)
    return events_by_stretch(flow, "flow", partial(_breaths, is_pressure=is_pressure), shortest_s=15.0)


def _breaths(values: Array, rate_hz: float, *, is_pressure: bool) -> pd.DataFrame:
    values, rate_hz = at_working_rate(values, rate_hz)
    wide = low_passed(values, rate_hz, FASTEST_BREATHING_HZ)  # A machine's forced oscillation is faster.
    flow = wide - low_passed(wide, rate_hz, _LEAK_HZ, 2)
    blur = min(_BLUR_PER_BREATH * _breath_s(flow, rate_hz), _MOST_BLUR_S) * rate_hz
    swing = _swing(scipy.ndimage.gaussian_filter1d(wide, blur), round(_SWING_S * rate_hz))
    usual = usual_size(np.arange(len(swing)), swing, _SWING_S, _BLOCKS_COMPARED)
    usual = np.maximum(usual, _LEAST_OF_THE_NIGHT * np.percentile(swing, 90))
    least_swing = usual * (_STILL_PRESSURE if is_pressure or _lingers_at_zero(flow, swing) else _STILL)
    still = _still(swing / least_swing, rate_hz)
    least_lobe = np.maximum(least_swing / 2, _LEAST_LOBE * swing)
    inflow = _inwards(np.where(still, 0, scipy.ndimage.gaussian_filter1d(flow, blur)), least_lobe)
    places = _ends_of_inspiration(np.where(still, -np.inf, inflow), least_lobe)  # An apnoea ends a breath in, too.
    if len(places) < 2:
        return no_events()
    pause_s, pause_end_s = np.zeros(len(places) - 1), places[1:] / rate_hz
    for start, stop in sorted(true_runs(still), key=np.ptp):  # So an interval keeps its longest.
        if 0 <= (at := np.searchsorted(places, (start + stop) / 2) - 1) < len(pause_s):
            pause_s[at], pause_end_s[at] = (stop - start) / rate_hz, stop / rate_hz
    start_s, end_s = pauses_s(places / rate_hz)
    readable = end_s - start_s - pause_s < _LONGEST_UNEXPLAINED_S
    depth = np.maximum.reduceat(wide, places) - np.minimum.reduceat(wide, places)
    reason = np.where(noisy(values, wide, places, np.append(depth[0], depth[:-1])), "noisy flow", "")
    return with_pauses(places / rate_hz, reason, readable, pause_s, pause_end_s)


def _still(relative_swing: Array, rate_hz: float) -> Array:
    """The apnoeas. Each lasts from the last breath to the next, so it takes in the flow that dies away at its edges."""
    still, nearly = (
        scipy.ndimage.maximum_filter1d(relative_swing < limit, round(_SWING_S * rate_hz))
        for limit in (1, _NEARLY_STILL)
    )
    still = lasting(still, SHORTEST_PAUSE_S * rate_hz)
    return np.asarray(nearly & scipy.ndimage.maximum_filter1d(still, round(2 * _EDGE_S * rate_hz)))


def _swing(values: Array, width: int) -> Array:
    return np.asarray(scipy.ndimage.maximum_filter1d(values, width) - scipy.ndimage.minimum_filter1d(values, width))


def _breath_s(flow: Array, rate_hz: float) -> float:
    """The length of a usual breath, from the frequency that halves the power."""
    frequency_hz, power = scipy.signal.welch(flow, rate_hz, nperseg=min(len(flow), 1024))
    return float(1 / frequency_hz[max(1, np.searchsorted(np.cumsum(power), power.sum() / 2))])


def _lingers_at_zero(flow: Array, swing: Array) -> bool:
    """Whether this is a nasal pressure, which goes with the square of the flow.

    Flow turns briskly at one end of the breath at least. Its square creeps through zero at both.
    """
    last, first = _turns(flow, _TURN_EDGE * swing)
    last, first = last[:_TURNS_COMPARED], first[:_TURNS_COMPARED]
    steepness = np.empty(len(last))
    for at, (start, stop) in enumerate(zip(last, first, strict=True)):
        steps = np.abs(np.diff(flow[start : stop + 1]))
        steepness[at] = steps.min() / steps.max()
    directions = [steepness[at::2] for at in range(min(2, len(last)))]
    return bool(directions) and all(np.median(own) < _LEAST_STEEPNESS for own in directions)


def _turns(flow: Array, least: Array) -> tuple[Array, Array]:
    """For each change of direction, the last sample beyond `least` in the old one and the first in the new."""
    strong = np.flatnonzero(np.abs(flow) > least)
    turns = np.flatnonzero(np.diff(flow[strong] > 0))
    return strong[turns], strong[turns + 1]


def _inwards(flow: Array, least: Array) -> Array:
    """The flow with inspiration positive. The turn after it is the quicker one, since the chest rests when empty."""
    last, first = _turns(flow, least)
    if len(last) < 2:
        return flow
    rests, falling = np.minimum(first - last, np.percentile(first - last, 90)), flow[last] > 0
    return flow if rests[falling].mean() <= rests[~falling].mean() else -flow


def _ends_of_inspiration(inflow: Array, least: Array) -> Array:
    last, _ = _turns(inflow, least)
    outward = np.flatnonzero(inflow <= 0)
    return np.asarray(outward[np.searchsorted(outward, last[inflow[last] > 0])])
