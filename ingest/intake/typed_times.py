"""The start and the end of a take, as somebody typed them."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pandas as pd

from ...base.errors import InputError
from ...base.zones import zone_named
from ..reader_support.contents import Instant
from ..text.dates import DAY_S, parse_stamps
from ..text.facts import UNIX_RANGE_S
from ..text.numbers import BadCellError

TypedTime = str | datetime | float | None
"""A date and time with or without a zone, Unix seconds, or a time of day alone."""
_TIME_OF_DAY = re.compile(r"\d?\d:\d\d(:\d\d([.,]\d+)?)? ?([AaPp][Mm])?")
_ANY_DAY = "1970-01-01"
_NEAR_S = 7 * DAY_S  # The two readings of a date lie 27 days apart or more.


def typed_instant(
    typed: str | datetime | float, what: str, timezone: str | None, date_order: str | None, after: Instant | None
) -> Instant:
    """The take's `start` or `end`. A time of day alone is the first such time from `after` on."""
    text = typed.isoformat() if isinstance(typed, datetime) else str(typed).strip()
    if re.fullmatch(r"\d+(\.\d+)?", text) and UNIX_RANGE_S[0] < float(text) < UNIX_RANGE_S[1]:
        return Instant(float(text), "unix")
    is_dateless = bool(_TIME_OF_DAY.fullmatch(text))
    instant = _parsed(f"{_ANY_DAY} {text}" if is_dateless else text, f"The {what} {text!r}", date_order, after)
    if instant.base == "unix":
        return instant
    shown = datetime.fromtimestamp(instant.seconds, UTC).replace(tzinfo=None)
    if is_dateless:
        if after is None or after.base != ("unix" if timezone else "local"):
            raise InputError(f"The {what} {text!r} has no date, and no file gives one. Write it as 2025-03-31 22:00.")
        earliest = datetime.fromtimestamp(after.seconds, zone_named(timezone or "+00")).replace(tzinfo=None)
        shown = datetime.combine(earliest.date(), shown.time())
        shown += timedelta(days=1 if shown < earliest else 0)
    if timezone is None:
        return Instant(shown.replace(tzinfo=UTC).timestamp(), "local")
    first, second = (shown.replace(tzinfo=zone_named(timezone), fold=fold) for fold in (0, 1))
    if first.timestamp() != second.timestamp():
        fault = "came twice" if first.timestamp() < second.timestamp() else "never came"
        raise InputError(
            f"The {what} {text!r} {fault} in {timezone}, where the clocks were changed that night. "
            f"Write it with its offset: {first.isoformat()} or {second.isoformat()}."
        )
    return Instant(first.timestamp(), "unix")


def _parsed(text: str, named: str, date_order: str | None, near: Instant | None) -> Instant:
    """A date that can have its day or its month first is read in the way that puts it `near` the take."""
    readings = {}
    for order in (date_order,) if date_order else (None, "dmy", "mdy"):
        with suppress(BadCellError, IndexError):
            seconds, base = parse_stamps(pd.Series([text]), order)
            if base in ("unix", "local") and ":" in text:
                readings[order] = Instant(float(seconds[0]), base)
    fitting = (each for each in readings.values() if near and abs(each.seconds - near.seconds) < _NEAR_S)
    if instant := readings.get(date_order) or next(fitting, None):
        return instant
    raise InputError(
        f"{named} is no date and time that can be read in one way only. "
        "Write it as 2025-03-31 22:00 or 2025-03-31T22:00:00+02:00."
    )
