"""One file to one set of annotations."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...study import InputError
from ...study.signals import Annotations
from ..clock.stamps import start_on_date, zoned
from ..extraction.loading import LoadedSignal
from ..formats import open_file, with_format
from ..reader_support.options import Options, ReaderOptions, parse_options
from .sleep_xml import is_xml, xml_annotations
from .tables import table_annotations

_ROLE = "annotations"
_TABLE_FORMATS = ("text", "excel")


def needs_a_clock(loaded: LoadedSignal[Any]) -> bool:
    """Whether it is a table of clock times. Its first annotation does not tell when the recording began."""
    return loaded.role == _ROLE and loaded.format in _TABLE_FORMATS and loaded.start is not None


def load_annotations(path: Path, options: Options = None) -> LoadedSignal[Annotations]:
    """The annotations in a file, with their labels as it has them. Those timed in seconds have no `start`."""
    loaded = _as_written(path, parse_options(options, path, _ROLE))
    marked = loaded.signal
    if loaded.options.stamped_at == "end":
        return replace(loaded, signal=replace(marked, start_s=2 * marked.start_s - marked.end_s, end_s=marked.start_s))
    if loaded.options.stamped_at is None and path.name.lower().endswith("_eve.edf"):
        note = "a ResMed machine stamps an event near its end, so these lie too late. Set the option stamped_at=end"
        return replace(loaded, notes=(*loaded.notes, note))
    return loaded


def _as_written(path: Path, parsed: ReaderOptions) -> LoadedSignal[Annotations]:
    if is_xml(path):
        return LoadedSignal(xml_annotations(path), path, "xml", _ROLE, parsed, None, (), _ROLE)
    if (format_name := with_format(path, parsed)[1].name) in _TABLE_FORMATS:
        signal, start, notes = table_annotations(path, parsed)
        return LoadedSignal(signal, path, format_name, _ROLE, parsed, start, notes, _ROLE)
    format_name, contents = open_file(path, parsed)
    if not contents.markers and format_name != "edf":  # A night may have been scored, and have no event.
        raise InputError(f"{path} holds signals and no annotations. Give the file that the scorer saved.")
    start_s = np.array([marker.time_s for marker in contents.markers])
    end_s = start_s + [marker.duration_s for marker in contents.markers]
    signal = Annotations(start_s=start_s, end_s=end_s, label=np.array([marker.text for marker in contents.markers]))
    start = contents.start or next((channel.start for channel in contents.channels if channel.start), None)
    start = zoned(path, start_on_date(start, parsed), parsed.zone)
    notes = contents.notes if contents.markers else (*contents.notes, "it holds no annotation")
    return LoadedSignal(signal, path, format_name, _ROLE, parsed, start, notes, _ROLE, contents.files)
