"""A text file to a table of text cells, without its titles, comments, blank rows and footers."""

import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...base.errors import InputError, list_names
from ...study.signals import Array
from ..reader_support.options import ReaderOptions
from .cells import SPACES, is_missing, is_value, plain_digits
from .head import MOST_HEAD_LINES, read_head
from .names import INTERVAL_NAME, names_time
from .rows import detect_separator, join_broken_cells, left_out_note, split_line
from .shape import Shape, is_comment, shape_of
from .sources import Lines, read_lines

_SAMPLE_LINES = 60
_MOST_FOOTER_LINES = 10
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
    lengths: Array | None = None
    """How many cells each row was written with."""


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
    starts = ("v" if is_value(line.strip("\t").partition("\t")[0]) else "-" for line in source.lines[:MOST_HEAD_LINES])
    return "vvv" in "".join(starts)


def parse_table(path: Path, source: Lines, options: ReaderOptions, *, bare: bool = False) -> Table:
    """A `bare` source holds only rows of data, because its format's reader has blanked the header."""
    lines, separator = list(map(plain_digits, source.lines)), source.separator
    continued = join_broken_cells(lines)
    if _SERIAL_MONITOR_STAMP.match(lines[len(lines) // 2 - 1]):
        separator = "\t" if "\t" in lines[len(lines) // 2 - 1] else ","
        lines = [_SERIAL_MONITOR_STAMP.sub(rf"\1{separator}", line) for line in lines]
    filled = [number for number, line in enumerate(lines) if line.strip(SPACES + ',;|"')]
    unended = bool(lines[-1]) and len(filled) > 1 and re.match(r"\W*\d", lines[filled[-2]])  # It may be cut off.
    body = _body_sample([lines[number] for number in (filled[:-1] if unended else filled)])
    if body and not separator:
        head = [lines[number] for number in filled[:_SAMPLE_LINES]]
        separator = detect_separator(path, head, body, decimal_comma=options.decimal == "comma")
    shape = shape_of(body, separator) if separator else None
    top = read_head(lines, filled, shape, bare=bare) if shape else None
    if shape is None or top is None:
        raise InputError(f"{path} has no rows of numbers. Check that it is the data file, and not empty.")
    preamble = [lines[number] for number in filled[: top.first]]
    repeats = {line for line in preamble if not shape.fits(line, ragged=True)}  # Joined files repeat their header.
    rows = [n for n in filled[top.first :] if lines[n] not in repeats and not is_comment(lines[n])]
    notes = top.notes
    # In a log of changes, a last row such as `unknown` ends the value before it, and is no footer.
    last = lines[rows[-1]] if rows else ""
    if not (vars(options)["hold_s"] and any(map(is_value, shape.held(last))) and not shape.fits(last)):
        notes += _drop_ending(rows, lines, shape, ends_mid_line=bool(lines[-1]))
    under_header = filled[top.first - 1] + 1 if top.first and not bare else filled[top.first]
    if rows and len(top.names) == 1:  # That is how pandas writes a missing value in a single column.
        rows = sorted(rows + [n for n in range(under_header if top.first else 0, rows[-1]) if lines[n] == '""'])
    if rows and rows[-1] - under_header >= len(rows):
        # Without a column of times, an empty first row that is left out makes all the others earlier.
        first = rows[0] if any(map(names_time, top.names)) else under_header
        notes += _left_out_between(sorted({*rows, *continued}), lines, first)
    cells, lengths = _cells(path, rows, lines, shape, top.names)
    return Table(top.names, top.units, cells, shape.separator, preamble, notes, lengths)


def _left_out_between(rows: list[int], lines: list[str], first: int) -> tuple[str, ...]:
    """An empty row may stand for a lost sample, and a second header for a second recording."""
    skipped = np.setdiff1d(np.arange(first, rows[-1]), rows).tolist()
    if (np.diff(rows) == 2).all():  # Double spacing.
        skipped = [number for number in skipped if lines[number]]
    return (
        (left_out_note([number + 1 for number in skipped], "empty or holding a comment or header"),) if skipped else ()
    )


def _body_sample(lines: list[str]) -> list[str]:
    """Lines spread over the later half, away from titles and headers."""
    later = lines[len(lines) // 2 :]
    return [line for line in later[:: max(1, len(later) // _SAMPLE_LINES)] if not is_comment(line)]


def _drop_ending(rows: list[int], lines: list[str], shape: Shape, *, ends_mid_line: bool) -> tuple[str, ...]:
    """Remove a footer and a cut-off last line from `rows`, and say so."""
    notes, footer = [], []
    if ends_mid_line and len(rows) > 1 and _is_cut_off([lines[row] for row in rows[-_SAMPLE_LINES:]], shape):
        notes.append(f"line {rows.pop() + 1} is cut off or is no data, and was left out")
    for _ in range(_MOST_FOOTER_LINES):
        if len(rows) < 2 or all(map(is_missing, split_line(lines[rows[-1]], shape.separator))):
            break
        # Rows are ragged where a channel ends early, but one lone number under a table is a count or a checksum.
        short = split_line(lines[rows[-1]], shape.separator)
        if not shape.fits(lines[rows[-1]], ragged=len(short) > 1 or not shape.held(lines[rows[-2]])):
            footer.append(rows.pop() + 1)
    return (*notes, left_out_note(footer[::-1], "at the end and no data")) if footer else tuple(notes)


def _is_cut_off(last_lines: list[str], shape: Shape) -> bool:
    """Whether the last line lacks cells, or its last cell lacks digits that all the others have."""
    *earlier, last = (split_line(line, shape.separator) for line in last_lines)
    if len(last) < min(shape.width, len(earlier[-1])):
        return True
    column = [row[-1] for row in earlier if row and is_value(row[-1])]
    if len(column) < _SAMPLE_LINES // 3 or not is_value(last[-1]):
        return False
    if all(cell.isdecimal() for cell in (*column, last[-1])):
        return 4 * int(last[-1]) < min(map(int, column))
    *decimals, last_decimals = (len(re.sub(r"^[^.,]*", "", cell)) for cell in (*column, last[-1]))
    return len(set(decimals)) == 1 and last_decimals < decimals[0]


def _cells(path: Path, rows: list[int], lines: list[str], shape: Shape, names: list[str]) -> tuple[pd.DataFrame, Array]:
    """With the number of cells that each row was written with."""
    spaced, width = shape.separator == " ", len(names)
    body = [lines[number].strip() if spaced else lines[number] for number in rows]
    lengths = 1 + np.array([line.count(shape.separator) for line in body], dtype=int)
    most_cells = int(lengths.max(initial=width))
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
    last = max((at for at, name in enumerate(names) if name != f"column{at + 1}"), default=0)
    if most_cells > last + 1 and last and not spaced and INTERVAL_NAME.search(names[last].lower()):
        # A row's further intervals run on past the header.
        cells[last] = cells[last].str.cat(cells.iloc[:, last + 1 :], sep=" ").str.strip()
        cells.iloc[:, last + 1 :] = ""
    overfull = (cells.iloc[:, width:] != "").any(axis=1)
    # Comments after the values are common; further numbers mean that the row is garbled.
    for number, extra in cells.iloc[:, width:][overfull].iterrows():
        if any(map(is_value, extra)):
            raise InputError(
                f"{path}: line {number} has more than the {width} columns of the other lines. "
                "Correct that line, or set the options separator and decimal."
            )
    return pd.DataFrame(cells.iloc[:, :width]), (cells != "").sum(axis=1).to_numpy() if spaced else lengths
