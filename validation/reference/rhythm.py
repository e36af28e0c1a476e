"""Judging beats by their timing."""

import numpy as np
import pandas as pd

from ...study import EventTimes
from ...study.signals import Array
from .events import event_table, local_median

UNLIKE = "unlike the other beats"
_POSSIBLE_INTERVAL_S = (0.25, 2.4)
_NEIGHBOURS = 11
# Wide enough for deep sinus arrhythmia. A missed beat gives 2, and an extra one 0.5 or less.
_EARLIEST, _LATEST = 0.65, 1.55
_LEAST_PREMATURITY = 0.12
_LONGEST_COMPENSATED_PAIR = 2.25


def listed_beats(beats: EventTimes) -> pd.DataFrame:
    """With the file's own labels and doubts, where it has any."""
    table = judged_by_rhythm(beats.times_s, labelled_ectopic=beats.ectopic)
    if beats.doubtful is not None:
        table.loc[beats.doubtful & table["usable"], "reason"] = "doubted by the device, or after a gap"
        table["usable"] &= ~beats.doubtful
        table["interval_usable"] &= ~beats.doubtful
    return table


def judged_by_rhythm(
    times_s: Array, reason: Array | None = None, *, labelled_ectopic: Array | None = None
) -> pd.DataFrame:
    """Extra beats are unusable, and so are intervals in which a beat was missed.

    An ectopic beat comes early and is followed by a pause. It is a real beat, which counts in a rate, so it stays
    usable even if its shape is unlike the others, and is marked.
    """
    reason = np.full(len(times_s), "", dtype=object) if reason is None else reason.copy()
    intervals_s = np.diff(times_s)
    relative = intervals_s / local_median(intervals_s, _NEIGHBOURS)
    before, after = np.append(np.nan, relative), np.append(relative, np.nan)
    possible = np.append(False, (intervals_s >= _POSSIBLE_INTERVAL_S[0]) & (intervals_s <= _POSSIBLE_INTERVAL_S[1]))
    # An extra beat splits one interval in two. The beat after it looks early too, but only because of it.
    pair = np.nan_to_num(before + after, nan=np.inf)
    extra = (pair < 2 * _EARLIEST) & (pair <= np.roll(pair, 1)) & (pair < np.roll(pair, -1))
    extra |= pair < 1.1
    after_extra = np.roll(extra, 1)
    ectopic = labelled_ectopic
    if ectopic is None:
        ectopic = _premature(before, after) & possible & ~extra & ~after_extra & np.isin(reason, ("", UNLIKE))
        # An odd shape with no full pause after it is more likely an artefact.
        ectopic &= (reason == "") | (pair > 1.75)
    reason[ectopic] = ""
    early = ((before < _EARLIEST) | (np.append(np.inf, intervals_s) < _POSSIBLE_INTERVAL_S[0])) & ~ectopic
    reason[(extra | (early & ~after_extra)) & (reason == "") & ~ectopic] = "early or extra beat"
    compensating = np.roll(ectopic & (pair < _LONGEST_COMPENSATED_PAIR), 1)
    return event_table(times_s, reason, possible & ~early & ((before < _LATEST) | compensating), ectopic)


def _premature(before: Array, after: Array) -> Array:
    """A sudden short interval and then a long one, well beyond the swings that breathing causes."""
    drop = np.roll(before, 1) - before
    least = np.maximum(_LEAST_PREMATURITY, 3 * local_median(np.nan_to_num(np.abs(drop)), 31).clip(max=0.1))
    return np.asarray((drop > least) & (before < 1 - _LEAST_PREMATURITY) & (after - before > least) & (after > 0.95))
