"""The lines of a table, from a text file or from the sheets of a workbook."""

from pathlib import Path
from typing import NamedTuple

from ...base.decoding import looks_like_text, read_text
from ...base.errors import InputError
from ..reader_support.limits import MOST_TEXT_BYTES, require_size
from ..reader_support.options import ReaderOptions
from .rows import SEPARATORS, declared_separator
from .sheets import is_workbook, sheet_lines


class Lines(NamedTuple):
    """`separator` is None where it has yet to be found."""

    lines: list[str]
    separator: str | None
    sheet: str = ""


def read_lines(path: Path, options: ReaderOptions) -> list[Lines]:
    """One item for a text file, and one for each sheet of a workbook."""
    if not path.is_file():
        raise InputError(f"{path} {'is a folder' if path.is_dir() else 'does not exist'}. Check the path.")
    require_size(path, path.stat().st_size, MOST_TEXT_BYTES)
    with path.open("rb") as file:
        head = file.read(4096)
    if is_workbook(path, head):
        return [Lines(lines, "\t", name) for name, lines in sheet_lines(path, options.sheet).items()]
    if not options.encoding and not options.format and not looks_like_text(head):
        raise InputError(f"{path} holds control characters, so it is no plain text. Save it as CSV or .xlsx.")
    lines = read_text(path, options.encoding).split("\n")
    declared = declared_separator(lines)
    return [Lines(lines, SEPARATORS[options.separator] if options.separator else declared)]
