"""XeThru (Novelda X4) binary recordings: little-endian records back to back, with no time and no rate."""

import configparser
import re
import struct
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...protocols import InputError
from ...protocols.decoding import read_text
from ...study.signals import Array
from ..contents import Channel, Contents, Format, Instant
from ..options import ReaderOptions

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
_SIDECAR = "xethru_xep_recording.par"


def _read_baseband(path: Path, options: ReaderOptions, *, polar: bool) -> Contents:
    records, notes = _records(path, _BASEBAND_HEADER, values_a_count=2)
    for field in ("step_m", "carrier_hz", "start_m"):
        _require_constant(path, records, field)
    first, second = np.split(records["values"], 2, axis=1)
    with np.errstate(invalid="ignore", over="ignore"):  # Damaged values become NaN, and so gaps.
        # The "amplitude" array holds power.
        values = np.sqrt(first) * np.exp(1j * second) if polar else first + 1j * second
    settings = {
        "kind": "baseband",
        "carrier_hz": float(records["carrier_hz"][0]),
        "range_start_m": float(records["start_m"][0]),
        "range_step_m": float(records["step_m"][0]),
    }
    if not _plausible_geometry(settings["range_step_m"], settings["carrier_hz"]):
        raise InputError(f"{path}: the header is not that of a XeThru baseband file. Check the option format.")
    return _contents(path, "baseband", values.astype(np.complex64), records["counter"], settings, notes)


def _read_float(path: Path, options: ReaderOptions) -> Contents:
    records, notes = _records(path, _FLOAT_HEADER, values_a_count=1)
    settings = _sidecar_settings(path.with_name(_SIDECAR))
    kind = options.kind or settings.get("kind")
    values, problem = records["values"], None
    if kind == "baseband" and values.shape[1] % 2 == 0:
        in_phase, quadrature = np.split(values, 2, axis=1)
        with np.errstate(invalid="ignore"):
            values = (in_phase + 1j * quadrature).astype(np.complex64)
        settings["range_step_m"] = _BASEBAND_STEP_M
    elif kind == "baseband":
        problem = f"its {values.shape[1]} values a frame cannot be halves of I and Q. Set the option kind=rf"
    elif kind == "rf":
        settings["range_step_m"] = _RF_STEP_M
    else:
        problem = (
            "a XeThru data-float file does not say whether downconversion was on. Set the option kind=rf or "
            f"kind=baseband, or keep {_SIDECAR} beside the file"
        )
    return _contents(path, "frames", values, records["counter"], settings, notes, problem)


def _records(path: Path, header: list[tuple[str, str]], *, values_a_count: int) -> tuple[Array, list[str]]:
    size = path.stat().st_size
    count = 0
    if size >= np.dtype(header).itemsize:
        count = int(np.fromfile(path, np.dtype(header), count=1)["count"][0])
    if not 0 < count <= _MOST_VALUES_A_FRAME:
        raise InputError(
            f"{path}: the first record claims {count} range bins, so the file is damaged or of another "
            "format. Check the option format, or copy the file again."
        )
    record = np.dtype([*header, ("values", "<f4", (count * values_a_count,))])
    whole, spare_bytes = divmod(size, record.itemsize)
    if whole == 0:
        raise InputError(f"{path} ends inside its first record. Check that it was copied completely.")
    records = np.fromfile(path, record, count=whole)
    _require_constant(path, records, "count")
    return records, [f"the last record is cut off after {spare_bytes} bytes and was left out"] * bool(spare_bytes)


def _require_constant(path: Path, records: Array, field: str) -> None:
    changed = np.flatnonzero(records[field] != records[field][0])
    if len(changed):
        raise InputError(
            f"{path}: the header of record {changed[0] + 1} differs from the first. The file is damaged from "
            f"byte {changed[0] * records.itemsize} on, or the radar's settings changed there. Cut it at that byte."
        )


def _contents(
    path: Path,
    name: str,
    values: Array,
    counter: Array,
    settings: dict[str, Any],
    notes: list[str],
    problem: str | None = None,
) -> Contents:
    steps = np.diff(counter).view(np.int32).astype(np.int64)  # Signed, and right across the 32-bit wrap.
    if (steps < 0).any():
        at = int(np.argmax(steps < 0))
        raise InputError(
            f"{path}: the frame counter falls from {counter[at]} to {counter[at + 1]} at record {at + 2}, so the "
            "radar restarted and the time in between is unknown. Split the file there and ingest each part."
        )
    frame_numbers = None
    if len(steps) and not steps.any():
        notes.append("the frame counter never changes, so lost frames cannot be detected")
    else:
        fresh = np.concatenate([[True], steps > 0])
        frame_numbers = np.concatenate([[0], np.cumsum(steps)])[fresh]
        if not fresh.all():
            values = values[fresh]
            notes.append(f"{(~fresh).sum()} records repeat a frame counter and were left out")
    channel = Channel(
        name=name,
        values=values,
        frame_numbers=frame_numbers,
        start=_start_from_name(path),
        radar_settings=settings,
        problem=problem,
    )
    return Contents(channels=[channel], notes=tuple(notes))


def _start_from_name(path: Path) -> Instant | None:
    stamp = re.search(r"xethru_.*?(\d{8}_\d{6})", path.name, re.IGNORECASE)
    try:
        start = datetime.strptime(stamp[1] if stamp else "", "%Y%m%d_%H%M%S")
    except ValueError:
        return None
    return Instant(start.replace(tzinfo=UTC).timestamp(), "local")


def _sidecar_settings(path: Path) -> dict[str, Any]:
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


def _plausible_geometry(step_m: Any, carrier_hz: Any) -> bool:
    return bool(1e-4 < step_m < 10 and 1e8 < carrier_hz < 1e12)


def _detect(path: Path, head: bytes) -> str | None:
    """The format by Novelda's file name, or else by the records, since users rename files."""
    if path.suffix.lower() == ".dat":
        for marker, name in (("baseband_iq", "iq"), ("baseband_ap", "ap"), ("datafloat", "float")):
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


BASEBAND_IQ = Format("xethru-baseband-iq", partial(_is, "iq"), partial(_read_baseband, polar=False))
BASEBAND_AP = Format("xethru-baseband-ap", partial(_is, "ap"), partial(_read_baseband, polar=True))
DATA_FLOAT = Format("xethru-datafloat", partial(_is, "float"), _read_float)
