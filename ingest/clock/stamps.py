"""A channel of time stamps to seconds, and instants on different clocks to one."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...base.zones import zone_named
from ...study.signals import Array
from ..reader_support.contents import Channel, Instant, TimeBase
from ..reader_support.options import ReaderOptions
from ..text.dates import DAY_S
from ..text.facts import UNIX_RANGE_S
from .zones import refuse_clock_change, unix_seconds

SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "day": DAY_S}
SECONDS_IN |= {f"1/{ticks} s": 1 / ticks for ticks in (128, 256, 512, 1024)}  # Bluetooth's heart rate profile has 1024.
_TICKS = re.compile(r"(?:(?<!\d)1024|(?<=/)(?:128|256|512))(?!\d|.?hz)", re.IGNORECASE)
_UNIT_SPELLINGS = {
    **dict.fromkeys(("sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("msec", "msecs", "millisec", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("\u00b5s", "\u03bcs", "micros", "microseconds"), "us"),
    **dict.fromkeys(("mins", "minute", "minutes"), "min"),
    **dict.fromkeys(("hrs", "hour", "hours"), "h"),
    **dict.fromkeys(("days",), "day"),
}
_LONGEST_STEP_OVER_MIDNIGHT_S = 3600.0
SPREADSHEET_DAYS = (36_000, 73_000)  # About the years 2000 to 2100.
_SPREADSHEET_EPOCH_S = -25569 * DAY_S


def stated_time_unit(channel: Channel) -> str | None:
    """The unit of time that a channel's unit or the end of its name gives."""
    if ticks := _TICKS.search(f"{channel.name} {channel.unit}"):
        return f"1/{ticks[0]} s"
    for word in (channel.unit or "", re.split(r"[_ /]", channel.name)[-1]):
        unit = _UNIT_SPELLINGS.get(word.lower(), word.lower())
        if unit in SECONDS_IN:
            return unit
    return None


def stamp_seconds(path: Path, channel: Channel, options: ReaderOptions) -> tuple[Array, TimeBase]:
    """The stamps of one series in seconds, NaN where one is missing, and what they are counted from."""
    seconds, base = written_seconds(path, channel, options)
    if channel.dates == "relative" and options.start_date:  # A clock that starts at 00:00:00 passes for a stopwatch.
        base = "time-of-day"
    elif channel.dates == "relative":
        refuse_clock_change(path, seconds, "time-of-day")
    return converted(path, _past_midnight(seconds), base, options)


def written_seconds(path: Path, channel: Channel, options: ReaderOptions) -> tuple[Array, TimeBase]:
    """The stamps in seconds, on the clock that wrote them."""
    if channel.dates:
        return channel.values, channel.dates
    known = channel.values[np.isfinite(channel.values)]
    if not len(known) or np.iscomplexobj(known):
        raise InputError(f"{path}: {channel.name!r} has no time stamps. Check the option time.")
    typical = float(np.median(known))
    low_s, high_s = UNIX_RANGE_S
    by_size = (unit for unit in ("s", "ms", "us", "ns") if low_s < typical * SECONDS_IN[unit] < high_s)
    unit = options.time_unit or stated_time_unit(channel) or next(by_size, "s")
    seconds = channel.values.astype(float) * SECONDS_IN[unit]
    if unit == "day" and typical > 30000:
        return seconds + _SPREADSHEET_EPOCH_S, "local"
    return seconds, "unix" if low_s < typical * SECONDS_IN[unit] < high_s else "relative"


def converted(path: Path, seconds: Array, base: TimeBase, options: ReaderOptions) -> tuple[Array, TimeBase]:
    """A wall clock's stamps as Unix time, if the options tell its zone and, for times of day, the first one's date."""
    if base == "time-of-day" and options.start_date:
        seconds, base = seconds - np.nanmin(seconds) // DAY_S * DAY_S + _midnight_s(options.start_date), "local"
    if base == "local" and options.zone:
        return unix_seconds(path, seconds, options.zone), "unix"
    if base in ("local", "time-of-day"):
        refuse_clock_change(path, seconds, base)
    return seconds, base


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


def start_on_date(start: Instant | None, options: ReaderOptions) -> Instant | None:
    """A header's time of day on the date of the option `start_date`."""
    if start is None or start.base != "time-of-day" or not options.start_date:
        return start
    return Instant(_midnight_s(options.start_date) + start.seconds % DAY_S, "local")


def zoned(path: Path, instant: Instant | None, timezone: str | None) -> Instant | None:
    """A wall-clock instant as Unix time, when the option `timezone` says where the clock hung."""
    if instant is None or instant.base != "local" or timezone is None:
        return instant
    return Instant(float(unix_seconds(path, np.array([instant.seconds]), timezone)[0]), "unix")


def _midnight_s(date: str) -> float:
    return local_instant(datetime.fromisoformat(date)).seconds


def zone_offset_at(path: Path, timezone: str, unix_s: float) -> float:
    """How far the zone's clocks were ahead of universal time at that moment."""
    return (datetime.fromtimestamp(unix_s, zone_named(timezone, path)).utcoffset() or timedelta()).total_seconds()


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
