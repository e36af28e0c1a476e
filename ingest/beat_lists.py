"""Beats that another device found, listed as times or as intervals."""

import re
from pathlib import Path

import numpy as np

from ..protocols.errors import InputError, list_names
from ..study.signals import Array
from .contents import Channel, Instant, TimeBase
from .options import ReaderOptions
from .selection import find_channel, require_usable, signal_channels, time_channels
from .stamps import SECONDS_IN, stamp_seconds, stated_time_unit

_INTERVAL_NAME = re.compile(r"(?<![a-z])(rri?|nn|ibi|ppi?|r-r)(?![a-z])|interval")
_PLAUSIBLE_INTERVAL_S = (0.25, 2.5)


def beat_times(path: Path, channels: list[Channel], options: ReaderOptions) -> tuple[str, Array, Instant]:
    """The channel's name, the beats in seconds after an instant, and that instant."""
    channel = require_usable(path, _choose(path, channels, options))
    values = channel.values[np.isfinite(channel.values)]
    if channel.values.ndim > 1 or np.iscomplexobj(values) or len(values) < 3:
        raise InputError(f"{path}: {channel.name!r} is no list of three or more beats. Check the option channel.")
    if channel in time_channels(channels) or _rises(values):
        times_s, start = _from_times(path, channel, options)
    else:
        times_s, start = _from_intervals(channel, values, options), Instant(0.0, "relative")
    steps_s = np.diff(times_s)
    if not _PLAUSIBLE_INTERVAL_S[0] <= np.median(steps_s) <= _PLAUSIBLE_INTERVAL_S[1]:
        raise InputError(
            f"{path}: the beats in {channel.name!r} are typically {np.median(steps_s):.4g} s apart, which no heart "
            "does. Set the option time_unit, or rate_hz for sample numbers; give a waveform as the ECG instead."
        )
    if (steps_s <= 0).any():
        raise InputError(f"{path}: beat {np.argmax(steps_s <= 0) + 2} is not after the one before. Correct it.")
    return channel.name, times_s, start


def _choose(path: Path, channels: list[Channel], options: ReaderOptions) -> Channel:
    if options.channel or options.time:
        option = "channel" if options.channel else "time"
        return find_channel(path, channels, options.channel or options.time or "", option)
    others = signal_channels(channels, options)
    intervals = [channel for channel in others if _INTERVAL_NAME.search(channel.name.lower())]
    candidates = time_channels(channels) or intervals or others
    if len(candidates) != 1:
        raise InputError(
            f"{path}: the beats could be in any of {list_names(c.name for c in candidates or channels)}. "
            "Name one with the option channel."
        )
    return candidates[0]


def _rises(values: Array) -> bool:
    return bool(((np.diff(values) > 0).mean() > 0.9 and values[-1] > 1.5 * values[0]) or (np.diff(values) > 0).all())


def _from_times(path: Path, channel: Channel, options: ReaderOptions) -> tuple[Array, Instant]:
    base: TimeBase
    if options.rate_hz and not channel.dates:
        times_s, base = channel.values / options.rate_hz, "relative"
    else:
        times_s, base = stamp_seconds(path, channel, options)
    times_s = times_s[np.isfinite(times_s)]
    if base == "relative":
        return times_s, Instant(0.0, "relative")
    return times_s - times_s[0], Instant(float(times_s[0]), base)


def _from_intervals(channel: Channel, values: Array, options: ReaderOptions) -> Array:
    by_size = "ms" if np.median(values) > 10 else "s"
    unit = options.time_unit or stated_time_unit(channel) or by_size
    return np.concatenate([[0.0], np.cumsum(values * SECONDS_IN[unit])])
