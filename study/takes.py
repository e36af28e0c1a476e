"""Storing and listing the takes of a study. Callers that write hold the study's lock."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from pydantic import ValidationError

from ..protocols import InputError
from .atomic import atomic_path
from .hashing import file_sha256
from .layout import RECORDING_FILE, Layout, signal_file
from .parquet import write_signal
from .records import Recording, StoredSignal
from .signals import Signals


def read_takes(layout: Layout, scenario: str = "*", subject: str = "*") -> list[Recording]:
    """Every stored take, replaced ones included."""
    takes = []
    for path in layout.recording_files(scenario, subject):
        try:
            takes.append(Recording.model_validate_json(path.read_bytes()))
        except ValidationError:
            raise InputError(f"{path} is damaged. Restore it from a backup.") from None
    return takes


def in_force(takes: list[Recording]) -> list[Recording]:
    """The takes that no later one replaces."""
    replaced = {(take.scenario, take.subject, number) for take in takes for number in take.replaces}
    return [take for take in takes if (take.scenario, take.subject, take.take) not in replaced]


def keep_original(layout: Layout, file: Path, sha256: str) -> None:
    if layout.original(sha256).exists():
        return
    with atomic_path(layout.original(sha256)) as partial:
        shutil.copyfile(file, partial)
        if file_sha256(partial) != sha256:
            raise InputError(f"{file} changed while it was read. Ingest it once the recording has stopped.")


def write_take(layout: Layout, draft: Recording, signals: Signals, contents: Mapping[str, str]) -> Recording:
    """Write the take's folder in one step. `contents` holds each signal's hash, by role."""
    with atomic_path(layout.take(draft.scenario, draft.subject, draft.take)) as folder:
        folder.mkdir()
        stored = {}
        for role, signal in signals.by_role().items():
            path = folder / signal_file(role)
            write_signal(path, signal, draft.identifiers)
            stored[role] = StoredSignal(content_sha256=contents[role], file_sha256=file_sha256(path))
        recording = draft.model_copy(update={"signals": stored})
        (folder / RECORDING_FILE).write_text(recording.model_dump_json(indent=2) + "\n", encoding="utf-8")
    return recording
