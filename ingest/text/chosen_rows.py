"""The option `rows`, which picks one series out of a long table or out of a sheet that holds everyone."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ...base.errors import InputError, choices_hint
from ...study.signals import Array
from .cells import split_unit


def chosen_rows(path: Path, names: list[str], cells: pd.DataFrame, rows: str | None) -> Array:
    """True for each row that meets every `COLUMN=VALUE` in `rows`. `cells` has a column for each of `names`."""
    kept = np.ones(len(cells), dtype=bool)
    for condition in re.split(r"[,;](?=[^,;=]+=)", rows) if rows else ():
        name, _, value = (part.strip() for part in condition.partition("="))
        places = [
            at for at, own in enumerate(names) if name.casefold() in (own.casefold(), split_unit(own)[0].casefold())
        ]
        if not places:
            raise InputError(f"{path}: the option rows names no column {name!r}. {choices_hint(name, names)}")
        column = cells.iloc[:, places[0]]
        meets = kept & (column == value).to_numpy(dtype=bool)
        if not meets.any():  # A spreadsheet can turn 7 into 7.0.
            meets = kept & (column.str.casefold().str.removesuffix(".0") == value.casefold()).to_numpy(dtype=bool)
        if not meets.any():
            hint = choices_hint(value, filter(None, column[kept].unique()))
            raise InputError(f"{path} has no row with {name}={value}, which the option rows asks for. {hint}")
        kept = meets
    return kept
