"""Tables whose rows hold several series: a row for each parameter, or for each person."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...base.errors import list_names
from ...base.text import quoted
from ..reader_support.contents import Channel, Contents
from .cells import MISSING, column_key, is_value
from .chosen_rows import conditions
from .names import names_time

_WHOSE = re.compile(
    r"(subject|patient|participant|person|pat|pt|bed|device|stay|case)_?(id|no|nr|number|name|serial)?"
    r"|(record|study)_?id|mrn|serial(_?(no|number))?"
)
_WHAT = re.compile(
    r"(param(eter)?|variable|measure(ment)?|metric|vital(_?sign)?|signal|channel|sensor|entity|item|concept"
    r"|observation)_?(id|name|code|label|type)?|name|label|type|code|key|field"
)
_VALUE = re.compile(r"(numeric_?)?val(ue)?_?(num(eric)?)?|state|reading|result|(mess)?wert")
_ROWS_COMPARED, _LEAST_ROWS_A_LEVEL = 2000, 5
_LEAST_TURNS_SHARE, _MOST_SPREAD_WITHIN = 0.4, 0.4


class _Key(NamedTuple):
    """A column that says whose each row is, or which parameter it holds."""

    name: str
    levels: list[str]
    is_of_plain_values: bool
    """It speaks only of a column such as `value`."""

    def question(self) -> str:
        example = quoted(f"{self.name}={self.levels[0]}")
        return (
            f"its rows are of several series, by the column {self.name!r}: {list_names(self.levels)}. "
            f"Choose one with the option rows, such as rows={example}; the value * takes them all"
        )


def with_keys_noted(contents: Contents, names: list[str], cells: pd.DataFrame, rows: str | None) -> Contents:
    """The channels of a table that mixes series, with a question; or else with the parameter that its rows name."""
    keys = _key_columns(names, cells, contents.channels)
    answered = [column_key(name) for name, _ in conditions(rows)]
    mixed = [key for key in keys if len(key.levels) > 1 and column_key(key.name) not in answered]
    parameter = " ".join(key.levels[0] for key in keys if key.is_of_plain_values and len(key.levels) == 1)

    def noted(channel: Channel) -> Channel:
        if channel.dates or names_time(channel.name):
            return channel
        if channel.name in [key.name for key in keys]:
            return replace(channel, auxiliary=True)
        is_plain = _holds_plain_values(channel.name)
        problem = next((key.question() for key in mixed if is_plain or not key.is_of_plain_values), channel.problem)
        sensor = parameter if parameter and is_plain else None
        return replace(channel, sensor=sensor, problem=problem, as_rates=channel.as_rates and noted(channel.as_rates))

    return replace(contents, channels=list(map(noted, contents.channels)))


def _key_columns(names: list[str], table: pd.DataFrame, channels: list[Channel]) -> list[_Key]:
    """The columns that would tell series apart. One with a single level only describes the table."""
    has_plain_values = any(map(_holds_plain_values, names))
    numeric = {channel.name: channel.as_rates or channel for channel in channels}
    keys = []
    for place, name in enumerate(names):
        cells, words = table.iloc[:, place], column_key(name)
        if _WHOSE.fullmatch(words):
            levels = _levels(cells)
            if not (len(levels) == len(cells) and all(map(is_value, levels))):  # Those would number the rows.
                keys.append(_Key(name, levels, is_of_plain_values=False))
        elif has_plain_values and _WHAT.fullmatch(words):
            keys.append(_Key(name, _levels(cells), is_of_plain_values=True))
        elif name not in numeric and any(_take_turns(cells, channel) for channel in numeric.values()):
            keys.append(_Key(name, _levels(cells), is_of_plain_values=False))
    return keys


def _holds_plain_values(name: str) -> bool:
    """Whether a column is named like `value`, which leaves it to another column to say of what."""
    return bool(_VALUE.fullmatch(column_key(name)))


def _levels(cells: "pd.Series[str]") -> list[str]:
    return [level for level in cells.unique() if level.lower() not in MISSING]


def _take_turns(cells: "pd.Series[str]", channel: Channel) -> bool:
    """Whether a few labels alternate, each with values of its own size, which a state or a flag does not."""
    labels = cells.iloc[:_ROWS_COMPARED].to_numpy()
    if len(labels) < _LEAST_ROWS_A_LEVEL * len(set(labels)) or (labels[1:] != labels[:-1]).mean() < _LEAST_TURNS_SHARE:
        return False
    if channel.values.shape != cells.shape or np.iscomplexobj(channel.values):
        return False
    values = pd.Series(channel.values[:_ROWS_COMPARED])
    within = values - values.groupby(labels).transform("mean")
    return bool(within.std() < _MOST_SPREAD_WITHIN * values.std())
