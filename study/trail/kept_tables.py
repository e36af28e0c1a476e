"""Whose rows a kept table of rates may hold. A ward's export names nobody, so its entry notes its units and days."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...base.decoding import looks_like_text, read_text
from ..disk.layout import RECORDING_FILE, Layout
from ..disk.records import Recording
from ..signals import Array
from .audit import read_entries
from .recovery import TABLE
from .view import read_trail

_DAY_S = 86400


def serial_key(serial: str | None) -> str:
    """Serials with the same key are of one unit. A spreadsheet can turn 007 into 7 or 7.0."""
    return re.sub(r"^0*(\d+)(\.0)?$", r"\1", (serial or "").strip().casefold())


def rows_of_units(serials: Iterable[str], times_s: Array | None) -> dict[str, Any]:
    """With no serials the rows may be of any unit, and with no times of any day."""
    days = None if times_s is None else [int(times_s.min() // _DAY_S), int(times_s.max() // _DAY_S)]
    return {"serials": sorted(set(map(serial_key, set(serials)))), "days": days}


def tables_holding(layout: Layout, subject: str) -> dict[str, str]:
    """By hash, the file names of the kept tables of rates that may have rows of the subject."""
    tables = {}
    for entry in read_entries(layout, TABLE):
        is_theirs = _has_rows_of(layout, entry.note.get("holds", {}), subject)
        for path in filter(Path.is_file, map(layout.original, entry.details["originals"])):
            if is_theirs or _may_name(path, [subject]):
                tables[path.name] = str(entry.note.get("file_name"))
    return tables


def sheets_holding(layout: Layout, subjects: Collection[str]) -> dict[str, str]:
    """By hash, the names of the reference files that hold several people's rows, and among them these subjects'."""
    sheets = {}
    for name in read_trail(layout).kept_takes:
        with suppress(OSError, ValueError):  # A damaged record must not stand in the way of a withdrawal.
            take = Recording.model_validate_json((layout.recording_folder(name) / RECORDING_FILE).read_bytes())
            for source in (each for each in take.sources.values() if "rows" in each.options and each.file_sha256):
                path = layout.original(source.file_sha256)
                if path.is_file() and (take.subject in subjects or _may_name(path, subjects)):
                    sheets[source.file_sha256] = source.file_name
    return sheets


def _may_name(path: Path, subjects: Collection[str]) -> bool:
    """A file that is not text cannot be searched, so it may."""
    if not looks_like_text(path.read_bytes()[:4096]):
        return True
    named = rf"(?<!\w)({'|'.join(map(re.escape, subjects))})(?!\w)"
    return bool(re.search(named, unicodedata.normalize("NFC", read_text(path)), re.IGNORECASE))


def _has_rows_of(layout: Layout, holds: Mapping[str, Any], subject: str) -> bool:
    if "serials" not in holds:
        return holds.get("subject") == subject.casefold()
    names = [name for name, ingest in read_trail(layout).kept_takes.items() if ingest.subject == subject]
    try:
        records = [(layout.recording_folder(name) / RECORDING_FILE).read_bytes() for name in names]
        return any(_may_hold(holds, Recording.model_validate_json(record)) for record in records)
    except (OSError, ValueError):  # A damaged record must not stand in the way of a withdrawal.
        return True


def _may_hold(holds: Mapping[str, Any], take: Recording) -> bool:
    if take.serial and holds["serials"] and serial_key(take.serial) not in holds["serials"]:
        return False
    if not (take.start and holds["days"]):
        return True
    first, last = holds["days"]
    return bool(take.start.seconds // _DAY_S <= last and (take.start.seconds + take.duration_s) // _DAY_S >= first)
