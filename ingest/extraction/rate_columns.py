"""Which column of a table of rates means what: as the declaration's `columns` say, or else by its name."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ...base.errors import InputError, choices_hint
from ...study.result_cache import STATE
from ..reader_support.options import ReaderOptions
from ..text.records import Rows, column_key, read_rows
from .columns import no_column, places_of

NAMES = {
    **{label: (label, f"{label}_id") for label in ("subject", "scenario", "recording")},
    "take": ("take",),
    "serial": ("serial",),
    "date": (),
    "time_s": ("time_s", "time", "t_s", "t"),
    "start_s": ("start_s", "start"),
    "end_s": ("end_s", "end"),
    "heart_rate_bpm": ("heart_rate_bpm", "heart_rate", "heart_bpm", "hr_bpm", "hr"),
    "breath_rate_bpm": ("breath_rate_bpm", "breath_rate", "breathing_rate", "breath_bpm", "br_bpm", "br"),
    "heart_quality": ("heart_quality",),
    "breath_quality": ("breath_quality",),
    "event": ("event", "events"),
}
# These serve only where no column has one of the names above, so that they never make a table ambiguous.
_SECOND_NAMES = {
    "serial": ("device_serial", "serial_number"),
    "date": ("date",),
    "time_s": ("timestamp", "datetime", "unix_time"),
    "breath_rate_bpm": ("respiration_rate", "respiratory_rate"),
}
TIMES = ["time_s", "start_s", "end_s"]
RATES = ["heart_rate_bpm", "breath_rate_bpm"]
_MEANING = {name: meaning for meaning, names in NAMES.items() for name in (meaning, *names)}


def find_columns(
    path: Path, declared: Mapping[str, str], states: Sequence[str], options: ReaderOptions
) -> tuple[Rows, dict[str, str]]:
    """The table, and the label of the column for each meaning and each `state:NAME` that it has."""
    if unknown := [name for name in declared if name not in _MEANING]:
        ours = ["time", *NAMES]
        raise InputError(
            f"`columns` maps our names to the file's, and {unknown[0]!r} is none. {choices_hint(unknown[0], ours)}"
        )
    named = {_MEANING[name]: label for name, label in declared.items()} | {STATE + name: name for name in states}
    seen: list[list[str]] = []

    def is_header(cells: list[str]) -> bool:
        seen.append(cells)
        found = _candidates(cells, named)
        has_time = "time_s" in found or {"start_s", "end_s"} <= found.keys()
        return named.keys() <= found.keys() and has_time and bool(found.keys() & RATES)

    rows = read_rows(path, is_header, options)
    if rows is None:
        likeliest = max(seen, key=lambda cells: len(_candidates(cells, named)), default=[])
        if lacking := [label for label in named.values() if not places_of(likeliest, label)]:
            raise no_column(path, likeliest, lacking[0])
        raise InputError(
            f"{path} has no header row of a table of rates. It needs the columns time, or start_s and end_s; and "
            "heart_rate_bpm or breath_rate_bpm. If it calls them otherwise, say so in the declaration's `columns`."
        )
    candidates = _candidates(rows.header, named)
    for meaning, labels in candidates.items():
        if len(labels) > 1:
            remedy = "Name one in `columns`, or remove the other."
            raise InputError(f"{path}: both {labels[0]!r} and {labels[1]!r} mean {meaning}. {remedy}")
    return rows, {meaning: labels[0] for meaning, labels in candidates.items()}


def _candidates(header: list[str], named: Mapping[str, str]) -> dict[str, list[str]]:
    """By meaning, the labels that can have it. Rows have either one time, or a start and an end."""
    found = {meaning: [header[at] for at in places_of(header, label)] for meaning, label in named.items()}
    taken = {label for meaning, labels in found.items() if meaning in NAMES for label in labels}
    keys = [(label, column_key(label)) for label in header if label not in taken]
    for meaning in NAMES.keys() - named.keys():
        first, second = (
            [label for label, key in keys if key in names.get(meaning, ())] for names in (NAMES, _SECOND_NAMES)
        )
        found[meaning] = first or second
    has_spans = "time_s" not in named and found["start_s"] and found["end_s"]
    unused = ["time_s"] if has_spans else ["start_s", "end_s"]
    return {meaning: labels for meaning, labels in found.items() if labels and meaning not in unused}
