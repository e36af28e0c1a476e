"""A radar file that is still being written. Only its end is read again."""

import codecs
import logging
import re
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from ...base.decoding import looks_like_text
from ...base.errors import InputError
from ...study import RadarSignal
from ...study.disk.atomic import scratch_folder
from ..clock.growing import GrowingClock
from ..formats import open_file
from ..reader_support.options import Options, ReaderOptions
from ..text.table import read_table
from .choice import Choice, choose
from .loading import LoadedSignal, as_radar_kind, load_radar_file

_log = logging.getLogger("radarval")
_POLL_S = 0.5
_LEAST_GROWTH = 1e-4  # Each look fits all the stamps again, so after 8 hours it waits for 3 s of new rows.
_STALL_WARNING_S = 10.0
_LONGEST_FAULT_S = 3.0
_FEWEST_BYTES_TO_JUDGE = 4096
_HEAD_BYTES = 65536
_LINE_ENDS = {codecs.BOM_UTF16_LE: b"\n\0", codecs.BOM_UTF16_BE: b"\0\n"}
_PINNED = ("kind", "carrier_hz", "range_start_m", "range_step_m")


class Stretch(NamedTuple):
    """The latest frames, the first of which is the file's number `first_frame`. After the `last`, none follow.

    In the final `unsettled_s`, a late stamp cannot yet be told from a lost frame.
    """

    radar: RadarSignal
    first_frame: int
    last: bool = False
    unsettled_s: float = 0.0

    @property
    def end_s(self) -> float:
        return self.first_frame / self.radar.rate_hz + self.radar.duration_s


def follow_radar(
    file: str | PathLike[str],
    options: Options = None,
    *,
    history_s: float = 60.0,
    idle_s: float = 30.0,
    sleep: Callable[[float], None] = time.sleep,
) -> Iterator[Stretch]:
    """A stretch whenever the file has grown, with all new frames and at least `history_s` before them.

    It ends when nothing has been written for `idle_s`.
    """
    path = Path(file)
    if not path.exists():
        raise InputError(f"{path} does not exist. Start the recording first, or check the path.")
    with scratch_folder() as scratch:
        tail = _Tail(path, dict(options or {}), scratch)
        size, quiet_s, faulty_s, stretch, fault = -1, 0.0, 0.0, None, None
        size_read = -1
        while True:
            if (grown := tail.size()) < size:
                raise InputError(f"{path} has become shorter, so a new recording has begun. Start the monitor again.")
            if grown > size:
                size, quiet_s = grown, 0.0
            if size > size_read and (quiet_s > 0 or not idle_s or size - size_read > _LEAST_GROWTH * size):
                size_read = size
                try:
                    stretch, fault, faulty_s = tail.read(size, history_s), None, 0.0
                except InputError as error:  # A file that has only begun may not make sense yet.
                    fault = error
                else:
                    yield stretch
            finished = quiet_s >= idle_s or (quiet_s >= 2 * _POLL_S and time.time() - tail.changed_at() > idle_s + 300)
            if fault and (finished or faulty_s >= _LONGEST_FAULT_S):
                raise fault
            if finished and stretch:
                yield stretch._replace(last=True, unsettled_s=0.0)
                return
            if quiet_s == _STALL_WARNING_S:
                _log.warning("%s has not grown for %.0f s. Check that the radar is still recording.", path, quiet_s)
            sleep(_POLL_S)
            quiet_s += _POLL_S
            faulty_s += _POLL_S * (fault is not None and size >= _FEWEST_BYTES_TO_JUDGE)


class _Tail:
    """Copies the header and the last whole records to a scratch file, for the usual reader to read."""

    def __init__(self, path: Path, options: dict[str, Any], scratch: Path) -> None:
        self._path, self._options, self._copy = path, options, scratch / (path.name or "radar")
        self._parts = [path] * path.is_file()
        self._head, self._line_end, self._record_bytes = b"", b"", 0
        self._offset, self._start_s, self._known = 0, 0.0, False
        self._stamped: LoadedSignal[RadarSignal] | None = None  # The first load of a text file with stamps.
        self._clock = GrowingClock()

    def size(self) -> int:
        if self._path.is_dir():  # XeThru software starts a new file every so often.
            stem = re.split(r"\d{8}_\d{6}", self._parts[0].name)[0] if self._known else "xethru_"
            self._parts = sorted(self._path.rglob(f"{stem}*.dat"), key=lambda part: part.name)
        return sum(part.stat().st_size for part in self._parts)

    def changed_at(self) -> float:
        return max(path.stat().st_mtime for path in (self._path, *self._parts))

    def read(self, size: int, history_s: float) -> Stretch:
        if not self._known and (whole := self._learn(size)):
            return Stretch(whole, 0)
        body = self._whole_records(self._bytes(self._offset, size))
        if self._stamped:
            return self._read_stamped(self._stamped, body, history_s)
        radar = self._load(self._head + body).signal
        stretch = Stretch(radar, round(self._start_s * radar.rate_hz))
        if dropped := self._spare_bytes(body, radar.duration_s, history_s):
            kept = self._load(self._head + body[dropped:]).signal
            if kept.duration_s >= history_s:
                self._offset += dropped
                self._start_s += radar.duration_s - kept.duration_s
        return stretch

    def _read_stamped(self, first: LoadedSignal[RadarSignal], body: bytes, history_s: float) -> Stretch:
        """The frames of `body`, timed by all the stamps so far, as a reader of the whole file would."""
        choice = self._choice(self._head + body, first.options)
        if (stamps := choice.time) is None:
            raise InputError(f"{self._path} has lost its time stamps. Check the recording.")
        grid = self._clock.on_grid(self._path, choice.channel, stamps, first.options)
        radar = replace(first.signal, samples=as_radar_kind(grid.values, first.signal.kind), rate_hz=grid.rate_hz)
        radar = replace(radar, samples=radar.samples[:, : first.signal.samples.shape[1]])  # Up to range_end_m.
        if dropped := self._spare_bytes(body, radar.duration_s, history_s):
            kept = len(self._choice(self._head + body[dropped:], first.options).channel.values)
            if kept >= history_s * grid.rate_hz:
                self._offset += dropped
                self._clock.remember(stamps.values[:-kept])
        return Stretch(radar, grid.first_slot, unsettled_s=grid.unsettled_s)

    def _spare_bytes(self, body: bytes, duration_s: float, history_s: float) -> int:
        """Once `body` holds three times the history, all but twice the history need not be read again."""
        spare_share = 1 - 2 * history_s / duration_s if duration_s > 3 * history_s else 0
        return len(self._whole_records(body[: int(len(body) * spare_share)]))

    def _choice(self, raw: bytes, options: ReaderOptions) -> Choice:
        with self._copy_of(raw) as copy:
            return choose(self._path, open_file(copy, options)[1].channels, options, "radar")

    def _learn(self, size: int) -> RadarSignal | None:
        """Find the file's layout. A file that is not written record by record is returned whole."""
        start = self._bytes(0, min(size, _HEAD_BYTES))
        if self._path.is_file() and looks_like_text(start):
            self._line_end = _LINE_ENDS.get(start[:2], b"\r" if b"\r" in start[:-1] and b"\n" not in start else b"\n")
            lines = self._whole_records(self._bytes(0, size))
            loaded = self._load(lines)
            if len(loaded.signal.samples) < 100:
                raise InputError(f"{self._path} has too few rows to follow. Check that the radar is recording.")
            head_lines = int(read_table(self._copy, loaded.options).cells.index[0]) - 1
            self._offset = sum(len(line + self._line_end) for line in lines.split(self._line_end, head_lines)[:-1])
            self._offset = self._offset or 2 * (start[:2] in _LINE_ENDS)
            self._head = lines[: self._offset]
            self._stamped = loaded if self._choice(lines, loaded.options).time else None
        else:
            loaded = load_radar_file(self._path, self._options)
            if not loaded.format.startswith("xethru"):
                return loaded.signal
            self._parts, self._known = [loaded.main_file], True
            floats = loaded.format.endswith("float")
            (count,) = struct.unpack_from("<I", self._bytes(0, 12), 8 if floats else 4)
            self._record_bytes = 12 + 4 * count if floats else 24 + 8 * count
            found = {key: getattr(loaded.signal, key) for key in (*_PINNED, "rate_hz")} | {"format": loaded.format}
            self._options |= {key: value for key, value in found.items() if value is not None}
            self.size()
        self._known = True
        for note in loaded.notes + loaded.options.unused_notes():
            if "cut off" not in note:
                _log.warning("%s: %s.", self._path, note)
        return None

    def _bytes(self, start: int, stop: int) -> bytes:
        pieces = []
        for part in self._parts:
            size = part.stat().st_size
            if start < size and stop > 0:
                with part.open("rb") as file:
                    file.seek(max(start, 0))
                    pieces.append(file.read(min(stop, size) - max(start, 0)))
            start, stop = start - size, stop - size
        return b"".join(pieces)

    def _whole_records(self, raw: bytes) -> bytes:
        if self._record_bytes:
            return raw[: len(raw) - len(raw) % self._record_bytes]
        return b"".join(raw.rpartition(self._line_end)[:2])

    def _load(self, raw: bytes) -> LoadedSignal[RadarSignal]:
        with self._copy_of(raw) as copy:
            return replace(load_radar_file(copy, self._options), path=self._path)

    @contextmanager
    def _copy_of(self, raw: bytes) -> Iterator[Path]:
        """A scratch file with these bytes. An error about it names the user's file instead."""
        self._copy.write_bytes(raw)
        try:
            yield self._copy
        except InputError as error:
            raise InputError(str(error).replace(str(self._copy), str(self._path))) from None
