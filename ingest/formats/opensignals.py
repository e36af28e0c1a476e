"""OpenSignals, the software of BITalino and biosignalsplux, as text and as HDF5. Values are raw counts."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...base.decoding import decoded_head, read_text
from ...base.errors import InputError
from ...study.signals import Array
from ..clock.stamps import local_instant
from ..reader_support.contents import Channel, Contents, Format, Instant
from ..reader_support.damage import parsing_as
from ..reader_support.options import ReaderOptions
from ..text.sources import Lines
from ..text.table import parse_table
from .delimited import column_channels, with_empty_channels_noted
from .hdf5 import SIGNATURE, require_plausible_sets

_WHAT = "an OpenSignals file"
_AS_TEXT = "Export it again, or set the options format=text, channel and rate_hz."


def _read_text(path: Path, options: ReaderOptions) -> Contents:
    lines = read_text(path, options.encoding).split("\n")
    devices = _devices(path, lines)
    rows = Lines(["" if line.startswith("#") else line for line in lines], "\t")
    table = parse_table(path, rows, options, bare=True)
    found = column_channels(path, table, options)
    while found and (table.cells[len(found) - 1] == "").all():
        found.pop()
    with parsing_as(path, _WHAT):
        names = [device.get("column") or _unlisted_columns(device, len(found) // len(devices)) for device in devices]
        if len(found) != sum(map(len, names)) or None in found:
            raise ValueError(f"its header names {sum(map(len, names))} columns, and it has {sum(map(bool, found))}")
        columns, channels = filter(None, found), []
        for number, (device, listed) in enumerate(zip(devices, names, strict=True), start=1):
            own = {name: next(columns) for name in listed}
            sensors = dict(zip(device["label"], device.get("sensor", []), strict=False))
            for name, label in zip(listed[-len(device["label"]) :], device["label"], strict=True):
                own[name] = replace(own[name], sensor=sensors.get(label, "RAW"))
            channels += _described(own, device, f"{number}." if len(devices) > 1 else "")
    return with_empty_channels_noted(Contents(channels=channels, notes=table.notes))


def _devices(path: Path, lines: list[str]) -> list[dict[str, Any]]:
    """What the header's line of JSON says of each, in the order of their columns."""
    try:
        described = json.loads(next((line[1:] for line in lines if re.match(r"# ?\{", line)), ""))
    except (ValueError, RecursionError):
        described = {}
    if not described or not all(isinstance(device, dict) for device in described.values()):
        raise InputError(f"{path}: the header's line that describes the devices is missing or garbled. {_AS_TEXT}")
    for key in ("sampling rate", "label"):
        if not all(device.get(key) for device in described.values()):
            raise InputError(f"{path}: its header gives no {key!r} for a device. {_AS_TEXT}")
    with parsing_as(path, _WHAT):
        return sorted(described.values(), key=lambda device: device.get("position", 0))


def _unlisted_columns(device: Mapping[str, Any], count: int) -> list[str]:
    """Early versions list no columns. The sequence number comes first, then any digital lines, then the channels."""
    digital = [f"digital{number}" for number in range(1, count - len(device["label"]))]
    return ["nSeq", *digital, *device["label"]]


def _read_hdf5(path: Path, options: ReaderOptions) -> Contents:
    import h5py

    channels = []
    with parsing_as(path, _WHAT), h5py.File(path, "r") as file:
        for number, device in enumerate(file.values(), start=1):
            require_plausible_sets(path, device["raw"].values())
            own = {}
            for key, data in device["raw"].items():
                name = _text(data.attrs.get("label", key))
                sensor = None if key == "nSeq" else _text(data.attrs.get("sensor", "RAW"))
                own[name] = Channel(name=name, values=data[()].ravel(), sensor=sensor)
            channels += _described(own, device.attrs, f"{number}." if len(file) > 1 else "")
    return Contents(channels=channels)


def _described(columns: dict[str, Channel], device: Mapping[str, Any], prefix: str) -> list[Channel]:
    counter = columns.get("nSeq")
    slots = _slots(counter.values) if counter and not counter.problem else None
    timing: dict[str, Any] = {
        "rate_hz": float(device["sampling rate"]),
        "start": _start(device),
        "frame_numbers": slots,
    }
    return [
        replace(channel, name=prefix + name, auxiliary=channel.sensor is None, **timing)
        for name, channel in columns.items()
    ]


def _slots(counter: Array) -> Array | None:
    """The sequence number wraps, at 16 on a BITalino, so a loss is only known up to a multiple of that."""
    if not np.isfinite(counter).all() or len(counter) < 2:
        return None
    steps = np.diff(counter.astype(np.int64)) % 2 ** int(counter.max()).bit_length()
    return np.concatenate([[0], np.cumsum(np.maximum(steps, 1))]) if np.median(steps) == 1 else None


def _start(device: Mapping[str, Any]) -> Instant | None:
    """Its fields are written without leading zeros, so `47.29` is 47 s and 29 ms."""
    try:
        clock, _, milliseconds = _text(device["time"]).partition(".")
        whole = local_instant(datetime.strptime(f"{_text(device['date'])} {clock}", "%Y-%m-%d %H:%M:%S"))
        return Instant(whole.seconds + int(milliseconds[:3] or 0) / 1000, "local")
    except (KeyError, ValueError):
        return None


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _is_hdf5(path: Path, head: bytes) -> bool:
    if not head.startswith(SIGNATURE):
        return False
    import h5py

    with parsing_as(path, "HDF5"), h5py.File(path, "r") as file:
        return len(file) > 0 and all(f"{name}/raw/nSeq" in file for name in file)


TEXT = Format("opensignals", lambda path, head: decoded_head(head).startswith("# OpenSignals"), _read_text)
HDF5 = Format("opensignals-hdf5", _is_hdf5, _read_hdf5)
