"""Delimited text: CSV, TSV and their kin, and Excel sheets. Each column of numbers or dates is a channel."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...base.decoding import looks_like_text
from ...base.errors import list_names
from ..reader_support.contents import Channel, Contents, Format
from ..reader_support.options import ReaderOptions
from ..text.cells import DATE, MISSING, is_complex, is_stamp, is_value
from ..text.chosen_rows import chosen_rows
from ..text.dates import parse_stamps
from ..text.numbers import BadCellError, decimal_marks, parse_complex, parse_numbers, without_unit
from ..text.sheets import is_workbook
from ..text.table import Table, read_table

_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|frame[ _]?rate|fs|fps)\b(?: ?[(\[]hz[)\]])?[\"' ]*[:=,;\t][\"' ]*"
    r"(\d+(?:\.\d+|,\d{1,2}\b)?)(?![\d,.]*\d) ?(k?)",
    re.IGNORECASE,
)
_FOR_REMARKS = re.compile(r"comment|remark|note|event|marker|annotation|label", re.IGNORECASE)
_SAMPLE_CELLS = 50


def read_delimited(path: Path, options: ReaderOptions) -> Contents:
    table = read_table(path, options)
    kept = chosen_rows(path, table.names, table.cells, options.rows)
    return table_contents(path, replace(table, cells=table.cells[kept]), options)


def table_contents(path: Path, table: Table, options: ReaderOptions) -> Contents:
    channels = [channel for channel in column_channels(path, table, options) if channel]
    while channels and re.fullmatch(r"column\d+", channels[-1].name) and _is_empty(channels[-1]):
        channels.pop()  # A separator ends each line.
    channels = [channel for channel in channels if not (_FOR_REMARKS.search(channel.name) and _is_empty(channel))]
    return with_empty_channels_noted(Contents(channels=channels, notes=table.notes))


def with_empty_channels_noted(contents: Contents) -> Contents:
    """An empty channel keeps its name and its number, but has no samples and is never chosen."""
    empty = [channel for channel in contents.channels if _is_empty(channel)]
    channels = [replace(c, values=c.values[:0], auxiliary=True) if c in empty else c for c in contents.channels]
    notes = [f"there are no values in {list_names(repr(channel.name) for channel in empty)}"] if empty else []
    return replace(contents, channels=channels, notes=(*contents.notes, *notes))


def _is_empty(channel: Channel) -> bool:
    return bool(np.isnan(channel.values[:1]).all() and np.isnan(channel.values).all())


def column_channels(path: Path, table: Table, options: ReaderOptions) -> list[Channel | None]:
    """An item for each column, so that names from elsewhere can be matched by place. None for one of labels."""
    columns, units = {}, {}
    for index, name in enumerate(table.names):
        columns[name], unit = without_unit(table.cells[index])
        units[name] = unit or table.units[index]
    marks = decimal_marks(path, pd.DataFrame(columns), table.separator, options.decimal)
    decimals, columns = dict(zip(table.names, marks, strict=True)), _with_dates_joined(columns)
    rate_hz = _stated_rate_hz(table.preamble)
    found = {name: _channel(name, cells, decimals[name], options) for name, cells in columns.items()}
    return [
        replace(channel, unit=units[name], rate_hz=rate_hz) if (channel := found.get(name)) else None
        for name in table.names
    ]


def _channel(name: str, cells: "pd.Series[str]", decimal: str, options: ReaderOptions) -> Channel | None:
    """None for a column of labels."""
    present = cells[~cells.str.lower().isin(MISSING)]
    if present.empty:
        return Channel(name=name, values=np.full(len(cells), np.nan))
    sample = present.iloc[:: max(1, len(present) // _SAMPLE_CELLS)].tolist()
    if sum(map(is_value, sample)) <= len(sample) / 2:
        return None
    dated = sum(map(is_stamp, sample)) > len(sample) / 2
    try:
        if dated:
            seconds, base = parse_stamps(cells, options.date_order)
            return Channel(name=name, values=seconds, dates=base)
        values = parse_complex(cells) if any(map(is_complex, sample)) else parse_numbers(cells, decimal)
    except BadCellError as error:
        unknown = np.zeros(len(cells))
        return Channel(name=name, values=unknown, dates="local" if dated else None, problem=str(error))
    return Channel(name=name, values=values)


def _with_dates_joined(columns: dict[str, "pd.Series[str]"]) -> dict[str, "pd.Series[str]"]:
    """A column of dates and one of clock times become one column, under the latter's name."""
    stamped = {name: cells.iloc[0] for name, cells in columns.items() if is_stamp(cells.iloc[0])}
    dates = [name for name, first in stamped.items() if re.fullmatch(DATE, first)]
    clocks = [name for name, first in stamped.items() if not re.match(DATE, first)]
    if len(dates) == len(clocks) == 1:
        columns[clocks[0]] = columns.pop(dates[0]) + " " + columns[clocks[0]]
    return columns


def _stated_rate_hz(preamble: list[str]) -> float | None:
    found = {
        float(number.replace(",", ".")) * (1000 if kilo else 1)
        for number, kilo in _STATED_RATE.findall("\n".join(preamble))
    }
    return (found.pop() or None) if len(found) == 1 else None


TEXT = Format("text", lambda path, head: looks_like_text(head), read_delimited)
EXCEL = Format("excel", is_workbook, read_delimited)
