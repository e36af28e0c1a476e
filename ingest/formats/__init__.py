"""One module a file format, and the choice between them."""

from pathlib import Path

from ...protocols.errors import InputError, choices_hint
from ..contents import Contents, Format
from ..options import ReaderOptions
from . import delimited, matlab, numpy_files, xethru

# Formats with a signature come first; text accepts almost anything.
FORMATS: tuple[Format, ...] = (
    numpy_files.NPY,
    numpy_files.NPZ,
    matlab.MAT,
    xethru.BASEBAND_IQ,
    xethru.BASEBAND_AP,
    xethru.DATA_FLOAT,
    delimited.TEXT,
)
_ALIASES = {"csv": "text", "tsv": "text", "txt": "text", "matlab": "mat"}
_HEAD_BYTES = 65536


def open_file(path: Path, options: ReaderOptions) -> tuple[str, Contents]:
    """The name of the file's format, and what the file holds."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the data file inside it.")
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path.")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise InputError(f"{path} is empty. Check that it was recorded and copied completely.")
    chosen = _named(options.format, path) if options.format else _detected(path, head)
    return chosen.name, chosen.read(path, options)


def _named(name: str, path: Path) -> Format:
    by_name = {known.name: known for known in FORMATS}
    if _ALIASES.get(name, name) not in by_name:
        raise InputError(f"{path}: unknown format {name!r}. {choices_hint(name, by_name)}")
    return by_name[_ALIASES.get(name, name)]


def _detected(path: Path, head: bytes) -> Format:
    for known in FORMATS:
        if known.recognises(path, head):
            return known
    raise InputError(
        f"{path} is damaged or in no format that radarval knows. Export it as CSV, or set the option "
        f"format to one of: {', '.join(known.name for known in FORMATS)}."
    )
