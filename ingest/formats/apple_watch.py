"""An ECG from the Health app's export. Its keys are in the phone's language, so the values are known by their form."""

import re
from dataclasses import replace
from pathlib import Path

from ...base.decoding import decoded_head, read_text
from ...base.errors import InputError
from ..clock.stamps import written_instant
from ..reader_support.contents import Contents, Format
from ..reader_support.options import ReaderOptions
from ..text.cells import is_number, plain_digits
from ..text.rows import SEPARATORS
from ..text.sources import Lines
from ..text.table import parse_table
from .delimited import table_contents

_HEAD_LINES = 30
_WATCH = re.compile(r"[,;\t] ?\"?Watch ?\d+,\d+")
_RECORDED = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d [-+]\d{4}")
# The only value that is a number in the hundreds with a word after it, and no date.
_RATE = re.compile(r"^[^,;\t\d]+[,;\t] ?\"?(\d{3}(?:[.,]\d+)?)[\"\s]*[^\W\d][^\d\n]*$", re.MULTILINE)
_UNIT = re.compile(r"[,;\t] ?\"?([\u00b5\u03bcum]V|\u043c\u043a\u0412)\b")


def _read(path: Path, options: ReaderOptions) -> Contents:
    lines = [plain_digits(line).rstrip(",;\t ") for line in read_text(path, options.encoding).split("\n")]
    cells = [line.strip('" ') for line in lines]
    first = next((at for at, cell in enumerate(cells[:_HEAD_LINES]) if is_number(cell)), None)
    if first is None:
        raise InputError(f"{path} has no samples under its header. Export it again from the Health app.")
    head = "\n".join(lines[:first])
    if not options.decimal:  # Samples are not grouped in thousands unless they also have decimals.
        marks = [mark[1] for cell in cells[first:] if (mark := re.search(r"([.,])\d*$", cell))]
        options = options.model_copy(update={"decimal": "comma" if marks.count(",") > marks.count(".") else "point"})
    table = parse_table(path, Lines([""] * first + cells[first:], SEPARATORS["none"]), options, bare=True)
    contents = table_contents(path, table, options)
    rate, unit, recorded = _RATE.search(head), _UNIT.search(head), _RECORDED.search(head)
    channels = [
        replace(
            channel,
            name="ECG",
            unit=unit[1] if unit else None,
            rate_hz=float(rate[1].replace(",", ".")) if rate else None,
            start=written_instant(recorded[0], "%Y-%m-%d %H:%M:%S %z") if recorded else None,
        )
        for channel in contents.channels
    ]
    return replace(contents, channels=channels)


def _recognises(path: Path, head: bytes) -> bool:
    """The device need not be named, since people delete lines to hide who was recorded."""
    lines = decoded_head(head[:4096]).splitlines()[:_HEAD_LINES]
    first = next((at for at, line in enumerate(lines) if is_number(line.strip('",;\t '))), 0)
    text = "\n".join(lines[:first])
    return bool(_RATE.search(text)) and bool(_WATCH.search(text) or (_RECORDED.search(text) and _UNIT.search(text)))


ECG = Format("apple-watch", _recognises, _read)
