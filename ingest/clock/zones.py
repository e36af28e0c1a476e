"""Stamps of a wall clock to Unix time, through the nights on which the clocks change."""

from datetime import datetime, timedelta, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from ...base.errors import InputError
from ...base.zones import offset_name, zone_named
from ...study.signals import Array, true_runs
from ..reader_support.contents import Instant, TimeBase
from ..text.dates import DAY_S

_HOUR_S = 3600.0
_SLOT_S = 900.0  # Clocks change on a quarter of an hour.
_CALENDAR_S = (-2e9, 1e10)  # The years 1906 to 2286.
_JITTER_S = 5.0
_GAP_IN_STEPS = 1.5
_LEAST_OUTAGE_S = 300.0
_SMALL_HOURS_END_S = 5 * _HOUR_S
_FRIDAY_TO_SUNDAY = (1, 2, 3)  # Day 0 was a Thursday.


class UndatedChangeError(InputError):
    """Times of day pass a change of the clocks. With the date of their `start` they can be read."""

    start: Instant | None = None


def unix_seconds(path: Path, wall_s: Array, timezone: str | None) -> Array:
    """Each stamp as Unix time. In the hour that autumn repeats, the order of the stamps tells which pass it is.

    With no `timezone`, it is this computer's.
    """
    known = np.flatnonzero(np.isfinite(wall_s))
    if is_newest_first(wall_s[known]):
        known = known[::-1]
    stamps_s = wall_s[known]
    before_s, after_s = _offsets_around(zone_named(timezone, path) if timezone else None, stamps_s)
    clocks = f"{path}: the clocks of {timezone or 'this computer'}"
    if (skipped := np.flatnonzero(before_s < after_s)).size:
        at = skipped[0]
        raise InputError(
            f"{clocks} skipped {_wall_clock(stamps_s[at]):%Y-%m-%d %H:%M}. Set the option "
            f"timezone to a fixed offset, such as {offset_name(before_s[at])}, if this clock was not put forward."
        )
    offsets_s = before_s.copy()
    for start, stop in true_runs(before_s > after_s):
        second_pass = _second_pass(stamps_s, start, stop, before_s[start] - after_s[start])
        if second_pass is None:
            raise InputError(
                f"{clocks} showed {_wall_clock(stamps_s[start]):%Y-%m-%d %H:%M} twice, and "
                f"the file does not tell which is meant. Set the option timezone to {offset_name(before_s[start])} if "
                f"its times are all summer time, or to {offset_name(after_s[start])} if winter time; or else write "
                "each stamp with its offset."
            )
        offsets_s[second_pass:stop] = after_s[second_pass:stop]
    unix_s = np.full(len(wall_s), np.nan)
    unix_s[known] = stamps_s - offsets_s
    return unix_s


def _offsets_around(zone: tzinfo | None, wall_s: Array) -> tuple[Array, Array]:
    """Each stamp's offset before and after a change of the clocks. They differ in a skipped or a repeated hour."""
    places, slots_s = pd.factorize(np.clip(wall_s, *_CALENDAR_S) // _SLOT_S * _SLOT_S)
    before_s, after_s = (
        slots_s - [_wall_clock(slot_s).replace(tzinfo=zone, fold=fold).timestamp() for slot_s in slots_s]
        for fold in (0, 1)
    )
    return before_s[places], after_s[places]


def refuse_clock_change(path: Path, wall_s: Array, base: TimeBase) -> None:
    """Refuse stamps that cannot be converted if they jump by just an hour, on the hour, as clocks that change do."""
    stamps_s = wall_s[np.isfinite(wall_s)]
    if is_newest_first(stamps_s):
        stamps_s = stamps_s[::-1]
    steps_s = np.diff(stamps_s)
    usual_s = _usual_step_s(steps_s)
    is_an_hour = np.abs(np.abs(steps_s - usual_s) - _HOUR_S) <= _JITTER_S
    landed_s = stamps_s[1:] % DAY_S
    is_weekend = np.isin(stamps_s[1:] // DAY_S % 7, _FRIDAY_TO_SUNDAY) | (base != "local")
    is_its_time = (steps_s < 0) | (is_weekend & (landed_s < _SMALL_HOURS_END_S))
    changes = is_an_hour & is_its_time & (landed_s % _HOUR_S <= usual_s + _JITTER_S)
    if not changes.any():
        return
    before, after = map(_wall_clock, stamps_s[changes.argmax() :][:2])
    jump = f"{path}: its time goes from {before:%H:%M:%S} to {after:%H:%M:%S}, as when the clocks change."
    if base == "local":
        raise InputError(f"{jump} Set the option timezone, such as Europe/Oslo, or give the study a zone.")
    error = UndatedChangeError(f"{jump} Set the options start_date and timezone.")
    error.start = Instant(float(stamps_s[0]), base)
    raise error


def is_newest_first(stamps_s: Array) -> bool:
    """Whether time runs backwards. A single step back can be that of the clocks."""
    steps_s = np.diff(stamps_s)
    return bool((steps_s < 0).sum() > max(1, (steps_s > 0).sum()))


def _second_pass(stamps_s: Array, start: int, stop: int, shift_s: float) -> int | None:
    """The first row after the clocks went back, among the rows of the repeated hour. None if that cannot be told."""
    steps_s = np.diff(stamps_s[max(start - 1, 0) : stop + 1])
    # The step into each of these rows and out of the last; NaN where the series begins or ends.
    steps_s = np.concatenate([[np.nan] if start == 0 else [], steps_s, [np.nan] if stop == len(stamps_s) else []])
    for end in (0, -1):
        if steps_s[end] < 0:  # The row beyond belongs to another series.
            steps_s[end] = np.nan
    places = np.flatnonzero(steps_s < -_JITTER_S)
    if not len(places):  # The hour must then go where it opens no new gap.
        longest_s = _GAP_IN_STEPS * _usual_step_s(np.diff(stamps_s))
        is_gap = steps_s > max(longest_s, _LEAST_OUTAGE_S)
        places = np.flatnonzero(np.isnan(steps_s) | is_gap | (steps_s + shift_s <= longest_s))
    return start + int(places[0]) if len(places) == 1 else None


def _usual_step_s(steps_s: Array) -> float:
    return float(np.percentile(steps_s[steps_s > 0], 50, method="lower")) if (steps_s > 0).any() else 0.0


def _wall_clock(wall_s: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=float(np.clip(wall_s, *_CALENDAR_S)))
