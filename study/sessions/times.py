"""The times of a session's log, as operators type and read them."""

import re
from datetime import UTC, datetime, timedelta, timezone

from ...base.errors import InputError
from ..trail.sessions import Session

_DAY_S = 86400
Moment = datetime | str | float | None
"""A date and time, such text as `2025-03-31 14:05:10` or `14:05:10`, Unix seconds, or None for now."""


def moment_s(at: datetime | str | float, near_s: float, utc_offset_s: float) -> float:
    """As Unix seconds. A time with no zone is on the session's clock, and one with no date is that nearest `near_s`."""
    if isinstance(at, int | float):
        return float(at)
    zone = timezone(timedelta(seconds=utc_offset_s))
    dateless = isinstance(at, str) and re.fullmatch(r"\d?\d:\d\d(:\d\d([.,]\d+)?)?", at.strip())
    if isinstance(at, str):
        text = f"1970-01-01 {'0' * (at.strip()[1] == ':')}{at.strip()}" if dateless else at.strip()
        try:
            at = datetime.fromisoformat(text if ":" in text else "")
        except ValueError:
            raise InputError(f"{at!r} is no time. Write it as 14:05:10 or 2025-03-31T14:05:10+02:00.") from None
    time_s = (at if at.tzinfo else at.replace(tzinfo=zone)).timestamp()
    return time_s + _DAY_S * round((near_s - time_s) / _DAY_S) if dateless else time_s


def shown_time(session: Session, time_s: float) -> str:
    """As the operator's clock showed it."""
    if session.utc_offset_s is None:
        return f"{time_s:.1f} s"
    return f"{datetime.fromtimestamp(time_s + session.utc_offset_s, UTC):%Y-%m-%d %H:%M:%S}"
