"""AcqKnowledge's text export: the interval, each channel's name and unit, a row of codes and one of counts."""

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ...base.decoding import decoded_head, read_text
from ...base.errors import InputError
from ..clock.stamps import local_instant
from ..reader_support.contents import Channel, Contents, Format, Instant
from ..reader_support.options import ReaderOptions
from ..text.rows import SEPARATORS
from ..text.sources import Lines
from ..text.table import parse_table
from .delimited import column_channels, with_empty_channels_noted

_PADDING = ',;\t" '
_INTERVAL_AND_COUNT = re.compile(
    r'^[" ]*(\d+(?:[.,]\d+)?(?:e-?\d+)?) *([mu\u00b5]?)sec/sample.*\n[" ]*(\d{1,3}) channels?\b.*\n',
    re.IGNORECASE | re.MULTILINE,
)
_SECONDS_IN = {"": 1.0, "m": 1e-3, "u": 1e-6, "\u00b5": 1e-6}
_CODE = re.compile(r"\bCH ?\d+")
_RECORDED = re.compile(r"Recording on: *(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?)")


def _read(path: Path, options: ReaderOptions) -> Contents:
    text = read_text(path, options.encoding)
    found = _INTERVAL_AND_COUNT.search(text)
    interval_s = float(found[1].replace(",", ".")) * _SECONDS_IN[found[2].lower()] if found else 0.0
    if not found or not 0 < interval_s < np.inf or not (count := int(found[3])):
        raise InputError(f"{path} lacks AcqKnowledge's interval and channels. Export it again with Include header.")
    lines, at = text.split("\n"), text.count("\n", 0, found.end())
    labels, first = [line.strip(_PADDING) for line in lines[at : at + 2 * count]], at + 2 * count
    if len(lines) < first + 3:
        raise InputError(f"{path} ends before its first samples. Export it again.")
    codes = lines[first] if len(_CODE.findall(lines[first])) == count else ""
    first += bool(codes)
    counts = _counts(lines[first], count) if codes else []
    first += bool(counts)
    separator = SEPARATORS[options.separator] if options.separator else None
    if codes and not separator and count == 1 and _CODE.fullmatch(codes.strip('" ')):
        separator = SEPARATORS["none"]
    separator = separator or next((mark for mark in "\t;," if mark in codes), None)
    table = parse_table(path, Lines([""] * first + lines[first:], separator), options, bare=True)
    columns = column_channels(path, table, options)
    written = max(column for column in range(len(columns)) if (table.cells[column] != "").any()) + 1
    timed = not _CODE.match(codes.strip('" ')) if codes else written > count
    own = columns[timed : timed + count]
    if len(own) < count or written > timed + count:
        raise InputError(
            f"{path}: its header names {count} channels, and its rows hold {written - timed}. "
            "Export it again, or set the options separator and decimal."
        )
    rate_hz, rows = float(f"{1 / interval_s:.10g}"), len(table.cells)
    start = _start(text[: found.start()])
    empty = Channel(name="", values=np.full(rows, np.nan))
    channels = [
        replace(column or empty, name=name or f"column{number}", unit=unit or None, rate_hz=rate_hz, start=start)
        for number, (column, name, unit) in enumerate(zip(own, labels[::2], labels[1::2], strict=True), start=1)
    ]
    notes = list(table.notes)
    if counts:
        channels = [_of_count(channel, stated, max(counts)) for channel, stated in zip(channels, counts, strict=True)]
        if max(counts) != rows:
            notes.append(f"its header counts {max(counts):,} samples, and it has {rows:,}")
    return with_empty_channels_noted(Contents(channels=channels, notes=tuple(notes)))


def _counts(line: str, channels: int) -> list[int]:
    """Each channel's number of samples, if the line holds those."""
    cells = [cell for cell in re.split(r'[,;\t" ]+', line.replace("samples", "")) if cell]
    is_counts = len(cells) == channels and all(cell.isascii() and cell.isdecimal() for cell in cells)
    return [int(cell) for cell in cells] if is_counts and any(cell.strip("0") for cell in cells) else []


def _of_count(channel: Channel, stated: int, most: int) -> Channel:
    """A channel with fewer samples is slower if they are spread over the rows. Otherwise its rate is not known."""
    known = np.flatnonzero(np.isfinite(channel.values))
    if stated >= most or not 1 < len(known) <= stated or not channel.rate_hz:
        return channel
    steps = np.diff(known)
    if steps[0] > 1 and (steps == steps[0]).all() and known[0] == 0:
        return replace(channel, values=channel.values[known], rate_hz=channel.rate_hz / int(steps[0]))
    if 2 * stated > most + 1:  # Rates differ by powers of two, so this one only ended early.
        return channel
    problem = (
        f"it has {stated:,} of the file's {most:,} samples, so it is slower or shorter, and the export does not say "
        "which. Give the .acq file instead"
    )
    return replace(channel, problem=problem)


def _start(head: str) -> Instant | None:
    recorded = _RECORDED.search(head)
    try:
        return local_instant(datetime.fromisoformat(recorded[1])) if recorded else None
    except ValueError:
        return None


def _recognises(path: Path, head: bytes) -> bool:
    return bool(_INTERVAL_AND_COUNT.search("\n".join(decoded_head(head[:4096]).splitlines())))


TEXT = Format("acq-text", _recognises, _read)
