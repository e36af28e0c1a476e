"""What lies beside a XeThru recording: its settings, its write times, and the module's own estimates."""

import configparser
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...base.decoding import decoded_head, read_text
from ...base.errors import InputError
from ...study.signals import Array
from ..reader_support.contents import Contents, Format, Instant
from ..reader_support.options import ReaderOptions
from ..text.table import read_table
from .delimited import table_contents

SETTINGS_FILE = "xethru_xep_recording.par"
_META_FILE = "xethru_recording_meta.dat"
_META_MARK = 0xA0B1C2D3
_META_ENTRY = np.dtype(
    [("kind", "u1"), ("type", "<u4"), ("size", "<u4"), ("file", "<u4"), ("at", "<u8"), ("total", "<u8"), ("ms", "<u4")]
)
_BREATHING = ("0", "7", "breathing", "heartrateandbreathing")  # State 7 is breathing with a heart rate.


class FrameClock(NamedTuple):
    rate_hz: float
    start: Instant
    files: tuple[Path, ...]


def is_sidecar(path: Path, head: bytes) -> bool:
    return path.name.lower() in (_META_FILE, SETTINGS_FILE) or head.startswith(struct.pack("<I", _META_MARK))


def xep_settings(path: Path) -> dict[str, Any]:
    if not path.is_file():
        return {}
    sidecar = configparser.ConfigParser(interpolation=None, strict=False)
    try:
        sidecar.read_string(read_text(path))
        general = sidecar["General"]
        downconverted = general.getboolean("DownConversion")
        # DetectionZoneStep gives the baseband step even for RF frames, so it is not used.
        start_m = general.getfloat("DetectionZoneStart")
    except (configparser.Error, KeyError, ValueError):
        raise InputError(f"{path} is no valid XEP settings file. Remove it and set the option kind.") from None
    kind = None if downconverted is None else "baseband" if downconverted else "rf"
    return {"kind": kind, "range_start_m": start_m}


def frame_clock(folders: list[Path], counters: Array, record_bytes: int) -> FrameClock | None:
    """The frames' true rate and start, if a sidecar tells them. `counters` has a rising count for each record."""
    metas = [folder / _META_FILE for folder in folders if (folder / _META_FILE).is_file()]
    written_s = np.concatenate([np.empty(0), *(_write_times_s(meta, record_bytes) for meta in metas)])
    # The file's layout is not published, so it is only trusted if it lists exactly these records.
    if len(written_s) == len(counters) and (line := _line(counters - counters[0], written_s)):
        return FrameClock(line[0], Instant(line[1], "unix"), tuple(metas))
    for log in (log for folder in folders for log in sorted(folder.glob("xethru_sleep_*.csv"))):
        try:
            columns = {c.name.lower(): c for c in _read_estimates(log, ReaderOptions()).channels if not c.problem}
        except InputError:
            continue
        stamps, counts = columns.get("timestamp"), columns.get("framecounter")
        if stamps and stamps.dates and counts:
            during = (counts.values >= counters[0]) & (counts.values <= counters[-1]) & np.isfinite(stamps.values)
            if line := _line(counts.values[during] - counters[0], stamps.values[during]):
                return FrameClock(line[0], Instant(line[1], stamps.dates), (log,))
    return None


def _line(frames: Array, times_s: Array) -> tuple[float, float] | None:
    """The rate and the time of frame 0, if the times do lie on a line."""
    if len(frames) < 10 or np.ptp(frames) == 0:
        return None
    period_s, first_s = np.polyfit(frames, times_s - times_s[0], 1)
    stray_s = np.percentile(np.abs(times_s - times_s[0] - first_s - period_s * frames), 95)
    if period_s <= 0 or stray_s > min(0.5, 0.02 * np.ptp(times_s)):
        return None
    return float(f"{1 / period_s:.8g}"), float(times_s[0] + first_s)


def _write_times_s(path: Path, record_bytes: int) -> Array:
    raw = path.read_bytes()
    if len(raw) < 89 or struct.unpack_from("<I", raw)[0] != _META_MARK:
        return np.empty(0)
    (start_ms,), (name_bytes,) = struct.unpack_from("<Q", raw, 8), struct.unpack_from("<I", raw, 85)
    for first in (93 + name_bytes, 94 + name_bytes):  # The length may or may not count the closing NUL.
        body = raw[first:]
        entries = np.frombuffer(body, _META_ENTRY, len(body) // _META_ENTRY.itemsize)
        entries = entries[np.logical_and.accumulate(np.isin(entries["kind"], (1, 2)))]
        frames = entries[(entries["kind"] == 1) & (entries["size"] == record_bytes)]
        if len(frames) and start_ms < 4.2e12:
            return np.asarray(start_ms / 1000 + frames["ms"] / 1000)
    return np.empty(0)


def _read_estimates(path: Path, options: ReaderOptions) -> Contents:
    """The module's rate means something only while its state is one of breathing."""
    table = read_table(path, options)
    contents = table_contents(path, table, options)
    states = [table.cells[at] for at, name in enumerate(table.names) if name.lower() in ("state", "sensorstate")]
    breathing = (
        states[0].str.lower().str.replace(r"[ _]|\.0+$", "", regex=True).isin(_BREATHING).to_numpy() if states else True
    )
    channels = [
        replace(channel, values=np.where(breathing, channel.values, 0.0), unit="rpm")
        if channel.name.lower() in ("rpm", "respirationrate")
        else replace(channel, auxiliary=True)
        for channel in contents.channels
    ]
    return replace(contents, channels=channels)


def _is_estimates(path: Path, head: bytes) -> bool:
    return any(columns in decoded_head(head).lower() for columns in ("state;rpm;", "sensorstate;respirationrate;"))


ESTIMATES = Format("xethru-respiration", _is_estimates, _read_estimates)
