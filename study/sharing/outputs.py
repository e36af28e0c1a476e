"""The one way in which a report, a table or a figure leaves a study, so that a withdrawal can find it again."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from ...base.errors import InputError, list_names
from ..disk.atomic import write_bytes
from ..disk.hashing import file_sha256
from ..disk.layout import Layout
from ..disk.records import Recording
from ..store import Study
from ..trail.audit import now
from ..trail.locking import reading_lock
from ..trail.outputs import Output, OutputFile, add_output, first_data, output_file
from ..trail.view import read_trail


def write_outputs(study: Study, what: str, contents: Mapping[Path, bytes], shown: Iterable[Recording]) -> list[Path]:
    """Write each file whole. `shown` are the recordings that they were made from."""
    layout = Layout(study.path.absolute())
    with _noting(layout, what, shown) as files:
        for path, content in contents.items():
            write_bytes(path, content)
            files.append(output_file(layout, path, content))
    return list(contents)


def note_output(study: Study, what: str, content: bytes, shown: Iterable[Recording], path: Path | None = None) -> None:
    """For what a shell or a browser writes, at `path` if that is known."""
    layout = Layout(study.path.absolute())
    with _noting(layout, what, shown) as files:
        files.append(output_file(layout, path, content))


def write_plot(path: Path, content: bytes, drawn: Path) -> None:
    """A picture of one file. It is noted in any study that either of the two lies in."""
    write_bytes(path, content)
    folders = {folder for place in (path, drawn) for folder in place.resolve().parents}
    for layout in (layout for layout in map(Layout, folders) if layout.settings.is_file() and layout.log.is_file()):
        output = Output(
            at=now(),
            what="plot",
            subjects=tuple(filter(None, [layout.subject_of(drawn.resolve())])),
            drawn_sha256=file_sha256(drawn) if drawn.is_file() else "",
            files=(output_file(layout, path, content),),
        )
        with reading_lock(layout):
            add_output(layout, output)


@contextmanager
def _noting(layout: Layout, what: str, shown: Iterable[Recording]) -> Iterator[list[OutputFile]]:
    """Under the lock, so that no withdrawal comes between the check, the files and their record."""
    with reading_lock(layout):
        trail, files = read_trail(layout), list[OutputFile]()
        if gone := sorted(trail.withdrawals.keys() & {recording.subject for recording in shown}):
            raise InputError(f"{list_names(gone)} withdrew after this {what} was computed. Make it again.")
        try:
            yield files
        finally:
            if files:
                subjects = tuple(sorted(first_data(trail.entries).keys() - trail.withdrawals.keys()))
                add_output(layout, Output(at=now(), what=what, subjects=subjects, files=tuple(files)))
