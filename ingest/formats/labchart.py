"""Text exports of ADInstruments' LabChart: blocks of rows, each under its own `Key=` header lines."""

import re
from dataclasses import dataclass, replace
from itertools import chain, pairwise, repeat
from pathlib import Path

import numpy as np

from ...base.decoding import decoded_head, read_text
from ...base.errors import InputError
from ..clock.stamps import SECONDS_IN, converted, spreadsheet_instant, stated_time_unit
from ..reader_support.contents import Channel, Contents, Format, Instant, Marker
from ..reader_support.options import ReaderOptions
from ..text.sources import Lines
from ..text.table import parse_table
from .delimited import column_channels, with_empty_channels_noted

_KEY = re.compile(r"([A-Za-z]+)=\t?(.*)")
_MOST_TIME_COLUMNS = 2


@dataclass(frozen=True, eq=False)
class _Block:
    contents: Contents
    rate_hz: float
    start: Instant | None


def _read(path: Path, options: ReaderOptions) -> Contents:
    lines = read_text(path, options.encoding).split("\n")
    starts = [number for number, line in enumerate(lines) if line.startswith("Interval=")]
    spans, notes = list(pairwise([*starts, len(lines)])), []
    if len(spans) > 1 and not any(line and not _KEY.fullmatch(line) for line in lines[starts[-1] : -1]):
        notes.append(f"the block at line {spans.pop()[0] + 1} is cut off before its first whole row, and was left out")
    if not 0 < (options.block or 1) <= len(spans):
        raise InputError(f"{path} has {len(spans)} LabChart blocks. Check the options block and format.")
    if options.block:
        spans = [spans[options.block - 1]]
    blocks = [_block(path, lines, start, stop, options) for start, stop in spans]
    contents = blocks[0].contents if len(blocks) == 1 else _joined(path, blocks, options)
    return with_empty_channels_noted(replace(contents, notes=(*contents.notes, *notes)))


def _block(path: Path, lines: list[str], start: int, stop: int, options: ReaderOptions) -> _Block:
    header, rows, comments, count = {}, [], [], 0
    for line in lines[start:stop]:
        if key := _KEY.fullmatch(line):
            header[key[1]], line = key[2].split("\t"), ""
        values, _, comment = line.partition("\t#")
        if comment:
            comments.append((count, comment))
        rows.append(values)
        count += bool(values)
    # Blank lines stand for the others, so that messages give the file's own line numbers.
    source = Lines([""] * start + rows + [""] * (stop < len(lines)), "\t")
    table = parse_table(path, source, options, bare=True)
    columns = column_channels(path, table, options)
    try:
        number, _, unit = header["Interval"][0].strip().partition(" ")
        rate_hz = 1 / (_number(number) * SECONDS_IN[stated_time_unit(Channel(name=unit, values=np.empty(0))) or "s"])
        begun = spreadsheet_instant(_number(header["ExcelDateTime"][0])) if "ExcelDateTime" in header else None
        if not 0 < rate_hz < np.inf or (begun and not abs(begun.seconds) < 1e10):
            raise ValueError
    except (ValueError, ZeroDivisionError):
        raise InputError(
            f"{path}: the block at line {start + 1} has no valid interval or date. Export it again."
        ) from None
    titles = "\t".join(header.get("ChannelTitle", [])).rstrip().split("\t")
    written = max(at for at in range(len(columns)) if (table.cells[at] != "").any()) + 1
    if titles == [""]:
        titles = [f"column{at}" for at in range(2, written + 1)]
    # The date and the time, if they were exported, have no title; and the last channels may have no cells.
    timed = next((at for at, column in enumerate(columns) if not _tells_time(column, rate_hz)), 0)
    leading = max(written - len(titles), min(timed, _MOST_TIME_COLUMNS))
    if begun and leading and columns[0] and header.get("TimeFormat", [""])[0] == "StartOfBlock":
        begun = Instant(begun.seconds + float(np.nan_to_num(columns[0].values[0])), "local")
    empty = Channel(name="", values=np.full(len(table.cells), np.nan))
    channels = [
        replace(column or empty, name=title.strip(), unit=_unit(header, at), rate_hz=rate_hz, start=begun)
        for at, (title, column) in enumerate(zip(titles, chain(columns[leading:], repeat(None)), strict=False))
    ]
    markers = tuple(Marker(row / rate_hz, re.sub(r"^(\*|\d+) ", "", text).strip()) for row, text in comments)
    return _Block(Contents(channels=channels, notes=table.notes, markers=markers), rate_hz, begun)


def _tells_time(column: Channel | None, rate_hz: float) -> bool:
    if column is None or column.dates:
        return True
    span_s = (len(column.values) - 1) / rate_hz
    return bool(np.isclose(column.values[-1] - column.values[0], span_s, rtol=0.01))


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _unit(header: dict[str, list[str]], at: int) -> str | None:
    """The converted unit if there is one, or else that of the range."""
    converted, limit = ([*header.get(key, [])[at:], ""][0].strip() for key in ("UnitName", "Range"))
    return (limit.partition(" ")[2] if converted in ("", "*") else converted) or None


def _joined(path: Path, blocks: list[_Block], options: ReaderOptions) -> Contents:
    """On one clock, with the pauses between the blocks as gaps."""
    first = blocks[0].contents
    starts_s = np.array([block.start.seconds for block in blocks if block.start])
    starts_s, base = converted(path, starts_s, "local", options)
    begins_s = (starts_s - starts_s[:1]).tolist()
    lengths = [len(block.contents.channels[0].values) for block in blocks]
    firsts = np.round(np.array(begins_s) * blocks[0].rate_hz).astype(np.int64)
    layouts = {(block.rate_hz, *((c.name, c.unit) for c in block.contents.channels)) for block in blocks}
    if len(layouts) > 1 or len(firsts) < len(blocks) or (np.diff(firsts) < lengths[:-1]).any():
        problem = f"its {len(blocks)} blocks differ in layout or share no clock. Choose one with the option block"
        return replace(first, channels=[replace(channel, problem=problem) for channel in first.channels])
    slots = np.concatenate([begin + np.arange(length) for begin, length in zip(firsts, lengths, strict=True)])
    channels = [
        replace(
            parts[0],
            values=np.concatenate([part.values for part in parts]),
            frame_numbers=slots,
            start=Instant(float(starts_s[0]), base),
            problem=next((part.problem for part in parts if part.problem), None),
        )
        for parts in zip(*(block.contents.channels for block in blocks), strict=True)
    ]
    markers = [
        Marker(begin_s + marker.time_s, marker.text)
        for begin_s, block in zip(begins_s, blocks, strict=True)
        for marker in block.contents.markers
    ]
    notes = [note for block in blocks for note in block.contents.notes]
    notes.append(f"its {len(blocks)} blocks are joined with their pauses as gaps; the option block chooses one")
    return Contents(channels=channels, notes=tuple(notes), markers=tuple(markers))


LABCHART = Format("labchart", lambda path, head: decoded_head(head).lstrip().startswith("Interval="), _read)
