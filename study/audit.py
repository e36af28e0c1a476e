"""The append-only log of what was done to a study. Each line holds the hash of the line before it."""

import getpass
import hashlib
import json
from datetime import UTC, datetime
from pathlib import Path

from .atomic import write_text


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def append_entry(log: Path, action: str, **details: object) -> None:
    """Add one entry. The caller holds the study's lock."""
    earlier = log.read_text(encoding="utf-8") if log.exists() else ""
    last_line = earlier.rstrip("\n").rpartition("\n")[2]
    entry = {
        "at": now(),
        "by": _user(),
        "action": action,
        "details": details,
        "previous_sha256": hashlib.sha256(last_line.encode()).hexdigest() if last_line else None,
    }
    # Rewriting the file costs little, and unlike appending it cannot leave half a line.
    write_text(log, earlier + json.dumps(entry, ensure_ascii=False) + "\n")


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # Containers often run as a user with no name.
        return "unknown"
