"""Judging beats by their timing."""

import numpy as np
import pandas as pd

from ...study.signals import Array
from .events import event_table, local_median

_POSSIBLE_INTERVAL_S = (0.25, 2.4)
_NEIGHBOURS = 11
# Wide enough for deep sinus arrhythmia. A missed beat gives 2, and an extra one 0.5 or less.
_EARLIEST, _LATEST = 0.65, 1.55


def judged_by_rhythm(times_s: Array, reason: Array | None = None) -> pd.DataFrame:
    """Beats that come far too early are unusable, and so are intervals in which a beat was missed."""
    reason = np.full(len(times_s), "", dtype=object) if reason is None else reason.copy()
    intervals_s = np.diff(times_s)
    relative = intervals_s / local_median(intervals_s, _NEIGHBOURS)
    early = np.concatenate([[False], (relative < _EARLIEST) | (intervals_s < _POSSIBLE_INTERVAL_S[0])])
    # An extra beat splits one interval in two. The beat after it looks early too, but only because of it.
    extra = np.zeros(len(times_s), dtype=bool)
    extra[1:-1] = relative[:-1] + relative[1:] < 2 * _EARLIEST
    reason[(extra | (early & ~np.roll(extra, 1))) & (reason == "")] = "early or extra beat"
    interval_ok = np.concatenate([[False], (relative < _LATEST) & (intervals_s <= _POSSIBLE_INTERVAL_S[1])])
    return event_table(times_s, reason, interval_ok & ~early)
