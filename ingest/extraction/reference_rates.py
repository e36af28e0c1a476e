"""Rates that a monitor showed, as a series in a file or as one number that was noted."""

import re

import numpy as np
import pandas as pd

from ...base.errors import InputError
from ...study.signals import POSSIBLE_RATE_BPM, Array, RateSeries
from ..clock.stamps import SPREADSHEET_DAYS, stated_time_unit
from ..clock.zones import is_newest_first
from ..reader_support.contents import Instant
from .choice import Choice
from .selection import signal_channels

_NOTED = re.compile(r"\s*([-+]?\d+(?:[.,]\d*)?)\s*(?:bpm|rpm|/min)?\s*", re.IGNORECASE)
_HERTZ = re.compile(r"hz|hertz|[a-z1]* ?(/|per) ?s(ec(ond)?)?|s\^?-1", re.IGNORECASE)
_HELD_STEP_S = 1.0
_GAP_IN_STEPS = 1.5
_FEWEST_CHANGES, _MOST_REPEATS_SHARE, _UNEVEN_FACTOR = 8, 0.02, 1.9
_LONGEST_STEP_BACK_S = 5.0
_LONGEST_TYPICAL_STEP_S = 300.0


def noted_bpm(given: object, role: str) -> float | None:
    """The rate, if `given` is a number or its text rather than a file."""
    match = _NOTED.fullmatch(given) if isinstance(given, str) else None
    if not match and not isinstance(given, int | float | np.number):
        return None
    rate_bpm = float(match[1].replace(",", ".") if match else str(given))
    low, high = POSSIBLE_RATE_BPM[role]
    if not low <= rate_bpm <= high:
        raise InputError(
            f"A {role.replace('_', ' ')} of {rate_bpm:g} a minute is not possible ({low:g} to {high:g}). "
            "Correct it, or leave it out."
        )
    return rate_bpm


def rates_of(choice: Choice) -> tuple[RateSeries, Instant | None, tuple[str, ...]]:
    """The rates timed from the file's first row, that row's instant, and notes for the user."""
    path, channel, options = choice.path, choice.channel, choice.options
    if channel.values.ndim > 1 or np.iscomplexobj(channel.values):
        raise InputError(f"{path}: {channel.name!r} is no single column of rates. Check the option channel.")
    options.given("averaging_s", "delay_s")  # They take effect in scoring.
    times_s, start = _times(choice)
    is_hertz = _HERTZ.fullmatch(options.unit or channel.unit or channel.name.rpartition("_")[2])
    rates_bpm = channel.values * (60.0 if is_hertz else 1.0)
    readings = _readings(choice, times_s)
    untimed = int((np.isfinite(rates_bpm) & ~np.isfinite(times_s)).sum())
    times_s, rates_bpm = (values[readings & np.isfinite(times_s)] for values in (times_s, rates_bpm))
    low, high = POSSIBLE_RATE_BPM[choice.role]
    possible = (rates_bpm >= low) & (rates_bpm <= high)
    if possible.sum() < max(1, (rates_bpm > 0).sum() / 2):
        raise InputError(
            f"{path}: {channel.name!r} holds no series of rates from {low:g} to {high:g} a minute. "
            "Check the options channel and unit."
        )
    _check_times(choice, times_s, start)
    by_time = pd.Series(np.where(possible, rates_bpm, np.nan)).groupby(times_s).mean()
    series = RateSeries(times_s=by_time.index.to_numpy(), rates_bpm=by_time.to_numpy())
    counted = {
        "readings are 0 or impossible, and count as missing": (~possible & np.isfinite(rates_bpm)).sum(),
        "rows lack the reading, and are gaps": np.isnan(rates_bpm).sum(),
        "rows lack their time, and were left out": untimed,
    }
    notes = [*channel.notes, *(choice.time.notes if choice.time else ())]
    notes += [f"{count} {what}" for what, count in counted.items() if count]
    if options.hold_s:
        series = _held(series, options.hold_s)
    elif _logs_only_changes(series):
        notes.append(
            "no reading repeats the one before, as in a log that writes only changes; if it is one, set the option "
            "hold_s to the longest time for which a value may hold, such as hold_s=300"
        )
    return series, start, tuple(notes)


def _readings(choice: Choice, times_s: Array) -> Array:
    """True for each row with a reading or a gap. An empty cell is neither if its row was written for another column."""
    filled, withheld = np.isfinite(choice.channel.values), choice.channel.withheld
    said = filled if withheld is None else filled | withheld
    if choice.options.hold_s and len(signal_channels(choice.channels, choice.options)) > 1:
        return np.asarray(said)
    if filled.mean() > 0.5:
        read_s = pd.Series(np.where(filled, times_s, np.nan))
        hole_s = (read_s.bfill() - read_s.ffill()).abs().to_numpy()
        return np.asarray(said | ~(hole_s < _GAP_IN_STEPS * read_s.dropna().diff().abs().median()))
    is_slow = not (filled[1:] & filled[:-1]).any() and filled.sum() > 2 and not choice.options.hold_s
    return np.asarray(filled if is_slow and said.all() else said)


def _check_times(choice: Choice, times_s: Array, start: Instant | None) -> None:
    """Time must run one way, and bare numbers that are far apart may be in another unit than seconds."""
    steps_s = -np.diff(times_s) if is_newest_first(times_s) else np.diff(times_s)
    goes_back = steps_s.min(initial=0) < -_LONGEST_STEP_BACK_S
    if goes_back and np.median(np.diff(np.sort(times_s))) <= _LONGEST_TYPICAL_STEP_S:  # Counts come in any order.
        zone = ", set the option timezone if the clocks went back" if start and start.base != "unix" else ""
        raise InputError(
            f"{choice.path}: time jumps back at reading {steps_s.argmin() + 2}. Correct its stamp{zone}, or split "
            "the file there."
        )
    if not (choice.time and start):
        return
    is_bare = start.base == "relative" and not choice.time.dates
    is_bare = is_bare and not (choice.options.time_unit or stated_time_unit(choice.time))
    step_s = float(np.median(steps_s[steps_s > 0])) if steps_s.any() else 0.0
    if is_bare and SPREADSHEET_DAYS[0] < start.seconds < SPREADSHEET_DAYS[1] and step_s < 0.5:
        raise InputError(
            f"{choice.path}: {choice.time.name!r} can hold a spreadsheet's dates, or seconds. "
            "Set the option time_unit=day or time_unit=s."
        )
    if len(steps_s) and (not step_s or (is_bare and step_s > _LONGEST_TYPICAL_STEP_S)):
        raise InputError(
            f"{choice.path}: its readings are typically {step_s:g} s apart. Check the options time and time_unit."
        )


def _held(series: RateSeries, hold_s: float) -> RateSeries:
    """A reading a second, each the latest in the log, or a gap where that is older than `hold_s`."""
    step_s = min(_HELD_STEP_S, hold_s)
    untils_s = np.minimum(np.append(series.times_s[1:], np.inf), series.times_s + hold_s + step_s)
    counts = np.ceil(np.round((untils_s - series.times_s) / step_s, 3)).astype(int).clip(1)
    ages_s = step_s * (np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))
    rates_bpm = np.where(ages_s < hold_s, series.rates_bpm.repeat(counts), np.nan)
    return RateSeries(times_s=series.times_s.repeat(counts) + ages_s, rates_bpm=rates_bpm)


def _logs_only_changes(series: RateSeries) -> bool:
    steps_s = np.diff(series.times_s)
    if len(steps_s) < _FEWEST_CHANGES or (np.diff(series.rates_bpm) == 0).mean() > _MOST_REPEATS_SHARE:
        return False
    short_s, long_s = np.percentile(steps_s, [20, 80])
    return bool(long_s > _UNEVEN_FACTOR * short_s and short_s < _LONGEST_TYPICAL_STEP_S)


def _times(choice: Choice) -> tuple[Array, Instant | None]:
    path, channel = choice.path, choice.channel
    if choice.time:
        stamps_s, base = choice.stamps()
        first_s = float(np.nanmin(stamps_s))
        return stamps_s - first_s, Instant(first_s, base)
    if not (rate_hz := choice.options.rate_hz or channel.rate_hz):
        raise InputError(
            f"{path} does not say when each rate in {channel.name!r} was shown. Set the option rate_hz to the "
            "readings a second, or name a column of stamps with the option time."
        )
    rows = np.arange(len(channel.values)) if channel.frame_numbers is None else channel.frame_numbers
    return rows / rate_hz, channel.start
