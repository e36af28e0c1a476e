"""A text file to a table of text cells, without its titles, comments, blank rows and footers."""

import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...base.errors import InputError, list_names
from ..basics.options import ReaderOptions
from .cells import SPACES, SPREADSHEET_ERROR, are_units, is_missing, is_value, plain_digits, split_unit
from .rows import detect_separator, split_line
from .sources import Lines, read_lines

_SAMPLE_LINES = 60
_MOST_HEAD_LINES = 500
_MOST_FOOTER_LINES = 10
_COMMENT_MARKS = ("#", "%", "//")
_SERIAL_MONITOR_STAMP = re.compile(r"^(\d\d:\d\d:\d\d[.:]\d{3}) -> ")


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` has a column of trimmed text for each name, and line numbers as its index."""

    names: list[str]
    units: list[str | None]
    cells: pd.DataFrame
    separator: str
    preamble: list[str]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Shape:
    """What the rows of data look like."""

    separator: str
    width: int
    value_columns: list[int]

    def fits(self, line: str) -> bool:
        held = self.held(line)
        return any(map(is_value, held)) and all(is_value(cell) or is_missing(cell) for cell in held)

    def held(self, line: str) -> list[str]:
        """The line's cells in the columns of values; none if it is too short or a comment."""
        cells = split_line(line, self.separator)
        whole = len(cells) > self.value_columns[-1] and not _is_comment(line)
        return [cells[column] for column in self.value_columns] if whole else []

    def is_spoilt_data(self, line: str, above: str) -> bool:
        """Whether a line that does not fit is a row of data with a bad cell, rather than a header."""
        held, labels = self.held(line), self.held(above)
        if not held or are_units(held):
            return False
        if is_value(held[0]) or any(SPREADSHEET_ERROR.match(cell) or is_missing(cell) for cell in held[:1] if cell):
            return True
        under_header = bool(labels) and not any(is_value(cell) or is_missing(cell) for cell in labels)
        numeric = all(is_value(cell) for cell in held[1:]) if held[1:] else re.search(r"\d[.,]\d|^\W*\d", held[0])
        return under_header and bool(numeric)


def read_table(path: Path, options: ReaderOptions) -> Table:
    sources = read_lines(path, options)
    if len(sources) > 1:
        sources = [source for source in sources if _holds_numbers(source)]
    if len(sources) > 1:
        raise InputError(
            f"{path} has numbers in several sheets: {list_names(s.sheet for s in sources)}. "
            "Name one with the option sheet."
        )
    return parse_table(path, sources[0] if sources else Lines([""], None), options)


def _holds_numbers(source: Lines) -> bool:
    """Three rows in a row that start with a value, which a sheet of settings or notes does not have."""
    starts = ("v" if is_value(line.strip("\t").partition("\t")[0]) else "-" for line in source.lines[:_MOST_HEAD_LINES])
    return "vvv" in "".join(starts)


def parse_table(path: Path, source: Lines, options: ReaderOptions) -> Table:
    lines, separator = list(map(plain_digits, source.lines)), source.separator
    if _SERIAL_MONITOR_STAMP.match(lines[len(lines) // 2 - 1]):
        separator = "\t" if "\t" in lines[len(lines) // 2 - 1] else ","
        lines = [_SERIAL_MONITOR_STAMP.sub(rf"\1{separator}", line) for line in lines]
    filled = [number for number, line in enumerate(lines) if line.strip(SPACES + ',;|"')]
    unended = bool(lines[-1]) and len(filled) > 1 and re.match(r"\W*\d", lines[filled[-2]])  # It may be cut off.
    body = _body_sample([lines[number] for number in (filled[:-1] if unended else filled)])
    if body and not separator:
        head = [lines[number] for number in filled[:_SAMPLE_LINES]]
        separator = detect_separator(path, head, body, decimal_comma=options.decimal == "comma")
    shape = _shape(body, separator) if separator else None
    first = next((at for at, n in enumerate(filled[:_MOST_HEAD_LINES]) if shape and shape.fits(lines[n])), None)
    if shape is None or first is None:
        raise InputError(f"{path} has no rows of numbers. Check that it is the data file, and not empty.")
    if _numbers_its_columns(split_line(lines[filled[first]], shape.separator)):
        first += 1
    else:
        while first and shape.is_spoilt_data(lines[filled[first - 1]], lines[filled[first - 2]] if first > 1 else ""):
            first -= 1
    preamble = [lines[number] for number in filled[:first]]
    names, units = _labels(preamble, shape)
    repeats = set(preamble)  # Files that were joined repeat their header.
    rows = [n for n in filled[first:] if lines[n] not in repeats and not _is_comment(lines[n])]
    notes = _drop_ending(rows, lines, shape, ends_mid_line=bool(lines[-1]))
    if len(names) == 1 and re.search(r"(?<![\w.])(\d{3,}|\d+[.,]\d+)$", names[0]):
        notes += (f"line {filled[first - 1] + 1} ({names[0]!r}) is taken as the header, not as a value",)
    return Table(names, units, _cells(path, rows, lines, shape, len(names)), shape.separator, preamble, notes)


def _is_comment(line: str) -> bool:
    return line.startswith(_COMMENT_MARKS) and not SPREADSHEET_ERROR.match(line)


def _body_sample(lines: list[str]) -> list[str]:
    """Lines spread over the later half, away from titles and headers."""
    later = lines[len(lines) // 2 :]
    return [line for line in later[:: max(1, len(later) // _SAMPLE_LINES)] if not _is_comment(line)]


def _shape(body: list[str], separator: str) -> _Shape | None:
    rows = [split_line(line, separator) for line in body]
    valued = Counter(column for row in rows for column, cell in enumerate(row) if is_value(cell))
    if not valued:
        return None
    value_columns = sorted(column for column, count in valued.items() if count > max(valued.values()) / 2)
    return _Shape(separator, Counter(map(len, rows)).most_common(1)[0][0], value_columns)


def _numbers_its_columns(cells: list[str]) -> bool:
    """Whether this is the header `0,1,2` that pandas gives to unnamed columns."""
    numbered = cells[1:] if cells[0] == "" else cells
    return len(cells) >= 3 and numbered == [str(number) for number in range(len(numbered))]


def _labels(preamble: list[str], shape: _Shape) -> tuple[list[str], list[str | None]]:
    rows = [split_line(line.lstrip("#%/ "), shape.separator) for line in preamble[-2:]]
    rows = [row for row in rows if len(row) > shape.value_columns[-1]]
    unit_row: list[str] = []
    if len(rows) == 2 and are_units(rows[1]) and any(rows[0][column] for column in shape.value_columns[-1:]):
        unit_row = rows.pop()
    header = rows[-1] if rows else []
    names: list[str] = []
    units: list[str | None] = []
    for column in range(max(shape.width, len(header))):
        label = header[column] if column < len(header) else ""
        name = label or f"column{column + 1}"
        names.append(f"{name}#{column + 1}" if name in names else name)
        stated = unit_row[column].strip("()[] ") if column < len(unit_row) else ""
        units.append(stated or split_unit(label)[1])
    return names, units


def _drop_ending(rows: list[int], lines: list[str], shape: _Shape, *, ends_mid_line: bool) -> tuple[str, ...]:
    """Remove a footer and a cut-off last line from `rows`, and say so."""
    notes = []
    if ends_mid_line and len(rows) > 1 and _is_cut_off([lines[row] for row in rows[-_SAMPLE_LINES:]], shape):
        notes.append(f"line {rows.pop() + 1} is cut off or is no data, and was left out")
    for _ in range(_MOST_FOOTER_LINES):
        if len(rows) < 2 or all(map(is_missing, split_line(lines[rows[-1]], shape.separator))):
            break
        if not shape.fits(lines[rows[-1]]):
            notes.append(f"line {rows.pop() + 1}, at the end, is no data and was left out")
    return tuple(notes)


def _is_cut_off(last_lines: list[str], shape: _Shape) -> bool:
    """Whether the last line lacks cells, or its last cell lacks digits that all the others have."""
    *earlier, last = (split_line(line, shape.separator) for line in last_lines)
    if len(last) < shape.width:
        return True
    column = [row[-1] for row in earlier if row and is_value(row[-1])]
    if len(column) < _SAMPLE_LINES // 3 or not is_value(last[-1]):
        return False
    if all(cell.isdecimal() for cell in (*column, last[-1])):
        return 4 * int(last[-1]) < min(map(int, column))
    *decimals, last_decimals = (len(re.sub(r"^[^.,]*", "", cell)) for cell in (*column, last[-1]))
    return len(set(decimals)) == 1 and last_decimals < decimals[0]


def _cells(path: Path, rows: list[int], lines: list[str], shape: _Shape, width: int) -> pd.DataFrame:
    spaced = shape.separator == " "
    body = [lines[number].strip() if spaced else lines[number] for number in rows]
    most_cells = max(width, 1 + max((line.count(shape.separator) for line in body), default=0))
    try:
        cells = pd.read_csv(
            io.StringIO("\n".join(body)),
            sep=shape.separator,
            names=range(most_cells),
            dtype="string[pyarrow]",
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError):
        cells = pd.DataFrame()
    if len(cells) != len(rows) or not rows:
        raise InputError(f"{path} has no data, or a quotation mark that is never closed. Correct the file.")
    cells = cells.fillna("").apply(lambda column: column.str.strip(SPACES))
    cells.index = pd.Index(np.asarray(rows) + 1)
    overfull = (cells.iloc[:, width:] != "").any(axis=1)
    # Comments after the values are common; further numbers mean that the row is garbled.
    for number, extra in cells.iloc[:, width:][overfull].iterrows():
        if any(map(is_value, extra)):
            raise InputError(
                f"{path}: line {number} has more than the {width} columns of the other lines. "
                "Correct that line, or set the options separator and decimal."
            )
    return pd.DataFrame(cells.iloc[:, :width])
