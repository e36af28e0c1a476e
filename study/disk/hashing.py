"""SHA-256 of files, signals and settings."""

import hashlib
import json
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import numpy as np

from ..signals import Signal
from ..signals.paging import pieces


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_stamps(paths: list[Path]) -> tuple[int, ...]:
    """A value that changes whenever one of the files does, and that is found without reading them."""
    stamps: list[int] = []
    for path in paths:
        with suppress(FileNotFoundError, NotADirectoryError):
            stat = path.stat()
            stamps += stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
    return tuple(stamps)


def record_sha256(path: Path) -> str:
    """Of a text file, whichever line ends a copy through Git has given it."""
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def settings_sha256(*settings: object) -> str:
    """The same for equal JSON values, whatever the order of their keys."""
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()


def signal_sha256(signal: Signal) -> str:
    digest = hashlib.sha256()
    for field in fields(signal):
        value = getattr(signal, field.name)
        if isinstance(value, np.ndarray):
            digest.update(f"{value.dtype.str}{value.shape}".encode())
            for piece in pieces(value):
                digest.update(np.ascontiguousarray(piece).data)
        elif value is not None:
            digest.update(f"{field.name}={value if isinstance(value, str) else float(value)}".encode())
    return digest.hexdigest()


def code_sha256(folder: Path) -> str:
    """Of all Python files under `folder`, so that cached results never outlive the code that made them."""
    return settings_sha256([file_sha256(path) for path in sorted(folder.rglob("*.py"))])
