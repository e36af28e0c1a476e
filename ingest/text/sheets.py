"""Excel workbooks as lines of tab-separated text, so that a sheet reads exactly like its CSV."""

import datetime
import re
from pathlib import Path

from ...base.errors import InputError, choices_hint
from ..reader_support.damage import parsing_as, require_plausible_archive

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_LAST_EPOCH_YEAR = 1904


def is_workbook(path: Path, head: bytes) -> bool:
    zipped = head.startswith(b"PK\x03\x04")
    return head.startswith(_OLD_EXCEL) or (zipped and (path.suffix.lower() in (".xlsx", ".xlsm") or b"xl/" in head))


def sheet_lines(path: Path, wanted: str | None) -> dict[str, list[str]]:
    """By name, the lines of each visible sheet that holds anything, or of the `wanted` one."""
    import openpyxl

    with path.open("rb") as file, parsing_as(path, "an Excel workbook"):
        if file.read(4) == _OLD_EXCEL:
            raise InputError(f"{path} is an old or password-protected workbook. Save it as plain .xlsx or as CSV.")
        require_plausible_archive(path)
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        if wanted is None:
            chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        elif not (chosen := [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]):
            raise InputError(f"{path} has no sheet {wanted!r}. {choices_hint(wanted, (s.title for s in sheets))}")
        found = {}
        for sheet in chosen:
            sheet.reset_dimensions()  # Some programs state the size wrongly.
            rows = [[_as_text(cell.value, cell.number_format) for cell in row] for row in sheet.iter_rows()]
            width = max(map(len, rows), default=0)
            if any(map(any, rows)):
                found[sheet.title] = ["\t".join(row + [""] * (width - len(row))) for row in rows] + [""]
    return found


def _as_text(value: object, number_format: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        if value.year <= _LAST_EPOCH_YEAR:  # A clock time that has passed midnight falls on the calendar's first days.
            value = value.time()
        elif value.time() == datetime.time() and not re.search("[hs]", number_format or "h", re.IGNORECASE):
            return value.date().isoformat()
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="milliseconds")
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    if isinstance(value, int) and re.fullmatch("00+", number_format or ""):
        return str(value).zfill(len(number_format or ""))  # An ID that the sheet shows as 007.
    text = re.sub(r"[\t\r\n]+", " ", str(value))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
