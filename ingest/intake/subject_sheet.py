"""A REDCap export or a spreadsheet of subjects, read into what it says of each person."""

import logging
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from ...base.errors import InputError, choices_hint, list_names
from ...study.disk.records import DISPOSITION
from ..reader_support.options import ReaderOptions
from ..text.cells import SPREADSHEET_ERROR, is_missing, plain_digits
from ..text.records import Rows, column_key, read_rows

_log = logging.getLogger("radarval")
CONSENT_DATE, SET = "consent_date", "set"
_USUAL_NAMES = {
    CONSENT_DATE: re.compile(r"(informed_)?consent_(date|dt)|date_(of_)?(informed_)?consent(ed)?|consented(_on)?"),
    DISPOSITION: re.compile(r"((subject|participant|patient|study|final)_)?disposition"),
}
_EVENT, _REPEATED_FORM = ("redcap_event_name", "event_name"), ("redcap_repeat_instrument", "repeat_instrument")
_BOOKKEEPING = re.compile(r"redcap_(?!data_access).*|event_name|repeat_.*|survey_.*|(.*_)?complete|.*_timestamp")
_IDENTIFYING = re.compile(
    r"((first|last|full|middle|given|family|patient|participant|subject)_?)?names?|surname|initials|mrn|ssn|dob"
    r"|(.*_)?(e_?mail|(tele)?phone|mobile|address|street|post_?code|zip(_?code)?)(_.*)?"
    r"|date_of_birth|birth_?(date|day)|(nhs|hospital|medical_record)_(number|no|id)"
)
_SUMMARY_ROW = re.compile(r"(grand )?totals?|sum|mean|average|median|count", re.IGNORECASE)
_MIDNIGHT = "T00:00:00.000"  # A workbook stores a day with this time.
_CHECKBOX = {"Checked": "true", "Unchecked": "false"}


@dataclass
class Person:
    """A person's filled cells by column, and the `line` of their first row. `conflict` says how their rows differ."""

    line: int
    cells: dict[str, str] = field(default_factory=dict)
    conflict: str = ""


@dataclass(frozen=True)
class SubjectSheet:
    """`people` is keyed by ID. `columns` are the names that are taken in, whether or not anyone has a value."""

    columns: list[str]
    people: dict[str, Person]


def read_subject_sheet(
    path: Path,
    id_column: str,
    options: ReaderOptions,
    *,
    named: dict[str, str | None] | None = None,
    keep: Collection[str] = (),
    drop: Collection[str] = (),
) -> SubjectSheet:
    """`named` gives the sheet's own columns for the consent date and the disposition."""
    rows = read_rows(path, lambda cells: _name(id_column) in map(_name, cells), options)
    if rows is None:
        raise InputError(f"{path} has no header row with the column {id_column!r}. Check the name of that column.")
    names = list(map(_name, rows.header))
    columns = _chosen_columns(path, names, _name(id_column), named or {}, keep, drop)
    return SubjectSheet(list(columns.values()), _people(path, rows, names, _name(id_column), columns))


def _name(label: str) -> str:
    """`Age (years)` as `age`, and REDCap's `Race (choice=White)` as `race_white`."""
    plain = column_key(re.sub(r"\(choice=(.*)\)", r" \1", label))
    return re.sub(r"_*\W+_*", "_", plain).strip("_")


def _chosen_columns(
    path: Path,
    names: list[str],
    id_name: str,
    named: dict[str, str | None],
    keep: Collection[str],
    drop: Collection[str],
) -> dict[str, str]:
    """For each of the sheet's columns that is taken in, the name that it gets."""
    for given in filter(None, (*named.values(), *keep, *drop)):
        if _name(given) not in names:
            raise InputError(f"{path} has no column {given!r}. {choices_hint(given, filter(None, names))}")
    kept, dropped = set(map(_name, keep)), {"", id_name, *map(_name, drop)}
    wanted = [name for name in names if name not in dropped and (name in kept or not _BOOKKEEPING.fullmatch(name))]
    if identifying := [name for name in wanted if _IDENTIFYING.fullmatch(name) and name not in kept]:
        listed = list_names(identifying)
        _log.warning("%s: left out, since they identify a person: %s. Take one in with --keep.", path, listed)
    columns = {name: name for name in wanted if name not in identifying}
    if twice := [name for name in columns if wanted.count(name) > 1]:
        raise InputError(f"{path} has the column {twice[0]!r} twice. Rename one, or leave both out with --drop.")
    for ours, usual in _USUAL_NAMES.items():
        likely = [name for name in (ours, *columns) if name in columns and usual.fullmatch(name)]
        if theirs := _name(named.get(ours) or "") or next(iter(likely), ""):
            columns = {name: new for name, new in columns.items() if new != ours} | {theirs: ours}
    return columns


def _people(path: Path, rows: Rows, names: list[str], id_name: str, columns: dict[str, str]) -> dict[str, Person]:
    """A longitudinal export has a row for each visit. The first value counts then, but the last disposition."""
    has_visits = not set(names).isdisjoint(_EVENT)
    people: dict[str, Person] = {}
    changing = set()
    for line, cells in rows.cells.items():
        row = dict(zip(names, cells, strict=True))
        if not row[id_name] or SPREADSHEET_ERROR.fullmatch(row[id_name]):
            raise InputError(f"{path}: line {line} has no ID. Fill it in, or remove the line.")
        if _SUMMARY_ROW.fullmatch(row[id_name].rstrip(":")):
            _log.warning("%s: line %d, %r, is taken for no subject.", path, line, row[id_name])
            continue
        person = people.setdefault(row[id_name], Person(line))
        if any(map(row.get, _REPEATED_FORM)):  # Such a row tells of one adverse event or dose, not of the person.
            continue
        for name, cell in ((new, row[name]) for name, new in columns.items() if _has_value(row[name])):
            value = _CHECKBOX.get(cell, plain_digits(cell)).removesuffix(_MIDNIGHT)
            held = person.cells.setdefault(name, value)
            if held != value and not has_visits:
                person.conflict = f"line {line} has the same ID, with {name} {cell!r} for {held!r}. Keep one row."
            elif held != value and name == DISPOSITION:
                person.cells[name] = value
            elif held != value:
                changing.add(name)
    if changing:
        listed = list_names(sorted(changing))
        _log.warning("%s: these change between visits, and the first value is taken: %s.", path, listed)
    if not people:
        raise InputError(f"{path} has a header but no rows. Add a row for each subject.")
    return people


def _has_value(cell: str) -> bool:
    """`None` is an answer, as to a question on arrhythmias."""
    return cell.lower() == "none" or not (is_missing(cell) or SPREADSHEET_ERROR.fullmatch(cell))
