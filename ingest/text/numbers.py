"""Columns of text to numbers."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from ...base.errors import InputError
from ...study.signals import Array
from .cells import GROUPING, MISSING, is_number, number_pattern, split_cell_unit

_SAMPLE_CELLS = 20_000
_BETWEEN_INTERVALS = r"[ ,;|]+"
_SHORTEST_INTERVAL_MS = 200
_LEAST_INTERVAL_SHARE = 0.95


class BadCellError(ValueError):
    """A column cannot be read. The message names the line and the remedy, but not the file."""


def decimal_marks(path: Path, cells: pd.DataFrame, separator: str, stated: str | None) -> list[str]:
    """Each column's decimal mark: its own if its numbers show it, or else the table's."""
    if stated:
        return ["," if stated == "comma" else "."] * cells.shape[1]
    votes = [_votes_for_comma(_marked(column)) or _vote_by_size(column) for column in _sampled_numbers(cells)]
    usual = "." if all(votes) else detect_decimal(path, cells, separator)
    return [usual if not vote else "," if vote > 0 else "." for vote in votes]


def detect_decimal(path: Path, cells: pd.DataFrame, separator: str) -> str:
    """The decimal mark of a table. `1,234` alone could be either, so some number must settle it."""
    marked = [cell for column in _sampled_numbers(cells) for cell in _marked(column)]
    if votes := _votes_for_comma(marked):
        return "," if votes > 0 else "."
    with_comma = next((cell for cell in marked if "," in cell), None)
    if with_comma is None or separator == ",":
        return "."
    if separator == ";":  # Spreadsheets use semicolons where the comma is taken.
        return ","
    raise InputError(
        f"{path}: in {with_comma!r} the comma can mark decimals or thousands. "
        "Set the option decimal=comma or decimal=point."
    )


def _sampled_numbers(cells: pd.DataFrame) -> list[list[str]]:
    sample = cells.iloc[:: max(1, cells.size // _SAMPLE_CELLS)].to_numpy().T
    return [[cell for cell in column if is_number(cell)] for column in sample]


def _marked(numbers: list[str]) -> list[str]:
    return [number for number in numbers if "," in number or "." in number]


def _vote_by_size(numbers: list[str]) -> int:
    """Between 945 and 980, `1.117` is a thousand and more, so the decimal mark is the other one."""
    marked = _marked(numbers)
    whole = [number for number in numbers if number.isdecimal()]
    if not marked or not whole or len(whole) + len(marked) < len(numbers) or min(map(int, whole)) < 100:
        return 0
    return next(
        (vote for mark, vote in ((".", 1), (",", -1)) if all(re.fullmatch(rf"\d[{mark}]\d{{3}}", n) for n in marked)), 0
    )


def _votes_for_comma(numbers: list[str]) -> int:
    point, comma = (re.compile(number_pattern(mark)).fullmatch for mark in ".,")
    return sum(bool(comma(number)) - bool(point(number)) for number in numbers)


def without_unit(cells: "pd.Series[str]") -> tuple["pd.Series[str]", str | None]:
    """A column of cells such as `812 ms`, as bare numbers and their unit. Another unit stays, and so is refused."""
    units = Counter(split_cell_unit(cell)[1] for cell in cells.iloc[:: max(1, len(cells) // 50)] if cell)
    unit = units.most_common(1)[0][0] if units else None
    return (cells.str.replace(rf"(\d) ?{re.escape(unit)}$", r"\1", regex=True), unit) if unit else (cells, None)


def parse_numbers(cells: "pd.Series[str]", decimal: str) -> Array:
    """The column as floats, NaN where a value is missing or infinite."""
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
    plain = plain.str.replace(r"^\((.*)\)$", r"-\1", regex=True).str.replace(r"^(.+)-$", r"-\1", regex=True)
    return _floats(plain.str.removeprefix("+").str.replace("\u221e", "inf").mask(missing, "nan"))


def parse_interval_lists(cells: "pd.Series[str]") -> Array | None:
    """Cells such as `721 738` or `[721, 738]`, as a row of intervals each. None if the column is not of that kind."""
    lists = cells.mask(cells.str.lower().isin(MISSING), "").str.strip("[] ")
    if not lists.str.contains(_BETWEEN_INTERVALS).any() or not lists.str.fullmatch(r"[\d. ,;|]*").all():
        return None
    parts = lists.astype(object).str.split(_BETWEEN_INTERVALS, regex=True, expand=True)
    values = parts.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
    known = values[np.isfinite(values)]
    # A decimal comma or grouped thousands would leave parts that are no interval, in ms or in s.
    is_interval = known >= _SHORTEST_INTERVAL_MS if np.median(known) > 10 else (known % 1 > 0) | (known == 1)
    return np.asarray(values) if is_interval.mean() > _LEAST_INTERVAL_SHARE else None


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

    values = np.asarray(pa.array(cells).cast(pa.float64()))
    return np.where(np.isfinite(values), values, np.nan)
