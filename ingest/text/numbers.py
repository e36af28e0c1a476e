"""Columns of text to numbers."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...protocols import InputError
from ...study.signals import Array
from .cells import GROUPING, MISSING, is_number, number_pattern

_SAMPLE_ROWS = 2000


class BadCellError(ValueError):
    """A column cannot be read. The message names the line and the remedy, but not the file."""


def detect_decimal(path: Path, cells: pd.DataFrame, separator: str) -> str:
    """The decimal mark of a table. `1,234` alone could be either, so some number must settle it."""
    sample = cells.iloc[:: max(1, cells.size // _SAMPLE_ROWS // 10)].to_numpy().ravel()
    marked = pd.Series([cell for cell in sample if ("," in cell or "." in cell) and is_number(cell)], dtype=str)
    as_point, as_comma = (marked.str.fullmatch(number_pattern(mark)) for mark in ".,")
    only_point, only_comma = (as_point & ~as_comma).sum(), (as_comma & ~as_point).sum()
    if only_point or only_comma:
        return "," if only_comma > only_point else "."
    with_comma = marked[marked.str.contains(",")]
    if with_comma.empty or separator == ",":
        return "."
    if separator == ";":  # Spreadsheets use semicolons where the comma is taken.
        return ","
    raise InputError(
        f"{path}: in {with_comma.iloc[0]!r} the comma can mark decimals or thousands. "
        "Set the option decimal=comma or decimal=point."
    )


def parse_numbers(cells: "pd.Series[str]", decimal: str) -> Array:
    """The column as floats, NaN where a value is missing."""
    if decimal == ".":
        try:
            return _floats(cells)
        except ValueError:
            pass
    missing = cells.str.lower().isin(MISSING)
    bad = ~missing & ~cells.str.fullmatch(number_pattern(decimal))
    if bad.any():
        line, cell = next(iter(cells[bad].items()))
        raise BadCellError(f"{cell!r} on line {line} is not a number. Correct that cell, or empty it")
    grouping = f"[{GROUPING}{',' if decimal == '.' else '.'}]"
    plain = cells.str.replace(grouping, "", regex=True).str.replace(",", ".").str.replace("\u2212", "-")
    return _floats(plain.str.removeprefix("+").mask(missing, "nan"))


def parse_complex(cells: "pd.Series[str]") -> Array:
    """MATLAB's `1+2i` and NumPy's `(1+2j)`."""
    values = np.full(len(cells), np.nan, dtype=complex)
    for row, (line, cell) in enumerate(cells.items()):
        try:
            if cell.lower() not in MISSING:
                values[row] = complex(cell.replace(" ", "").replace("i", "j"))
        except ValueError:
            raise BadCellError(f"{cell!r} on line {line} is not a number. Correct that cell") from None
    return values


def _floats(cells: "pd.Series[str]") -> Array:
    import pyarrow as pa

    return np.asarray(pa.array(cells).cast(pa.float64()))
