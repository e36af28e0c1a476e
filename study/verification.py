"""Whether a study is whole: its log, and every file that the log accounts for."""

import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pyarrow.parquet as pq

from ..base.decoding import read_text
from ..protocols import InputError, load_protocol
from .disk.hashing import file_sha256, record_sha256
from .disk.layout import RECORDING_FILE, Layout
from .disk.parquet import DAMAGE
from .disk.records import Recording
from .disk.sealing import sealed_metadata
from .settings import read_settings
from .trail.amendments import CHANGE, logged_protocols, protocol_sha256, unlogged_changes
from .trail.audit import WITHDRAWAL, Entry, inspect_log, log_version
from .trail.cut_takes import uncut_problem
from .trail.locking import reading_lock
from .trail.recovery import INGEST, TABLE, Pending, originals_in_use, read_pending, subject_files
from .trail.view import Trail

_RESTORE = "Restore it from a backup."
_RECOMPUTE = "`radarval run` computes it again."
_DETAILS_BY_ACTION: dict[str, dict[str, type]] = {
    "init": {"protocol_sha256": str},
    CHANGE: {"protocol_sha256": str},
    INGEST: {"recording": str, "sha256": str},
    TABLE: {"variant": str, "originals": list},
    WITHDRAWAL: {},
}


@dataclass(frozen=True)
class Verification:
    """`problems` name what is damaged, and `remarks` what is harmless. `last_sha256` stands for the whole log."""

    problems: tuple[str, ...]
    remarks: tuple[str, ...]
    entries: int
    files: int
    last_sha256: str

    @property
    def ok(self) -> bool:
        return not self.problems


def verify_study(path: str | PathLike[str], *, on_progress: Callable[[int, int], None] | None = None) -> Verification:
    """Check the audit trail, and every stored signal, original and result. No data is changed."""
    read_settings(Layout(Path(path)))
    layout = Layout(Path(path).absolute())
    version = log_version(layout)
    found = verified(layout, on_progress)  # With no lock, which would hold up a session at the bedside.
    if found.problems and (layout.writing_mark.exists() or version != log_version(layout)):
        with reading_lock(layout):
            return verified(layout, on_progress)
    return found


def verified(layout: Layout, on_progress: Callable[[int, int], None] | None = None) -> Verification:
    entries, log_problems = inspect_log(layout)
    problems = [f"{problem} {_RESTORE}" for problem in log_problems]
    try:
        pending = read_pending(layout)
    except InputError as error:
        pending, problems = None, [*problems, str(error)]
    # What a changed entry says cannot be relied on, not even for its form.
    trail = Trail.of(list(filter(_names_files, entries)) if log_problems else entries)
    takes, take_problems = _takes(layout, trail, pending)
    problems += [*_protocol_problems(layout, trail.entries), *take_problems, *_withdrawal_problems(layout, trail)]
    if not log_problems and not take_problems:
        problems += filter(None, [uncut_problem(layout, takes, layout.root)])

    originals = originals_in_use(trail.entries)
    expected = {layout.original(sha256): sha256 for sha256 in sorted(originals)}
    expected |= {layout.signal(t, role): stored.file_sha256 for t in takes for role, stored in t.signals.items()}
    results = layout.all_result_files("*")
    for done, path in enumerate([*expected, *results], start=1):
        problems += _file_problems(layout, path, expected[path], takes) if path in expected else _result(layout, path)
        if on_progress:
            on_progress(done, len(expected) + len(results))

    remarks = []
    if pending or layout.partial_files():
        remarks.append("A write was interrupted. Repeat that command; the next one that writes clears up after it.")
    known = originals | set(pending.originals if pending else ())
    remarks += [
        f"{layout.shown(path)} belongs to no recording." for path in layout.original_files() if path.name not in known
    ]
    last_sha256 = entries[-1].sha256 if entries else ""
    return Verification(tuple(problems), tuple(remarks), len(entries), len(expected) + len(results), last_sha256)


def _names_files(entry: Entry) -> bool:
    """Whether the entry bears on which files there must be, and still has the details for that."""
    needed = _DETAILS_BY_ACTION.get(entry.action)
    return needed is not None and all(isinstance(entry.details.get(key), kind) for key, kind in needed.items())


def _protocol_problems(layout: Layout, entries: list[Entry]) -> Iterator[str]:
    versions = logged_protocols(entries)
    for sha256 in versions:
        path = layout.protocol_version(sha256)
        if not path.is_file() or protocol_sha256(read_text(path)) != sha256:
            yield f"{layout.shown(path)} is missing or has changed. {_RESTORE}"
    if not layout.protocol.is_file():
        yield f"{layout.shown(layout.protocol)} is missing. {_RESTORE}"
        return
    try:
        load_protocol(layout.protocol)
    except InputError as error:
        yield str(error)
        return
    if versions and (changes := unlogged_changes(layout, entries)):
        yield (
            f"{layout.shown(layout.protocol)} has changed, and the log does not say why: {'; '.join(changes)}. "
            "Use `radarval amend`, or undo the edit."
        )


def _takes(layout: Layout, trail: Trail, pending: Pending | None) -> tuple[list[Recording], list[str]]:
    takes, problems = [], []
    for name, ingest in trail.kept_takes.items():
        path = layout.recording_folder(name) / RECORDING_FILE
        if not path.is_file():
            problems.append(f"{layout.shown(path)} is missing. {_RESTORE}")
        elif record_sha256(path) != ingest.sha256:
            problems.append(f"{layout.shown(path)} has changed since ingest. {_RESTORE}")
        else:
            takes.append(Recording.model_validate_json(path.read_bytes()))
    accounted = {*trail.takes, pending.details.get("recording") if pending else None}
    for path in sorted(layout.recording_files()):
        if _recording_id(path.parent) not in accounted:
            problems.append(f"{layout.shown(path.parent)} is not in the log. Move it away, and ingest its files.")
    return takes, problems


def _withdrawal_problems(layout: Layout, trail: Trail) -> Iterator[str]:
    in_use = originals_in_use(trail.entries)
    for subject in sorted(trail.withdrawals):
        own = {sha256 for take in trail.takes.values() if take.subject == subject for sha256 in take.originals}
        originals = [path for path in map(layout.original, sorted(own - in_use)) if path.exists()]
        for path in [*subject_files(layout, subject, trail.entries), *originals]:
            yield f"{layout.shown(path)} remains, though {subject} has withdrawn. Repeat `radarval subject withdraw`."


def _file_problems(layout: Layout, path: Path, sha256: str, takes: list[Recording]) -> list[str]:
    try:
        if file_sha256(path) == sha256:
            return []
        fault = "has changed since ingest"
    except OSError as error:
        fault = "is missing" if isinstance(error, FileNotFoundError) else f"cannot be read ({error.strerror})"
    users = [f"{s.file_name} of {t.id}" for t in takes for s in t.sources.values() if s.file_sha256 == path.name]
    return [f"{layout.shown(path)}{f', the original {users[0]},' if users else ''} {fault}. {_RESTORE}"]


def _result(layout: Layout, path: Path) -> list[str]:
    recording_id = _recording_id(path.parents[1])
    try:
        metadata = sealed_metadata(path)
        with path.open("rb") as file:
            owners = set(pq.ParquetFile(file).read(["recording"], use_threads=False)["recording"].to_pylist())
    except FileNotFoundError:  # Forgotten or withdrawn since it was listed.
        return []
    except DAMAGE:
        return [f"{layout.shown(path)} is damaged or was changed. {_RECOMPUTE}"]
    name = unicodedata.normalize("NFC", path.stem)
    if owners - {recording_id} or metadata.get("variant", name) != name:
        return [f"{layout.shown(path)} was copied from another result. Delete it; {_RECOMPUTE}"]
    beats = path.parents[1] / "beats" / path.name
    if metadata.get("has_beats") and not beats.exists():
        return [f"{layout.shown(beats)} is missing. {_RECOMPUTE}"]
    return []


def _recording_id(folder: Path) -> str:
    return unicodedata.normalize("NFC", "/".join(folder.parts[-3:]))
