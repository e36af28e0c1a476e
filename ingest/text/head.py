"""The top of a text table: where its data begin, and the names and units of its columns."""

import re
from typing import NamedTuple

from .cells import SPREADSHEET_ERROR, are_units, is_missing, is_unit, is_value, split_unit
from .facts import Below, states_facts
from .rows import split_line
from .shape import Shape

MOST_HEAD_LINES = 500
_MOST_FACT_ROWS = 5
_LINES_TO_A_LATE_HEADER = 20
_MOST_LABEL_ROWS = 4


class Head(NamedTuple):
    """`first` counts the filled lines above the data."""

    first: int
    names: list[str]
    units: list[str | None]
    notes: tuple[str, ...]


def read_head(lines: list[str], filled: list[int], shape: Shape, *, bare: bool) -> Head | None:
    """None if there are no data. A `bare` table is known to hold nothing else."""
    top = [lines[number] for number in filled[:MOST_HEAD_LINES]]
    fitting = (at for ragged in (False, True) for at, line in enumerate(top) if shape.fits(line, ragged=ragged))
    if (first := next(fitting, None)) is None:
        return None
    if not bare and (header := _late_header(lines, filled, top, first, shape)):
        first = next(at for at in range(header, len(top)) if shape.fits(top[at]))
    numbered = not bare and _numbers_its_columns(split_line(top[first], shape.separator))
    first = first + 1 if numbered else _with_odd_rows_above(top, first, shape, bare=bare)
    labelled = [line for at, line in enumerate(top[:first]) if (numbered and at == first - 1) or _labels(line, shape)]
    names, units, notes = _names_and_units(labelled, top[first : first + 2], shape)
    last_label = max((at for at in range(first) if top[at] in labelled), default=first)
    notes += [
        f"line {filled[at] + 1} ({top[at].strip()[:40]!r}) stands above the data, and is not read as a sample"
        for at in range(first - numbered)
        if shape.fits(top[at], ragged=True) or (at > last_label and names[0] != "column1")
    ]
    if len(names) == 1 and re.search(r"(?<![\w.])(\d{3,}|\d+[.,]\d+)$", names[0]):
        notes.append(f"line {filled[first - 1] + 1} ({names[0]!r}) is taken as the header, not as a value")
    fact = None
    for at in range(first, first if bare else min(first + _MOST_FACT_ROWS, len(top))):
        below, shown = Below(lines, filled, at + 1, shape), f"line {filled[at] + 1} ({top[at].strip()[:40]!r})"
        if not (fact := below.fact_in(top[at], after_start=fact == "a start time")):
            if below.is_count(top[at]):
                notes.append(f"{shown} is read as a value; if it is the number of rows, delete it")
            elif below.is_far_off(top[at]):
                notes.append(f"{shown} is read as a value, though far from the rest; if it is a rate, delete it")
            break
        notes.append(f"{shown} looks like {fact}, and is not read as a sample")
        first += 1
    return Head(first, names, units, tuple(notes))


def _late_header(lines: list[str], filled: list[int], top: list[str], first: int, shape: Shape) -> int | None:
    """A row of names under the first few rows of numbers, which then describe the recording."""
    numeric, header = [], None
    for at, line in enumerate(top[first : first + _LINES_TO_A_LATE_HEADER], start=first):
        held = shape.held(line)
        if shape.fits(line):
            numeric.append(line)
        elif held and len(set(held)) == len(held) and line not in top[:at] and all(map(_is_name, held)):
            below = Below(lines, filled, at + 1, shape)
            # One word under a number is as likely a bad cell.
            if any(map(shape.fits, top[at:])) and (len(held) > 1 or not any(map(below.resembles, numeric))):
                header = at
        if len(numeric) > _MOST_FACT_ROWS:
            break
    return header


def _is_name(cell: str) -> bool:
    return bool(re.match(r"[^\W\d]", cell)) and not is_value(cell) and not is_missing(cell)


def _labels(line: str, shape: Shape) -> bool:
    """Whether a line above the data can name their columns."""
    return not shape.fits(line, ragged=True) and not states_facts(line, shape)


def _with_odd_rows_above(top: list[str], first: int, shape: Shape, *, bare: bool) -> int:
    """The data begin earlier if rows with a bad cell, or ragged rows under a header, precede the first good one."""
    while first:
        short = first
        while short and shape.fits(top[short - 1], ragged=True):
            short -= 1
        above = shape.held(top[short - 1].lstrip("#%/ ")) if short else []
        if short < first and (bare or first - short > _MOST_FACT_ROWS or (above and all(map(_is_name, above)))):
            first = short
        elif _is_spoilt_data(top[first - 1], top[first - 2] if first > 1 else "", shape):
            first -= 1
        else:
            break
    return first


def _is_spoilt_data(line: str, above: str, shape: Shape) -> bool:
    """Whether a line that does not fit is a row of data with a bad cell, rather than a header."""
    held, labels = shape.held(line), shape.held(above)
    if not held or are_units(held) or states_facts(line, shape):
        return False
    if is_value(held[0]) or any(SPREADSHEET_ERROR.match(cell) or is_missing(cell) for cell in held[:1] if cell):
        return True
    under_header = bool(labels) and not any(is_value(cell) or is_missing(cell) for cell in labels)
    numeric = all(is_value(cell) for cell in held[1:]) if held[1:] else re.search(r"\d[.,]\d|^\W*\d", held[0])
    return under_header and bool(numeric)


def _numbers_its_columns(cells: list[str]) -> bool:
    """Whether this is the header `0,1,2` that pandas gives to unnamed columns."""
    numbered = cells[1:] if cells[0] == "" else cells
    return len(cells) >= 3 and numbered == [str(number) for number in range(len(numbered))]


def _names_and_units(
    labelled: list[str], data: list[str], shape: Shape
) -> tuple[list[str], list[str | None], list[str]]:
    rows = [split_line(line.lstrip("#%/ "), shape.separator) for line in labelled[-_MOST_LABEL_ROWS:]]
    rows = [row for row in rows if not all(map(is_missing, row))]  # Such as a row of units that is all dashes.
    header, unit_row = _header_and_unit_row(rows, shape)
    notes = []
    if header and len(header) <= shape.value_columns[-1]:
        if len(header) == shape.width - 1 and [line.strip('" ')[:1] for line in data] == ["1", "2"]:
            numbers = [split_line(line, shape.separator)[0] for line in data]
            header = ["row", *header] if numbers == ["1", "2"] else header  # R gives its row numbers no name.
        if len(header) <= shape.value_columns[-1]:
            notes.append(f"the header names {len(header)} of {shape.width} columns; they are taken to be the first")
    names: list[str] = []
    units: list[str | None] = []
    for column in range(max(shape.width, len(header))):
        label = header[column] if column < len(header) else ""
        name = label or f"column{column + 1}"
        names.append(f"{name}#{column + 1}" if name in names else name)
        stated = unit_row[column] if column < len(unit_row) else ""
        stated = re.sub(r"^[(\[]\s*(.*?)\s*[)\]]$", r"\1", stated)
        units.append(split_unit(label)[1] if is_missing(stated) else stated)
    return names, units, notes


def _header_and_unit_row(rows: list[list[str]], shape: Shape) -> tuple[list[str], list[str]]:
    last = shape.value_columns[-1]
    whole = [row for row in rows[:-1] if len(row) > last and row[last]]
    if whole and _is_unit_row(rows[-1], whole[-1]):
        # Some loggers put the device or the calibration, the same for each column, in rows of their own.
        return next((row for row in reversed(whole) if _are_distinct(row)), whole[-1]), rows[-1]
    headers = [row for row in rows[-2:] if len(row) > last]
    if not headers and rows and shape.separator != " " and len(rows[-1]) > max(1, last / 2):
        headers = [rows[-1]] if all(map(_is_name, rows[-1])) else []
    above = headers[0] if len(headers) == 2 and all(is_unit(cell) for cell in headers[0] if cell) else []
    return headers[-1] if headers else [], above


def _is_unit_row(row: list[str], above: list[str]) -> bool:
    """Names differ from each other, so units need not all be known ones if some repeat."""
    return are_units(row) or (any(map(is_unit, row)) and _are_distinct(above) and not _are_distinct(row))


def _are_distinct(row: list[str]) -> bool:
    stated = [cell for cell in row if cell]
    return len(set(stated)) == len(stated)
