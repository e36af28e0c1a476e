"""The European Data Format: EDF, EDF+ and their 24-bit form BDF, with the gaps of discontinuous recordings."""

import re
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...study.signals import Array
from ..basics.contents import Channel, Contents, Format, Instant, Marker
from ..basics.damage import reading_as
from ..basics.limits import require_plausible_claim
from ..basics.options import ReaderOptions
from ..clock.stamps import local_instant
from ..text.dates import DAY_S

_BDF_MARK = b"\xffBIOSEMI"
_ONSET = re.compile(rb"[-+]\d+(?:\.\d*)?")


def _read(path: Path, options: ReaderOptions) -> Contents:
    import edfio

    with reading_as(path, "EDF") as notes:
        is_bdf, onsets_s = _checked_header(path)
        read = edfio.read_bdf if is_bdf else edfio.read_edf
        file = read(path, header_encoding=options.encoding or "latin-1")
        start = _start(file)
        channels = [
            Channel(
                name=signal.label,
                values=signal.data,
                unit=signal.physical_dimension or None,
                rate_hz=signal.sampling_frequency,
                start=start,
                frame_numbers=_slots(path, onsets_s, signal.samples_per_data_record, signal.sampling_frequency),
                auxiliary=signal.label == "Status",
            )
            for signal in file.signals
        ]
        markers = tuple(Marker(note.onset, note.text) for note in file.annotations)
    return Contents(channels=channels, notes=tuple(map(_reworded, notes)), markers=markers)


def _checked_header(path: Path) -> tuple[bool, Array | None]:
    """Whether it is BDF, and each record's onset if the recording is discontinuous, which edfio does not tell."""
    with path.open("rb") as file:
        header = file.read(256)
        count = int(header[252:256])
        fields = file.read(256 * max(count, 0))
    is_bdf = header.startswith(_BDF_MARK)
    sizes = [(3 if is_bdf else 2) * int(fields[216 * count + 8 * at :][:8]) for at in range(count)]
    if count < 1 or min(sizes) < 1:
        raise ValueError("its header lists no samples")
    require_plausible_claim(path, max(int(header[236:244]), 1) * sum(sizes))
    records = (path.stat().st_size - 256 * (count + 1)) // sum(sizes)
    if records < 1:
        raise ValueError("it ends inside its first record")
    if header[195:197] != b"+D":
        return is_bdf, None
    at = next(at for at in range(count) if fields[16 * at + 1 :].startswith(b"DF Annotations"))
    data = np.memmap(path, np.uint8, "r", offset=256 * (count + 1), shape=(records, sum(sizes)))
    onsets = [_ONSET.match(row.tobytes()) for row in data[:, sum(sizes[:at]) : sum(sizes[: at + 1])]]
    if None in onsets:
        raise ValueError(f"record {onsets.index(None) + 1} has no time")
    return is_bdf, np.array([float(onset[0]) for onset in onsets if onset])


def _slots(path: Path, onsets_s: Array | None, samples_a_record: int, rate_hz: float) -> Array | None:
    if onsets_s is None:
        return None
    firsts = np.round((onsets_s - onsets_s[0]) * rate_hz).astype(np.int64)
    overlaps = np.diff(firsts) < samples_a_record - 1
    if overlaps.any():
        raise InputError(
            f"{path}: record {overlaps.argmax() + 2} starts before the one before it ends. Export it again."
        )
    earliest = samples_a_record * np.arange(len(firsts))
    firsts = earliest + np.maximum.accumulate(firsts - earliest)
    return np.asarray(firsts[:, None] + np.arange(samples_a_record)).ravel()


def _start(file: Any) -> Instant | None:
    try:
        clock_time = file.starttime
    except ValueError:
        return None
    try:
        day = file.startdate
    except ValueError:  # Anonymised.
        day = date(1985, 1, 1)
    start = local_instant(datetime.combine(day, clock_time))
    if day > date(1985, 1, 1):
        return start
    return Instant(start.seconds % DAY_S, "time-of-day") if start.seconds % DAY_S else None


def _reworded(note: str) -> str:
    if note.startswith("Incomplete data record"):
        return "the last record is cut off and was left out"
    return note.removesuffix(". Updating header")


def _recognises(path: Path, head: bytes) -> bool:
    return head.startswith(_BDF_MARK) or (head.startswith(b"0       ") and bool(re.match(rb"\d\d\D\d\d\D", head[168:])))


EDF = Format("edf", lambda path, head: _recognises(path, head) or path.suffix.lower() in (".edf", ".bdf"), _read)
