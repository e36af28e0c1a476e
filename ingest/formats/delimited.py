"""Delimited text: CSV, TSV and their kin, and Excel sheets. Each column of numbers or dates is a channel."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...base.decoding import looks_like_text
from ...base.errors import list_names
from ...study.signals import Array
from ..reader_support.contents import Channel, Contents, Format
from ..reader_support.options import ReaderOptions
from ..text.cells import DATE, MISSING, is_complex, is_stamp, is_value
from ..text.chosen_rows import chosen_rows
from ..text.dates import clock_unit, evident_date_order, parse_stamps
from ..text.long_tables import with_keys_noted
from ..text.names import INTERVAL_NAME, MEASURE, PLAIN_VALUE, is_named, names_time
from ..text.numbers import BadCellError, decimal_marks, parse_complex, parse_interval_lists, parse_numbers, without_unit
from ..text.rows import named_lines
from ..text.sheets import is_workbook
from ..text.short_rows import misplaced_cells
from ..text.table import Table, read_table

_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|frame[ _]?rate|fs|fps)\b(?: ?[(\[]hz[)\]])?[\"' ]*[:=,;\t][\"' ]*"
    r"(\d+(?:\.\d+|,\d{1,2}\b)?)(?![\d,.]*\d) ?(k?)",
    re.IGNORECASE,
)
_FOR_REMARKS = re.compile(r"comment|remark|note|event|marker|annotation|label", re.IGNORECASE)
_NO_READING = r"[^\d#]+|[<>?] ?\d+|\d+ ?\?|(?:E|Err|ERR|Error) ?\d+"
_SAMPLE_CELLS = 50
_BLANK = ("", "nan", "na", "null")  # As programs write a cell that was never filled.


def read_delimited(path: Path, options: ReaderOptions) -> Contents:
    table = read_table(path, options)
    if options.rows:
        # The other rows may settle the order of day and month where the chosen ones do not.
        columns = _with_dates_joined({name: table.cells[at] for at, name in enumerate(table.names)})
        order = vars(options)["date_order"] or next(filter(None, map(evident_date_order, columns.values())), None)
        options = options.model_copy(update={"date_order": order})
        kept = chosen_rows(path, table.names, table.cells, options.rows)
        table = replace(table, cells=table.cells[kept], lengths=None if table.lengths is None else table.lengths[kept])
    return with_keys_noted(table_contents(path, table, options), table.names, table.cells, options.rows)


def table_contents(path: Path, table: Table, options: ReaderOptions) -> Contents:
    channels = [channel for channel in _with_short_rows_judged(column_channels(path, table, options), table) if channel]
    while channels and re.fullmatch(r"column\d+", channels[-1].name) and _is_empty(channels[-1]):
        channels.pop()  # A separator ends each line.
    channels = [channel for channel in channels if not (_FOR_REMARKS.search(channel.name) and _is_empty(channel))]
    return with_empty_channels_noted(Contents(channels=channels, notes=table.notes))


def _with_short_rows_judged(channels: list[Channel | None], table: Table) -> list[Channel | None]:
    """A waveform's short rows are those of channels that end early, unless their cells have clearly shifted."""
    if table.lengths is None or table.lengths.min() == table.lengths.max():
        return channels
    plain = [c.as_rates or c if c and c.values.ndim == 1 and np.isrealobj(c.values) else None for c in channels]
    numbers = [c.values if c and not (c.dates or c.problem or _is_empty(c)) else None for c in plain]
    judged, misplaced = [], misplaced_cells(numbers, table.lengths)
    for channel, rates, (doubtful, is_shifted) in zip(channels, plain, misplaced, strict=True):
        if channel and rates and doubtful.any() and not names_time(channel.name):
            short = table.cells.index[table.lengths <= table.lengths[doubtful].max()].tolist()
            note = (
                f"{len(short)} rows are short of cells ({named_lines(short)}); in {doubtful.sum()} of them, "
                f"{channel.name!r} may hold a later column's value, and counts as missing"
            )
            withheld = doubtful if rates.withheld is None else doubtful | rates.withheld
            rates = replace(
                rates, values=np.where(doubtful, np.nan, rates.values), withheld=withheld, notes=(*rates.notes, note)
            )
            channel = rates if is_shifted and not channel.problem else replace(channel, as_rates=rates)
        judged.append(channel)
    return judged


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
    unread = {
        name: Channel(name=name, values=np.full(len(table.cells), np.nan), unit=units[name], rate_hz=rate_hz)
        for name in columns
    }
    found = {name: _channel(unread[name], cells, decimals[name], options) for name, cells in columns.items()}
    return [found.get(name) for name in table.names]


def _channel(unread: Channel, cells: "pd.Series[str]", decimal: str, options: ReaderOptions) -> Channel | None:
    """`unread` with the values of its cells. None for a column of labels."""
    lower = cells.str.lower()
    missing = lower.isin(MISSING)
    present = cells[~missing]
    if present.empty:
        return unread
    if INTERVAL_NAME.search(unread.name.lower()) and (lists := parse_interval_lists(cells)) is not None:
        return replace(unread, values=lists, is_table=True)
    sample = present.iloc[:: max(1, len(present) // _SAMPLE_CELLS)].tolist()
    # A monitor can show a word such as `LEADS OFF` most of the time.
    is_shown = is_named(unread, MEASURE) or is_named(unread, PLAIN_VALUE)
    if sum(map(is_value, sample)) <= (0 if is_shown else len(sample) / 2):
        return None
    dated = sum(map(is_stamp, sample)) > len(sample) / 2
    withheld = (missing & ~lower.isin(_BLANK)).to_numpy(dtype=bool)
    try:
        if dated:
            unit, notes = clock_unit(f"{unread.name} {unread.unit}", present, vars(options)["time_unit"])
            seconds, base = parse_stamps(cells, options.date_order, unit)
            return replace(unread, values=seconds, dates=base, notes=notes)
        values = parse_complex(cells) if any(map(is_complex, sample)) else parse_numbers(cells, decimal)
    except BadCellError as error:
        as_rates = None if dated else _without_words(unread, cells.mask(missing, ""), decimal, withheld)
        return replace(
            unread, values=np.zeros(len(cells)), dates="local" if dated else None, problem=str(error), as_rates=as_rates
        )
    return replace(unread, values=values, withheld=withheld)


def _without_words(unread: Channel, cells: "pd.Series[str]", decimal: str, withheld: Array) -> Channel | None:
    """Monitors have many words for no value, such as `LEADS OFF`. Most cells with a digit are slips instead."""
    words = cells.str.fullmatch(_NO_READING).to_numpy(dtype=bool)
    said = list_names(map(repr, cells[words].unique()))
    note = f"{words.sum()} cells of {unread.name!r} say {said}, and count as missing"
    with suppress(BadCellError):
        values = parse_numbers(cells.mask(words, ""), decimal)
        return replace(unread, values=values, withheld=words | withheld, notes=(note,))
    return None


def _with_dates_joined(columns: dict[str, "pd.Series[str]"]) -> dict[str, "pd.Series[str]"]:
    """A column of dates and one of clock times become one column, under the latter's name.

    An empty date is that of the row above.
    """
    firsts = {name: next(filter(None, cells.iloc[:_SAMPLE_CELLS]), "") for name, cells in columns.items()}
    stamped = {name: first for name, first in firsts.items() if is_stamp(first)}
    dates = [name for name, first in stamped.items() if re.fullmatch(DATE, first)]
    clocks = [name for name, first in stamped.items() if not re.match(DATE, first)]
    if len(dates) == len(clocks) == 1:
        days, times = columns.pop(dates[0]), columns[clocks[0]]
        days = days.mask(days == "").ffill()
        columns[clocks[0]] = (days + " " + times).mask(times.str.lower().isin(MISSING), "").fillna("")
    return columns


def _stated_rate_hz(preamble: list[str]) -> float | None:
    found = {
        float(number.replace(",", ".")) * (1000 if kilo else 1)
        for number, kilo in _STATED_RATE.findall("\n".join(preamble))
    }
    return (found.pop() or None) if len(found) == 1 else None


TEXT = Format("text", lambda path, head: looks_like_text(head), read_delimited)
EXCEL = Format("excel", is_workbook, read_delimited)
