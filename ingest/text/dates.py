"""Columns of dates and clock times to seconds."""

import re

import numpy as np
import pandas as pd

from ...study.signals import Array
from ..reader_support.contents import TimeBase
from .cells import CLOCK_TIME, DATE, MISSING
from .numbers import BadCellError

DAY_S = 86400.0
_PARTS = (
    rf"^(?P<date>{DATE})?(?:T|,? *)(?P<clock>{CLOCK_TIME})? ?(?P<half>[AaPp][Mm])? ?"
    r"(?P<zone>Z|UTC|[-+]\d\d(?::?\d\d)?)?$"
)
_IMPOSSIBLE_CLOCK = r"^\d+:(?:[6-9]\d|\d+:(?:6[1-9]|[7-9]\d))"  # Second 60 can be a leap second, or rounding.
_CLOCK_FIELDS = r"^(?P<first>\d+):(?P<second>\d+)(?::(?P<third>\d+))?(?:[.,:](?P<fraction>\d+))?$"


def parse_stamps(cells: "pd.Series[str]", date_order: str | None) -> tuple[Array, TimeBase]:
    """Seconds, NaN where a stamp is missing, and what they are counted from."""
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
    seconds = _clock_seconds(parts, dated=bool(given["date"].any()))
    base: TimeBase
    if given["date"].any():
        seconds = seconds + _date_seconds(parts["date"], date_order)
        base = "unix" if given["zone"].any() else "local"
        if base == "unix":
            seconds = seconds - parts["zone"].map({z: zone_offset_s(z) for z in parts["zone"].unique()}).to_numpy()
    else:
        seconds = np.unwrap(seconds, period=DAY_S)
        hours_given = parts["clock"].iloc[0].count(":") > 1 or given["half"].any()
        base = "time-of-day" if hours_given and seconds[0] >= 60 else "relative"
    stamps = np.full(len(cells), np.nan)
    stamps[~missing] = seconds
    return stamps, base


def zone_offset_s(zone: str) -> float:
    """`+02:00` as 7200."""
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return (-1 if zone.startswith("-") else 1) * (3600.0 * int(digits[:2]) + 60.0 * int(digits[2:]))


def _clock_seconds(parts: pd.DataFrame, *, dated: bool) -> Array:
    fields = parts["clock"].fillna("").str.extract(_CLOCK_FIELDS).replace("", None)
    first, second, third = (fields[name].fillna("0").astype(float).to_numpy() for name in fields.columns[:3])
    fraction = ("0." + fields["fraction"].fillna("0")).astype(float).to_numpy()
    half = parts["half"].fillna("").str.lower()
    if not dated and fields["third"].isna().all() and (half == "").all():
        return np.asarray(np.unwrap(60 * first + second + fraction, period=3600))  # mm:ss.0
    hours = np.where(half == "", first, first % 12 + 12 * (half == "pm").to_numpy(dtype=float))
    return np.asarray(3600 * hours + 60 * second + third + fraction)


def _date_seconds(dates: "pd.Series[str]", date_order: str | None) -> Array:
    distinct = list(dates.unique())
    if re.match(r"\d{4}|.*[A-Za-z]", distinct[0]):
        orders = ["ymd"]
    else:  # Nobody writes the month first with dots.
        orders = [date_order] if date_order else ["dmy"] if "." in distinct[0] else ["dmy", "mdy"]
    meanings = {days for order in orders if (days := _days(distinct, order)) is not None}
    if len(meanings) > 1:  # A recording that passes midnight moves on by a day, not by a month.
        meanings = {days for days in meanings if len(days) > 1 and np.ptp(days) < 27 * DAY_S} or meanings
    if len(meanings) > 1:
        raise BadCellError(
            f"the date {distinct[0]!r} can have the day or the month first. "
            "Set the option date_order=dmy or date_order=mdy"
        )
    if not meanings:
        raise BadCellError(f"{distinct[0]!r} or a later date is no valid date. Check the option date_order")
    return dates.map(dict(zip(distinct, meanings.pop(), strict=True))).to_numpy(dtype=float)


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
