"""Printing statistics, as a table, as CSV or as JSON."""

import json
import math
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from .console import print_table

if TYPE_CHECKING:
    import pandas as pd

Engine = Annotated[Literal["scipy", "pyhrv"], typer.Option(help="The library that computes heart-rate variability.")]
_TIME_DECIMALS, _DECIMALS, _LEAST_DIGITS = 6, 2, 3


def print_frame(table: "pd.DataFrame") -> None:
    print_table(list(table.columns), table.to_numpy().tolist())


def print_rounded_csv(table: "pd.DataFrame") -> None:
    from ...validation.export import as_csv

    numbers = {name: table[name].map(partial(rounded, name)) for name in table.select_dtypes("float").columns}
    print(as_csv(table.assign(**numbers)), end="")


def rounded(column: str, value: float) -> float:
    """Times to a microsecond and the rest to a hundredth, far below any error. Small values keep three digits."""
    if column.endswith("_s"):
        return round(value, _TIME_DECIMALS)
    return round(value, _DECIMALS) if abs(value) >= 1 else float(f"{value:.{_LEAST_DIGITS}g}")


def print_json(value: Any) -> None:
    """What cannot be estimated is null."""
    print(json.dumps(_without_nan(value), indent=2, ensure_ascii=False, allow_nan=False))


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
