"""Reference events with a reviewer's added, removed and moved beats."""

import numpy as np
import pandas as pd

from ...study import Correction, Vital
from .apnoea import APNOEA_S
from .events import event_table
from .rhythm import with_rhythm

SAME_EVENT_S = 0.05
"""A later detector may place an event a little differently, and the edit must still find it."""
_LONGEST_VOUCHED_FOR_S = {"heart": 2.4, "breath": 2 * APNOEA_S[0]}
"""A reviewer who edits an event has looked this far to either side of it."""


def edited(
    events: pd.DataFrame, edits: list[Correction], vital: Vital, *, labelled: bool = False, bare: bool = False
) -> pd.DataFrame:
    """`events` and `edits` are on the stored clock. `labelled` and `bare` are as for `with_rhythm`."""
    if not edits:
        return events
    times_s = events["time_s"].to_numpy()
    readable = (events["interval_usable"] | events["ambiguous"]).to_numpy()
    unread_s = np.cumsum(np.diff(times_s, prepend=times_s[:1]) * ~readable)
    table = events.assign(previous_s=events["time_s"].shift(), interval_usable=readable)
    for edit in edits:
        table = _applied(table, edit)
    new_s, usable = table["time_s"].to_numpy(), table["usable"].to_numpy()
    intervals_s = np.diff(new_s, prepend=new_s[:1])
    was_read = np.zeros(len(table), dtype=bool)
    if len(times_s):
        was_read[1:] = (np.diff(np.interp(new_s, times_s, unread_s)) == 0) & (new_s[:-1] >= times_s[0])
        was_read &= new_s <= times_s[-1]
    anew = (was_read | (intervals_s <= _LONGEST_VOUCHED_FOR_S[vital])) & usable & np.insert(usable, 0, False)[:-1]
    unchanged = table["time_s"].shift() == table["previous_s"]
    table = table.assign(interval_usable=np.where(unchanged, table["interval_usable"], anew))[events.columns]
    if "pause_s" in table:
        table["pause_s"] = table["pause_s"].where(unchanged)
    return with_rhythm(table, labelled=labelled, bare=bare) if vital == "heart" else table


def _applied(table: pd.DataFrame, edit: Correction) -> pd.DataFrame:
    assert edit.time_s is not None
    place_s = edit.time_s if edit.to_s is None else edit.to_s
    meant = (table["time_s"] - edit.time_s).abs() <= SAME_EVENT_S
    others = table[~meant & ((table["time_s"] - place_s).abs() > SAME_EVENT_S)]
    if edit.kind == "remove-beat":
        return others.reset_index(drop=True)
    added = event_table(np.array([place_s]), np.array([""], dtype=object), np.array([False])).assign(previous_s=-np.inf)
    if meant.any():  # A moved beat keeps its label.
        added["kind"] = table.loc[meant, "kind"].iloc[0]
    return pd.concat([others, added]).sort_values("time_s", ignore_index=True)
