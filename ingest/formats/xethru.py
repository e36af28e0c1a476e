"""XeThru (Novelda X4) binary recordings: little-endian records back to back, with no time and no rate."""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...study.signals import Array
from ...study.signals.paging import gathered, pieces, piecewise, read_rows
from ..clock.stamps import written_instant
from ..reader_support.contents import Channel, Contents, Format, Instant
from ..reader_support.limits import require_size
from ..reader_support.options import ReaderOptions
from .xethru_sidecars import SETTINGS_FILE, frame_clock, xep_settings

_BASEBAND_HEADER = [
    ("counter", "<u4"),
    ("count", "<u4"),
    ("step_m", "<f4"),
    ("sampling_hz", "<f4"),
    ("carrier_hz", "<f4"),
    ("start_m", "<f4"),
]
_FLOAT_HEADER = [("content", "<u4"), ("counter", "<u4"), ("count", "<u4")]
_RF_STEP_M = 0.00643004
_BASEBAND_STEP_M = 8 * _RF_STEP_M
_MOST_VALUES_A_FRAME = 4096  # The chip has 1536 samplers.
_MARKERS = {"iq": "baseband_iq", "ap": "baseband_ap", "float": "datafloat"}  # In order of preference.


def _read_baseband(path: Path, options: ReaderOptions, *, polar: bool) -> Contents:
    records, files, notes = _joined_records(path, _MARKERS["ap" if polar else "iq"], _BASEBAND_HEADER, values_a_count=2)
    for field in ("step_m", "carrier_hz", "start_m"):
        _require_constant(path, records, field)
    values = piecewise(partial(_joined_halves, polar=polar), records["values"])
    settings = {
        "kind": "baseband",
        "carrier_hz": float(records["carrier_hz"][0]),
        "range_start_m": float(records["start_m"][0]),
        "range_step_m": float(records["step_m"][0]),
    }
    if not _plausible_geometry(settings["range_step_m"], settings["carrier_hz"]):
        raise InputError(f"{path}: the header is not that of a XeThru baseband file. Check the option format.")
    return _contents(path, files, records, Channel(name="baseband", values=values, radar_settings=settings), notes)


def _joined_halves(values: Array, *, polar: bool = False) -> Array:
    first, second = np.split(values, 2, axis=1)
    with np.errstate(invalid="ignore", over="ignore"):  # Damaged values become NaN, and so gaps.
        # The "amplitude" array holds power.
        return np.asarray(np.sqrt(first) * np.exp(1j * second) if polar else first + 1j * second, dtype=np.complex64)


def _read_float(path: Path, options: ReaderOptions) -> Contents:
    records, files, notes = _joined_records(path, _MARKERS["float"], _FLOAT_HEADER, values_a_count=1)
    sidecar = files[0].with_name(SETTINGS_FILE)
    settings = xep_settings(sidecar)
    files += [sidecar] if settings else []
    kind = options.kind or settings.get("kind")
    values, problem = records["values"], None
    if kind == "baseband" and values.shape[1] % 2 == 0:
        values = piecewise(_joined_halves, values)
        settings["range_step_m"] = _BASEBAND_STEP_M
    elif kind == "baseband":
        problem = f"its {values.shape[1]} values a frame cannot be halves of I and Q. Set the option kind=rf"
    elif kind == "rf":
        settings["range_step_m"] = _RF_STEP_M
    else:
        problem = (
            "a XeThru data-float file does not say whether downconversion was on. Set the option kind=rf or "
            f"kind=baseband, or keep {SETTINGS_FILE} beside the file"
        )
    return _contents(
        path, files, records, Channel(name="frames", values=values, radar_settings=settings, problem=problem), notes
    )


def _data_files(folder: Path, marker: str) -> list[Path]:
    """In the order of the stamps in their names. An empty one was begun just as recording stopped."""
    files = [file for file in folder.rglob("*") if re.fullmatch(f"xethru_{marker}_.*[.]dat", file.name.lower())]
    return sorted((file for file in files if file.stat().st_size), key=lambda file: file.name.lower())


def folder_of(sidecar: Path) -> Path:
    """The folder of the recording that a sidecar describes."""
    if not any(_data_files(sidecar.parent, marker) for marker in _MARKERS.values()):
        raise InputError(
            f"{sidecar} only describes a XeThru recording, and no xethru_baseband_*.dat or xethru_datafloat_*.dat "
            "lies beside it. Name the data file."
        )
    return sidecar.parent


def _joined_records(
    path: Path, marker: str, header: list[tuple[str, str]], *, values_a_count: int
) -> tuple[Array, list[Path], list[str]]:
    """The records of a file, or of all the parts of a recording in a folder."""
    if not path.is_dir():
        records, notes = _records(path, header, values_a_count)
        if path.parent.name.startswith("xethru_recording_") and len(_data_files(path.parent, marker)) > 1:
            notes.append("only this part of the recording was read; name its folder to read all parts")
        return records, [path], notes
    files = _data_files(path, marker)
    if not files:
        raise InputError(f"{path} holds no xethru_{marker}_*.dat file. Check the option format.")
    require_size(path, sum(file.stat().st_size for file in files))
    notes = []

    def parts() -> Iterator[Array]:
        first = None
        for file in files:
            if first is not None and file.stat().st_size < first.itemsize:
                notes.append(f"in {file.name}, its only record is cut off and was left out")
                continue
            records, own = _records(file, header, values_a_count)
            first = records.dtype if first is None else first
            if records.dtype != first:
                raise InputError(
                    f"{file} has other range bins than {files[0].name}. Keep each recording in its own folder."
                )
            notes.extend(f"in {file.name}, {note}" for note in own)
            yield from pieces(records)

    return gathered(parts()), files, notes


def _records(path: Path, header: list[tuple[str, str]], values_a_count: int) -> tuple[Array, list[str]]:
    size = path.stat().st_size
    count = 0
    if size >= np.dtype(header).itemsize:
        count = int(np.fromfile(path, np.dtype(header), count=1)["count"][0])
    if not 0 < count <= _MOST_VALUES_A_FRAME:
        raise InputError(
            f"{path}: the first record claims {count} range bins, so the file is of another format. "
            "Check the option format, or copy the file again."
        )
    record = np.dtype([*header, ("values", "<f4", (count * values_a_count,))])
    whole, spare_bytes = divmod(size, record.itemsize)
    if whole == 0:
        raise InputError(f"{path} ends inside its first record. Check that it was copied completely.")
    with path.open("rb") as file:
        records = read_rows(file, record, (whole,))
    _require_constant(path, records, "count")
    return records, [f"the last record is cut off after {spare_bytes} bytes and was left out"] if spare_bytes else []


def _require_constant(path: Path, records: Array, field: str) -> None:
    changed = np.flatnonzero(piecewise(lambda values: values != records[field][0], records[field]))
    if len(changed):
        raise InputError(
            f"{path}: the header of record {changed[0] + 1} differs from the first. The file is damaged from "
            f"byte {changed[0] * records.itemsize} on, or the radar's settings changed there. Cut it at that byte."
        )


def _contents(path: Path, files: list[Path], records: Array, channel: Channel, notes: list[str]) -> Contents:
    """With the frames placed by their counter, and timed by a sidecar or else by the first file's name."""
    counter, values = gathered(map(np.array, pieces(records["counter"]))), channel.values
    steps = np.diff(counter).view(np.int32).astype(np.int64)  # Signed, and right across the 32-bit wrap.
    if (steps < 0).any():
        at = int(np.argmax(steps < 0))
        raise InputError(
            f"{path}: the frame counter falls from {counter[at]} to {counter[at + 1]} at record {at + 2}, so the "
            "radar restarted and the time in between is unknown. Split the recording there and ingest each part."
        )
    frame_numbers = None
    if len(steps) and not steps.any():
        notes.append("the frame counter never changes, so lost frames cannot be detected")
    else:
        fresh = np.concatenate([[True], steps > 0])
        frame_numbers = np.concatenate([[0], np.cumsum(steps)])[fresh]
        if not fresh.all():
            rows = len(next(pieces(values)))
            values = gathered(part[kept] for part, kept in zip(pieces(values), pieces(fresh, rows), strict=True))
            notes.append(f"{(~fresh).sum()} records repeat a frame counter and were left out")
    channel = replace(channel, values=values, frame_numbers=frame_numbers, start=_start_from_name(files[0]))
    counts = int(counter[0]) + (np.concatenate([[0], np.cumsum(steps)]) if steps.any() else np.arange(len(counter)))
    if clock := frame_clock(list(dict.fromkeys(file.parent for file in files)), counts, records.itemsize):
        channel, files = replace(channel, rate_hz=clock.rate_hz, start=clock.start), [*files, *clock.files]
    return Contents(channels=[channel], notes=tuple(notes), files=tuple(files))


def _start_from_name(path: Path) -> Instant | None:
    stamp = re.search(r"xethru_.*?(\d{8}_\d{6})", path.name, re.IGNORECASE)
    return written_instant(stamp[1], "%Y%m%d_%H%M%S") if stamp else None


def _plausible_geometry(step_m: Any, carrier_hz: Any) -> bool:
    return bool(1e-4 < step_m < 10 and 1e8 < carrier_hz < 1e12)


def _detect(path: Path, head: bytes) -> str | None:
    """The format by Novelda's file name, or else by the records, since users rename files."""
    if path.is_dir():
        return next((name for name, marker in _MARKERS.items() if _data_files(path, marker)), None)
    if path.suffix.lower() == ".dat":
        for name, marker in _MARKERS.items():
            if marker in path.name.lower():
                return name
    if len(head) < 24:
        return None
    _, bins, step_m, _, carrier_hz, _ = struct.unpack_from("<IIffff", head)
    if 0 < bins <= _MOST_VALUES_A_FRAME and _plausible_geometry(step_m, carrier_hz):
        if len(head) < 24 + 8 * bins:
            return "iq"
        whole = len(head) // (24 + 8 * bins)
        frames = np.frombuffer(head, "<f4", whole * (6 + 2 * bins)).reshape(whole, -1)[:, 6:]
        first, second = np.split(frames, 2, axis=1)
        return "ap" if (first >= 0).all() and 2 < np.abs(second).max() <= 2 * np.pi else "iq"
    content, _, count = struct.unpack_from("<III", head)
    following = head[12 + 4 * count : 24 + 4 * count]
    if 0 < count <= _MOST_VALUES_A_FRAME and len(following) == 12:
        return "float" if struct.unpack("<III", following)[::2] == (content, count) else None
    return None


def _is(name: str, path: Path, head: bytes) -> bool:
    return _detect(path, head) == name


BASEBAND_IQ = Format("xethru-baseband-iq", partial(_is, "iq"), partial(_read_baseband, polar=False), reads_folders=True)
BASEBAND_AP = Format("xethru-baseband-ap", partial(_is, "ap"), partial(_read_baseband, polar=True), reads_folders=True)
DATA_FLOAT = Format("xethru-datafloat", partial(_is, "float"), _read_float, reads_folders=True)
