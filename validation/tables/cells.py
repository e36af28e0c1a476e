"""Cells that several tables share."""

from typing import Any

import pandas as pd

from ...study.signals import VITALS
from ..scoring.groups import READINGS, estimate_in
from ..scoring.results import Validation
from ..wording import NO_VALUE, number, percent, with_interval


def shown(row: Any, name: str, decimals: int = 2) -> str:
    return with_interval(estimate_in(row, name), lambda value: number(value, decimals))


def shown_share(row: Any, name: str) -> str:
    return with_interval(estimate_in(row, name), percent)


def limits(row: Any, decimals: int = 2) -> str:
    return (
        f"{number(row['loa_lower'], decimals)} to {number(row['loa_upper'], decimals)}"
        if row["loa_method"]
        else NO_VALUE
    )


def labelled(validation: Validation, variant: str) -> str:
    """The name, marked if the variant looks ahead, is stale, or is scored on its own readings."""
    marks = ["offline"] * (variant in validation.offline) + ["stale"] * (variant in validation.stale)
    marks += [READINGS] * any(validation.basis(vital, variant) == READINGS for vital in VITALS)
    return f"{variant} ({', '.join(marks)})" if marks else variant


def records(table: pd.DataFrame) -> list[Any]:
    return table.to_dict("records")
