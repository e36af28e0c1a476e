"""The European Data Format: EDF, EDF+ and their 24-bit form BDF, with the gaps of discontinuous recordings."""

import re
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import InputError
from ...study.signals import Array
from ..clock.stamps import local_instant
from ..reader_support.contents import Channel, Contents, Format, Instant, Marker
from ..reader_support.damage import LayoutError, parsing_as
from ..reader_support.limits import require_plausible_claim
from ..reader_support.options import ReaderOptions
from ..text.dates import DAY_S

_BDF_MARK = b"\xffBIOSEMI"
_ANNOTATION = re.compile(rb"([-+]\d+(?:[.,]\d*)?)(?:\x15(\d*(?:[.,]\d*)?))?\x14([^\0]*)")


class _Header(NamedTuple):
    is_bdf: bool
    is_discontinuous: bool
    has_signals: bool
    repaired: bytes | None
    """The header as edfio needs it, if it is not so."""
    encoding: str
    annotations: list[Array]
    """The bytes of each annotation signal, a row a record."""


def _read(path: Path, options: ReaderOptions) -> Contents:
    import edfio

    with parsing_as(path, "EDF") as notes:
        header = _checked_header(path, notes)
        source: Path | bytes = path
        if header.repaired:
            source = header.repaired + path.read_bytes()[len(header.repaired) :]
        onsets_s = _onsets_s(header.annotations[0]) if header.is_discontinuous else None
        read = edfio.read_bdf if header.is_bdf else edfio.read_edf
        file = read(source, header_encoding=options.encoding or header.encoding)
        start = _start(file)
        channels = [
            Channel(
                name=signal.label,
                values=signal.data,
                unit=(signal.physical_dimension or None) if _is_calibrated(signal) else None,
                rate_hz=signal.sampling_frequency,
                start=start,
                frame_numbers=_slots(path, onsets_s, signal.samples_per_data_record, signal.sampling_frequency),
                auxiliary=signal.label == "Status",
                notes=() if _is_calibrated(signal) else (f"{signal.label!r} has no valid scale, and is in raw counts",),
            )
            for signal in (file.signals if header.has_signals else ())
        ]
        markers = _markers(header.annotations, options, notes)
    return Contents(channels=channels, notes=tuple(dict.fromkeys(map(_reworded, notes))), markers=markers, start=start)


def _checked_header(path: Path, notes: list[str]) -> _Header:
    """What edfio does not tell, or is too strict about."""
    with path.open("rb") as file:
        stored = file.read(256)
        if len(stored) < 256:
            raise LayoutError("it ends inside its header")
        count = int(stored[252:].strip(b"\0"))
        stored += file.read(256 * max(count, 0))
    spaced = stored.replace(b"\0", b" ")  # Some devices fill the fields with zeros.
    header, fields = spaced[:256], spaced[256:]
    if len(fields) < 256 * count:
        raise LayoutError("it ends inside its header")
    is_bdf = header.startswith(_BDF_MARK)
    sizes = [(3 if is_bdf else 2) * int(fields[216 * count + 8 * at :][:8]) for at in range(count)]
    if count < 1 or min(sizes) < 1:
        raise LayoutError("its header lists no samples")
    require_plausible_claim(path, max(int(header[236:244]), 1) * sum(sizes))
    records, spare = divmod(path.stat().st_size - len(stored), sum(sizes))
    if records < 1:
        raise LayoutError("it ends inside its first record")
    repaired = bytearray(spaced)
    for numbers in (slice(244, 252), slice(256 + 104 * count, 256 + 136 * count)):  # A record's duration; the scales.
        repaired[numbers] = repaired[numbers].replace(b",", b".")
    if repaired != spaced:
        notes.append("its header has decimal commas, which were read as points")
    has_signals = float(repaired[244:252]) > 0
    if not has_signals:  # EDF+ allows that for annotations, beside which some devices keep a checksum.
        if b"DF Annotations" not in fields[: 16 * count] or sum(size > 3 for size in sizes) > fields.count(b"DF Annot"):
            raise LayoutError("its header gives its records no duration, so its signals have no sampling rate")
        repaired[244:252] = b"1       "
    if int(header[184:192]) != len(stored) and not spare:
        repaired[184:192] = b"%-8d" % len(stored)
        notes.append("its header misstates its own length, which was taken from the number of signals")
    data = np.memmap(path, np.uint8, "r", offset=len(stored), shape=(records, sum(sizes)))
    annotations = [
        data[:, sum(sizes[:at]) : sum(sizes[: at + 1])]
        for at in range(count)
        if fields[16 * at + 1 :].startswith(b"DF Annotations")
    ]
    encoding = "latin-1" if "\ufffd" in fields.decode(errors="replace") else "utf-8"
    return _Header(
        is_bdf,
        header[195:197] == b"+D",
        has_signals,
        None if repaired == stored else bytes(repaired),
        encoding,
        annotations,
    )


def _onsets_s(annotations: Array) -> Array:
    """Each record begins with an empty annotation that gives its time."""
    onsets = [_ANNOTATION.match(row.tobytes()) for row in annotations]
    if None in onsets:
        raise LayoutError(f"record {onsets.index(None) + 1} has no time")
    return np.array([_seconds(onset[1]) for onset in onsets if onset])


def _markers(annotations: list[Array], options: ReaderOptions, notes: list[str]) -> tuple[Marker, ...]:
    """edfio drops a text that has a line feed, and refuses the file for one that is not UTF-8."""
    lists = [
        found for signal in annotations for found in _ANNOTATION.findall(np.pad(signal, ((0, 0), (0, 1))).tobytes())
    ]
    markers = []
    for onset, duration, texts in lists:
        for raw in filter(None, texts.split(b"\x14")):
            try:
                text = raw.decode()
            except UnicodeDecodeError:
                encoding = options.encoding or "cp1252"
                text = raw.decode(encoding, errors="replace")
                notes.append(
                    f"its annotations are not UTF-8, and were read as {encoding}; the option encoding sets that"
                )
            markers.append(Marker(round(_seconds(onset) - _seconds(lists[0][0]), 9), text, _seconds(b"0" + duration)))
    return tuple(sorted(markers, key=lambda marker: marker.time_s))


def _seconds(onset: bytes) -> float:
    return float(onset.replace(b",", b"."))


def _is_calibrated(signal: Any) -> bool:
    try:
        return bool(signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max)
    except ValueError:
        return False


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
