"""Cells that several tables share."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ...study.signals import VITALS
from ..pairs.groups import estimate_in
from ..pairs.table import READINGS
from ..scoring.results import Validation
from ..wording import NO_RATE, NO_VALUE, NOT_ESTIMABLE, number, percent, with_interval

NUMBERS = re.compile(rf"([-+\u2212\u2013\d.,%()<≥?\s]|to|of|{NOT_ESTIMABLE}|{NO_RATE})*")
NO_INTERVAL = f" ({NOT_ESTIMABLE})"
_NOTHING = ("", NO_VALUE, NOT_ESTIMABLE)


def shown(row: Any, name: str, decimals: int = 2) -> str:
    return with_interval(estimate_in(row, name), lambda value: number(value, decimals))


def shown_share(row: Any, name: str) -> str:
    return with_interval(estimate_in(row, name), percent)


def excused_cell(row: Any) -> dict[str, str]:
    """What stands beside a coverage: how many more windows or readings were silent at apnoeas, and cost none."""
    return {"Excused at apnoeas": f"{row['n_excused']:,}" if row["n_excused"] else ""}


def limits(row: Any, decimals: int = 2) -> str:
    return (
        f"{number(row['loa_lower'], decimals)} to {number(row['loa_upper'], decimals)}"
        if row["loa_method"]
        else NO_VALUE
    )


def labelled(validation: Validation, variant: str) -> str:
    """The name, marked if the variant looks ahead, is stale, or is scored on its own readings."""
    marks = ["offline"] * (variant in validation.offline) + ["stale"] * (variant in validation.stale)
    marks += ["own readings"] * any(validation.basis(vital, variant) == READINGS for vital in VITALS)
    return f"{variant} ({', '.join(marks)})" if marks else variant


def tidied(table: pd.DataFrame) -> pd.DataFrame:
    """Without the rows and columns that hold no value, and without dashes side by side. The first column names a row.

    In a table of several numbers a row, one that lacks them all holds no value, whatever else it says. A column without
    a single interval does not say so in each cell.
    """
    if table.empty or len(table.columns) == 1:
        return table
    cells = table.astype(object).to_numpy().astype(str).astype(object)
    values, nothing = cells[:, 1:], np.isin(cells[:, 1:], _NOTHING)
    numeric = np.array([all(map(NUMBERS.fullmatch, cells)) for cells in values.T], dtype=bool) & ~nothing.all(axis=0)
    kept = np.flatnonzero(~nothing[:, numeric if numeric.sum() > 1 else slice(None)].all(axis=1))
    dashes = values == NO_VALUE
    values[dashes & (dashes.sum(axis=1, keepdims=True) > 1)] = ""
    for column in values.T:
        if all(cell.endswith(NO_INTERVAL) for cell in column if "(" in cell):
            column[:] = [cell.removesuffix(NO_INTERVAL) for cell in column]
    filled = np.append(True, ~nothing[kept].all(axis=0))
    return pd.DataFrame(cells[kept][:, filled], index=table.index[kept], columns=table.columns[filled])


def records(table: pd.DataFrame) -> list[Any]:
    return table.to_dict("records")
