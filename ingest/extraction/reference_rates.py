"""Rates that a monitor showed, as a series in a file or as one number that was noted."""

import re

import numpy as np
import pandas as pd

from ...base.errors import InputError
from ...study.signals import POSSIBLE_RATE_BPM, Array, RateSeries
from ..reader_support.contents import Instant
from .choice import Choice

_NOTED = re.compile(r"\s*([-+]?\d+(?:[.,]\d*)?)\s*(?:bpm|rpm|/min)?\s*", re.IGNORECASE)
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
    path, channel = choice.path, choice.channel
    if channel.values.ndim > 1 or np.iscomplexobj(channel.values):
        raise InputError(f"{path}: {channel.name!r} is no single column of rates. Check the option channel.")
    choice.options.given("averaging_s", "delay_s")  # They take effect in scoring.
    times_s, start = _times(choice)
    rates_bpm = channel.values * (60.0 if (choice.options.unit or channel.unit or "").lower() == "hz" else 1.0)
    filled = np.isfinite(rates_bpm) & np.isfinite(times_s)  # A slow column is empty on most rows of a fast table.
    unfilled = int((~filled).sum() if filled.mean() > 0.5 else (np.isfinite(rates_bpm) & ~filled).sum())
    times_s, rates_bpm = times_s[filled], rates_bpm[filled]
    low, high = POSSIBLE_RATE_BPM[choice.role]
    possible = (rates_bpm >= low) & (rates_bpm <= high)
    if possible.sum() < max(2, (rates_bpm > 0).sum() / 2):
        raise InputError(
            f"{path}: {channel.name!r} holds no series of rates from {low:g} to {high:g} a minute. "
            "Check the options channel and unit."
        )
    if np.diff(times_s).min() < -_LONGEST_STEP_BACK_S:
        at = int(np.diff(times_s).argmin())
        raise InputError(f"{path}: time jumps back at reading {at + 2}. Correct its stamp, or split the file there.")
    by_time = pd.Series(np.where(possible, rates_bpm, np.nan)).groupby(times_s).mean()
    step_s = float(np.median(np.diff(by_time.index))) if len(by_time) > 1 else 0.0
    if not 0 < step_s <= _LONGEST_TYPICAL_STEP_S:
        raise InputError(
            f"{path}: its readings are typically {step_s:g} s apart. Check the options time and time_unit."
        )
    notes = []
    if not possible.all():
        notes.append(f"{(~possible).sum()} readings are 0 or impossible, and count as missing")
    if unfilled:
        notes.append(f"{unfilled} rows lack the reading or its time, and were left out")
    return RateSeries(times_s=by_time.index.to_numpy(), rates_bpm=by_time.to_numpy()), start, tuple(notes)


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
