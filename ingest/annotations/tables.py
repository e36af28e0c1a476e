"""Annotations in a table of text or a workbook: a label, a start, and an end or a duration."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ...base.text import quoted
from ...study import InputError
from ...study.signals import Annotations, Array
from ..clock.stamps import SPREADSHEET_DAYS, stated_time_unit
from ..extraction.columns import column_seconds, read_cells
from ..reader_support.contents import Channel, Instant, TimeBase
from ..reader_support.options import ReaderOptions
from ..text.cells import CLOCK_TIME, DATE
from ..text.dates import DAY_S
from ..text.records import column_key

# For each column, the names that it goes by, the preferred one first.
_NAMES = {
    "label": ("label", "annotation", "event", "description", "trial_type", "event_type", "stage", "text", "type"),
    "start": ("start", "start_time", "onset", "begin", "from", "time", "timestamp"),
    "end": ("end", "end_time", "stop", "stop_time", "to"),
    "duration": ("duration", "length"),
    "date": ("date", "start_date"),
    "owner": ("subject", "subject_id", "record_id", "patient", "patient_id", "participant", "participant_id"),
}
_HOURS_AND_MINUTES = r"^((?:[01]?\d|2[0-3]):[0-5]\d)$"
_UNIT_ENDING = r"_(s|secs?|seconds|ms|min|minutes)$"


def table_annotations(path: Path, options: ReaderOptions) -> tuple[Annotations, Instant | None, tuple[str, ...]]:
    """With the instant that they count from, if the table has clock times, and notes."""
    cells = read_cells(path, lambda header: {"label", "start"} <= _places(header).keys(), options)
    if cells is None:
        raise InputError(
            f"{path} has no header row of annotations. Name its columns label, start_s, and end_s or duration_s; "
            "for clock times, start and end."
        )
    places = _places(list(cells.columns))
    cells = cells[~cells.iloc[:, places["label"]].str.fullmatch("(?i)(total|sum):?")]
    columns = {name: cells.iloc[:, place] for name, place in places.items()}
    if "owner" in columns and len(owners := [owner for owner in columns["owner"].unique() if owner]) > 1:
        choice = quoted(f"{columns['owner'].name}={owners[0]}")
        raise InputError(
            f"{path} holds the annotations of {len(owners)} people. Pick one, as by the option rows={choice}."
        )
    starts = _with_dates(columns["start"], columns.get("date"))
    start_s, base = _seconds(path, starts, options)
    _refuse_any(path, starts, np.isnan(start_s), "has no start")
    if base == "relative" and _may_be_days(Channel(name=str(starts.name), values=start_s)) and not options.time_unit:
        raise InputError(f"{path}: its starts can be seconds, or a sheet's dates. Set time_unit=s or time_unit=day.")
    length_s = _until(path, columns["end"], starts, options) if "end" in columns else np.full(len(cells), np.nan)
    if "duration" in columns:
        length_s = np.where(np.isnan(length_s), _durations_s(path, columns["duration"], options), length_s)
    _refuse_any(path, columns["start"], (length_s < 0) | np.isinf(start_s + length_s), "ends before it starts")
    _refuse_any(path, columns["label"], columns["label"] == "", "has no label")
    start = None if base == "relative" else Instant(float(start_s.min()), base)
    start_s = (start_s - (start.seconds if start else 0)).round(6)
    end_s = (start_s + np.nan_to_num(length_s)).round(6)
    doubts = {
        "it has no column of ends or durations, so each is a moment": not columns.keys() & {"end", "duration"},
        "its starts are read as hours and minutes of the day": starts.str.match(_HOURS_AND_MINUTES).any(),
        "its starts count from the take's, not from midnight": base == "relative" and starts.str.contains(":").any(),
    }
    notes = tuple(note for note, applies in doubts.items() if applies)
    return Annotations(start_s=start_s, end_s=end_s, label=columns["label"].to_numpy()), start, notes


def _places(header: list[str]) -> dict[str, int]:
    keys = [re.sub(_UNIT_ENDING, "", column_key(label)) for label in header]
    found = {column: [keys.index(name) for name in names if name in keys] for column, names in _NAMES.items()}
    return {column: places[0] for column, places in found.items() if places}


def _with_dates(clocks: "pd.Series[str]", dated: "pd.Series[str] | None") -> "pd.Series[str]":
    """Times of day, on the dates of those cells. One date on all rows names the night, and may not be each row's."""
    if dated is None or (dates := dated.str.extract(f"({DATE})")[0]).nunique() < 2:
        return clocks
    return clocks.mask(clocks.str.match(CLOCK_TIME), dates.ffill() + " " + clocks).astype(clocks.dtype)


def _seconds(path: Path, cells: "pd.Series[str]", options: ReaderOptions) -> tuple[Array, TimeBase]:
    """A scorer's 23:10 is a time of day. Nothing tells what 45:10 is counted from."""
    written = cells.str.replace(_HOURS_AND_MINUTES, r"\1:00", regex=True)
    _refuse_any(path, cells, written.str.fullmatch(r"\d+:\d\d"), "has a time that must be written as hh:mm:ss")
    seconds, base = column_seconds(path, written, options)
    return seconds, "time-of-day" if base == "relative" and not written.equals(cells) else base


def _may_be_days(starts: Channel) -> bool:
    """A spreadsheet that loses a column's format writes its dates as numbers of days."""
    first, last = SPREADSHEET_DAYS
    is_one_day = len(starts.values) > 0 and np.ptp(starts.values) < 1 and first < starts.values[0] < last
    return bool(is_one_day and not stated_time_unit(starts))


def _until(path: Path, ends: "pd.Series[str]", starts: "pd.Series[str]", options: ReaderOptions) -> Array:
    """The time from each start to its end. A time of day may lie beyond midnight."""
    if is_undated := ends.str.match(CLOCK_TIME).any():
        starts = starts.str.replace(f"^(?:{DATE})(?:T|,? *)", "", regex=True)
    (start_s, base), (end_s, end_base) = _seconds(path, starts, options), _seconds(path, ends, options)
    if end_base != base and not (is_undated and base != "unix") and np.isfinite(end_s).any():
        raise InputError(f"{path}: {ends.name!r} is not written as the starts are. Write both in the same way.")
    return np.asarray((end_s - start_s + DAY_S / 2) % DAY_S - DAY_S / 2 if is_undated else end_s - start_s)


def _durations_s(path: Path, cells: "pd.Series[str]", options: ReaderOptions) -> Array:
    """One such as 00:10:00 is no time of day, so it takes no date or zone. Nor is any counted in days."""
    _refuse_any(path, cells, cells.str.fullmatch(r"\d+:\d\d"), "has a duration that must be written as hh:mm:ss")
    unit = None if options.time_unit == "day" else options.time_unit
    return _seconds(path, cells, ReaderOptions(time_unit=unit, decimal=options.decimal))[0]


def _refuse_any(path: Path, cells: "pd.Series[str]", is_wrong: "Array | pd.Series[bool]", fault: str) -> None:
    if is_wrong.any():
        raise InputError(f"{path}: the annotation on line {cells.index[is_wrong][0]} {fault}. Correct that line.")
