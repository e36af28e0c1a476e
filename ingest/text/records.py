"""Tables whose header holds known names, such as manifests: a record a row, in text or in a workbook."""

import csv
import io
import logging
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import pandas as pd

from ...base.errors import InputError, list_names
from ..reader_support.options import ReaderOptions
from .cells import are_units, is_missing, trimmed
from .cells import column_key as column_key
from .chosen_rows import chosen_rows
from .rows import left_out_note
from .sources import Lines, read_lines

_log = logging.getLogger("radarval")
_MOST_HEAD_ROWS = 500


@dataclass(frozen=True)
class Records:
    """`rows` holds each row's filled cells by column name, keyed by line number."""

    columns: list[str]
    rows: dict[int, dict[str, str]]
    separator: str


@dataclass(frozen=True)
class Rows:
    """`cells` holds the rows under the header, each as long as it, keyed by line number."""

    header: list[str]
    cells: dict[int, list[str]]
    separator: str


def read_records(path: Path, required: Collection[str]) -> Records:
    """The header is the first row with all `required` names. Column names come back in lower case."""
    rows = read_rows(path, lambda cells: set(required) <= set(map(column_key, cells)), ReaderOptions())
    if rows is None:
        raise InputError(f"{path} has no header row with the columns {', '.join(required)}. Add one.")
    return as_records(path, rows)


def as_records(path: Path, rows: Rows, key: Callable[[str], str] = column_key) -> Records:
    columns = list(map(key, rows.header))
    for column in columns:
        if column and columns.count(column) > 1:
            raise InputError(f"{path} has the column {column!r} twice. Remove one.")
    records = {
        line: {column: cell for column, cell in zip(columns, cells, strict=True) if column and cell}
        for line, cells in rows.cells.items()
    }
    return Records(columns, records, rows.separator)


def read_rows(path: Path, is_header: Callable[[list[str]], bool], options: ReaderOptions) -> Rows | None:
    """The table under the first row that `is_header` accepts, if there is one."""
    found = {source.sheet: rows for source in read_lines(path, options) if (rows := _rows(path, source, is_header))}
    if len(found) > 1:
        raise InputError(
            f"{path} has such a table in several sheets: {list_names(found)}. Keep or show only one, or name it with "
            "the option sheet."
        )
    return next((with_chosen_rows(path, rows, options) for rows in found.values()), None)


def with_chosen_rows(path: Path, rows: Rows, options: ReaderOptions) -> Rows:
    """Only the rows that the option `rows` asks for."""
    if not options.rows or not rows.cells:
        return rows
    kept = chosen_rows(path, rows.header, pd.DataFrame(list(rows.cells.values())), options.rows)
    return replace(rows, cells=dict(compress(rows.cells.items(), kept)))


def _rows(path: Path, source: Lines, is_header: Callable[[list[str]], bool]) -> Rows | None:
    for separator in source.separator or ",;\t| ":
        text = "\n".join(map(str.strip, source.lines) if separator == " " else source.lines)
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [trimmed(cell) for cell in row]) for row in reader]
        except csv.Error:
            continue
        for at, (_, cells) in enumerate(rows[:_MOST_HEAD_ROWS]):
            if is_header(cells):
                return Rows(cells, _body(path, cells, rows[at + 1 :]), separator)
    return None


def _body(path: Path, header: list[str], rows: list[tuple[int, list[str]]]) -> dict[int, list[str]]:
    body: dict[int, list[str]] = {}
    left_out: dict[str, list[int]] = {}
    for line, cells in rows:
        is_remark = bool(cells) and _is_comment(cells) and not any(cells[1:])
        if not any(cells) or is_remark or (not body and _is_unit_row(cells)):
            continue
        if why := _why_no_record(cells, header):
            left_out.setdefault(why, []).append(line)
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}: line {line} has more cells than the header. Put quotation marks around any "
                "cell that contains the separator."
            )
        if any("\n" in cell and cell.count("\n") > 20 for cell in cells):
            raise InputError(f"{path}: a quotation mark before line {line} is never closed. Correct it.")
        body[line] = (cells + [""] * len(header))[: len(header)]
    for why, lines in left_out.items():
        _log.warning("%s: %s.", path, left_out_note(lines, why))
    return body


def _why_no_record(cells: list[str], header: list[str]) -> str | None:
    if all(map(is_missing, cells)):
        return "without any value"
    if cells == header:
        return "repeating the header"
    return "marked as a comment" if _is_comment(cells) else None


def _is_comment(cells: list[str]) -> bool:
    """`#12` can be a subject, and `#N/A` a value."""
    if cells[0].startswith("```"):  # Pasted from a web page.
        return True
    return cells[0].startswith("#") and not (re.match(r"#(\d|[A-Z/0]+[!?]?$)", cells[0]) and any(cells[1:]))


def _is_unit_row(cells: list[str]) -> bool:
    return are_units(cells) and not any(re.search(r"\d\d|\d$|\.[a-z]{3}", cell) for cell in cells)
