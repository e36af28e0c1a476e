"""The append-only log of what was done to a study. Each line holds the hash of the line before it.

Free text and personal data stay out of the chain. They go in a salted note, in a file of the subject's own, and the
entry holds the note's hash. Withdrawal can so delete them and leave the chain whole.
"""

import getpass
import hashlib
import json
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict

from ...base.errors import InputError
from ...base.file_limits import patiently
from ..disk.atomic import append_line, write_text
from ..disk.hashing import file_stamps
from ..disk.layout import Layout

WITHDRAWAL, UNDO, REASSIGN, TABLE = "withdraw-subject", "undo", "reassign", "variant-table"
_NOT_CHAINED = {"note", "sha256"}
_NOT_SUMMARISED = ("reason", "originals", "versions", "digests", "adopts")


class Entry(BaseModel):
    """Who did what, and when. `note` holds the reason and any personal data, until its subject withdraws."""

    model_config = ConfigDict(frozen=True)

    number: int
    at: str
    by: str
    action: str
    subject: str | None
    details: dict[str, Any]
    note_sha256: str | None
    previous_sha256: str | None
    note: dict[str, Any] = {}
    sha256: str = ""

    @property
    def reason(self) -> str:
        return str(self.note.get("reason", ""))

    @property
    def undoes(self) -> int:
        """The number of the entry that this one takes back, or 0."""
        return int(self.details.get("entry" if self.action == UNDO else "undoes", 0))

    @property
    def summary(self) -> str:
        """The details and the note on one line, without hashes and the reason."""
        facts = self.details | self.note
        hidden = [key for key in facts if key in _NOT_SUMMARISED or key.endswith("sha256")]
        return ", ".join(f"{key}: {_plain(value)}" for key, value in facts.items() if key not in hidden)


class Log(NamedTuple):
    """The entries of a log that was found whole, with the stamps that its files had then."""

    version: tuple[int, ...]
    notes_version: tuple[int, ...]
    entries: list[Entry]


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def checked_reason(reason: str) -> str:
    if not reason.strip():
        raise InputError("The reason is empty. Say why, since the audit trail and the report show it.")
    return reason.strip()


def read_entries(layout: Layout, *actions: str) -> list[Entry]:
    """All entries, or those of some actions. A damaged log is refused: it may have lost an exclusion."""
    return [entry for entry in read_log(layout).entries if not actions or entry.action in actions]


def read_log(layout: Layout) -> Log:
    """The log is parsed again only if its files differ from what this process last read or wrote."""
    latest = _latest(layout)
    while True:
        known, version = latest[0], log_version(layout)
        if known and known.version == version:
            return known
        notes_version = _notes_version(layout)
        entries, problems = inspect_log(layout)
        if not problems:
            latest[0] = known = Log(version, notes_version, entries)
            return known
        if version == log_version(layout):  # Otherwise a writer was at work while it was read.
            raise InputError(f"{layout.root}: {problems[0]} Restore it from a backup; `radarval verify` says more.")


def log_version(layout: Layout) -> tuple[int, ...]:
    """A value that changes with every entry."""
    return file_stamps([layout.log, layout.log_head])


def inspect_log(layout: Layout) -> tuple[list[Entry], list[str]]:
    """The entries that can be read, and what is wrong with the log."""
    log, problems = layout.shown(layout.log), []
    head = _read_head(layout)  # First, since a writer changes it last.
    lines, entries = _whole_lines(layout.log), []
    hashes = [_sha256(line) for line in lines]
    for number, line in enumerate(lines, start=1):
        try:
            entry = Entry.model_validate_json(line)
        except ValueError:
            problems.append(f"{log}: line {number} is damaged.")
            continue
        if entry.previous_sha256 != (hashes[number - 2] if number > 1 else None):
            problems.append(f"{log}: the chain breaks before line {number}, where an entry was changed or removed.")
        entries.append(entry.model_copy(update={"sha256": hashes[number - 1], "note": {}}))
    if head is None:
        problems.append(f"{layout.shown(layout.log_head)} is missing or damaged.")
    elif len(lines) < head[0]:
        problems.append(f"{log} is cut short: it has {len(lines)} of its {head[0]} entries.")
    elif hashes[head[0] - 1] != head[1]:
        problems.append(f"{log}: line {head[0]} is not the entry that was written there.")
    return list(_with_notes(layout, entries, problems)), problems


def add_entry(
    layout: Layout,
    action: str,
    details: Mapping[str, Any] | None = None,
    *,
    subject: str | None = None,
    note: Mapping[str, Any] | None = None,
    at: str | None = None,
    by: str | None = None,
) -> Entry:
    """Add one entry, which counts from the moment that its line is whole. The caller holds the study's lock."""
    _, notes_version, earlier = read_log(layout) if action != "init" else Log((), (), [])
    # A withdrawal erases earlier notes, and notes that were changed on disk must be checked again.
    can_extend = bool(earlier) and action != WITHDRAWAL and notes_version == _notes_version(layout)
    note_line = _json_line({"entry": len(earlier) + 1, **note, "salt": secrets.token_hex(16)}) if note else None
    entry = Entry(
        number=len(earlier) + 1,
        at=at or now(),
        by=by or _user(),
        action=action,
        subject=subject,
        details=dict(details or {}),
        note_sha256=_sha256(note_line) if note_line else None,
        previous_sha256=earlier[-1].sha256 if earlier else None,
    )
    line = _json_line(entry.model_dump(exclude=_NOT_CHAINED))
    if note_line:
        append_line(_notes_file(layout, entry), note_line)
    head = json.dumps({"entries": entry.number, "sha256": _sha256(line)}) + "\n"
    if not earlier:
        write_text(layout.log, line.decode() + "\n")
        write_text(layout.log_head, head)
    else:
        append_line(layout.log, line)
        with suppress(OSError):  # The entry stands, and a head that lags catches up with the next one.
            write_text(layout.log_head, head)
    entry = Entry.model_validate_json(line).model_copy(update={"sha256": _sha256(line), "note": _note(note_line)})
    if can_extend:
        _latest(layout)[0] = Log(log_version(layout), _notes_version(layout), [*earlier, entry])
    return entry


def withdrawn_ids(entries: list[Entry]) -> set[str]:
    return {entry.subject for entry in entries if entry.action == WITHDRAWAL and entry.subject}


def erased_numbers(entries: list[Entry]) -> set[int]:
    """The entries whose notes and files a withdrawal deleted: the subject's own, and those that these adopted."""
    withdrawn = withdrawn_ids(entries)
    own = {entry.number for entry in entries if entry.subject in withdrawn and entry.action != WITHDRAWAL}
    return set(with_adopted(entries, own)) if own else own


def dropped_tables(entries: list[Entry]) -> list[Entry]:
    """The entries that kept a table of rates which a withdrawal deleted."""
    dropped = {sha256 for entry in entries for sha256 in entry.details.get("tables_sha256", ())}
    return [entry for entry in entries if entry.action == TABLE and dropped & set(entry.details["originals"])]


def with_adopted(entries: list[Entry], numbers: set[int]) -> list[int]:
    """An entry adopts earlier ones that were logged under the wrong subject."""
    adopted = (number for entry in entries if entry.number in numbers for number in entry.details.get("adopts", ()))
    return sorted({*numbers, *adopted})


def adopted_by(entries: list[Entry], subject: str) -> list[Entry]:
    """The subject's entries under other IDs."""
    numbers = set(with_adopted(entries, {entry.number for entry in entries if entry.subject == subject}))
    return [entry for entry in entries if entry.number in numbers and entry.subject != subject]


def erase_notes(layout: Layout, entries: list[Entry]) -> None:
    """Take their notes out of files that hold others too."""
    hashes = {entry.note_sha256 for entry in entries}
    for path in filter(Path.is_file, {_notes_file(layout, entry) for entry in entries}):
        write_text(path, "".join(line.decode() + "\n" for line in _whole_lines(path) if _sha256(line) not in hashes))


@lru_cache(maxsize=4)
def _latest(_layout: Layout) -> list[Log | None]:
    return [None]


def _notes_version(layout: Layout) -> tuple[int, ...]:
    return file_stamps([layout.study_notes, *layout.root.glob("subjects/*.jsonl")])


def _note(line: bytes | None) -> dict[str, Any]:
    return {key: value for key, value in json.loads(line or "{}").items() if key not in ("entry", "salt")}


def _with_notes(layout: Layout, entries: list[Entry], problems: list[str]) -> Iterator[Entry]:
    erased = erased_numbers(entries)
    notes: dict[Path, dict[str, bytes]] = {}
    for entry in entries:
        if entry.note_sha256 is None or entry.number in erased:
            yield entry
            continue
        path = _notes_file(layout, entry)
        if path not in notes:
            notes[path] = {_sha256(line): line for line in _whole_lines(path)}
        if line := notes[path].get(entry.note_sha256):
            yield entry.model_copy(update={"note": _note(line)})
            continue
        if entry not in dropped_tables(entries):
            problems.append(f"{layout.shown(path)}: the note of entry {entry.number} is missing or was changed.")
        yield entry


def _notes_file(layout: Layout, entry: Entry) -> Path:
    return layout.subject_notes(entry.subject) if entry.subject and entry.action != WITHDRAWAL else layout.study_notes


def _read_head(layout: Layout) -> tuple[int, str] | None:
    try:
        head = json.loads(patiently(layout.log_head.read_bytes, layout.log_head))  # A writer may be replacing it.
        return (int(head["entries"]), str(head["sha256"])) if head["entries"] > 0 else None
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


def _whole_lines(path: Path) -> list[bytes]:
    """Without a last line that a crash left unfinished, and without the line ends that Git on Windows adds."""
    return [line.removesuffix(b"\r") for line in path.read_bytes().split(b"\n")[:-1]] if path.is_file() else []


def _json_line(value: Mapping[str, Any]) -> bytes:
    # A terminal in another encoding can hand over characters that UTF-8 cannot hold.
    return json.dumps(value, ensure_ascii=False, allow_nan=False).encode(errors="replace")


def _sha256(line: bytes) -> str:
    return hashlib.sha256(line).hexdigest()


def _user() -> str:
    try:
        return os.environ.get("RADARVAL_USER") or getpass.getuser()
    except (KeyError, OSError):  # Containers often run as a user with no name.
        return "unknown"


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(f"{key}={inner}" for key, inner in value.items())
    if isinstance(value, list | tuple):
        return str(len(value)) if any(isinstance(item, dict) for item in value) else "; ".join(map(str, value))
    return str(value)
