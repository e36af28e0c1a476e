"""The channel and the clock for a role, chosen once from an open file and handed on to make the signal."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ...base.errors import InputError, list_names
from ...base.text import quoted
from ...study.signals import EVENT_ROLES, RATE_ROLES, Array, in_prose
from ..clock.channel_timing import Sampled, sampled_evenly
from ..clock.stamps import stamp_seconds
from ..reader_support.contents import Channel, TimeBase
from ..reader_support.options import ReaderOptions
from ..text.names import INTERVAL_NAME, contradicts
from .leads import clearest_lead, leads_in_matrices
from .selection import (
    BETWEEN_NAMES,
    choose_signal,
    choose_time,
    find_channel,
    named_for,
    refuse_stand_in,
    require_usable,
    signal_channels,
    time_channels,
)


@dataclass(frozen=True, eq=False)
class Choice:
    """The `channel` that holds `role`, among the file's `channels`. `notes` tell the user how it was chosen."""

    path: Path
    options: ReaderOptions
    channels: list[Channel]
    channel: Channel
    role: str
    notes: tuple[str, ...] = ()

    @cached_property
    def lists_beat_times(self) -> bool:
        """Whether the channel holds the time of each beat or breath, and so is its own clock."""
        if self.role == "breaths":
            return True
        if self.role != "beats" or self.channel.is_table or is_named_for_intervals(self.channel):
            return False
        values = self.channel.values
        return self.channel in time_channels(self.channels) or _rises(values[np.isfinite(values)])

    @cached_property
    def time(self) -> Channel | None:
        """The rows' time stamps. They are looked for on first use, so that a fault in the values is told first."""
        if self.lists_beat_times:
            return self.channel
        among = [other for other in self.channels if self.role != "beats" or other is not self.channel]
        return choose_time(self.path, among, self.options, self.channel, prefers_dated=self.role in RATE_ROLES)

    def stamps(self) -> tuple[Array, TimeBase]:
        """Each row's stamp in seconds, and what they count from. There must be a `time`."""
        assert self.time
        if self.lists_beat_times and self.options.rate_hz and not self.time.dates:  # They are sample numbers.
            return self.time.values / self.options.rate_hz, "relative"
        return stamp_seconds(self.path, self.time, self.options)

    def on_even_grid(self) -> Sampled:
        return sampled_evenly(self.path, self.channel, self.time, self.options)


def choose(path: Path, channels: list[Channel], options: ReaderOptions, role: str) -> Choice:
    """Find the channel for `role`. A PPG that is asked for as the ECG gets the role `ppg`."""
    if role in EVENT_ROLES:
        channel = require_usable(path, _event_channel(path, channels, options, role))
        return Choice(path, options, [other for other in channels if len(other.values)], channel, role)
    if role in RATE_ROLES:
        channels = [channel.as_rates or channel for channel in channels]
    if role != "ecg":
        channel = choose_signal(path, channels, options, role)
        return Choice(path, options, channels, channel, role, _doubts_of_name(path, channels, options, channel, role))
    with_leads = channels + leads_in_matrices(channels)
    lead, notes = clearest_lead(path, with_leads, options)
    channel = lead or choose_signal(path, with_leads, options, role)
    if named_for([channel], "ppg") and not named_for([channel], "ecg"):
        role, notes = "ppg", (f"{channel.name!r} is a PPG, and stands in for the ECG under that label",)
    notes += _doubts_of_name(path, channels, options, channel, role)
    return Choice(path, options, channels, channel, role, notes)


def _doubts_of_name(
    path: Path, channels: list[Channel], options: ReaderOptions, channel: Channel, role: str
) -> tuple[str, ...]:
    """A channel that is named for something else is refused, unless it was asked for by its number."""
    if channel.values.ndim > 1 or not contradicts(channel, role):
        return ()
    named = f"{channel.sensor or channel.name!r} is named like something other than the {in_prose(role)}"
    names = [other.name for other in channels]
    if (options.channel or "").strip().isdecimal() or channel.name not in names:
        return (named,)
    example = "".join(f", such as channel={quoted(other.name)}" for other in named_for(channels, role)[:1])
    raise InputError(
        f"{path}: {named}. Name another with the option channel{example}; or, if it is the right one, give its "
        f"number, {names.index(channel.name) + 1}, as the channel."
    )


def _event_channel(path: Path, channels: list[Channel], options: ReaderOptions, role: str) -> Channel:
    if options.channel and role == "beats" and options.channel not in [channel.name for channel in channels]:
        return _listed_intervals(path, channels, options.channel)
    if options.channel:
        return find_channel(path, channels, options.channel, "channel")
    others = signal_channels(channels, options)
    named = named_for(channels, role) if role == "breaths" else list(filter(is_named_for_intervals, others))
    named = [c for c in named if role != "breaths" or (np.diff(c.values) != 1).any()]  # Not the breaths' numbers.
    candidates = [c for c in channels if c.sensor == "beats"] or named
    if not candidates and options.time and options.time.lower() != "none":
        return find_channel(path, channels, options.time, "time")
    candidates = candidates or [c for c in time_channels(channels) if len(c.values)] or others
    if len(candidates) != 1:
        several = ", or list a row's several intervals in order, as a,b" if named and role == "beats" else ""
        raise InputError(
            f"{path}: the {role} could be in any of {list_names(c.name for c in candidates or channels)}. "
            f"Name one with the option channel{several}."
        )
    if candidates[0].sensor != "beats" and not is_named_for_intervals(candidates[0]):
        refuse_stand_in(path, [c for c in channels if not len(c.values) and is_named_for_intervals(c)], candidates[0])
    return candidates[0]


def _listed_intervals(path: Path, channels: list[Channel], wanted: str) -> Channel:
    """`a,b` as one channel, with a row's several intervals side by side."""
    listed = [find_channel(path, channels, name.strip(), "channel") for name in re.split(BETWEEN_NAMES, wanted)]
    if len(listed) == 1:
        return listed[0]
    filled = [require_usable(path, channel) for channel in listed if len(channel.values)] or listed
    if len({len(channel.values) for channel in filled}) > 1:
        raise InputError(f"{path}: {list_names(c.name for c in filled)} differ in length. Check the option channel.")
    values = np.column_stack([channel.values for channel in filled])
    return replace(filled[0], values=values, is_table=True)


def is_named_for_intervals(channel: Channel) -> bool:
    """`RR` with a rate's unit is a monitor's respiratory rate instead, and `RR time` can be a running total."""
    if not INTERVAL_NAME.search(channel.name.lower()) or re.search("bpm|rpm|/min", channel.unit or "", re.IGNORECASE):
        return False
    values = channel.values[np.isfinite(channel.values)]
    return not (len(values) > 3 and _rises(values) and values[-1] > 3 * values[0])


def _rises(values: Array) -> bool:
    return bool(((np.diff(values) > 0).mean() > 0.9 and values[-1] > 1.5 * values[0]) or (np.diff(values) > 0).all())
