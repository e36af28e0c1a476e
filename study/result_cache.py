"""The cache of what was computed from the recordings: variants' estimates and reference events."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

import pandas as pd

from ..protocols import Analysis
from ..protocols.identifiers import checked_identifier
from .disk.hashing import settings_sha256
from .disk.layout import Layout
from .disk.parquet import DAMAGE, Columns
from .disk.records import Recording, Result
from .disk.sealing import read_sealed, sealed_metadata, write_sealed
from .trail.audit import add_entry, log_version
from .trail.locking import write_lock

_log = logging.getLogger("radarval")
_Read = TypeVar("_Read")
_Table = pd.DataFrame | Columns


@dataclass(frozen=True)
class ResultCache:
    """Everything here can be computed again, so a damaged file counts as a missing one."""

    layout: Layout
    analysis: Analysis

    def input_key(self, recording: Recording) -> str:
        """Changes whenever the radar signal or the windows do."""
        radar_sha256 = recording.signals["radar"].content_sha256
        return settings_sha256(radar_sha256, float(self.analysis.window_s), float(self.analysis.step_s))

    def revision(self) -> str:
        """Changes whenever the settings, the protocol, a variant's result or anything in the audit trail does."""
        stamps = []
        for path in [self.layout.settings, self.layout.protocol, *self.layout.all_result_files()]:
            with suppress(FileNotFoundError):  # A withdrawal is under way.
                stamps.append((str(path), path.stat().st_mtime_ns))
        return settings_sha256(stamps, log_version(self.layout))

    def estimates(self, recording: Recording) -> dict[str, tuple[Result, pd.DataFrame]]:
        """By variant, the stored results that match the recording and the protocol's windows."""
        stored = {result.variant: _read(path, read_sealed) for path, result in self._current(recording)}
        return {
            variant: (Result.model_validate(found[1]), found[0].drop(columns="variant"))
            for variant, found in stored.items()
            if found and found[1]["input_key"] == self.input_key(recording)
        }

    def current_results(self, recording: Recording) -> list[Result]:
        """As `estimates`, and many times faster for leaving the tables unread."""
        return [result for _, result in self._current(recording)]

    def current_variants(self, recording: Recording) -> list[str]:
        """Those that have a result for the recording and the protocol's windows."""
        return [result.variant for _, result in self._current(recording)]

    def _current(self, recording: Recording) -> Iterator[tuple[Path, Result]]:
        for path in self.layout.result_files(recording):
            metadata = _read(path, sealed_metadata)
            if metadata and metadata.get("input_key") == self.input_key(recording):
                result = Result.model_validate(metadata)
                beats = self.layout.beats(recording, result.variant)
                if not result.has_beats or _read(beats, sealed_metadata) == metadata:
                    yield path, result

    def log_run(self, variants: list[str], computed: int) -> None:
        """Note in the audit trail that `computed` results were stored."""
        with write_lock(self.layout):
            add_entry(self.layout, "run", {"variants": variants, "results": computed, "radarval": version("radarval")})

    def variants_ever_run(self, recording: Recording) -> list[str]:
        """Also those whose results are out of date or damaged."""
        return [path.stem for path in self.layout.result_files(recording)]

    def beats(self, recording: Recording, result: Result) -> pd.DataFrame | None:
        """The `time_s` and `quality` of the beats that belong to `result`, if its variant finds any."""
        stored = _read(self.layout.beats(recording, result.variant), read_sealed) if result.has_beats else None
        return stored[0].drop(columns="variant") if stored and Result.model_validate(stored[1]) == result else None

    def save_estimates(self, recording: Recording, result: Result, table: _Table, beats: _Table | None = None) -> None:
        self.save_all_estimates(recording, [(result, table, beats)])

    def save_all_estimates(self, recording: Recording, results: Iterable[tuple[Result, _Table, _Table | None]]) -> None:
        """Each result with its windows and its beats, taking the lock once."""
        with self._writing(recording) as write:
            for result, table, beats in results:
                variant = checked_identifier(result.variant, "variant")
                identifiers = recording.identifiers | {"variant": variant}
                if beats is not None:  # First, since the windows' file is what marks the result as done.
                    write(self.layout.beats(recording, variant), beats, identifiers, result.model_dump())
                write(self.layout.result(recording, variant), table, identifiers, result.model_dump())

    def reference_events(self, recording: Recording, role: str, key: str) -> pd.DataFrame | None:
        """The stored events, if they were saved under the same `key`."""
        stored = _read(self.layout.reference_events(recording, role), read_sealed)
        return stored[0] if stored and stored[1].get("key") == key else None

    def has_reference_events(self, recording: Recording, role: str, key: str) -> bool:
        metadata = _read(self.layout.reference_events(recording, role), sealed_metadata)
        return metadata is not None and metadata.get("key") == key

    def save_reference_events(self, recording: Recording, role: str, key: str, table: pd.DataFrame) -> None:
        with self._writing(recording) as write:
            write(self.layout.reference_events(recording, role), table, recording.identifiers, {"key": key})

    @contextmanager
    def _writing(self, recording: Recording) -> Iterator[Callable[..., None]]:
        """Nothing is written for a subject who has withdrawn in the meantime."""
        with write_lock(self.layout):
            yield write_sealed if self.layout.recording_folder(recording.id).is_dir() else lambda *_: None


def _read(path: Path, reader: Callable[[Path], _Read]) -> _Read | None:
    if not path.exists():
        return None
    try:
        return reader(path)
    except DAMAGE:
        _log.warning("%s is damaged and is ignored. `radarval run` computes it again.", path)
        return None
