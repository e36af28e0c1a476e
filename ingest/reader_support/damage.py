"""Other libraries' complaints about a file, turned into one error or into notes."""

import logging
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path

from ...base.errors import InputError
from .limits import require_plausible_claim

_CUT_OFF = re.compile(
    r"truncat|could not read bytes|failed to read all|cannot reshape|buffer size|unpack requires|not a zip file|"
    r"end of (file|data|stream)|\beof\b|magic bytes not found|reading array",
    re.IGNORECASE,
)
_AGAIN = "Copy or export it again."


class LayoutError(ValueError):
    """Raised inside `parsing_as`, with a cause that is already in the user's terms."""


@contextmanager
def parsing_as(path: Path, what: str) -> Iterator[list[str]]:
    """Any failure inside becomes an error that names the file. The list holds the library's warnings afterwards."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        try:
            yield notes
        except (InputError, MemoryError):
            raise
        except Exception as error:  # Each library raises a dozen kinds of error.
            raise InputError(f"{path} cannot be read as {what}: {_explained(error)}") from error
    notes += dict.fromkeys(str(warning.message).rstrip(".") for warning in caught)


def _explained(error: Exception) -> str:
    """A library's own words are for its programmers, and a file that it refuses may well be whole."""
    if isinstance(error, LayoutError):
        return f"{error}. {_AGAIN}"
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{Path(error.filename).name} cannot be opened ({error.strerror.lower()}). Check that file."
    if isinstance(error, BlockingIOError):
        return "another program has it open. Close it there."
    if isinstance(error, EOFError) or _CUT_OFF.search(str(error)):
        return f"it ends too early, so it is cut off or of another format. {_AGAIN}"
    if isinstance(error, UnicodeError):
        return "some of its text is not in the expected encoding. Export it again, with UTF-8 or plain letters."
    if isinstance(error, RecursionError):
        return "its parts are nested too deeply. Save the signal by itself."
    cause = "its contents are not laid out as that format's are"
    if isinstance(error, KeyError) and (entry := re.search(r"'([\w ./-]{1,60})'", str(error))):
        cause = f"it lacks the entry {entry[1]!r}, which such files have"
    return f"{cause}. Check the option format; or, if its own program opens it, export it again from there."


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
