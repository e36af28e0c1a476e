"""Tables whose rows hold several series: a row for each parameter, or for each person."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...base.errors import list_names
from ...base.text import quoted
from ..reader_support.contents import Channel, Contents
from .cells import MISSING, column_key, is_value
from .chosen_rows import conditions
from .names import INTERVAL_NAME, MEASURE, OTHER_MEASURE, PLAIN_VALUE, RATE_NAME, ROLE_NAME, is_named, names_time

_WHOSE = re.compile(
    r"(subject|patient|participant|person|pat|pt|bed|device|stay|case)_?(id|no|nr|number|name|serial)?"
    r"|(record|study)_?id|mrn|serial(_?(no|number))?"
)
_WHAT = re.compile(
    r"(param(eter)?|variable|measure(ment)?|metric|vital(_?sign)?|signal|channel|sensor|entity|item|concept"
    r"|observation)_?(id|name|code|label|type)?|code"
)
_ROWS_COMPARED, _LEAST_ROWS_A_LEVEL, _MOST_PARAMETERS = 2000, 5, 100
_LEAST_TURNS_SHARE, _MOST_SPREAD_WITHIN = 0.4, 0.4


def with_keys_noted(contents: Contents, names: list[str], cells: pd.DataFrame, rows: str | None) -> Contents:
    """The channels of a table that mixes series, with a question; or else with the parameter that its rows name."""
    answered = [column_key(name) for name, _ in conditions(rows)]
    signals = [c for c in contents.channels if not (c.dates or names_time(c.name) or column_key(c.name) in answered)]
    # A column such as `value` leaves it to another to say what it holds.
    unnamed = [c for c in signals if is_named(c, PLAIN_VALUE)] or [c for c in signals if not _is_telling(c.name)]
    plain = {c.name: c.as_rates or c for c in unnamed}
    people, parameters = {}, {}
    for place, name in enumerate(names):
        column = cells.iloc[:, place]
        if _WHOSE.fullmatch(column_key(name)):
            levels = _levels(column)
            if not (len(levels) == len(column) and all(map(is_value, levels))):  # Those would number the rows.
                people[name] = levels
        elif plain and _names_parameters(name, column, plain):
            parameters[name] = _levels(column)
    sensor = " ".join(levels[0] for levels in parameters.values() if len(levels) == 1) or None

    def noted(channel: Channel) -> Channel:
        if channel.dates or names_time(channel.name):
            return channel
        if channel.name in people | parameters or column_key(channel.name) in answered:
            return replace(channel, auxiliary=True)
        keys = people | parameters if channel.name in plain else people
        mixed = [name for name, levels in keys.items() if len(levels) > 1 and column_key(name) not in answered]
        return replace(
            channel,
            sensor=sensor if channel.name in plain else None,
            problem=_question(mixed[0], keys[mixed[0]]) if mixed else channel.problem,
            as_rates=channel.as_rates and noted(channel.as_rates),
        )

    return replace(contents, channels=list(map(noted, contents.channels)))


def _question(name: str, levels: list[str]) -> str:
    return (
        f"its rows are of several series, by the column {name!r}: {list_names(levels)}. "
        f"Choose one with the option rows, such as rows={quoted(f'{name}={levels[0]}')}; the value * takes them all"
    )


def _is_telling(name: str) -> bool:
    return any(meaning.search(name.lower()) for meaning in (MEASURE, INTERVAL_NAME, *ROLE_NAME.values()))


def _names_parameters(name: str, cells: "pd.Series[str]", plain: dict[str, Channel]) -> bool:
    """Whether a column says what each row's value is: by its own name, by its labels, or by the values' sizes."""
    if _WHAT.fullmatch(column_key(name)) and any(is_named(c, PLAIN_VALUE) for c in plain.values()):
        return True
    if _is_telling(name) or name in plain or cells.iloc[:_ROWS_COMPARED].nunique() > _MOST_PARAMETERS:
        return False
    measures = list(map(_names_a_measure, _levels(cells)))
    return sum(measures) > 1 or measures == [True] or any(_take_turns(cells, c) for c in plain.values())


def _names_a_measure(label: str) -> bool:
    """`Resp` and `Breath rate` do, and the task `breath hold` does not."""
    label = label.lower()
    is_rate = MEASURE.search(label) and RATE_NAME.search(label)
    return bool(is_rate or MEASURE.fullmatch(label) or OTHER_MEASURE.search(label))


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
