"""Reference events with a reviewer's added, removed and moved beats."""

import numpy as np
import pandas as pd

from ...study import Correction, Vital
from ...study.signals import Array
from .events import event_table
from .rhythm import judged_by_rhythm

SAME_EVENT_S = 0.05
"""A later detector may place an event a little differently, and the edit must still find it."""
_BREATH_INTERVAL_S = (1.0, 20.0)


def edited(events: pd.DataFrame, edits: list[Correction], vital: Vital) -> pd.DataFrame:
    """`events` and `edits` are on the stored clock. Only the events and intervals beside an edit are judged anew."""
    if not edits:
        return events
    by_timing = _judged(events["time_s"].to_numpy(), np.full(len(events), "", dtype=object), vital)["reason"]
    table = events.assign(
        own_reason=events["reason"].where(events["reason"].to_numpy() != by_timing.to_numpy(), ""),
        previous_s=events["time_s"].shift(),
    )
    for edit in edits:
        table = _applied(table, edit)
    times_s = table["time_s"].to_numpy()
    anew = _judged(times_s, table["own_reason"].to_numpy(dtype=object), vital)
    before_s, was_before_s = table["time_s"].shift().to_numpy(), table["previous_s"].to_numpy()
    new_interval = (before_s != was_before_s) & ~(np.isnan(before_s) & np.isnan(was_before_s))
    beside = new_interval | np.append(new_interval[1:], False) | np.insert(new_interval[:-1], 0, False)
    reason = np.where(beside, anew["reason"].to_numpy(dtype=object), table["reason"].to_numpy(dtype=object))
    cleared = reason != table["reason"].to_numpy(dtype=object)
    rejudged = new_interval | cleared | np.insert(cleared[:-1], 0, False)
    judged = event_table(times_s, reason, np.where(rejudged, anew["interval_usable"], table["interval_usable"]))
    others = [name for name in events.columns if name not in ("time_s", "usable", "reason", "interval_usable")]
    return judged.assign(**{name: table[name].where(~beside, anew.get(name, table[name])) for name in others})


def _applied(table: pd.DataFrame, edit: Correction) -> pd.DataFrame:
    assert edit.time_s is not None
    place_s = edit.time_s if edit.to_s is None else edit.to_s
    table = table[
        ((table["time_s"] - edit.time_s).abs() > SAME_EVENT_S) & ((table["time_s"] - place_s).abs() > SAME_EVENT_S)
    ]
    if edit.kind == "remove-beat":
        return table.reset_index(drop=True)
    added = event_table(np.array([place_s]), np.array([""], dtype=object), np.array([False]))
    added = added.assign(own_reason="", previous_s=-np.inf)
    return pd.concat([table, added]).sort_values("time_s", ignore_index=True)


def _judged(times_s: Array, reason: Array, vital: Vital) -> pd.DataFrame:
    if vital == "heart" and len(times_s) > 2:
        return judged_by_rhythm(times_s, reason)
    intervals_s = np.diff(times_s, prepend=times_s[:1])
    possible = (intervals_s >= _BREATH_INTERVAL_S[0]) & (intervals_s <= _BREATH_INTERVAL_S[1])
    return event_table(times_s, reason, possible & (vital == "breath"))
