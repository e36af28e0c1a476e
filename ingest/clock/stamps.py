"""A channel of time stamps to seconds, and instants on different clocks to one."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from datetime import timezone as fixed_zone
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from ...base.errors import InputError
from ...study.signals import Array
from ..reader_support.contents import Channel, Instant, TimeBase
from ..reader_support.options import ReaderOptions
from ..text.dates import DAY_S, zone_offset_s
from ..text.facts import UNIX_RANGE_S

SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "day": DAY_S}
_UNIT_SPELLINGS = {
    **dict.fromkeys(("sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("msec", "msecs", "millisec", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("\u00b5s", "\u03bcs", "micros", "microseconds"), "us"),
    **dict.fromkeys(("minutes",), "min"),
    **dict.fromkeys(("days",), "day"),
}
_LONGEST_STEP_OVER_MIDNIGHT_S = 3600.0
_SPREADSHEET_EPOCH_S = -25569 * DAY_S


def stated_time_unit(channel: Channel) -> str | None:
    """The unit of time that a channel's unit or the end of its name gives."""
    for word in (channel.unit or "", re.split(r"[_ /]", channel.name)[-1]):
        unit = _UNIT_SPELLINGS.get(word.lower(), word.lower())
        if unit in SECONDS_IN:
            return unit
    return None


def stamp_seconds(path: Path, channel: Channel, options: ReaderOptions) -> tuple[Array, TimeBase]:
    """Seconds, NaN where a stamp is missing, and what they are counted from."""
    if channel.dates:
        return _past_midnight(channel.values), channel.dates
    known = channel.values[np.isfinite(channel.values)]
    if len(known) < 2 or np.iscomplexobj(known):
        raise InputError(f"{path}: {channel.name!r} has fewer than two time stamps. Check the option time.")
    typical = float(np.median(known))
    low_s, high_s = UNIX_RANGE_S
    by_size = (unit for unit in ("s", "ms", "us", "ns") if low_s < typical * SECONDS_IN[unit] < high_s)
    unit = options.time_unit or stated_time_unit(channel) or next(by_size, "s")
    seconds = _past_midnight(channel.values.astype(float) * SECONDS_IN[unit])
    if unit == "day" and typical > 30000:
        return seconds + _SPREADSHEET_EPOCH_S, "local"
    return seconds, "unix" if low_s < typical * SECONDS_IN[unit] < high_s else "relative"


def _past_midnight(seconds: Array) -> Array:
    """Carry the time on past midnight, where a time of day starts again and some loggers keep the old date."""
    known = np.flatnonzero(np.isfinite(seconds))
    steps_s = np.diff(seconds[known])
    if not (steps_s < _LONGEST_STEP_OVER_MIDNIGHT_S - DAY_S).any():
        return seconds
    days = np.sign(steps_s) * (np.abs(np.abs(steps_s) - DAY_S) < _LONGEST_STEP_OVER_MIDNIGHT_S)
    seconds = seconds.copy()
    seconds[known[1:]] -= DAY_S * np.cumsum(days)
    return seconds


def zoned(path: Path, instant: Instant | None, timezone: str | None) -> Instant | None:
    """A wall-clock instant as Unix time, when the option `timezone` says where the clock hung."""
    if instant is None or instant.base != "local" or timezone is None:
        return instant
    wall_clock = datetime.fromtimestamp(instant.seconds, UTC)
    return Instant(wall_clock.replace(tzinfo=_zone(path, timezone)).timestamp(), "unix")


def zone_offset_at(path: Path, timezone: str, unix_s: float) -> float:
    """How far the zone's clocks were ahead of universal time at that moment."""
    return (datetime.fromtimestamp(unix_s, _zone(path, timezone)).utcoffset() or timedelta()).total_seconds()


def local_instant(wall_clock: datetime) -> Instant:
    return Instant(wall_clock.replace(tzinfo=UTC).timestamp(), "local")


def written_instant(text: str, layout: str) -> Instant | None:
    """The start that a header gives in this `strptime` layout, or None if it is no such date."""
    try:
        moment = datetime.strptime(text, layout)
    except ValueError:
        return None
    return Instant(moment.timestamp(), "unix") if moment.tzinfo else local_instant(moment)


def spreadsheet_instant(days: float) -> Instant:
    return Instant(days * DAY_S + _SPREADSHEET_EPOCH_S, "local")


def _zone(path: Path, name: str) -> tzinfo:
    try:
        if re.fullmatch(r"[-+]\d\d(:?\d\d)?", name):
            return fixed_zone(timedelta(seconds=zone_offset_s(name)))
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"{path}: unknown timezone {name!r}. Write it as Europe/Oslo or +01:00.") from None
