"""Storing and listing the takes of a study. Callers that write hold the study's lock."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from ...base.errors import InputError
from ..disk.atomic import atomic_path
from ..disk.hashing import file_sha256, record_sha256
from ..disk.layout import RECORDING_FILE, Layout, signal_file
from ..disk.parquet import write_signal
from ..disk.records import Recording, StoredSignal
from ..signals import Signals
from .audit import read_entries, withdrawn_ids
from .recovery import INGEST, announce
from .subjects import register

_CUT_TOLERANCE_S = 1.0


def read_takes(layout: Layout, subject: str | None = None) -> list[Recording]:
    """Every logged take, replaced ones included."""
    entries = read_entries(layout)
    withdrawn = withdrawn_ids(entries)
    takes = []
    for entry in entries:
        if entry.action == INGEST and entry.subject not in withdrawn and subject in (None, entry.subject):
            path = layout.recording_folder(entry.details["recording"]) / RECORDING_FILE
            if not path.is_file() or record_sha256(path) != entry.details["sha256"]:
                raise InputError(f"{path} is missing or has changed since ingest. Restore it from a backup.")
            takes.append(Recording.model_validate_json(path.read_bytes()))
    return takes


def in_force(takes: list[Recording]) -> list[Recording]:
    """The takes that no later one replaces."""
    replaced = {(take.scenario, take.subject, number) for take in takes for number in take.replaces}
    return [take for take in takes if (take.scenario, take.subject, take.take) not in replaced]


def twins_of(draft: Recording, radar_sha256: str, takes: list[Recording]) -> list[Recording]:
    """The takes of the same scenario that hold the same radar data, or part of it."""
    source, (start_s, end_s) = draft.sources["radar"], _span_in_file(draft)
    twins = []
    for take in in_force(takes):
        earlier, (first_s, last_s) = take.sources["radar"], _span_in_file(take)
        same_channel = (earlier.file_sha256, earlier.channel) == (source.file_sha256, source.channel)
        overlap = min(end_s, last_s) - max(start_s, first_s) > _CUT_TOLERANCE_S or not (take.cut and draft.cut)
        same_attempt = take.cut and draft.cut and take.cut.logged_start_s == draft.cut.logged_start_s
        same_data = (same_channel and (overlap or same_attempt)) or take.signals["radar"].content_sha256 == radar_sha256
        if take.scenario == draft.scenario and same_data:
            twins.append(take)
    return twins


def store_take(
    layout: Layout, draft: Recording, signals: Signals, contents: Mapping[str, str], files: Mapping[str, Path]
) -> Recording:
    """Keep the originals and write the take. Releasing the lock logs it."""
    originals = {draft.sources[role].file_sha256: path for role, path in files.items()}
    for role, path in files.items():
        originals |= {sha256: path.parent / name for name, sha256 in draft.sources[role].companions.items()}
    details = {"recording": draft.id} | ({"replaces": draft.replaces} if draft.replaces else {})
    announce(layout, INGEST, draft.subject, details, originals)
    for sha256, path in originals.items():
        keep_original(layout, path, sha256)
    register(layout, draft.subject)
    return write_take(layout, draft, signals, contents)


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
        write_record(folder, recording)
    return recording


def write_record(folder: Path, recording: Recording) -> Path:
    (folder / RECORDING_FILE).write_bytes(recording.model_dump_json(indent=2).encode() + b"\n")
    return folder / RECORDING_FILE


def _span_in_file(take: Recording) -> tuple[float, float]:
    start_s = take.cut.file_start_s if take.cut else 0.0
    return start_s, start_s + take.duration_s
