"""Tables whose rows hold several series: a row for each parameter, or for each person."""

import re
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from ...base.errors import list_names
from ...base.text import quoted
from ..reader_support.contents import Channel, Contents
from ..reader_support.names import OTHER_MEASURE, ROLE_NAME
from .cells import MISSING, is_value
from .records import column_key

_WHOSE = re.compile(
    r"(subject|patient|participant|person|pat|pt|bed|device|stay|case)_?(id|no|nr|number|name|serial)?"
    r"|(record|study)_?id|mrn|serial(_?(no|number))?"
)
_WHAT = re.compile(
    r"(param(eter)?|variable|measure(ment)?|metric|vital(_?sign)?|signal|channel|sensor|entity|item|concept"
    r"|observation)_?(id|name|code|label|type)?|name|label|type|code|key|field"
)
_VALUE = re.compile(r"(numeric_?)?val(ue)?_?(num(eric)?)?|state|reading|result|wert")
_MOST_LEVELS = 200


class _Key(NamedTuple):
    """A column that says whose each row is, or which parameter it holds."""

    name: str
    levels: list[str]
    names_parameter: bool

    def question(self) -> str:
        example = quoted(f"{self.name}={self.levels[0]}")
        return (
            f"its rows are of several series, by the column {self.name!r}: {list_names(self.levels)}. "
            f"Choose one with the option rows, such as rows={example}"
        )


def with_keys_noted(contents: Contents, names: list[str], cells: pd.DataFrame) -> Contents:
    """The channels of a table that mixes series, with a question; or else with the parameter that its rows name."""
    keys = _key_columns(names, cells)
    question = next((key.question() for key in keys if len(key.levels) > 1), None)
    parameter = None if question else " ".join(key.levels[0] for key in keys if key.names_parameter)

    def noted(channel: Channel) -> Channel:
        if channel.name in [key.name for key in keys]:
            return replace(channel, auxiliary=True)
        sensor = parameter if parameter and _holds_plain_values(channel.name) else None
        as_rates = channel.as_rates and noted(channel.as_rates)
        return replace(channel, sensor=sensor, problem=question or channel.problem, as_rates=as_rates)

    return replace(contents, channels=[channel if channel.dates else noted(channel) for channel in contents.channels])


def _key_columns(names: list[str], table: pd.DataFrame) -> list[_Key]:
    """The columns that would tell series apart. One with a single level only describes the table."""
    has_plain_values = any(map(_holds_plain_values, names))
    keys = []
    for place, name in enumerate(names):
        cells, words = table.iloc[:, place], column_key(name)
        if _WHOSE.fullmatch(words):
            levels = _levels(cells)
            if not (len(levels) == len(cells) and all(map(is_value, levels))):  # Those would number the rows.
                keys.append(_Key(name, levels, names_parameter=False))
        elif has_plain_values and _WHAT.fullmatch(words):
            keys.append(_Key(name, _levels(cells), names_parameter=True))
        elif cells.iloc[0] and not is_value(cells.iloc[0]) and _name_measures(levels := _levels(cells)):
            keys.append(_Key(name, levels, names_parameter=True))
    return [key for key in keys if key.levels]


def _holds_plain_values(name: str) -> bool:
    """Whether a column is named like `value`, which leaves it to another column to say of what."""
    return bool(_VALUE.fullmatch(column_key(name)))


def _levels(cells: "pd.Series[str]") -> list[str]:
    return [level for level in cells.unique() if level.lower() not in MISSING]


def _name_measures(levels: list[str]) -> bool:
    """Whether they name different things that a monitor measures, and not states such as `breath hold`."""
    patterns = (ROLE_NAME["heart_rate"], ROLE_NAME["breath_rate"], OTHER_MEASURE)
    kinds = {next((p for p in patterns if p.search(level.lower())), None) for level in levels[:_MOST_LEVELS]}
    return len(kinds - {None}) > 1
