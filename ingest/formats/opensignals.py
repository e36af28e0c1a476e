"""OpenSignals, the software of BITalino and biosignalsplux, as text and as HDF5. Values are raw counts."""

import json
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...base.decoding import decoded_head, read_text
from ...study.signals import Array
from ..basics.contents import Channel, Contents, Format, Instant
from ..basics.damage import reading_as
from ..basics.options import ReaderOptions
from ..clock.stamps import local_instant
from ..text.sources import Lines
from ..text.table import parse_table
from .delimited import table_contents
from .hdf5 import SIGNATURE, require_plausible_sets

_WHAT = "an OpenSignals file"


def _read_text(path: Path, options: ReaderOptions) -> Contents:
    lines = read_text(path, options.encoding).split("\n")
    with reading_as(path, _WHAT):
        described = json.loads(next(line for line in lines if line.startswith("# {"))[1:])
        devices = sorted(described.values(), key=lambda device: device.get("position", 0))
        rows = Lines(["" if line.startswith("#") else line for line in lines], "\t")
        table = table_contents(path, parse_table(path, rows, options), options)
        if len(table.channels) != (count := sum(len(device["column"]) for device in devices)):
            raise ValueError(f"its header names {count} columns, and it has {len(table.channels)}")
        columns, channels = iter(table.channels), []
        for number, device in enumerate(devices, start=1):
            own = {name: next(columns) for name in device["column"]}
            sensors = dict(zip(device["label"], device.get("sensor", []), strict=False))
            analog = device["column"][-len(device["label"]) :]
            for name, label in zip(analog, device["label"], strict=True):
                own[name] = replace(own[name], sensor=sensors.get(label, "RAW"))
            channels += _described(own, device, f"{number}." * (len(devices) > 1))
    return replace(table, channels=channels)


def _read_hdf5(path: Path, options: ReaderOptions) -> Contents:
    import h5py

    channels = []
    with reading_as(path, _WHAT), h5py.File(path, "r") as file:
        for number, device in enumerate(file.values(), start=1):
            require_plausible_sets(path, device["raw"].values())
            own = {}
            for key, data in device["raw"].items():
                name = _text(data.attrs.get("label", key))
                sensor = None if key == "nSeq" else _text(data.attrs.get("sensor", "RAW"))
                own[name] = Channel(name=name, values=data[()].ravel(), sensor=sensor)
            channels += _described(own, device.attrs, f"{number}." * (len(file) > 1))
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

    with reading_as(path, "HDF5"), h5py.File(path, "r") as file:
        return len(file) > 0 and all(f"{name}/raw/nSeq" in file for name in file)


TEXT = Format("opensignals", lambda path, head: decoded_head(head).startswith("# OpenSignals"), _read_text)
HDF5 = Format("opensignals-hdf5", _is_hdf5, _read_hdf5)
