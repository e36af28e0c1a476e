"""Writes that either happen whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL_PREFIX = ".partial-"


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """A temporary name for a file or a folder, which is synced and renamed to `target` on success."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f"{PARTIAL_PREFIX}{uuid.uuid4().hex}")
    try:
        yield partial
        for path in [*(partial.rglob("*") if partial.is_dir() else ()), partial]:
            _sync(path)
        partial.replace(target)
        _sync(target.parent)
    finally:
        if partial.is_dir():
            shutil.rmtree(partial, ignore_errors=True)
        else:
            partial.unlink(missing_ok=True)


def write_text(target: Path, text: str) -> None:
    with atomic_path(target) as partial:
        partial.write_bytes(text.encode())


def append_line(target: Path, line: bytes) -> None:
    """Add a line, in the place of an unfinished one. Readers ignore a last line that has no end."""
    if not target.exists():
        with atomic_path(target) as partial:
            partial.write_bytes(line + b"\n")
        return
    with target.open("r+b") as file:
        file.seek(file.read().rfind(b"\n") + 1)
        file.truncate()
        file.write(line + b"\n")
        file.flush()
        os.fsync(file.fileno())


def remove(path: Path) -> None:
    """A file or a whole folder, if it is there."""
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _sync(path: Path) -> None:
    on_windows = os.name == "nt"  # It syncs no folders, and only files that are open for writing.
    if on_windows and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if on_windows else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
