"""Each pair's level of the states that a scorer marked."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...study import Recording, Study
from ...study.signals import Array
from ..reference.annotations import mapped_annotations
from ..stats.spans import Spans
from .readings import Readings
from .table import STATE

_LEAST_MARKED_SHARE = 0.5


def with_scorer_states(study: Study, recordings: list[Recording], table: pd.DataFrame) -> pd.DataFrame:
    """A table of spans, with a column for each state of the protocol."""
    if not (states := study.protocol.annotations.states):
        return table
    columns = {state: np.full(len(table), "", dtype=object) for state in states}
    places, spans = table.groupby("recording").indices, Spans.of(table)
    for recording in (recording for recording in recordings if recording.id in places):
        rows, marked = np.asarray(places[recording.id]), mapped_annotations(study, recording)
        for state in states:
            columns[state][rows] = _levels(marked[marked["state"] == state], spans[rows])
    return table.assign(**{STATE + state: pd.array(levels, dtype=str) for state, levels in columns.items()})


def readings_with_scorer_states(study: Study, recordings: list[Recording], readings: Readings) -> Readings:
    """A device's flag that has the name of a scorer's state becomes `NAME (device)`."""
    renamed = {name: f"{name} (device)" for name in study.protocol.annotations.states}
    table = readings.table.rename(columns={STATE + old: STATE + new for old, new in renamed.items()})
    flags = {variant: tuple(renamed.get(name, name) for name in names) for variant, names in readings.states.items()}
    return replace(readings, table=with_scorer_states(study, recordings, table), states=flags)


def _levels(marked: pd.DataFrame, spans: Spans) -> Array:
    """The level that holds most of each span. It is empty if the state is not marked for half of the span."""
    names = sorted(set(marked["level"]))
    if not names:
        return np.full(len(spans), "")
    held_s = np.array([Spans.of(marked[marked["level"] == name]).covered_s(spans) for name in names]).round(6)
    is_known = held_s.sum(axis=0) >= _LEAST_MARKED_SHARE * spans.lengths_s
    return np.where(is_known, np.array(names)[held_s.argmax(axis=0)], "")
