"""The reports, tables, figures and copies that radarval wrote from a study, and what a withdrawal does about them.

Their list is no part of the audit trail: it holds paths, and writing a report must not change the study's hash.
Callers hold the study's lock.
"""

import hashlib
import logging
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from enum import Enum
from pathlib import Path

from ...base.decoding import read_toml
from ...base.text import printable
from ..disk.atomic import PARTIAL_PREFIX, append_line, remove
from ..disk.hashing import file_sha256
from ..disk.layout import Layout
from ..disk.records import Record
from .audit import Entry
from .unrecorded_reports import recognised_outputs

_log = logging.getLogger("radarval")
_WITHOUT_DATA = ("add-subject", "edit-subject", "assign-set")
_UNDATED = "undated"
_MOST_NAMED_IN_A_FOLDER = 20


class OutputFile(Record):
    """`path` is relative within the study, and empty if a browser or a pipe took the file. A folder has no hash."""

    path: str
    sha256: str = ""
    size: int = 0


class Output(Record):
    """What one command wrote. It holds data of `subjects`, and of whoever the file `drawn_sha256` is ingested for."""

    at: str
    what: str
    subjects: tuple[str, ...]
    drawn_sha256: str = ""
    files: tuple[OutputFile, ...]


class _Fate(Enum):
    DELETED = "Deleted from the study, since radarval wrote them with data of {subject}:"
    RECOGNISED = "Deleted from the study, as radarval's reports and figures by their look, with any edits to them:"
    STUCK = "These hold {subject} and could NOT be deleted:"
    CHANGED = "Written with data of {subject}, but changed or replaced since, and so NOT deleted. Check them:"
    ELSEWHERE = "These hold {subject} and lie outside the study, so they are yours to delete:"
    COPY = "These de-identified copies hold {subject}. Withdraw the subject there too, and tell whoever has them:"
    GONE = "Written with data of {subject}, and no longer in that place. If they were moved, delete them:"
    HANDED_OVER = "Data of {subject} also went to places that radarval does not know:"
    UNKNOWN = "radarval has no record of these in the study, and left them. Check them for {subject}:"


def output_file(layout: Layout, path: Path | None, content: bytes | None) -> OutputFile:
    place = _place(layout, path.resolve()) if path else ""
    if content is None:
        return OutputFile(path=place)
    return OutputFile(path=place, sha256=hashlib.sha256(content).hexdigest(), size=len(content))


def add_output(layout: Layout, output: Output) -> None:
    if read_toml(layout.settings).get("deidentified"):  # It may be checked first, and then passed on.
        files = tuple(file.model_copy(update={"path": ""}) if Path(file.path).anchor else file for file in output.files)
        output = output.model_copy(update={"at": _UNDATED, "files": files})
    try:
        append_line(layout.outputs, output.model_dump_json().encode())
    except (OSError, ValueError):
        _log.warning("This %s cannot be noted in %s, so a withdrawal will not list it.", output.what, layout.root)


def first_data(entries: list[Entry]) -> dict[str, Entry]:
    """For each subject with a session or a recording, the first entry about one."""
    return {e.subject: e for e in reversed(entries) if e.subject and e.action not in _WITHOUT_DATA}


def erase_outputs(layout: Layout, subject: str, entries: list[Entry]) -> list[Path]:
    """Delete those in the study that hold the subject and are as radarval left them, and name all the rest.

    Returns those that could not be deleted.
    """
    own = [entry for entry in entries if entry.subject == subject]
    adopted = [entries[number - 1] for entry in own for number in entry.details.get("adopts", ())]
    ids = {entry.subject for entry in own + adopted}  # Earlier outputs show the person under a mistaken ID.
    originals = {sha256 for entry in own for sha256 in entry.details.get("originals", ())}
    outputs = [(out, bool(ids & set(out.subjects)) or out.drawn_sha256 in originals) for out in _read_outputs(layout)]
    first = min([first_data(own)[subject], *adopted], key=lambda entry: entry.number)
    files = [(file, holds) for output, holds in outputs for file in output.files]
    fates = {}
    for path, fate in _within(layout, files, entries, first, _noted_since_s(output for output, _ in outputs)):
        fates[path] = _deleted(layout, path, fate) if fate in (_Fate.DELETED, _Fate.RECOGNISED) else fate
    fates |= _elsewhere(files)
    for fate in _Fate:
        lines = list(_listed(path for path in fates if fates[path] is fate))
        if fate is _Fate.HANDED_OVER:
            lines = [f"{out.what}, {out.at}" for out, holds in outputs if holds and not all(f.path for f in out.files)]
        if lines:
            _log.warning("%s", "\n  ".join([fate.value.format(subject=subject), *map(printable, lines)]))
    return [path for path in fates if fates[path] is _Fate.STUCK]


def _read_outputs(layout: Layout) -> Iterator[Output]:
    """Damage here must not stand in the way of a withdrawal."""
    lines = layout.outputs.read_bytes().split(b"\n")[:-1] if layout.outputs.is_file() else []
    for number, line in enumerate(lines, start=1):
        try:
            yield Output.model_validate_json(line)
        except ValueError:
            _log.warning("%s: line %d is damaged, so some files outside the study go unnamed.", layout.outputs, number)


def _within(
    layout: Layout, files: list[tuple[OutputFile, bool]], entries: list[Entry], first: Entry, noted_since_s: float
) -> Iterator[tuple[Path, _Fate]]:
    """A file is known by its bytes, so also after it was renamed or copied.

    One that only looks like a report, and was saved when radarval already noted its own, is a user's edited copy.
    """
    by_place = {file.path: holds for file, holds in files}
    by_content = {file.sha256: holds for file, holds in files}
    by_both = {(file.path, file.sha256): holds for file, holds in files}
    sizes, others = {file.size for file, _ in files}, layout.other_files()
    recognised = recognised_outputs(layout, others, entries, first)
    for path in others:
        place, sha256 = layout.shown(path), _sha256_if_of(path, sizes)
        if path.name.startswith(PARTIAL_PREFIX):
            yield path, _Fate.DELETED
        elif sha256 in by_content:
            if by_both.get((place, sha256), by_content[sha256]):
                yield path, _Fate.DELETED
        elif place in by_place:
            yield path, _Fate.CHANGED if by_place[place] else _Fate.UNKNOWN
        elif path not in recognised:
            yield path, _Fate.UNKNOWN
        elif recognised[path]:
            is_edited = path.stat().st_mtime > noted_since_s and path not in layout.default_reports()
            yield path, _Fate.CHANGED if is_edited else _Fate.RECOGNISED


def _noted_since_s(outputs: Iterable[Output]) -> float:
    """The end of the second in which the first was noted."""
    times_s = (datetime.fromisoformat(output.at).timestamp() + 1 for output in outputs if output.at != _UNDATED)
    return min(times_s, default=math.inf)


def _elsewhere(files: list[tuple[OutputFile, bool]]) -> dict[Path, _Fate]:
    fates = {}
    for file, holds in {file.path: (file, holds) for file, holds in files}.values():
        if not holds or not (path := Path(file.path)).anchor:
            continue
        if not file.sha256:
            fates[path] = _Fate.COPY
        elif _sha256_if_of(path, {file.size}) == file.sha256:
            fates[path] = _Fate.ELSEWHERE
        else:
            fates[path] = _Fate.GONE
            with suppress(OSError):
                fates[path] = _Fate.CHANGED if path.exists() else _Fate.GONE
    return fates


def _sha256_if_of(path: Path, sizes: set[int]) -> str | None:
    """A file of another size is not read, since it may be a night's recording."""
    with suppress(OSError):
        if path.is_file() and not path.is_symlink() and path.stat().st_size in sizes:
            return file_sha256(path)
    return None


def _deleted(layout: Layout, path: Path, fate: _Fate) -> _Fate:
    try:
        remove(path)
    except OSError:
        return _Fate.STUCK
    if path.parent != layout.root:
        with suppress(OSError):  # Unless it holds more.
            path.parent.rmdir()
    return fate


def _place(layout: Layout, path: Path) -> str:
    root = layout.root.resolve()
    return Layout(root).shown(path) if path.is_relative_to(root) else str(path)


def _listed(paths: Iterable[Path]) -> Iterator[str]:
    folders: dict[Path, list[Path]] = {}
    for path in sorted(paths):
        folders.setdefault(path.parent, []).append(path)
    for folder, held in folders.items():
        if len(held) <= _MOST_NAMED_IN_A_FOLDER:
            yield from map(str, held)
        else:
            yield f"{len(held)} files in {folder}: {', '.join(path.name for path in held)}"
