"""Changes of several files. Each is announced first, so that whoever holds the lock next can finish or drop it."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...base.errors import InputError
from ..disk.atomic import remove, write_text
from ..disk.hashing import record_sha256
from ..disk.layout import RECORDING_FILE, Layout
from .audit import TABLE as TABLE
from .audit import (
    WITHDRAWAL,
    Entry,
    add_entry,
    adopted_by,
    dropped_tables,
    erase_notes,
    erased_numbers,
    read_entries,
    withdrawn_ids,
)
from .outputs import erase_outputs

INGEST = "ingest"
Inherited = Sequence[tuple[str, dict[str, Any], str]]
"""The corrections that a new take has from an earlier one: the action, details and reason of each."""


class Pending(NamedTuple):
    """The entry that a change will get. `originals` are the hashes of the files that it adds or removes."""

    action: str
    subject: str | None
    details: dict[str, Any]
    originals: list[str]
    inherited: Inherited = ()


def announce(
    layout: Layout,
    action: str,
    subject: str | None,
    details: Mapping[str, Any],
    originals: Iterable[str],
    inherited: Inherited = (),
) -> None:
    pending = Pending(action, subject, dict(details), sorted(set(originals)), inherited)
    write_text(layout.pending, json.dumps(pending._asdict()) + "\n")


def read_pending(layout: Layout) -> Pending | None:
    try:
        return Pending(**json.loads(layout.pending.read_bytes()))
    except FileNotFoundError:
        return None
    except (ValueError, TypeError):
        raise InputError(f"{layout.pending} is damaged. Delete it, then use `radarval verify`.") from None


def finish_pending(layout: Layout) -> list[Path]:
    """Log a take that is on disk, erase a subject whose withdrawal is logged, and drop originals that nothing uses.

    Returns the subject's reports that could not be deleted. They do not hold up other changes, such as a bedside's.
    """
    pending = read_pending(layout)
    if pending is None:
        return []
    entries, stuck = read_entries(layout), []
    if pending.action == INGEST:
        _log_take(layout, pending, entries)
    elif pending.action == WITHDRAWAL and pending.subject and pending.subject in withdrawn_ids(entries):
        for path in [*subject_files(layout, pending.subject, entries), *layout.partial_files()]:
            remove(path)
        naming_units = [entry for entry in dropped_tables(entries) if "serials" in entry.note.get("holds", {})]
        erase_notes(layout, [*adopted_by(entries, pending.subject), *naming_units])
        stuck = erase_outputs(layout, pending.subject, entries)
    for sha256 in set(pending.originals) - originals_in_use(read_entries(layout)):
        remove(layout.original(sha256))
    remove(layout.pending)
    return stuck


def originals_in_use(entries: list[Entry]) -> set[str]:
    erased = erased_numbers(entries) | {entry.number for entry in dropped_tables(entries)}
    kept = [entry for entry in entries if entry.number not in erased]
    sheets = {sha256 for entry in entries for sha256 in entry.details.get("sheets_sha256", ())}
    return {sha256 for entry in kept for sha256 in entry.details.get("originals", ())} - sheets


def subject_files(layout: Layout, subject: str, entries: Iterable[Entry] = ()) -> list[Path]:
    """The files and folders that hold one subject's data and no one else's, also those that the `entries` adopt."""
    takes = [entry.details["recording"] for entry in adopted_by(list(entries), subject) if entry.action == INGEST]
    adopted = [folder for take in takes for folder in (layout.recording_folder(take), layout.result_folder(take))]
    own = [*layout.subject_folders(subject), layout.subject_notes(subject)]
    return [path for path in (*own, *adopted) if path.exists()]


def predecessors(ingest: Entry) -> list[str]:
    """The IDs of the takes whose place that entry's take has taken."""
    stem = ingest.details["recording"].rpartition("/")[0]
    return [*(f"{stem}/{take}" for take in ingest.details.get("replaces", ())), *ingest.details.get("supersedes", ())]


def _log_take(layout: Layout, pending: Pending, entries: list[Entry]) -> None:
    recording = pending.details["recording"]
    record = layout.recording_folder(recording) / RECORDING_FILE
    if not record.exists():
        return
    details = pending.details | {"sha256": record_sha256(record), "originals": pending.originals}
    logged = [e.action for e in entries if e.details.get("recording") == recording]
    if INGEST not in logged:
        add_entry(layout, INGEST, details, subject=pending.subject)
    done = len(logged) - logged.index(INGEST) - 1 if INGEST in logged else 0
    for action, facts, reason in pending.inherited[done:]:
        add_entry(layout, action, {"recording": recording} | facts, subject=pending.subject, note={"reason": reason})
