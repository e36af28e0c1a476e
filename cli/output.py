"""Printing statistics, as a table or as JSON."""

import json
import math
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from .console import print_table

if TYPE_CHECKING:
    import pandas as pd

Engine = Annotated[Literal["scipy", "pyhrv"], typer.Option(help="What computes HRV.")]


def print_frame(table: "pd.DataFrame") -> None:
    print_table(list(table.columns), table.to_numpy().tolist())


def print_json(value: Any) -> None:
    """What cannot be estimated is null."""
    print(json.dumps(_without_nan(value), indent=2, ensure_ascii=False, allow_nan=False))


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
