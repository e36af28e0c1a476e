"""What a closed device displayed: each reading of its table beside the reference over the time that it describes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...study import Recording, Study, Vital, Windows
from ...study.own_variants import SLOWEST_CADENCE_S, TIMING_KEYS
from ...study.result_cache import TABLE_PARAMETER
from ...study.signals import VITALS, Array
from ..reference.corrected import reference_apnoea_marks, reference_rates, reference_rhythms
from .cadence import SLACK_S, cadence_s, jitter_s, missed_starts_s, steps_between_s, surplus
from .table import IDENTITY, PAIR_COLUMNS, READINGS, STATE, Timing, stacked, state_columns

NO_READING = "no reading"
OUTSIDE_RECORDING = "outside the recording"
SURPLUS = "more than one in interval_s"
# About the least that a rate can be taken from. A device that is slower is taken to average from reading to reading.
DEFAULT_AVERAGING_S = {"heart": 10.0, "breath": 30.0}
# A shorter span may hold no whole beat or breath. If it gets no reference, it is widened to this.
_WIDENED_S = {"heart": 5.0, "breath": 30.0}
_SHORTEST_SPAN_S = 1.0
_OF_A_READING = "variant vital start_s end_s estimate reference quality reason reference_reason rhythm simulated apnoea"
READING_COLUMNS = IDENTITY | {name: PAIR_COLUMNS[name] for name in _OF_A_READING.split()}
_EVENT_COLUMNS = dict.fromkeys(("recording", "variant", "vital", "event"), str) | {"start_s": float, "end_s": float}
_LONGEST_EVENT_ROW = 1.5  # In intervals. A row's event stands until the next row, unless that one is missing.


@dataclass(frozen=True, eq=False)
class Readings:
    """`table` has a row for each reading that was given or due, and `timings` is keyed by variant and vital sign.

    `incomplete` names the tables of rates with a result whose readings are not stored. `events` has the times at
    which a device displayed an event of its own, and `states` the names of each device's flags.
    """

    table: pd.DataFrame = field(default_factory=lambda: stacked([], READING_COLUMNS))
    timings: Mapping[tuple[str, str], Timing] = field(default_factory=dict)
    incomplete: frozenset[str] = frozenset()
    events: pd.DataFrame = field(default_factory=lambda: stacked([], _EVENT_COLUMNS))
    states: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def as_pairs(self) -> pd.DataFrame:
        """A device withholds nothing that it displayed, and its events have times of their own."""
        return self.table.assign(basis=READINGS, unfiltered_estimate=self.table["estimate"], event="")


def pair_readings(study: Study, recordings: list[Recording], runs: pd.DataFrame) -> Readings:
    """`recordings` are those that every device has to cover."""
    by_id, tables, incomplete = {recording.id: recording for recording in recordings}, [], set()
    timings: dict[tuple[str, str], Timing] = {}
    events, states = [], {}
    of_tables = np.array([TABLE_PARAMETER in parameters for parameters in runs["parameters"]], dtype=bool)
    for name, own in runs[of_tables].groupby("variant"):
        variant = str(name)
        found = {
            take: study.results.readings(by_id[take], result) for take, result in own[["recording", "result"]].values
        }
        stored = {take: rows for take, rows in found.items() if rows is not None}
        if len(stored) < len(found):
            incomplete.add(variant)
        flags = dict.fromkeys(column for table in stored.values() for column in state_columns(table))
        states[variant] = tuple(column.removeprefix(STATE) for column in flags)
        for vital in VITALS:
            rows = {take: table[table["vital"] == vital] for take, table in stored.items()}
            if given := [table for table in rows.values() if len(table)]:
                parameters = own["parameters"].iloc[-1]
                delay_s = parameters.get("delay_s", 0.0)
                rows = {take: _in_take(table, delay_s, by_id[take].duration_s) for take, table in rows.items()}
                inside = [table for table in rows.values() if len(table)]
                timing = timings[variant, vital] = _timing(inside or given, vital, parameters)
                for recording in recordings:
                    its_rows = rows.get(recording.id, given[0][:0])
                    described = _described(its_rows, timing, recording.duration_s)
                    tables.append(_paired(study, recording, vital, described, timing).assign(variant=variant))
                    if "event" in its_rows:
                        events.append(_events(its_rows, timing).assign(recording=recording.id, variant=variant))
    declared = stacked(events, _EVENT_COLUMNS)[list(_EVENT_COLUMNS)]
    return Readings(stacked(tables, READING_COLUMNS), timings, frozenset(incomplete), declared, states)


def reference_over(study: Study, recording: Recording, vital: Vital, spans: Windows) -> tuple[Array, Array]:
    """As `reference_rates`, also for spans too short to hold a rate. None that leaves the recording has one."""
    rate_bpm, reason = reference_rates(study, recording, vital, _widened(spans, _SHORTEST_SPAN_S))
    if (short := np.isnan(rate_bpm) & (spans.end_s - spans.start_s < _WIDENED_S[vital])).any():
        wider_bpm, _ = reference_rates(study, recording, vital, _widened(spans, _WIDENED_S[vital]))
        rate_bpm = np.where(short, wider_bpm, rate_bpm)
    outside = _outside(spans, recording.duration_s)
    reason = np.where(outside, OUTSIDE_RECORDING, np.where(np.isnan(rate_bpm), reason, ""))
    return np.where(outside, np.nan, rate_bpm), reason


def _in_take(rows: pd.DataFrame, delay_s: float, duration_s: float) -> pd.DataFrame:
    """Without the rows that were neither displayed during the take, nor describe a time that ends in it."""
    shown, described = (
        rows["end_s"].between(from_s - SLACK_S, from_s + duration_s + SLACK_S) for from_s in (0, delay_s)
    )
    return rows[shown | described]


def _outside(spans: Windows, duration_s: float) -> Array:
    return (spans.start_s < -SLACK_S) | (spans.end_s > duration_s + SLACK_S)


def _widened(spans: Windows, least_s: float) -> Windows:
    margin_s = np.maximum(0, least_s - (spans.end_s - spans.start_s)) / 2
    return Windows(spans.start_s - margin_s, spans.end_s + margin_s)


def _timing(tables: list[pd.DataFrame], vital: str, parameters: Mapping[str, Any]) -> Timing:
    """Of the whole table, so that a recording with few rows cannot have a slower cadence of its own."""
    lengths_s = np.concatenate([table["end_s"] - table["start_s"] for table in tables])
    own_spans = bool(lengths_s.any())
    length_s = float(np.median(lengths_s[lengths_s > 0])) if own_spans else 0.0
    averaging_s = length_s or parameters.get("averaging_s")
    steps_s = np.concatenate(
        [steps_between_s(rows["start_s"].to_numpy(), rows["end_s"].to_numpy(), length_s) for rows in tables]
    )
    interval_s = parameters.get("interval_s") or cadence_s(steps_s, max(SLOWEST_CADENCE_S, averaging_s or 0))
    if averaging_s is None:
        averaging_s = max(DEFAULT_AVERAGING_S[vital], interval_s)
    delay_s, declared = parameters.get("delay_s", 0.0), frozenset(parameters.keys() & TIMING_KEYS)
    return Timing(averaging_s, delay_s, interval_s, jitter_s(steps_s, interval_s), own_spans, declared)


def _described(rows: pd.DataFrame, timing: Timing, duration_s: float) -> pd.DataFrame:
    """Each reading with its span. An empty row and a missing one become the same: a reading that was due."""
    flagged, rows = rows, rows.dropna(subset="estimate")
    end_s = rows["end_s"].to_numpy() - timing.delay_s
    start_s = np.where(rows["end_s"] > rows["start_s"], rows["start_s"] - timing.delay_s, end_s - timing.averaging_s)
    inside = ~_outside(Windows(start_s, end_s), duration_s)  # One that cannot be scored stands in for no other.
    extra = np.zeros(len(rows), dtype=bool)
    if "interval_s" in timing.declared:
        extra[inside] = surplus(end_s[inside], timing.interval_s)
    missed_s = missed_starts_s(
        start_s[inside],
        end_s[inside],
        length_s=timing.averaging_s,
        interval_s=timing.interval_s,
        jitter_s=timing.jitter_s,
        duration_s=duration_s - max(0, timing.delay_s),  # A later one would be displayed after the end.
    )
    columns = {"start_s": np.append(start_s, missed_s), "end_s": np.append(end_s, missed_s + timing.averaging_s)}
    columns = {name: values.round(6) for name, values in columns.items()}
    columns |= {name: np.append(rows[name], np.full(len(missed_s), np.nan)) for name in ("estimate", "quality")}
    columns["surplus"] = np.append(extra, np.zeros(len(missed_s), dtype=bool))
    columns |= _flags_at(flagged, columns["end_s"] + timing.delay_s, timing.interval_s)
    return pd.DataFrame(columns).sort_values("start_s", kind="stable")


def _flags_at(rows: pd.DataFrame, times_s: Array, interval_s: float) -> dict[str, Array]:
    """The flags of the row nearest to each time, so that a reading which was due has those of its empty row."""
    if not (names := state_columns(rows)) or rows.empty:
        return {}
    rows = rows.drop_duplicates("end_s").set_index("end_s").sort_index()
    nearest = rows[names].reindex(times_s, method="nearest", tolerance=interval_s / 2)
    return {name: nearest[name].fillna("").to_numpy() for name in names}


def _events(rows: pd.DataFrame, timing: Timing) -> pd.DataFrame:
    rows = rows.sort_values("end_s")
    step_s = -rows["end_s"].diff(-1)
    shown_s = step_s.where(step_s <= _LONGEST_EVENT_ROW * timing.interval_s, timing.interval_s)
    return rows.assign(start_s=rows["end_s"], end_s=rows["end_s"] + shown_s)[rows["event"] != ""]


def _paired(study: Study, recording: Recording, vital: Vital, rows: pd.DataFrame, timing: Timing) -> pd.DataFrame:
    spans = Windows(rows["start_s"].to_numpy(), rows["end_s"].to_numpy())
    rate_bpm, reason = reference_over(study, recording, vital, spans)
    return rows.drop(columns="surplus").assign(
        **recording.identifiers,
        vital=vital,
        reference=np.where(rows["surplus"], np.nan, rate_bpm),
        reason=np.where(rows["estimate"].isna(), NO_READING, ""),
        reference_reason=np.where(rows["surplus"], SURPLUS, reason),
        rhythm=reference_rhythms(study, recording, _widened(spans, _WIDENED_S["heart"]), vital),
        simulated=recording.simulated,
        apnoea=reference_apnoea_marks(study, recording, vital, spans, timing.delay_s),
    )
