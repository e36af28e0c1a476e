"""What a file holds, before anything is ingested."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..protocols import InputError
from .contents import Channel
from .formats import open_file
from .options import Options, ReaderOptions, parse_options
from .sampling import timeline_of
from .selection import choose_time, find_channel, time_channels


def inspect_file(file: str | PathLike[str], options: Options = None) -> dict[str, Any]:
    """The file's `format`, `channels`, `time_channels` and `notes`, as plain data.

    Each channel has `name`, `rate_hz` (None if unknown), `samples`, `unit`, `shape`, `complex`, and the
    number of samples `lost` from between its stamps or frame counts.
    """
    path = Path(file)
    parsed = parse_options(options, path)
    format_name, contents = open_file(path, parsed)
    times = time_channels(contents.channels)
    if parsed.time and parsed.time.lower() != "none":
        times = [find_channel(path, contents.channels, parsed.time, "time")]
    notes = list(contents.notes)
    timings: dict[object, tuple[float | None, int]] = {}
    described = []
    for channel in [channel for channel in contents.channels if channel not in times] or times:
        alike = (channel.values.shape, channel.rate_hz)  # The columns of a table share one timeline.
        if alike not in timings:
            timings[alike] = _timing(path, contents.channels, channel, parsed, notes)
        if channel.problem:
            notes.append(f"{channel.name}: {channel.problem}")
        described.append(
            {
                "name": channel.name,
                "rate_hz": timings[alike][0],
                "samples": len(channel.values),
                "unit": parsed.unit or channel.unit,
                "shape": list(channel.values.shape),
                "complex": bool(np.iscomplexobj(channel.values)),
                "lost": timings[alike][1],
                **{key: value for key, value in channel.radar_settings.items() if value is not None},
            }
        )
    return {
        "format": format_name,
        "channels": described,
        "time_channels": [channel.name for channel in times],
        "notes": list(dict.fromkeys(notes)),
    }


def _timing(
    path: Path, channels: list[Channel], channel: Channel, options: ReaderOptions, notes: list[str]
) -> tuple[float | None, int]:
    """The rate and the number of lost samples. What stands in their way is a note here, not an error."""
    rate_hz, slots = options.rate_hz or channel.rate_hz, channel.frame_numbers
    try:
        if time := choose_time(path, channels, options, channel):
            timeline, _ = timeline_of(path, channel, time, options)
            rate_hz, slots = timeline.rate_hz, timeline.slots
    except InputError as error:
        notes.append(str(error).removeprefix(str(path)).lstrip(":, ").rstrip("."))
    return rate_hz, 0 if slots is None else int(slots[-1]) + 1 - len(slots)
