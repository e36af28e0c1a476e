"""What every format's reader returns: the channels of a file, before any is chosen."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from ...study.signals import Array
from .options import ReaderOptions

TimeBase = Literal["unix", "local", "time-of-day", "relative"]
"""`local` counts seconds from 1970 on a wall clock of unknown zone; `relative` from an unknown moment."""


class Instant(NamedTuple):
    seconds: float
    base: TimeBase


@dataclass(frozen=True, eq=False, kw_only=True)
class Channel:
    """A column, variable or stream. Time is the first axis of `values`, unless it is an array as a user saved it."""

    name: str
    values: Array
    unit: str | None = None
    rate_hz: float | None = None
    start: Instant | None = None
    frame_numbers: Array | None = None
    """The device's own count of each sample, rising from 0, which shows where samples were lost."""
    dates: TimeBase | None = None
    """Set when `values` are dates or clock times, turned into seconds."""
    radar_settings: Mapping[str, Any] = field(default_factory=dict)
    """What the file says of the fields of `RadarSignal`, such as `kind`."""
    problem: str | None = None
    """Why the channel cannot be used, with the remedy. It only matters if the channel is chosen."""
    stamps: "Channel | None" = None
    """The channel's own time stamps, where each stream of a file has its own."""
    sensor: str | None = None
    """What the file says was measured, such as `ECG`. `beats` means that `values` are beat times in seconds."""
    auxiliary: bool = False
    """A counter, switch or status, which is only read when it is named."""
    doubtful: Array | None = None
    """True for each interval that the device distrusts."""
    ectopic: Array | None = None
    """True for each beat that is labelled as other than normal. None if the beats have no labels."""
    paced: Array | None = None
    range_axis: int = 1
    """The axis to which the range in `radar_settings` belongs."""
    is_table: bool = False
    """Joined from columns, so that time surely runs along the first axis."""
    notes: tuple[str, ...] = ()
    """Warnings that only matter if the channel is chosen."""
    as_rates: "Channel | None" = None
    """The column as a monitor's rates, where that differs: any word, and any cell that may have shifted, is a gap."""
    withheld: Array | None = None
    """True for each row that says in words or marks that there is no value, which an empty cell need not mean."""


class _TimedText(NamedTuple):
    time_s: float
    text: str


class Marker(_TimedText):
    """An event that was marked while recording, in seconds from the file's first sample. It unpacks as a pair."""

    duration_s: float = 0.0

    def __new__(cls, time_s: float, text: str, duration_s: float = 0.0) -> Self:
        marker = super().__new__(cls, time_s, text)
        marker.duration_s = duration_s
        return marker


@dataclass(frozen=True, kw_only=True)
class Contents:
    channels: list[Channel]
    notes: tuple[str, ...] = ()
    """Warnings for the user, such as a cut-off last record."""
    markers: tuple[Marker, ...] = ()
    files: tuple[Path, ...] = ()
    """Every file that was read, the main one first, if the path alone does not say it."""
    start: Instant | None = None
    """The instant from which the markers count, in a format that may hold markers and no channel."""


@dataclass(frozen=True)
class Format:
    """`recognises` is given the path and the file's first bytes, which are empty for a folder."""

    name: str
    recognises: Callable[[Path, bytes], bool]
    read: Callable[[Path, ReaderOptions], Contents]
    reads_folders: bool = False
