"""Storing and listing the takes of a study. Callers that write hold the study's lock."""

import shutil
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from ...base.errors import InputError
from ..disk.atomic import atomic_path
from ..disk.hashing import file_sha256, file_stamps, record_sha256
from ..disk.layout import RECORDING_FILE, Layout, signal_file
from ..disk.parquet import write_signal
from ..disk.records import Recording, StoredSignal
from ..signals import Signals
from .recovery import INGEST, Inherited, announce
from .subjects import register
from .view import read_trail

CUT_TOLERANCE_S = 1.0
_MOST_CACHED_RECORDS = 10_000


def read_takes(layout: Layout, subject: str | None = None) -> list[Recording]:
    """Replaced takes are included. A record is read again only if its file has changed."""
    takes = []
    for name, ingest in read_trail(layout).kept_takes.items():
        if subject in (None, ingest.subject):
            path = layout.recording_folder(name) / RECORDING_FILE
            take = _checked_record(path, ingest.sha256, file_stamps([path]))
            takes.append(take.model_copy(update={"sources": dict(take.sources), "signals": dict(take.signals)}))
    return takes


@lru_cache(maxsize=_MOST_CACHED_RECORDS)
def _checked_record(path: Path, sha256: str, _stamps: tuple[int, ...]) -> Recording:
    if not path.is_file() or record_sha256(path) != sha256:
        raise InputError(f"{path} is missing or has changed since ingest. Restore it from a backup.")
    return Recording.model_validate_json(path.read_bytes())


def next_take_number(layout: Layout, subject: str, scenario: str) -> int:
    """The count goes by the log, since the number of a take that was erased is not used again."""
    ids = (name.rpartition("/") for name in read_trail(layout).takes)
    return max((int(number) for stem, _, number in ids if stem == f"{scenario}/{subject}"), default=0) + 1


def in_force(takes: list[Recording]) -> list[Recording]:
    """The takes that no later one replaces."""
    replaced = {earlier for take in takes for earlier in take.predecessors}
    return [take for take in takes if take.id not in replaced]


def lineage(take: Recording, takes: list[Recording]) -> set[str]:
    """Its ID, with those of all that it took the place of."""
    found = {take.id}
    for each in reversed(takes):
        if each.id in found:
            found.update(each.predecessors)
    return found


def scenarios_as_recorded(takes: list[Recording]) -> list[str]:
    """In the order of their first takes: by the log within a session, and otherwise by ingest."""
    places: dict[str, int] = {}
    sessions: dict[tuple[str, int], int] = {}
    for place, take in enumerate(takes):
        first = min((places[earlier] for earlier in take.predecessors if earlier in places), default=place)
        places[take.id] = sessions.setdefault((take.subject, take.cut.session), first) if take.cut else first
    ordered = sorted(in_force(takes), key=lambda take: (places[take.id], take.cut.logged_start_s if take.cut else 0))
    return list(dict.fromkeys(take.scenario for take in ordered))


def store_take(
    layout: Layout,
    draft: Recording,
    signals: Signals,
    contents: Mapping[str, str],
    files: Mapping[str, Path],
    inherited: Inherited = (),
) -> Recording:
    """Keep the originals and write the take. Releasing the lock logs it."""
    originals = {draft.sources[role].file_sha256: path for role, path in files.items()}
    for role, path in files.items():
        originals |= {sha256: path.parent / name for name, sha256 in draft.sources[role].companions.items()}
    details = {"recording": draft.id} | draft.model_dump(include={"replaces", "supersedes"}, exclude_defaults=True)
    announce(layout, INGEST, draft.subject, details, originals, inherited)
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


def span_in_file(take: Recording) -> tuple[float, float]:
    start_s = take.cut.file_start_s if take.cut else 0.0
    return start_s, start_s + take.duration_s
