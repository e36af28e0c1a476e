"""What a file holds, before anything is ingested."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError, choices_hint
from ...study.signals import EVENT_ROLES, RATE_ROLES
from ..clock.channel_timing import timeline_of
from ..formats import open_file
from ..reader_support.contents import Marker
from ..reader_support.options import Options, parse_options
from .beat_lists import lists_beats
from .choice import Choice
from .needs import ROLES, Trial, evident_roles, slow_log, try_loading
from .selection import find_channel, time_channels

_USED_IN_ALIGNING = ("offset_s", "drift_ppm")


def inspect_file(file: str | PathLike[str], options: Options = None, role: str | None = None) -> dict[str, Any]:
    """The file's `format`, `channels`, `time_channels`, `markers`, `notes` and `needs`, as plain data.

    Each channel has `name`, `rate_hz` (None if unknown), `samples`, `unit`, `shape`, `complex`, and the
    number of samples `lost` from between its stamps or frame counts. Lists of beats have no rate.
    `needs` has an entry for `role`, or for each that the file suggests: the `options` that ingesting it would still
    take, and the `questions` that ask for them. Its `role` is None if the file suggests none.
    """
    return inspection(Path(file), options, role)[0]


def inspection(path: Path, options: Options, role: str | None) -> tuple[dict[str, Any], list[Trial]]:
    """What `inspect_file` returns, and the signals that were read for it."""
    if role not in (None, *ROLES):
        raise InputError(f"{path}: {role!r} is no role. {choices_hint(role or '', ROLES)}")
    parsed = parse_options(options, path, role or "radar")
    format_name, contents = open_file(path, parsed)
    times = time_channels(contents.channels)
    if parsed.time and parsed.time.lower() != "none":
        times = [find_channel(path, contents.channels, parsed.time, "time", parsed.time_axis)]
    roles = [role] if role else evident_roles(path, contents, parsed)
    is_log = any(each in (*RATE_ROLES, *EVENT_ROLES) for each in roles)
    notes = list(contents.notes)
    timings: dict[object, tuple[float | None, int]] = {}
    described = []
    for channel in [channel for channel in contents.channels if channel not in times] or times:
        alike = (channel.values.shape, channel.rate_hz, channel.stamps)  # The columns of a table share one timeline.
        if alike not in timings:
            timings[alike] = _timing(Choice(path, parsed, contents.channels, channel, role=""), notes, is_log=is_log)
        if channel.problem and not (is_log and channel.as_rates):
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
    trials = [
        try_loading(path, each, parsed, format_name, contents)
        for each in roles or ["radar"]
        if contents.channels or role
    ]
    notes += [note for trial in trials for note in trial.notes]
    if any(trial.reading for trial in trials):
        parsed.given(*_USED_IN_ALIGNING)
        notes += parsed.unused_notes()
    needs = [
        {"role": trial.role if roles else None, "options": list(trial.options), "questions": list(trial.questions)}
        for trial in trials
    ]
    if not contents.channels and not role:
        needs = [{"role": "annotations", "options": [], "questions": []}]
    return {
        "format": format_name,
        "channels": described,
        "time_channels": [channel.name for channel in times],
        "markers": list(map(_described, contents.markers)),
        "notes": list(dict.fromkeys(notes)),
        "needs": needs,
    }, trials


def _described(marker: Marker) -> dict[str, Any]:
    lasting = {"duration_s": marker.duration_s} if marker.duration_s else {}
    return {"time_s": round(float(marker.time_s), 6), "text": marker.text, **lasting}


def _timing(choice: Choice, notes: list[str], *, is_log: bool) -> tuple[float | None, int]:
    """The rate and the number of lost samples. What stands in their way is a note here, not an error."""
    path, channel, options = choice.path, choice.channel, choice.options
    rate_hz, slots = options.rate_hz or channel.rate_hz, channel.frame_numbers
    if not len(channel.values):
        return rate_hz, 0
    if lists_beats(path, choice.channels, options):
        return None, 0
    try:
        if rate_hz is None and is_log and (log := slow_log(path, choice.channels, options)):
            return log.rate_hz, 0
        if choice.time:
            timeline, _ = timeline_of(path, channel, choice.time, options)
            rate_hz, slots = timeline.rate_hz, timeline.slots
    except InputError as error:
        notes.append(str(error).removeprefix(str(path)).lstrip(":, ").rstrip("."))
    return rate_hz, 0 if slots is None else int(slots[-1]) + 1 - len(slots)
