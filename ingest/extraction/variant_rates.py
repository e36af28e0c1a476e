"""A table of the rates that a closed device or another program found for a study's recordings."""

import math
import re
from itertools import zip_longest
from os import PathLike
from pathlib import Path

import pandas as pd

from ...base.errors import InputError
from ...study.result_cache import STATE
from ..reader_support.options import Options, parse_options
from ..text.cells import split_unit
from ..text.records import column_key, read_rows
from .columns import read_columns

_LABELS = ("subject", "scenario", "recording")
_NAMES = {
    **{label: (label, f"{label}_id") for label in _LABELS},
    "take": ("take",),
    "time_s": ("time_s", "time", "t_s", "t"),
    "start_s": ("start_s", "start"),
    "end_s": ("end_s", "end"),
    "heart_rate_bpm": ("heart_rate_bpm", "heart_rate", "heart_bpm", "hr_bpm", "hr"),
    "breath_rate_bpm": ("breath_rate_bpm", "breath_rate", "breathing_rate", "breath_bpm", "br_bpm", "br"),
    "heart_quality": ("heart_quality",),
    "breath_quality": ("breath_quality",),
    "event": ("event", "events"),
}
_MEANING = {name: meaning for meaning, names in _NAMES.items() for name in names}
_RATES = {"heart_rate_bpm": 10.0, "breath_rate_bpm": 1.5}  # A column that stays below these is in hertz.
_HIGHEST_BPM = 1000
_SECONDS = ("s", "sec", "secs", "second", "seconds")
_TIME_OF_DAY = re.compile(r"\d:\d\d")


def read_rate_table(file: str | PathLike[str], options: Options = None) -> pd.DataFrame:
    """By line: subject, scenario, take (0 if not given), start_s, end_s, and its rates, qualities and events.

    A row with a single `time_s` starts and ends then.
    """
    path = Path(file)
    options = dict(options or {})
    states = options.pop("states", [])
    labels = _header(path, options)
    numbers = [label for meaning, label in labels.items() if meaning not in (*_LABELS, "event")]
    labels |= {STATE + name: name for name in states}
    table = read_columns(path, numbers, [label for label in labels.values() if label not in numbers], options)
    table = table.rename(columns={label: meaning for meaning, label in labels.items()})
    if "recording" in table and not {"subject", "scenario"} <= set(table):
        parts = table["recording"].str.extract(r"^([^/]+)/([^/]+)/(\d+)$")
        _refuse(path, parts[0].isna(), "a recording that is not scenario/subject/take", "Write it like rest/s01/1")
        table = table.assign(scenario=parts[0], subject=parts[1], take=parts[2].astype(int))
    elif "recording" in table and "take" not in table:
        table["take"] = table["recording"].str.extract(r"/(\d+)$")[0].astype(float)
    table["take"] = table["take"].fillna(0) if "take" in table else 0
    if "end_s" not in table or "start_s" not in table:
        table["start_s"] = table["end_s"] = table["time_s"]
    for name in table.columns.intersection(list(_RATES)):
        table[name] = table[name].replace([math.inf, -math.inf], math.nan)
    _check(path, table)
    kept = [name for name in _NAMES if name in table and name not in ("recording", "time_s")]
    return table[kept + [STATE + name for name in states]].astype({"take": int})


def _header(path: Path, options: Options) -> dict[str, str]:
    """The labels of the known columns, by their meaning."""

    def is_header(cells: list[str]) -> bool:
        meanings = {_MEANING.get(column_key(cell)) for cell in cells}
        placed = "recording" in meanings or {"subject", "scenario"} <= meanings
        return placed and ("time_s" in meanings or {"start_s", "end_s"} <= meanings) and bool(meanings & _RATES.keys())

    rows = read_rows(path, is_header, parse_options(options, path))
    if rows is None:
        raise InputError(
            f"{path} has no header row of a table of rates. It needs the columns subject and scenario; time_s, or "
            "start_s and end_s; and heart_rate_bpm or breath_rate_bpm."
        )
    labels: dict[str, str] = {}
    first_row = next(iter(rows.cells.values()), [])
    for label, cell in zip_longest(rows.header, first_row, fillvalue=""):
        if not (meaning := _MEANING.get(column_key(label))):
            continue
        if meaning in labels:
            raise InputError(f"{path}: both {labels[meaning]!r} and {label!r} mean {meaning}. Rename or remove one.")
        unit = (split_unit(label)[1] or "s").lower()
        if meaning.endswith("_s") and (unit not in _SECONDS or _TIME_OF_DAY.search(cell)):
            raise InputError(f"{path}: {label!r} is not in seconds. Give seconds from the first radar frame.")
        labels[meaning] = label
    return labels


def _check(path: Path, table: pd.DataFrame) -> None:
    _refuse(path, (table[["subject", "scenario"]] == "").any(axis=1), "no subject or no scenario", "Fill it in")
    _refuse(path, table[["start_s", "end_s"]].isna().any(axis=1), "no time", "Fill it in, or remove the row")
    _refuse(path, table["end_s"] < table["start_s"], "an end before its start", "Correct it")
    _refuse(path, (table["take"] % 1 != 0) | (table["take"] < 0), "a take that is no whole number", "Correct it")
    for name in table.columns.intersection(["heart_quality", "breath_quality"]):
        _refuse(path, (table[name] < 0) | (table[name] > 1), f"a {name} outside 0 to 1", "Rescale that column")
    for name in table.columns.intersection(list(_RATES)):
        _refuse(path, table[name] > _HIGHEST_BPM, f"a {name} above {_HIGHEST_BPM}", "Empty that cell if it is a code")
        if 0 < table[name].quantile(0.9) < _RATES[name] and table[name].max() < 2 * _RATES[name]:
            raise InputError(f"{path}: {name} seems to be in hertz. Multiply it by 60.")


def _refuse(path: Path, wrong: "pd.Series[bool]", fault: str, remedy: str) -> None:
    if wrong.any():
        raise InputError(f"{path}: line {wrong.index[wrong][0]} has {fault}. {remedy}.")
