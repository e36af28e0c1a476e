"""Named columns of any table, for statistics on values that were paired elsewhere."""

import logging
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ...base.errors import InputError, choices_hint
from ...study.signals import Array
from ..clock.stamps import converted, written_seconds
from ..reader_support.contents import Channel, TimeBase
from ..reader_support.damage import parsing_as
from ..reader_support.options import Options, ReaderOptions, parse_options
from ..text.cells import MISSING, is_missing, is_stamp, is_value, plain_digits, split_unit
from ..text.dates import clock_unit, parse_stamps
from ..text.numbers import BadCellError, decimal_marks, parse_numbers, without_unit
from ..text.records import Rows, column_key, read_rows, with_chosen_rows

_log = logging.getLogger("radarval")
_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|median|sd|std|stdev|min|max)\b:?", re.IGNORECASE
)


def read_columns(
    file: str | PathLike[str], numbers: Sequence[str], labels: Sequence[str] = (), options: Options = None
) -> pd.DataFrame:
    """Columns of a text table, a workbook or a Parquet file, under the names asked for and indexed by line.

    `numbers` come back as floats, NaN where a cell is empty; `labels` as text, so that `007` stays `007`.
    """
    path = Path(file)
    parsed = parse_options(options, path)
    wanted = [*numbers, *labels]
    rows = _parquet_rows(path, parsed) if path.suffix.lower() == ".parquet" else _text_rows(path, wanted, parsed)
    return columns_in(path, rows, numbers, labels, parsed)


def columns_in(
    path: Path, rows: Rows, numbers: Sequence[str], labels: Sequence[str], parsed: ReaderOptions
) -> pd.DataFrame:
    """As `read_columns`, of rows that are read already."""
    places = {name: _place(path, rows.header, name) for name in (*numbers, *labels)}
    cells = pd.DataFrame.from_dict(_without_footer(path, rows, [places[name] for name in numbers]), orient="index")
    if cells.empty:
        raise InputError(f"{path} has a header but no rows. Check that it is the data file.")
    table = pd.DataFrame({name: cells[places[name]].astype(str) for name in labels}, index=cells.index)
    numeric = pd.DataFrame(
        {name: without_unit(cells[places[name]].map(plain_digits))[0] for name in numbers}, dtype="string[pyarrow]"
    )
    for name, decimal in zip(numeric, decimal_marks(path, numeric, rows.separator, parsed.decimal), strict=True):
        try:
            table[name] = parse_numbers(numeric[name], decimal)
        except BadCellError as error:
            raise InputError(f"{path}, column {name!r}: {error}.") from None
    return table


def read_cells(path: Path, is_header: Callable[[list[str]], bool], options: ReaderOptions) -> pd.DataFrame | None:
    """A text table or a sheet as text, by its header's labels and by line, after the option `rows`.

    The header is the first row that `is_header` accepts. None if there is no such row.
    """
    rows = read_rows(path, is_header, options)
    if rows is None:
        return None
    return pd.DataFrame(list(rows.cells.values()), index=list(rows.cells), columns=rows.header, dtype="string[pyarrow]")


def column_seconds(
    path: Path, cells: "pd.Series[str]", options: ReaderOptions, series: "pd.Series[str] | None" = None
) -> tuple[Array, TimeBase]:
    """A column of dates, clock times or numbers as seconds, NaN where empty, and what they are counted from.

    The column's name can give a unit. Where rows of several devices or people are mixed, `series` tells them apart,
    since the hour that autumn repeats is read by the order of each one's rows.
    """
    name, cells = str(cells.name), cells.astype("string[pyarrow]").fillna("")
    first = next((cell for cell in cells if not is_missing(cell)), None)
    if first is None:
        return np.full(len(cells), np.nan), "relative"
    dates: TimeBase | None = None
    try:
        if is_stamp(first):
            unit, notes = clock_unit(name, cells[~cells.str.lower().isin(MISSING)], options.time_unit)
            values, dates = parse_stamps(cells, options.date_order, unit)
            for note in notes:
                _log.warning("%s, column %r: %s.", path, name, note)
        else:
            values = parse_numbers(cells, decimal_marks(path, cells.to_frame(), ";", options.decimal)[0])
    except BadCellError as error:
        raise InputError(f"{path}, column {name!r}: {error}.") from None
    written_s, written = written_seconds(
        path, Channel(name=name, values=values, unit=split_unit(name)[1], dates=dates), options
    )
    seconds, base = written_s.copy(), written
    labels = np.zeros(len(cells)) if series is None else series.to_numpy()
    for rows in pd.Series(written_s).groupby(labels, dropna=False).indices.values():
        seconds[rows], base = converted(path, written_s[rows], written, options)
    return seconds, base


def look_alikes(labels: Iterable[str]) -> list[list[str]]:
    """Groups of labels that differ only by letter case, Unicode form, invisible characters or trailing marks."""
    groups: dict[str, list[str]] = {}
    for label in dict.fromkeys(labels):
        visible = "".join(mark for mark in unicodedata.normalize("NFKC", label) if unicodedata.category(mark) != "Cf")
        bare = re.sub(r"(?<=\d)\.0+$|[\W_]+$", "", visible.casefold())  # A spreadsheet can turn 7 into 7.0.
        groups.setdefault(bare, []).append(label)
    return [group for group in groups.values() if len(group) > 1]


def _text_rows(path: Path, wanted: list[str], options: ReaderOptions) -> Rows:
    seen: list[list[str]] = []

    def is_header(cells: list[str]) -> bool:
        seen.append(cells)
        return all(places_of(cells, name) for name in wanted)

    rows = read_rows(path, is_header, options)
    if rows is None:
        likeliest = max(seen, key=lambda cells: sum(not is_value(cell) for cell in cells if cell), default=[])
        raise no_column(path, likeliest, next((name for name in wanted if not places_of(likeliest, name)), wanted[0]))
    return rows


def _parquet_rows(path: Path, options: ReaderOptions) -> Rows:
    with parsing_as(path, "a Parquet file"):
        frame = pd.read_parquet(path)
    cells = frame.astype(str).mask(frame.isna(), "").to_numpy().tolist()
    return with_chosen_rows(path, Rows(list(map(str, frame.columns)), dict(enumerate(cells, start=1)), ","), options)


def places_of(header: list[str], name: str) -> list[int]:
    """By exact name; else without regard to case; else also without a unit in brackets."""
    for same in (str, str.casefold, *([column_key] if split_unit(name)[1] is None else [])):
        if found := [place for place, label in enumerate(header) if same(label) == same(name)]:
            return found
    return []


def _place(path: Path, header: list[str], name: str) -> int:
    places = places_of(header, name)
    if len(places) > 1:
        raise InputError(
            f"{path} has {len(places)} columns that {name!r} can mean. Give the whole name, or rename one."
        )
    if not places:
        raise no_column(path, header, name)
    return places[0]


def no_column(path: Path, header: list[str], name: str) -> InputError:
    if not any(header):
        return InputError(f"{path} is empty. Check that it was saved and copied completely.")
    return InputError(f"{path} has no column {name!r}. {choices_hint(name, filter(None, header))}")


def _without_footer(path: Path, rows: Rows, numeric: list[int]) -> dict[int, list[str]]:
    """Means or totals under the data would otherwise count as one more pair."""
    cells = dict(rows.cells)
    for line, row in reversed(rows.cells.items()):
        words = [cell for cell in row if not is_missing(cell)]
        remark = len(words) == 1 and len(numeric) > 1 and words == row[:1] and not is_value(words[0])
        if not remark and not (words and _SUMMARY.fullmatch(words[0])):
            break
        _log.warning("%s: line %d (%r) is no data and was left out.", path, line, words[0])
        del cells[line]
    return cells
