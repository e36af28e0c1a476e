"""A table of the rates that a closed device or another program found for a study's recordings."""

import logging
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pandas as pd

from ...base.errors import InputError, list_names
from ...study.own_variants import LOCAL, UTC
from ...study.result_cache import STATE
from ..clock.stamps import SPREADSHEET_DAYS
from ..reader_support.options import Options, ReaderOptions, parse_options
from ..text.cells import is_missing, is_stamp, split_unit
from ..text.records import Rows, column_key
from .columns import column_seconds, columns_in
from .rate_columns import NAMES, RATES, TIMES, find_columns

_QUALITIES = ["heart_quality", "breath_quality"]
_LEAST_BPM = {"heart_rate_bpm": 10.0, "breath_rate_bpm": 1.5}  # A column that stays below these is in hertz.
_HIGHEST_BPM = 1000
_SECONDS = ("s", "sec", "secs", "second", "seconds")
_UNIX_TIME = re.compile(r"\d{9}|\d[.,]\d+[eE]\+?(0?9|1\d)")
_CLOCKS = {"unix": UTC, "local": LOCAL, "relative": ""}
_has_digit = re.compile(r"\d").search
_begins_as_number = re.compile(r"[-+\u2212]?[.,]?\d").match
_log = logging.getLogger("radarval")


def read_rate_table(file: str | PathLike[str], options: Options = None) -> pd.DataFrame:
    """By line: subject, scenario, take (0 if not given), start_s, end_s, and its rates, qualities and events.

    A row with a single time starts and ends then. Beside the reader options, `options` may hold the `columns` and
    `states` of a declaration. A table with dates has a column `clock`, and its times are seconds since 1970.
    """
    path, settings = Path(file), dict(options or {})
    declared, states = settings.pop("columns", {}), settings.pop("states", ())
    parsed = parse_options(settings, path)
    rows, labels = find_columns(path, declared, states, parsed)
    if not rows.cells:
        return pd.DataFrame()
    times = [name for name in TIMES if name in labels]
    is_described = bool(declared.keys() & {"time", *TIMES} or parsed.time_unit)
    has_stamps = is_described or _has_stamps(path, rows, labels[times[-1]])
    numbers = [name for name in ("take", *RATES, *_QUALITIES, *([] if has_stamps else times)) if name in labels]
    if has_stamps or declared:
        rows = _without_words(path, rows, *([labels[name] for name in names] for names in (numbers, times)))
    texts = {name: label for name, label in labels.items() if name not in numbers}
    found = columns_in(path, rows, [labels[name] for name in numbers], list(texts.values()), parsed)
    table = pd.DataFrame({name: found[label] for name, label in labels.items()})
    table = _with_owners(path, table)
    if has_stamps:
        table = _timed(path, table, labels, parsed)
    if "time_s" in table:
        table["start_s"] = table["end_s"] = table["time_s"]
    for name in table.columns.intersection(RATES):
        table[name] = table[name].replace([math.inf, -math.inf], math.nan)
        if (has_stamps or declared) and (codes := table[name] > _HIGHEST_BPM).any():
            _log.warning("%s: %s holds codes such as %g, which are no readings.", path, name, table[name].max())
            table[name] = table[name].mask(codes)
    flags = {STATE + name: table[STATE + name].map(_level) for name in states}
    _check(path, table)
    for note in parsed.unused_notes():
        _log.warning("%s: %s.", path, note)
    kept = [name for name in (*NAMES, "clock") if name in table and name not in ("recording", "time_s", "date")]
    return table[kept].astype({"take": int}).assign(**flags)


def _has_stamps(path: Path, rows: Rows, label: str) -> bool:
    """Whether the times may be those of a clock. Plain seconds are not, and must be in no other unit."""
    place = rows.header.index(label)
    first = next((cells[place] for cells in rows.cells.values() if _has_digit(cells[place])), "")
    if is_stamp(first) or (_UNIX_TIME.match(first) and not column_key(label).endswith("_s")):
        return True
    if (split_unit(label)[1] or "s").lower() not in _SECONDS:
        raise InputError(f"{path}: {label!r} is not in seconds. Convert it, or name it as time in `columns`.")
    return False


def _without_words(path: Path, rows: Rows, numbers: list[str], times: list[str]) -> Rows:
    """Each maker has its own words for no value, such as `--`, `Calculating`, `E01` or `<4`."""
    cells, words = {line: list(row) for line, row in rows.cells.items()}, set()
    for label in (*numbers, *times):
        place, is_value = rows.header.index(label), _has_digit if label in times else _begins_as_number
        for row in cells.values():
            if row[place] and not is_value(row[place]):
                words.add(row[place])
                row[place] = ""
    if unknown := sorted(word for word in words if not is_missing(word)):
        _log.warning("%s: these count as no value: %s.", path, list_names(map(repr, unknown)))
    return replace(rows, cells=cells)


def _with_owners(path: Path, table: pd.DataFrame) -> pd.DataFrame:
    if "recording" in table and not {"subject", "scenario"} <= set(table):
        parts = table["recording"].str.extract(r"^([^/]+)/([^/]+)/(\d+)$")
        _refuse(path, parts[0].isna(), "a recording that is not scenario/subject/take", "Write it like rest/s01/1")
        table = table.assign(scenario=parts[0], subject=parts[1], take=parts[2].astype(int))
    elif "recording" in table and "take" not in table:
        table["take"] = table["recording"].str.extract(r"/(\d+)$")[0].astype(float)
    return table.assign(take=table["take"].fillna(0) if "take" in table else 0)


def _timed(path: Path, table: pd.DataFrame, labels: Mapping[str, str], options: ReaderOptions) -> pd.DataFrame:
    """With its times in seconds and their `clock`. A row that has no time is left out."""
    series = table.groupby([*table.columns.intersection(["subject", "serial"]), "take"]).ngroup().astype(str)
    for name in table.columns.intersection(TIMES):
        cells = table[name]
        if "date" in table and cells.str.match(r"\d\d?:\d\d").any():
            cells = (table["date"] + " " + cells).where(cells != "", "")
        table[name], base = column_seconds(path, cells.rename(labels[name]), options, series)
        if base not in _CLOCKS:
            raise InputError(
                f"{path}: {labels[name]!r} is not in seconds, and has no date. Name a column of dates as date in "
                "`columns`, or set the option date."
            )
        may_be_days = SPREADSHEET_DAYS[0] < table[name].min() < SPREADSHEET_DAYS[1]
        if base == "relative" and may_be_days and not options.time_unit:
            remedy = "Set the option time_unit to s or day."
            raise InputError(f"{path}: {labels[name]!r} can hold seconds, or a spreadsheet's dates. {remedy}")
        table["clock"] = _CLOCKS[base]
    untimed = table[table.columns.intersection(TIMES)].isna().any(axis=1)
    if untimed.all():
        raise InputError(f"{path}: no row has a time. Check the time in `columns`.")
    if untimed.any():
        _log.warning("%s: rows without a time were left out, from line %d on.", path, table.index[untimed][0])
    return table[~untimed].copy()


def _level(cell: str) -> str:
    """`none` can be a level, as of motion. A spreadsheet can turn 1 into 1.0."""
    return "" if is_missing(cell) and cell.lower() != "none" else re.sub(r"^(\d+)[.,]0+$", r"\1", cell)


def _check(path: Path, table: pd.DataFrame) -> None:
    if "clock" not in table:
        owners = table[table.columns.intersection(["subject", "scenario"])]
        _refuse(path, (owners == "").any(axis=1), "no subject or no scenario", "Fill it in")
    _refuse(path, table[["start_s", "end_s"]].isna().any(axis=1), "no time", "Fill it in, or remove the row")
    _refuse(path, table["end_s"] < table["start_s"], "an end before its start", "Correct it")
    _refuse(path, (table["take"] % 1 != 0) | (table["take"] < 0), "a take that is no whole number", "Correct it")
    for name in table.columns.intersection(_QUALITIES):
        _refuse(path, (table[name] < 0) | (table[name] > 1), f"a {name} outside 0 to 1", "Rescale that column")
    for name in table.columns.intersection(RATES):
        _refuse(path, table[name] > _HIGHEST_BPM, f"a {name} above {_HIGHEST_BPM}", "Empty that cell if it is a code")
        if 0 < table[name].quantile(0.9) < _LEAST_BPM[name] and table[name].max() < 2 * _LEAST_BPM[name]:
            raise InputError(f"{path}: {name} seems to be in hertz. Multiply it by 60.")


def _refuse(path: Path, wrong: "pd.Series[bool]", fault: str, remedy: str) -> None:
    if wrong.any():
        raise InputError(f"{path}: line {wrong.index[wrong][0]} has {fault}. {remedy}.")
