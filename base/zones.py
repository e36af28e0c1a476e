"""Time zones by the names that users give them."""

import re
from datetime import timedelta, timezone, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from .errors import InputError


def zone_named(name: str, file: Path | None = None) -> tzinfo:
    """A place such as `Europe/Oslo`, or a fixed offset such as `+01:00`. An error names the `file`."""
    try:
        if offset := re.fullmatch(r"([-+])(\d\d):?(\d\d)?", name):
            ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return timezone(-ahead if offset[1] == "-" else ahead)
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        where = f"{file}: " if file else ""
        raise InputError(f"{where}unknown timezone {name!r}. Write it as Europe/Oslo or +01:00.") from None


def offset_name(offset_s: float) -> str:
    """7200 as `+02:00`."""
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    return f"{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}"
