"""Columns of dates and clock times to seconds."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from ...study.signals import Array
from ..reader_support.contents import TimeBase
from .cells import CLOCK_TIME, DATE, MISSING, ZONE, ZONE_HOURS
from .numbers import BadCellError

DAY_S = 86400.0
_HALF_DAY_H = 12
_PARTS = (
    rf"^(?P<date>{DATE})?(?:T|,? *)(?P<clock>{CLOCK_TIME})? ?(?P<half>[AaPp][Mm])? ?"
    rf"(?P<zone>{ZONE})?$"
)
_IMPOSSIBLE_CLOCK = r"^\d+:(?:[6-9]\d|\d+:(?:6[1-9]|[7-9]\d))"  # Second 60 can be a leap second, or rounding.
_STOPWATCH = re.compile(r"m(in)?:s|elapsed|duration|stopwatch", re.IGNORECASE)
_HOURS_AND_MINUTES = re.compile(r"h:m|clock|uhr", re.IGNORECASE)
_CLOCK_FIELDS = r"^(?P<first>\d+):(?P<second>\d+)(?::(?P<third>\d+))?(?:[.,:](?P<fraction>\d+))?$"


def parse_stamps(
    cells: "pd.Series[str]", date_order: str | None, time_unit: str | None = None
) -> tuple[Array, TimeBase]:
    """Seconds, NaN where a stamp is missing, and what they are counted from.

    `23:10` ends in seconds, unless `time_unit` is `min`.
    """
    missing = cells.str.lower().isin(MISSING).to_numpy()
    parts = cells[~missing].str.extract(_PARTS)
    given = parts.fillna("") != ""
    impossible = ~(given["date"] | given["clock"]) | parts["clock"].fillna("").str.contains(_IMPOSSIBLE_CLOCK)
    if impossible.any():
        raise _bad_stamp(cells, impossible.idxmax())
    for part in ("date", "clock", "zone"):
        # Spreadsheets drop the time at midnight; any other part must be on all lines or none.
        optional = part == "clock" and given["date"].all()
        odd = given[part] != given[part].iloc[0]
        if odd.any() and not optional:
            raise _bad_stamp(cells, odd.idxmax())
    has_hours = (
        time_unit == "min" or given[["date", "half"]].any(axis=None) or parts["clock"].str.contains(":.*:").any()
    )
    seconds = _clock_seconds(parts, has_hours=bool(has_hours))
    base: TimeBase
    if given["date"].any():
        seconds = seconds + _date_seconds(parts["date"], seconds, date_order)
        base = "unix" if given["zone"].any() else "local"
        if base == "unix":
            seconds = seconds - parts["zone"].map({z: zone_offset_s(z) for z in parts["zone"].unique()}).to_numpy()
    else:
        seconds = np.unwrap(seconds, period=DAY_S)
        base = "time-of-day" if has_hours and seconds[0] >= 60 else "relative"
    stamps = np.full(len(cells), np.nan)
    stamps[~missing] = seconds
    return stamps, base


def evident_date_order(cells: "pd.Series[str]") -> str | None:
    """`dmy` or `mdy`, if the cells are dates that can be read in that order alone."""
    if not re.match(r"\d\d?[-/]\d\d?[-/]\d", cells.iloc[0]):
        return None
    with suppress(BadCellError):
        evident = parse_stamps(cells, None)[0]
        for order in ("dmy", "mdy"):
            with suppress(BadCellError):
                if np.array_equal(parse_stamps(cells, order)[0], evident, equal_nan=True):
                    return order
    return None


def zone_offset_s(zone: str) -> float:
    """`+02:00` as 7200."""
    if zone in ZONE_HOURS:
        return 3600.0 * ZONE_HOURS[zone]
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return (-1 if "-" in zone else 1) * (3600.0 * int(digits[:2]) + 60.0 * int(digits[2:]))


def clock_unit(label: str, cells: "pd.Series[str]", time_unit: str | None) -> tuple[str, tuple[str, ...]]:
    """Whether stamps such as `23:10` end in `min` or in `s`, with a note if nothing settles that."""
    if not re.fullmatch(r"\d\d?:\d\d", cells.iloc[0]):
        return "s", ()
    if time_unit in ("s", "min"):
        return time_unit, ()
    says_hours = bool(_HOURS_AND_MINUTES.search(label))
    if (_STOPWATCH.search(label) and not says_hours) or not cells.str.fullmatch(r"([01]?\d|2[0-3]):\d\d").all():
        return "s", ()
    firsts = cells.str.partition(":")[0].astype(int).to_numpy()
    if says_hours or (np.diff(firsts) < -_HALF_DAY_H).any():  # They pass midnight.
        return "min", ()
    if cells.nunique() <= len(cells) / 2:  # Several rows a second.
        return "s", ()
    unit, read_as = ("min", "hours and minutes") if firsts[0] else ("s", "minutes and seconds")
    return unit, (f"times such as {cells.iloc[-1]} are read as {read_as}; the option time_unit=min or s settles that",)


def _clock_seconds(parts: pd.DataFrame, *, has_hours: bool) -> Array:
    fields = parts["clock"].fillna("").str.extract(_CLOCK_FIELDS).replace("", None)
    first, second, third = (fields[name].fillna("0").astype(float).to_numpy() for name in fields.columns[:3])
    fraction = ("0." + fields["fraction"].fillna("0")).astype(float).to_numpy()
    half = parts["half"].fillna("").str.lower()
    if not has_hours:
        return np.asarray(np.unwrap(60 * first + second + fraction, period=3600))  # mm:ss.0
    hours = np.where(half == "", first, first % 12 + 12 * (half == "pm").to_numpy(dtype=float))
    return np.asarray(3600 * hours + 60 * second + third + fraction)


def _date_seconds(dates: "pd.Series[str]", clock_s: Array, date_order: str | None) -> Array:
    places, written = dates.factorize()
    distinct = list(written)
    if re.match(r"\d{4}|.*[A-Za-z]", distinct[0]):
        orders = ["ymd"]
    else:  # Nobody writes the month first with dots.
        orders = [date_order] if date_order else ["dmy"] if "." in distinct[0] else ["dmy", "mdy"]
    meanings = {days for order in orders if (days := _days(distinct, order)) is not None}
    if len(meanings) > 1:
        meanings = {days for days in meanings if _passes_midnight(np.array(days)[places], clock_s)} or meanings
    if len(meanings) > 1:
        raise BadCellError(
            f"the date {distinct[0]!r} can have the day or the month first. "
            "Set the option date_order=dmy or date_order=mdy"
        )
    if not meanings:
        raise BadCellError(f"{distinct[0]!r} or a later date is no valid date. Check the option date_order")
    return np.asarray(np.array(meanings.pop())[places])


def _passes_midnight(days_s: Array, clock_s: Array) -> bool:
    """Whether some row follows another within hours, on the next day. In the other order it would be a month later."""
    return bool(((np.diff(days_s) != 0) & (np.abs(np.diff(days_s + clock_s)) < DAY_S / 2)).any())


def _days(dates: list[str], order: str) -> tuple[float, ...] | None:
    try:
        if order == "ymd":
            return tuple(pd.Timestamp(date).timestamp() for date in dates)
        days = []
        for date in dates:
            fields = dict(zip(order, map(int, re.split(r"[-/.]", date)), strict=True))
            year = fields["y"] + 2000 * (fields["y"] < 100)
            days.append(pd.Timestamp(year=year, month=fields["m"], day=fields["d"]).timestamp())
    except ValueError:
        return None
    return tuple(days)


def _bad_stamp(cells: "pd.Series[str]", line: object) -> BadCellError:
    text = cells[cells.index == line].iloc[0]
    return BadCellError(f"{text!r} on line {line} is not a time stamp like the others. Correct that cell")
