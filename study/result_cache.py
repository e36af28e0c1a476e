"""The cache of what was computed from the recordings: variants' estimates and reference events."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from ..base.errors import InputError
from ..protocols import Analysis
from ..protocols.identifiers import checked_identifier
from .disk.atomic import require_room
from .disk.hashing import file_stamps, settings_sha256
from .disk.layout import Layout
from .disk.parquet import DAMAGE, Columns, as_frame, parsed_table
from .disk.records import Recording, Result
from .disk.sealing import read_sealed, sealed_bytes, sealed_metadata, write_sealed
from .signals import VITALS
from .trail.audit import add_entry, log_version, read_entries
from .trail.locking import reading_lock, write_lock
from .trail.results_seen import RUN, RUN_START
from .trail.view import read_trail

_log = logging.getLogger("radarval")
TABLE_PARAMETER = "table_sha256"
"""The parameter that marks the result of a table of rates, which has readings beside its windows."""
STATE = "state:"
"""How the name of a column begins that holds a state's levels, such as a device's flag for motion."""
RAISED = "variant raised"
"""How the reason begins for a window in which a user's function raised an exception."""
UNSURE_TAKE = "the table may mean an earlier take"
"""The message of a table's result, where the take was moved or cut anew and the rows do not show that they know it."""
_Read = TypeVar("_Read")
_Table = pd.DataFrame | Columns


@dataclass(frozen=True)
class ResultCache:
    """Everything here can be computed again, so a damaged file counts as a missing one, as a sealed one does."""

    layout: Layout
    analysis: Analysis

    def input_key(self, recording: Recording) -> str:
        """Changes whenever the radar signal or the windows do."""
        return settings_sha256(recording.input_sha256, float(self.analysis.window_s), float(self.analysis.step_s))

    def revision(self) -> str:
        """Changes whenever the settings, the protocol, a variant's result or anything in the audit trail does."""
        files = [self.layout.settings, self.layout.protocol, *self.layout.all_result_files()]
        return settings_sha256(str(self.layout.root), file_stamps(files), log_version(self.layout))

    def estimates(self, recording: Recording) -> dict[str, tuple[Result, pd.DataFrame]]:
        """By variant, the stored results that match the recording and the protocol's windows."""
        return {result.variant: (result, as_frame(_windows(raw))) for raw, result in self._current(recording)}

    def all_estimates(self, recordings: Iterable[Recording]) -> tuple[list[tuple[Recording, Result]], pd.DataFrame]:
        """As `estimates`, with all the windows in one table, which names their `recording` and `variant`."""
        results, tables = [], []
        for recording in recordings:
            for raw, result in self._current(recording):
                results.append((recording, result))
                tables.append(_windows(raw))
        if not (filled := [table for table in tables if len(table)]):
            return results, pd.DataFrame()
        labels = pd.DataFrame([(take.id, result.variant) for take, result in results], columns=["recording", "variant"])
        labels = labels.take(np.repeat(labels.index, [len(table) for table in tables])).reset_index(drop=True)
        return results, pd.concat([labels, as_frame(*filled)], axis=1)

    def current_results(self, recording: Recording) -> list[Result]:
        """As `estimates`, and many times faster for leaving the tables unread."""
        return [result for _, result in self._current(recording)]

    def current_variants(self, recording: Recording) -> list[str]:
        """Those that have a result for the recording and the protocol's windows."""
        return [result.variant for _, result in self._current(recording)]

    def _open_files(self, recording: Recording) -> list[Path]:
        return [] if recording.subject in read_trail(self.layout).sealed else self.layout.result_files(recording)

    def _current(self, recording: Recording) -> Iterator[tuple[bytes, Result]]:
        input_key = self.input_key(recording)
        for path in self._open_files(recording):
            raw, metadata = _read(path, sealed_bytes) or (b"", {})
            if metadata.get("input_key") != input_key:
                continue
            result = Result.model_validate(metadata)
            if not result.has_beats or _read(self.layout.beats(recording, result.variant), sealed_metadata) == metadata:
                yield raw, result

    def require_room(self, recording: Recording, variant: str) -> None:
        require_room(self.layout.readings(recording, variant))

    def log_start(self, variants: list[str], versions: Mapping[str, Any], digests: Mapping[str, Any]) -> None:
        """Note in the audit trail what is about to run. `digests` are of stored results that the log lacks."""
        details = {"variants": variants, "versions": versions, "digests": digests}
        with write_lock(self.layout):
            last = next(entry for entry in reversed(read_entries(self.layout)) if entry.action != RUN)
            if (last.action, last.details) != (RUN_START, details):  # A run that resumes is the same run.
                add_entry(self.layout, RUN_START, details)

    def log_run(self, variants: list[str], computed: int, digests: Mapping[str, Any] | None = None) -> None:
        """Note that `computed` results were stored, with the `digests` of their estimates by variant and recording."""
        details = {"variants": variants, "results": computed, "radarval": version("radarval"), "digests": digests or {}}
        with write_lock(self.layout):
            add_entry(self.layout, RUN, details)

    def variants_ever_run(self, recording: Recording) -> list[str]:
        """Also those whose results are out of date or damaged."""
        return [path.stem for path in self._open_files(recording)]

    def beats(self, recording: Recording, result: Result) -> pd.DataFrame | None:
        """The `time_s` and `quality` of the beats that belong to `result`, if its variant finds any."""
        stored = _read(self.layout.beats(recording, result.variant), read_sealed) if result.has_beats else None
        return stored[0].drop(columns="variant") if stored and Result.model_validate(stored[1]) == result else None

    def readings(self, recording: Recording, result: Result) -> pd.DataFrame | None:
        """The rows of a table of rates that belong to `result`: `vital`, `start_s`, `end_s`, `estimate`, `quality`."""
        stored = _read(self.layout.readings(recording, result.variant), read_sealed)
        return stored[0].drop(columns="variant") if stored and Result.model_validate(stored[1]) == result else None

    def save_readings(self, recording: Recording, result: Result, readings: _Table) -> None:
        with self._writing(recording) as write:
            identifiers = recording.identifiers | {"variant": result.variant}
            write(self.layout.readings(recording, result.variant), readings, identifiers, result.model_dump())

    def save_estimates(self, recording: Recording, result: Result, table: _Table, beats: _Table | None = None) -> None:
        self.save_all_estimates(recording, [(result, table, beats)])

    def save_all_estimates(self, recording: Recording, results: Iterable[tuple[Result, _Table, _Table | None]]) -> None:
        """Each result with its windows and its beats, taking the lock once."""
        with self._writing(recording) as write:
            for result, table, beats in results:
                variant = checked_result_name(result.variant)
                identifiers = recording.identifiers | {"variant": variant}
                if beats is not None:  # First, since the windows' file is what marks the result as done.
                    write(self.layout.beats(recording, variant), beats, identifiers, result.model_dump())
                write(self.layout.result(recording, variant), table, identifiers, result.model_dump())

    def reference_events(self, recording: Recording, role: str, key: str) -> pd.DataFrame | None:
        """The stored events, if they were saved under the same `key`."""
        if not self.has_reference_events(recording, role, key):
            return None
        events = _read(self.layout.reference_events(recording, role), lambda path: _parsed_events(path, key))
        return None if events is None else events.copy()

    def has_reference_events(self, recording: Recording, role: str, key: str) -> bool:
        metadata = _read(self.layout.reference_events(recording, role), sealed_metadata)
        return metadata is not None and metadata.get("key") == key

    def save_reference_events(self, recording: Recording, role: str, key: str, table: pd.DataFrame) -> None:
        with self._writing(recording) as write:
            write(self.layout.reference_events(recording, role), table, recording.identifiers, {"key": key})

    def settled(self, read: Callable[[], _Read]) -> _Read:
        """What `read` finds while no change, such as a withdrawal, is half done."""
        with reading_lock(self.layout):
            return read()

    @contextmanager
    def unless_withdrawn(self, recording: Recording) -> Iterator[None]:
        """Work on a recording ends quietly if its files go because its subject withdraws. That is logged first."""
        try:
            yield
        except (InputError, OSError):
            trail = read_trail(self.layout)
            if recording.id in trail.kept_takes or recording.id not in trail.takes:
                raise

    @contextmanager
    def _writing(self, recording: Recording) -> Iterator[Callable[..., None]]:
        """Nothing is written for a subject who has withdrawn in the meantime."""
        with write_lock(self.layout):
            yield write_sealed if self.layout.recording_folder(recording.id).is_dir() else lambda *_: None


def checked_result_name(name: str) -> str:
    """The name of a variant or of its results on one radar, if it can be that of a file."""
    return "@".join(checked_identifier(part, "variant") for part in name.split("@", 1))


def _windows(raw: bytes) -> pa.Table:
    return parsed_table(raw, without=["variant"])


@lru_cache(maxsize=len(VITALS))
def _parsed_events(path: Path, key: str) -> pd.DataFrame:
    """Scoring asks for a recording's events several times in a row, and the same `key` means the same events."""
    return read_sealed(path)[0]


def _read(path: Path, reader: Callable[[Path], _Read]) -> _Read | None:
    try:
        return reader(path)
    except (FileNotFoundError, NotADirectoryError):  # It was never stored, or a withdrawal is under way.
        return None
    except DAMAGE:
        _log.warning("%s is damaged and is ignored. `radarval run` computes it again.", path)
        return None
