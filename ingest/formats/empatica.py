"""Empatica E4: a CSV file a sensor, whose first row is the start in Unix time and whose second is the rate."""

import re
import zipfile
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath

import numpy as np

from ...base.decoding import decoded_head, read_text
from ...base.errors import InputError
from ...study.disk.atomic import scratch_folder
from ...study.signals import Array
from ..reader_support.contents import Channel, Contents, Format, Instant, Marker
from ..reader_support.damage import parsing_as, require_plausible_archive
from ..reader_support.options import ReaderOptions
from ..text.facts import UNIX_RANGE_S
from ..text.rows import SEPARATORS
from ..text.sources import Lines
from ..text.table import parse_table
from .delimited import table_contents

_UNITS = {"BVP": None, "HR": "bpm", "IBI": "s", "EDA": "\u00b5S", "TEMP": "\u00b0C", "ACC": "g/64"}
_SENSOR_AT_HZ = {64.0: "BVP", 1.0: "HR", 32.0: "ACC", 4.0: "EDA or TEMP"}
_TAGS = "tags.csv"
_FILE_NAMES = (*(f"{sensor}.csv" for sensor in _UNITS), _TAGS)
# Some published studies have the start rewritten as a date, still in universal time.
_START = r"\d{9,10}(?:\.\d*|,0+\b)?|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?"
_HEAD = re.compile(
    rf'\s*"?(?P<start>{_START})"?(?: *[,;\t] *"? *(?P<ibi>IBI)"?[,;\t ]*(?:\n|$)'
    r'|(?: *[,;\t] *"?(?P=start)"?)*[,;\t ]*\n\s*"?(?P<rate>64|32|4|1)(?:[.,]0*)?"?(?: *[,;\t][^\n]*)? *\n)'
)
_SAME_BEAT_S = 0.1  # Times have a resolution of 1/64 s, and no beat follows another so soon.


def _read(path: Path, options: ReaderOptions) -> Contents:
    if path.is_dir():
        return _read_session(path, options)
    if not zipfile.is_zipfile(path):
        return _read_file(path, options)
    with scratch_folder() as scratch:
        with parsing_as(path, "a ZIP archive"), zipfile.ZipFile(path) as archive:
            require_plausible_archive(path)
            for member in _members(archive):
                copy = Path(scratch, PurePosixPath(member).name)
                if copy.exists():
                    raise InputError(f"{path} holds several E4 sessions. Unpack it, and name the folder of one.")
                copy.write_bytes(archive.read(member))
        try:
            return replace(_read_session(scratch, options), files=())
        except InputError as error:
            raise InputError(str(error).replace(str(scratch), str(path))) from None


def _read_session(folder: Path, options: ReaderOptions) -> Contents:
    files = [folder / name for name in _FILE_NAMES if (folder / name).is_file() and (folder / name).stat().st_size]
    parts = {file: _read_file(file, options) for file in files if file.name != _TAGS}
    channels = [channel for part in parts.values() for channel in part.channels]
    notes = tuple(f"in {file.name}, {note}" for file, part in parts.items() for note in part.notes)
    first_s = min((channel.start.seconds for channel in channels if channel.start), default=0.0)
    tags = re.findall(_START, read_text(folder / _TAGS)) if folder / _TAGS in files else []
    markers = tuple(Marker(round(unix_s - first_s, 3), "button") for tag in tags if (unix_s := _unix_s(tag)))
    return Contents(channels=channels, notes=notes, markers=markers, files=tuple(files))


def _read_file(path: Path, options: ReaderOptions) -> Contents:
    text = read_text(path, options.encoding)
    head = _HEAD.match(text)
    if not head or not (start_s := _unix_s(head["start"])):
        raise InputError(f"{path} does not begin with an E4's start time and rate. Download it again.")
    body, start = text[head.end() :], Instant(start_s, "unix")
    if not body.strip():
        return Contents(channels=[])
    rate_hz = float(head["rate"] or 0)
    is_single = not head["ibi"] and head[0].count(head["start"]) == 1
    separator = SEPARATORS["none"] if is_single else next(mark for mark in "\t;," if mark in head[0])
    rows = [""] * head[0].count("\n") + [line.rstrip(",;\t") if is_single else line for line in body.split("\n")]
    contents = table_contents(path, parse_table(path, Lines(rows, separator), options, bare=True), options)
    if head["ibi"]:
        return replace(contents, channels=[_beats(path, contents.channels, start)])
    named = [sensor for sensor in re.findall("[A-Z]+", path.stem.upper()) if sensor in _UNITS.keys() - {"IBI"}]
    sensor = named[-1] if named else _SENSOR_AT_HZ[rate_hz]
    names = [sensor] if len(contents.channels) == 1 else [f"{sensor} {axis}" for axis in "xyz"]
    channels = [
        replace(channel, name=name, unit=_UNITS.get(sensor), rate_hz=rate_hz, start=start)
        for channel, name in zip(contents.channels, names, strict=False)
    ]
    return replace(contents, channels=channels)


def _beats(path: Path, columns: list[Channel], start: Instant) -> Channel:
    """A row is a beat's time and its distance from the beat before. The wristband leaves out those that it doubts."""
    if len(columns) != 2 or len(columns[0].values) != len(columns[1].values):
        raise InputError(f"{path} lacks the two columns of an E4's intervals. Download it again.")
    ends_s, intervals_s = columns[0].values, columns[1].values
    begins_s: Array = ends_s - intervals_s
    gaps_s = begins_s - np.concatenate([[-np.inf], ends_s[:-1]])
    resumes = ~(gaps_s < _SAME_BEAT_S)
    times_s = np.column_stack([np.where(resumes, begins_s, np.nan), ends_s]).ravel()
    after_gap = np.column_stack([resumes, np.isnan(intervals_s) | (gaps_s < -_SAME_BEAT_S)]).ravel()
    known = np.isfinite(times_s)
    doubtful = after_gap[known]
    doubtful[:1] = False
    problem = columns[0].problem or columns[1].problem
    return Channel(
        name="IBI", values=times_s[known], unit="s", sensor="beats", start=start, doubtful=doubtful, problem=problem
    )


def _unix_s(cell: str) -> float | None:
    try:
        if "-" in cell:
            return datetime.fromisoformat(cell).replace(tzinfo=UTC).timestamp()
    except ValueError:
        return None
    seconds = float(cell.replace(",", "."))
    return seconds if UNIX_RANGE_S[0] < seconds < UNIX_RANGE_S[1] else None


def _members(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if PurePosixPath(name).name in _FILE_NAMES]


def _recognises(path: Path, head: bytes) -> bool:
    if path.is_dir():
        return any((path / name).is_file() for name in ("BVP.csv", "IBI.csv"))
    if head.startswith(b"PK\x03\x04"):
        try:
            with zipfile.ZipFile(path) as archive:
                return any(name.endswith(("BVP.csv", "IBI.csv")) for name in _members(archive))
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            return False
    found = _HEAD.match("\n".join(decoded_head(head[:1024]).splitlines()).lstrip("\ufeff"))
    return bool(found and _unix_s(found["start"]))


E4 = Format("empatica-e4", _recognises, _read, reads_folders=True)
