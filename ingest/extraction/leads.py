"""Choosing among the leads of an ECG."""

from pathlib import Path

import numpy as np
import scipy

from ...base.errors import list_names
from ..basics.contents import Channel
from ..basics.options import ReaderOptions
from ..clock.channel_timing import Sampled, sampled_evenly
from .selection import choose_time, named_for, signal_channels

_PIECE_S, _MOST_PIECES = 4.0, 500
_QRS_BAND_HZ = (5.0, 22.0)
_CLEAR_PROMINENCE = 12.0  # Of a complex over the median. More makes it no easier to find.
_LEAST_GAIN = 1.1  # Over an earlier lead, since files put the usual one first.


def clearest_lead(
    path: Path, channels: list[Channel], options: ReaderOptions
) -> tuple[Channel | None, tuple[str, ...]]:
    """Of several leads, the one whose complexes stand out most of the time, and a note that names it."""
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
    live = np.isfinite(pieces).all(axis=1) & (np.ptp(pieces, axis=1) > 0)
    sections = scipy.signal.butter(2, _QRS_BAND_HZ, "bandpass", fs=lead.rate_hz, output="sos")
    sizes = np.abs(scipy.signal.sosfiltfilt(sections, np.nan_to_num(pieces)))
    prominence = np.percentile(sizes, 99, axis=1) / np.maximum(np.median(sizes, axis=1), 1e-30)
    return float(np.mean(np.minimum(prominence, _CLEAR_PROMINENCE) * live))
