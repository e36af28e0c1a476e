"""Lines of text to rows of cells: finding the separator and splitting on it."""

import csv
import re
from pathlib import Path

from ...base.errors import InputError
from .cells import is_missing, is_number, is_value, trimmed

SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": "\x1f"}
_LINES_NAMED = 5
_MOST_LINES_IN_A_CELL = 20
_OPENS_CELL = re.compile(r'[,;\t|] ?"[^\W\d](?:[^"]|"")*$')
_CLOSES_CELL = re.compile(r'(?:[^"]|"")*"(?:[,;\t|]|$)')
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)


def declared_separator(lines: list[str]) -> str | None:
    """The separator of a first line such as `sep=;`, which Excel understands. That line is blanked."""
    declaration = _DECLARATION.fullmatch(lines[0]) if lines else None
    if not declaration:
        return None
    lines[0] = ""
    return declaration[1]


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.strip()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [trimmed(cell) for cell in cells]


def join_broken_cells(lines: list[str]) -> set[int]:
    """Put each quoted cell that has line breaks, such as a remark, on one line. Gives the lines that this emptied."""
    emptied: set[int] = set()
    unpaired = [number for number, line in enumerate(lines) if '"' in line and line.count('"') % 2]
    for first, last in zip(unpaired[::2], unpaired[1::2], strict=False):
        is_one_cell = _OPENS_CELL.search(lines[first]) and _CLOSES_CELL.match(lines[last])
        if is_one_cell and last - first <= _MOST_LINES_IN_A_CELL:
            lines[first : last + 1] = [" ".join(lines[first : last + 1]), *[""] * (last - first)]
            emptied.update(range(first + 1, last + 1))
    return emptied


def named_lines(numbers: list[int]) -> str:
    shown = ", ".join(map(str, numbers[:_LINES_NAMED]))
    more = f" and {len(numbers) - _LINES_NAMED:,} more" if len(numbers) > _LINES_NAMED else ""
    return f"line{'s' * (len(numbers) > 1)} {shown}{more}"


def left_out_note(numbers: list[int], why: str) -> str:
    return f"{named_lines(numbers)}, {why}, {'were' if len(numbers) > 1 else 'was'} left out"


def detect_separator(path: Path, head: list[str], body: list[str], *, decimal_comma: bool) -> str:
    """The separator under which most cells of the `body` lines are values."""
    shares = {name: _value_share(body, separator) for name, separator in SEPARATORS.items()}
    splitting = [
        name for name, mark in SEPARATORS.items() if sum(mark in line.strip(" ") for line in body) > len(body) / 2
    ]
    for name in ("tab", "semicolon", "pipe"):  # These never occur inside a number or a date.
        if name in splitting and shares[name] > 0:
            return SEPARATORS[name]
    if shares["none"] > 0.9:
        if "comma" in splitting and not decimal_comma and _commas_separate(path, head, body):
            return ","
        if "space" not in splitting or shares["space"] < 0.9 or ":" in body[0]:
            return SEPARATORS["none"]
    # The space after a date alone makes half of the cells values.
    if "comma" in splitting and "space" in splitting and shares["space"] > max(shares["comma"], 0.5):
        return " "
    return next((SEPARATORS[name] for name in ("comma", "space") if name in splitting), SEPARATORS["none"])


def _value_share(lines: list[str], separator: str) -> float:
    cells = [cell for line in lines for cell in split_line(line, separator) if not is_missing(cell)]
    return sum(map(is_value, cells)) / max(1, len(cells))


def _commas_separate(path: Path, head: list[str], body: list[str]) -> bool:
    """Whether `17,78` is two numbers rather than one."""
    if any(len(split_line(line, ",")) == 1 for line in body):
        return False
    if all(line.rstrip().endswith(",") for line in body):
        return True
    if any(re.fullmatch(r"-0,\d+|-[1-9]\d*,0\d+", line.strip()) for line in body):  # No whole number is written so.
        return False
    labels = [line for line in head if not line.startswith("#") and not is_value(trimmed(line))]
    if labels:
        return len(split_line(labels[-1], ",")) > 1
    if any("." in line for line in body) or not is_number(trimmed(body[0])):
        return True
    if any(re.search(r",0\d", line) for line in body):
        return False
    raise InputError(
        f"{path}: {body[0]!r} can be one number with a decimal comma, or two numbers. "
        "Set the option decimal=comma or separator=comma."
    )
