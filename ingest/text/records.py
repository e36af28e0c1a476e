"""Small tables of words, such as manifests: a header of known names, then a record a row."""

import csv
import io
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from ...protocols import InputError
from ...protocols.decoding import read_text
from .cells import split_unit, trimmed
from .rows import declared_separator


@dataclass(frozen=True)
class Records:
    """`rows` holds each row's filled cells by column name, keyed by line number."""

    columns: list[str]
    rows: dict[int, dict[str, str]]
    separator: str


def read_records(path: Path, required: Collection[str]) -> Records:
    """The header is the first row with all `required` names. Column names come back in lower case."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path.")
    lines = read_text(path).split("\n")
    declared = declared_separator(lines)
    for separator in declared or ",;\t|":
        reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [trimmed(cell) for cell in row]) for row in reader]
        except csv.Error:
            continue
        for at, (_, cells) in enumerate(rows):
            columns = [re.sub(r"[\s-]+", "_", split_unit(cell)[0].lower()) for cell in cells]
            if set(required) <= set(columns):
                return Records(columns, _records(path, columns, cells, rows[at + 1 :]), separator)
    raise InputError(f"{path} has no header row with the columns {', '.join(required)}. Add one.")


def _records(
    path: Path, columns: list[str], header: list[str], rows: list[tuple[int, list[str]]]
) -> dict[int, dict[str, str]]:
    for column in columns:
        if column and columns.count(column) > 1:
            raise InputError(f"{path} has the column {column!r} twice. Remove one.")
    records = {}
    for line, cells in rows:
        if not any(cells) or cells == header or cells[0].startswith("#"):
            continue
        if any(cells[len(columns) :]):
            raise InputError(
                f"{path}: line {line} has more cells than the header. Put quotation marks around any "
                "cell that contains the separator."
            )
        records[line] = {column: cell for column, cell in zip(columns, cells, strict=False) if column and cell}
    return records
