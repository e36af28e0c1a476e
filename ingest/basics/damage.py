"""Other libraries' complaints about a file, turned into one error or into notes."""

import logging
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path

from ...base.errors import InputError
from .limits import require_plausible_claim


@contextmanager
def reading_as(path: Path, what: str) -> Iterator[list[str]]:
    """Any failure inside names the file as damaged. The list holds the library's warnings afterwards."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        try:
            yield notes
        except InputError:
            raise
        except Exception as error:  # Each library raises a dozen kinds of error on damaged files.
            cause = str(error).rstrip(".")[:200] or type(error).__name__
            raise InputError(f"{path} cannot be read as {what}: {cause}. Copy or export it again.") from None
    notes += dict.fromkeys(str(warning.message).rstrip(".") for warning in caught)


def require_plausible_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        require_plausible_claim(path, sum(member.file_size for member in archive.infolist()))


@contextmanager
def logged_as_notes(library: str) -> Iterator[list[str]]:
    """Collects what the library logs as an error, and keeps the rest of its log off the terminal."""
    log, handler = logging.getLogger(library), BufferingHandler(1000)
    handler.setLevel(logging.ERROR)
    notes: list[str] = []
    before = log.handlers, log.propagate
    log.handlers, log.propagate = [handler], False
    try:
        yield notes
    finally:
        log.handlers, log.propagate = before
    notes += dict.fromkeys(record.getMessage().rstrip(".") for record in handler.buffer)
