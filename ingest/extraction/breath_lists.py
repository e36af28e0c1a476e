"""Breaths that a scorer or another device marked, listed as times."""

import numpy as np

from ...base.errors import InputError
from ...study.signals import EventTimes
from ..reader_support.contents import Channel, Instant
from .beat_lists import from_times, refuse_even_log
from .choice import Choice
from .selection import signal_channels

_PLAUSIBLE_INTERVAL_S = (0.4, 30.0)
_LEAST_RISING_SHARE = 0.9


def lists_rising_times(channel: Channel) -> bool:
    steps = np.diff(channel.values[np.isfinite(channel.values)])
    is_list = channel.values.ndim == 1 and np.isrealobj(steps) and len(steps) > 0
    return is_list and bool((steps > 0).mean() >= _LEAST_RISING_SHARE)


def breaths_of(choice: Choice) -> tuple[EventTimes, Instant, tuple[str, ...]]:
    """The breaths in seconds after an instant, that instant, and notes for the user."""
    path, channel, options = choice.path, choice.channel, choice.options
    if not lists_rising_times(channel):
        raise InputError(
            f"{path}: {channel.name!r} is no list of the rising times of breaths. Check the option channel, or give "
            "a waveform as the belt, flow or co2, and a monitor's log as the breath rate."
        )
    if channel.sensor == "beats":  # A file of annotations, which holds times in seconds.
        listed_s, start = channel.values, channel.start or Instant(0.0, "relative")
    else:
        listed_s, start = from_times(*choice.stamps())
    if not options.channel:
        refuse_even_log(path, channel, signal_channels(choice.channels, options), listed_s, "breaths")
    times_s = np.unique(listed_s)
    step_s = np.median(np.diff(times_s))
    if not _PLAUSIBLE_INTERVAL_S[0] <= step_s <= _PLAUSIBLE_INTERVAL_S[1]:
        raise InputError(
            f"{path}: the breaths in {channel.name!r} would be typically {step_s:.4g} s apart. Set the option "
            "rate_hz if they are sample numbers, or else time_unit."
        )
    misplaced = int((np.diff(listed_s) <= 0).sum())
    notes = (f"{misplaced} breaths are repeated or out of order; each counts once, at its time",) if misplaced else ()
    return EventTimes(times_s=times_s), start, notes
