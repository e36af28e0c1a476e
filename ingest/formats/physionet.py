"""PhysioNet's WFDB: a header with its signal files, and annotation files of beats."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...base.decoding import looks_like_text, read_text
from ...base.errors import InputError
from ...study.disk.atomic import scratch_folder
from ..clock.stamps import local_instant
from ..reader_support.contents import Channel, Contents, Format, Instant, Marker
from ..reader_support.damage import parsing_as
from ..reader_support.limits import require_plausible_claim
from ..reader_support.options import ReaderOptions

_BYTES_A_SAMPLE = {
    "8": 1,
    "80": 1,
    "16": 2,
    "61": 2,
    "160": 2,
    "24": 3,
    "32": 4,
    "212": 1.5,
    "310": 4 / 3,
    "311": 4 / 3,
}
_NORMAL_BEATS = list("NLRB")  # Beats with a bundle branch block start in the sinus node too.
_PACED_BEATS = list("/f")
_FLUTTER = list("[!")
_SIGNAL_QUALITY, _UNREADABLE = "~", -1
_REVIEWED = (".atr", ".ann")
_BEATS = [*_NORMAL_BEATS, *_PACED_BEATS, *"AaJSVrFejnEQ?"]
_ANNOTATORS = (".atr", ".qrs", ".qrsc", ".wqrs", ".sqrs", ".gqrs", ".xqrs", ".ann", ".ari", ".ecg")
_NO_DATE = re.compile(rb"(?m)^([^#\n]*\d)[ \t]+0+/0+/0+(?=\s|$)")
_DATE = re.compile(rb"(?:\s*#.*\n)*\s*[^#\n]*[ \t](\d+/\d+/\d+)(?=\s|$)")
_RATE_OR_GAIN = re.compile(rb"(?m)^([^#\s]+[ \t]+\S+[ \t]+)(\S+)")
_MICRO = re.compile(rb"\xc2?\xb5|\xce\xbc")


@contextmanager
def _record_name(path: Path) -> Iterator[str]:
    """The name by which wfdb finds the record. It gets a copy if it would refuse or misread the header."""
    header = path.with_suffix(".hea")
    text = _RATE_OR_GAIN.sub(_plain_number, _NO_DATE.sub(rb"\1", _header_bytes(header)))
    _require_possible_date(header, text)
    if not text or text == header.read_bytes():
        yield str(path.absolute().with_suffix(""))
        return
    with scratch_folder() as scratch:
        for file in {path, *_listed_files(header)} - {header}:
            shutil.copyfile(file, Path(scratch, file.name))
        Path(scratch, header.name).write_bytes(text)
        yield str(Path(scratch, path.stem))


def _require_possible_date(header: Path, text: bytes) -> None:
    if found := _DATE.match(text):
        try:
            datetime.strptime(found[1].decode(), "%d/%m/%Y")
        except ValueError:
            raise InputError(
                f"{header}: {found[1].decode()} is no date of the form day/month/year. Correct it, or delete it."
            ) from None


def _plain_number(line: re.Match[bytes]) -> bytes:
    """wfdb stops at a decimal comma or a capital E, and reads µV as V."""
    return line[1] + _MICRO.sub(b"u", re.sub(rb"(?<=\d)E", b"e", line[2].replace(b",", b".")))


def _header_bytes(header: Path) -> bytes:
    raw = header.read_bytes() if header.is_file() else b""
    return read_text(header).encode() if b"\0" in raw else raw


def _listed_files(header: Path) -> set[Path]:
    """The files beside a header that its lines name: signal files, and the headers of segments with theirs."""
    names = set(re.findall(r"(?m)^[^#\s]+", _header_bytes(header).decode("latin-1")))
    stems = names - {header.stem}
    return {file for file in header.parent.iterdir() if file.is_file() and (file.name in names or file.stem in stems)}


def _read_signals(path: Path, options: ReaderOptions) -> Contents:
    with parsing_as(path, "a WFDB record"), _record_name(path) as name:
        import wfdb  # In here, since its import can warn.

        header = wfdb.rdheader(name, rd_segments=True)
        segments = [segment for segment in getattr(header, "segments", [header]) if segment and segment.sig_len != 0]
        data_files = sorted({path.with_name(file) for segment in segments for file in segment.file_name or []})
        for file in data_files:
            if not file.is_file():
                raise InputError(f"{path} needs {file.name}, which is missing. Copy it into the same folder.")
        stored_bytes = sum(file.stat().st_size for file in data_files)
        values_a_frame = max((sum(segment.samps_per_frame or []) for segment in segments), default=0)
        require_plausible_claim(path, 2 * (header.sig_len or 0) * values_a_frame, stored_bytes)
        frames, notes = _frames_present(path, header) if segments == [header] else (None, ())
        record = wfdb.rdrecord(name, sampto=frames, smooth_frames=False)
        channels = [
            Channel(
                name=label or f"signal{at + 1}",
                values=values,
                unit=unit,
                rate_hz=float(record.fs * count),
                start=_start(header),
            )
            for at, (label, values, unit, count) in enumerate(
                zip(record.sig_name, record.e_p_signal, record.units, record.samps_per_frame, strict=True)
            )
        ]
    headers = [path.with_name(f"{part.record_name}.hea") for part in getattr(header, "segments", []) if part]
    files = dict.fromkeys([path, path.with_suffix(".hea"), *headers, *data_files])
    return Contents(channels=channels, notes=notes, files=tuple(files))


def _frames_present(path: Path, header: Any) -> tuple[int | None, tuple[str, ...]]:
    """How many frames to read, if a signal file is shorter than the header says."""
    frames = header.sig_len
    for file in set(header.file_name):
        own = [at for at, name in enumerate(header.file_name) if name == file]
        if frames and header.fmt[own[0]] in _BYTES_A_SAMPLE:
            frame_bytes = _BYTES_A_SAMPLE[header.fmt[own[0]]] * sum(header.samps_per_frame[at] for at in own)
            held = (path.with_name(file).stat().st_size - (header.byte_offset[own[0]] or 0)) / frame_bytes
            if held < header.sig_len:  # A skewed signal is read that many frames ahead.
                frames = min(frames, int(held) - max(header.skew[at] or 0 for at in own))
    if frames == header.sig_len:
        return None, ()
    return frames, (f"the signal file is cut off after {frames} of {header.sig_len} frames",)


def _read_annotations(path: Path, options: ReaderOptions) -> Contents:
    header = path.with_suffix(".hea")
    with parsing_as(path, "WFDB annotations"), _record_name(path) as name:
        import wfdb  # In here, since its import can warn.

        annotations = wfdb.rdann(name, path.suffix[1:])
        start = _start(wfdb.rdheader(name)) if header.is_file() else None
    if not (rate_hz := options.rate_hz or annotations.fs):
        raise InputError(f"{path} counts in samples of unknown rate. Keep {header.name} beside it, or set rate_hz.")
    symbols = np.array(annotations.symbol, dtype=str)
    is_beat = np.isin(symbols, _BEATS)
    samples, firsts = np.unique(annotations.sample[is_beat], return_index=True)
    labels = symbols[is_beat][firsts]
    # A detector calls whatever it finds normal, which says nothing.
    labelled = path.suffix in _REVIEWED or not np.isin(labels, ["N", "Q", "?"]).all()
    hides_beats = np.isin(symbols, _FLUTTER) | ((symbols == _SIGNAL_QUALITY) & (annotations.subtype == _UNREADABLE))
    doubtful = np.isin(np.arange(len(samples)), np.searchsorted(samples, annotations.sample[hides_beats]))
    markers = [
        Marker(sample / rate_hz, (note or "").strip("\0") or symbol)
        for sample, symbol, note, beat in zip(annotations.sample, symbols, annotations.aux_note, is_beat, strict=True)
        if not beat
    ]
    has_end_mark = path.read_bytes().endswith(b"\0\0")
    return Contents(
        channels=[
            Channel(
                name="beats",
                values=samples / rate_hz,
                unit="s",
                sensor="beats",
                start=start,
                doubtful=doubtful if doubtful.any() else None,
                ectopic=~np.isin(labels, _NORMAL_BEATS + _PACED_BEATS) if labelled else None,
                paced=np.isin(labels, _PACED_BEATS) if labelled and np.isin(labels, _PACED_BEATS).any() else None,
            )
        ],
        notes=() if has_end_mark else ("the annotations have no end mark, so the file may be cut off",),
        markers=tuple(markers),
        files=(path, header) if header.is_file() else (),
    )


def _start(header: Any) -> Instant | None:
    if header.base_time is None:
        return None
    start = local_instant(datetime.combine(header.base_date or datetime(1970, 1, 1), header.base_time))
    if header.base_date:
        return start
    return Instant(start.seconds, "time-of-day") if start.seconds else None


def _is_record(path: Path, head: bytes) -> bool:
    return path.suffix == ".hea" or (path.suffix in (".dat", ".mat") and path.with_suffix(".hea").is_file())


def _is_annotations(path: Path, head: bytes) -> bool:
    return path.suffix == ".atr" or (path.suffix in _ANNOTATORS and path.with_suffix(".hea").is_file())


def _is_other_annotations(path: Path, head: bytes) -> bool:
    """An annotator may have any name. Its file lies beside a header that does not list it, or states its own rate."""
    header = path.with_suffix(".hea")
    if head[4:].startswith(b"## time resolution"):
        return bool(path.suffix)
    return header.is_file() and bool(path.suffix) and not looks_like_text(head) and path not in _listed_files(header)


RECORD = Format("wfdb", _is_record, _read_signals)
ANNOTATIONS = Format("wfdb-annotations", _is_annotations, _read_annotations)
OTHER_ANNOTATIONS = Format("wfdb-annotations", _is_other_annotations, _read_annotations)
