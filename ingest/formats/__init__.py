"""One module a file format, and the choice between them."""

import logging
from collections import Counter
from dataclasses import replace
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from ...base.errors import InputError, choices_hint
from ..reader_support.contents import Contents, Format
from ..reader_support.damage import parsing_as
from ..reader_support.limits import require_size
from ..reader_support.options import ReaderOptions
from . import (
    acconeer,
    apple_watch,
    biopac,
    biopac_text,
    dca1000,
    delimited,
    edf,
    empatica,
    hdf5,
    infineon,
    labchart,
    matlab,
    numpy_files,
    opensignals,
    parquet,
    physionet,
    polar,
    xdf,
    xethru,
    xethru_sidecars,
)

_log = logging.getLogger("radarval")

# Formats with a signature come first; text accepts almost anything.
FORMATS: tuple[Format, ...] = (
    infineon.BGT60,
    numpy_files.NPY,
    numpy_files.NPZ,
    physionet.RECORD,
    physionet.ANNOTATIONS,
    matlab.MAT,
    opensignals.HDF5,
    acconeer.ACCONEER,
    hdf5.HDF5,
    parquet.PARQUET,
    xdf.XDF,
    edf.EDF,
    biopac.ACQ,
    empatica.E4,
    delimited.EXCEL,
    xethru.BASEBAND_IQ,
    xethru.BASEBAND_AP,
    xethru.DATA_FLOAT,
    dca1000.DCA1000,
    physionet.OTHER_ANNOTATIONS,
    labchart.LABCHART,
    biopac_text.TEXT,
    apple_watch.ECG,
    opensignals.TEXT,
    polar.HRM,
    polar.LOGGER,
    xethru_sidecars.ESTIMATES,
    delimited.TEXT,
)
ENTRY_POINT_GROUP = "radarval.formats"
_ALIASES = {"csv": "text", "tsv": "text", "txt": "text", "matlab": "mat", "bdf": "edf", "xlsx": "excel", "h5": "hdf5"}
_HEAD_BYTES = 65536


def with_format(path: Path, options: ReaderOptions) -> tuple[Path, Format]:
    """The file or folder to read, which for a sidecar is its recording, and its format."""
    head = b""
    if not path.is_dir():
        if not path.is_file():
            raise InputError(f"{path} does not exist. Check the path.")
        require_size(path, path.stat().st_size)
        with parsing_as(path, "a file"), path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        if not head:
            raise InputError(f"{path} is empty. Check that it was recorded and copied completely.")
        if xethru_sidecars.is_sidecar(path, head):
            path, head = xethru.folder_of(path), b""
    chosen = _named(options.format, path) if options.format else _detected(path, head)
    if path.is_dir() and not chosen.reads_folders:
        raise InputError(f"{path} is a folder. Name the data file inside it.")
    return path, chosen


def open_file(path: Path, options: ReaderOptions) -> tuple[str, Contents]:
    """The name of the file's or folder's format, and what it holds."""
    path, chosen = with_format(path, options)
    try:
        contents = chosen.read(path, options)
    except MemoryError:
        raise InputError(f"{path} needs more memory than there is. Split it into shorter recordings.") from None
    if not contents.channels and chosen is not edf.EDF:  # EDF+ may hold annotations alone.
        raise InputError(f"{path} holds no signal. Check that it is the data file, and was copied completely.")
    if "rows" not in options.looked_at() and options.rows:
        raise InputError(f"{path} is no table, so the option rows cannot pick from it. Remove it.")
    return chosen.name, _with_distinct_names(contents)


@cache
def known_formats() -> tuple[Format, ...]:
    """Those that other packages add come first, so that they can claim their own kind of text file."""
    added = []
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            loaded = entry.load()
            if not isinstance(loaded, Format):
                raise TypeError("it is not a radarval.ingest.Format")
            added.append(loaded)
        except Exception as error:  # One broken package must not stop every file from being read.
            _log.warning("The reader %s cannot be loaded: %s. Repair or uninstall its package.", entry.value, error)
    return (*added, *FORMATS)


def _named(name: str, path: Path) -> Format:
    by_name = {known.name.lower(): known for known in reversed(known_formats())}
    if name not in by_name and _ALIASES.get(name) not in by_name:
        raise InputError(f"{path}: unknown format {name!r}. {choices_hint(name, sorted(by_name))}")
    return by_name.get(name) or by_name[_ALIASES[name]]


def _detected(path: Path, head: bytes) -> Format:
    for known in known_formats():
        if (head or known.reads_folders) and known.recognises(path, head):
            return known
    if not head:
        raise InputError(f"{path} is a folder with no XeThru or Infineon recording in it. Name the data file.")
    raise InputError(
        f"{path} is in no format that radarval knows. Export it as CSV, or set the option "
        f"format to one of: {', '.join(sorted({known.name for known in known_formats()}))}."
    )


def _with_distinct_names(contents: Contents) -> Contents:
    seen: Counter[str] = Counter()
    channels = []
    for number, channel in enumerate(contents.channels, start=1):
        channels.append(replace(channel, name=f"{channel.name}#{number}") if seen[channel.name] else channel)
        seen[channel.name] += 1
    return replace(contents, channels=channels)
