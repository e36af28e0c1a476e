"""Choosing among the leads of an ECG."""

from pathlib import Path

import numpy as np
import scipy

from ...base.errors import list_names
from ...study.signals import Array
from ..clock.channel_timing import Sampled, sampled_evenly
from ..reader_support.contents import Channel
from ..reader_support.options import ReaderOptions
from .counters import counts
from .selection import choose_time, named_for, signal_channels
from .slices import MOST_SIDE_BY_SIDE, columns_of

_PIECE_S, _MOST_PIECES = 4.0, 500
_QRS_BAND_HZ = (5.0, 22.0)
_CLEAR_PROMINENCE = 12.0  # Of a complex over the median. More makes it no easier to find.
_SETTLING_S = 0.25  # Of the filter, at each end of a piece.
_FEWEST_LEVELS = 4  # Fewer make a column of marks, such as R peaks or "lead off".
_COMPLEX_S, _INTERVALS_S = 0.15, (0.25, 2.0)
_CLEAR_RECURRENCE = 0.5  # Beats that are a little irregular still reach it, and a loose electrode's pops do not.
_LEAST_GAIN = 1.1  # Over an earlier lead, since files put the usual one first.


def leads_in_matrices(channels: list[Channel]) -> list[Channel]:
    """`ecg.1`, `ecg.2` and so on, for a matrix `ecg` whose shorter side is its leads."""
    return [
        lead
        for matrix in named_for(channels, "ecg")
        if matrix.values.ndim == 2 and min(matrix.values.shape) <= MOST_SIDE_BY_SIDE
        for lead in columns_of(matrix)
        if not counts(lead.values)
    ]


def clearest_lead(
    path: Path, channels: list[Channel], options: ReaderOptions
) -> tuple[Channel | None, tuple[str, ...]]:
    """Of several leads, the one whose complexes stand out and recur most of the time, and a note that names it."""
    named = [] if options.channel else named_for(signal_channels(channels, options), "ecg")
    leads = [c for c in named if c.values.ndim == 1 and len(c.values) > 1 and np.isrealobj(c.values) and not c.problem]
    if len(leads) < 2:
        return None, ()
    best, best_clarity = leads[0], 0.0
    for lead in leads:
        clarity = _clarity(sampled_evenly(path, lead, choose_time(path, channels, options, lead), options))
        if clarity > _LEAST_GAIN * best_clarity:
            best, best_clarity = lead, clarity
    names = list_names(lead.name for lead in leads)
    return best, (f"of the leads {names}, {best.name!r} is used as the clearest. The option channel names another",)


def _clarity(lead: Sampled) -> float:
    length = min(len(lead.values), round(_PIECE_S * lead.rate_hz))
    if lead.rate_hz <= 2 * _QRS_BAND_HZ[1] or length < lead.rate_hz:
        return 0.0
    pieces = lead.values[: len(lead.values) // length * length].reshape(-1, length)
    pieces = np.array(pieces[:: 1 + len(pieces) // _MOST_PIECES], dtype=float)
    live = np.isfinite(pieces).all(axis=1) & ((np.diff(np.sort(pieces)) > 0).sum(axis=1) + 1 >= _FEWEST_LEVELS)
    sections = scipy.signal.butter(2, _QRS_BAND_HZ, "bandpass", fs=lead.rate_hz, output="sos")
    settling = round(_SETTLING_S * lead.rate_hz)
    sizes = np.abs(scipy.signal.sosfiltfilt(sections, np.nan_to_num(pieces)))[:, settling:-settling]
    prominence = np.percentile(sizes, 99, axis=1) / np.maximum(np.median(sizes, axis=1), 1e-30)
    recurrence = np.clip(_recurrence(sizes, lead.rate_hz), 0, _CLEAR_RECURRENCE)
    return float(np.mean(np.minimum(prominence, _CLEAR_PROMINENCE) * recurrence * live))


def _recurrence(sizes: Array, rate_hz: float) -> Array:
    """For each piece, the correlation of its outline with itself a heartbeat later."""
    outline = scipy.ndimage.uniform_filter1d(sizes, round(_COMPLEX_S * rate_hz))
    outline -= outline.mean(axis=1, keepdims=True)
    products = scipy.signal.fftconvolve(outline, outline[:, ::-1], axes=1)[:, outline.shape[1] - 1 :]
    shortest, longest = (round(interval_s * rate_hz) for interval_s in _INTERVALS_S)
    return np.asarray(products[:, shortest:longest].max(axis=1) / np.maximum(products[:, 0], 1e-60))
