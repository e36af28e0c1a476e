"""The option `rows`, which picks one series out of a long table or out of a sheet that holds everyone."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ...base.errors import InputError, choices_hint
from ...study.signals import Array
from .cells import column_key


def conditions(rows: str | None) -> list[tuple[str, str]]:
    """The column and the value of each `COLUMN=VALUE`."""
    parts = (condition.partition("=") for condition in re.split(r"[,;](?=[^,;=]+=)", rows or "") if condition)
    return [(name.strip(), value.strip()) for name, _, value in parts]


def chosen_rows(path: Path, names: list[str], cells: pd.DataFrame, rows: str | None) -> Array:
    """True for each row that meets every `COLUMN=VALUE` in `rows`. `cells` has a column for each of `names`."""
    kept = np.ones(len(cells), dtype=bool)
    for name, value in conditions(rows):
        places = [at for at, own in enumerate(names) if own == name or column_key(own) == column_key(name)]
        if not places:
            raise InputError(f"{path}: the option rows names no column {name!r}. {choices_hint(name, names)}")
        column = cells.iloc[:, places[0]]
        meets = kept if value == "*" else kept & (column == value).to_numpy(dtype=bool)
        if not meets.any():  # A spreadsheet can turn 7 into 7.0.
            meets = kept & (column.str.casefold().str.removesuffix(".0") == value.casefold()).to_numpy(dtype=bool)
        if not meets.any():
            hint = choices_hint(value, filter(None, column[kept].unique()))
            raise InputError(f"{path} has no row with {name}={value}, which the option rows asks for. {hint}")
        kept = meets
    return kept
