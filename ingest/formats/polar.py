"""Polar's `.hrm` exercise files, and the tables of the Polar Sensor Logger app."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.decoding import decoded_head, read_text
from ...base.errors import InputError
from ..clock.stamps import stamp_seconds, written_instant
from ..reader_support.contents import Channel, Contents, Format
from ..reader_support.options import ReaderOptions
from .delimited import read_delimited

_BEAT_TO_BEAT = "238"  # The value of `Interval` that marks a list of intervals; others are seconds a reading.
_PHONE_STAMP = re.compile(r"phone [a-z ]*timestamp", re.IGNORECASE)
_STATUS = re.compile(r"error estimate|blocker|contact|ambient|(sensor )?timestamp", re.IGNORECASE)


def _read_hrm(path: Path, options: ReaderOptions) -> Contents:
    head, _, body = read_text(path, options.encoding).partition("[HRData]")
    settings = dict(re.findall(r"^(\w+)=(.*?)\s*$", head, re.MULTILINE))
    lines, notes = body.partition("[")[0].split("\n"), []
    values = []
    for number, line in enumerate(lines, start=head.count("\n") + 1):
        if cells := line.split():
            if not (cells[0].isascii() and cells[0].isdecimal()):
                raise InputError(f"{path}: {cells[0]!r} on line {number} is not a number. Correct that line.")
            values.append(float(cells[0]))
    if lines[-1].strip() and len(values) > 1 and 4 * values[-1] < values[-2]:
        notes.append(f"the last value, {values.pop():g}, is cut off and was left out")
    interval = settings.get("Interval", "")
    if not values or not re.fullmatch("[1-9][0-9]{0,2}", interval):
        raise InputError(f"{path} lacks the Interval or the [HRData] of a Polar file. Export it again.")
    start = written_instant(f"{settings.get('Date')} {settings.get('StartTime')}", "%Y%m%d %H:%M:%S.%f")
    channel = Channel(name="RR", values=np.array(values), unit="ms", start=start)
    if interval != _BEAT_TO_BEAT:
        channel = replace(channel, name="heart rate", unit="bpm", rate_hz=1 / int(interval))
    return Contents(channels=[channel], notes=tuple(notes))


def _read_logger(path: Path, options: ReaderOptions) -> Contents:
    contents = read_delimited(path, options)
    by_name = {channel.name.lower(): channel for channel in contents.channels if len(channel.values)}
    phone = next((channel for name, channel in by_name.items() if _PHONE_STAMP.match(name)), None)
    sensor, blocker = map(by_name.get, ("sensor timestamp [ns]", "blocker"))
    stamps = None
    if phone and sensor and not (phone.problem or sensor.problem):
        # The sensor's clock is even but was never set; the phone's tells the time of day.
        sensor_s = sensor.values * 1e-9
        phone_s, base = stamp_seconds(path, phone, options)
        stamps = Channel(name=sensor.name, values=sensor_s + np.nanmedian(phone_s - sensor_s), dates=base)
    channels = [
        channel
        if channel is phone
        else replace(
            channel,
            stamps=stamps,
            auxiliary=channel.auxiliary or bool(_STATUS.match(channel.name)),
            doubtful=blocker.values == 1 if blocker else None,
        )
        for channel in contents.channels
    ]
    if phone and sensor and "channel 0" in by_name:
        channels = [replace(c, sensor="PPG") if c.name.startswith("channel") else c for c in channels]
    return replace(contents, channels=channels)


def _is_logger(path: Path, head: bytes) -> bool:
    """By any of its own names, since versions of the app word them differently."""
    text = decoded_head(head[:512]).lower()
    return bool(_PHONE_STAMP.search(text)) or ("pp-interval" in text and "blocker" in text)


HRM = Format("polar-hrm", lambda path, head: decoded_head(head).lstrip().startswith("[Params]"), _read_hrm)
LOGGER = Format("polar-logger", _is_logger, _read_logger)
