"""Bringing a study's subjects up to date from a sheet."""

import logging
import re
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, date, datetime
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ...base.errors import InputError, list_names
from ...study import Study, Subject
from ...study.disk.records import DISPOSITION
from ...study.trail.subjects import typed_covariate
from ..reader_support.options import Options, parse_options
from ..text.dates import parse_stamps
from ..text.numbers import BadCellError
from .subject_sheet import CONSENT_DATE, SET, Person, SubjectSheet, read_subject_sheet

_log = logging.getLogger("radarval")
_WITHDRAWN_CONSENT = re.compile(r"withdr.*consent|consent.*(withdr|revoked)", re.IGNORECASE)


class ImportedSubject(NamedTuple):
    """Whether the subject was `added`, and otherwise each of the `changes` in words."""

    id: str
    added: bool
    changes: tuple[str, ...] = ()


def import_subjects(
    study: Study,
    sheet: str | PathLike[str],
    *,
    id_column: str,
    consent_column: str | None = None,
    disposition_column: str | None = None,
    keep: Collection[str] = (),
    drop: Collection[str] = (),
    options: Options = None,
) -> list[ImportedSubject]:
    """Register or update a subject for each row of a REDCap export or a spreadsheet, and log what changed.

    The other columns become covariates, but for those in `drop` and those that identify a person, unless they are in
    `keep`. Bad rows are reported together at the end, once the good ones are stored.
    """
    path, named = Path(sheet), {CONSENT_DATE: consent_column, DISPOSITION: disposition_column}
    parsed = parse_options(options, path)
    found = read_subject_sheet(path, id_column, parsed, named=named, keep=keep, drop=drop)
    consents = _consent_dates(path, found, parsed.date_order)
    known = {record.id: record for record in study.subject_records()}
    _warn_of_doubts(study, path, found, known)
    done, failures = [], []
    for subject, person in found.people.items():
        if subject in study.trail.withdrawals:
            continue
        try:
            done.append(_store(study, subject, person, consents.get(subject), known, path.name))
        except InputError as error:
            failures.append(f"  line {person.line}: {error}")
    if failures:
        raise InputError(
            f"{path}: {len(failures)} of {len(found.people)} subjects were not imported, and the others are stored. "
            "Correct these, or leave a column out with --drop, and give the same command again.\n" + "\n".join(failures)
        )
    return done


def _store(
    study: Study, subject: str, person: Person, consent: date | None, known: dict[str, Subject], file_name: str
) -> ImportedSubject:
    if person.conflict:
        raise InputError(person.conflict)
    spelling = {name.casefold(): name for record in known.values() for name in record.covariates}
    cells = {name: cell for name, cell in person.cells.items() if name not in (CONSENT_DATE, SET)}
    covariates = {spelling.get(name, name): typed_covariate(cell) for name, cell in cells.items()}
    its_set = person.cells.get(SET, "").lower() or None
    if (held := known.get(subject)) is None:
        if twins := [other for other in known if _without_zeros(other) == _without_zeros(subject)]:
            raise InputError(f"{subject!r} differs from the subject {twins[0]!r} only by zeros. Write the same ID.")
        study.add_subject(subject, consent_date=consent, covariates=covariates, set=its_set)
        return ImportedSubject(subject, added=True)
    before = {**held.covariates, CONSENT_DATE: held.consent_date, SET: study.trail.sets.get(subject)}
    changes = tuple(
        f"{name} {value}" if old is None else f"{name} from {old} to {value}"
        for name, value in {**covariates, CONSENT_DATE: consent, SET: its_set}.items()
        if value is not None and value != (old := before.get(name))
    )
    if changes:
        reason = f"imported from {file_name}: {'; '.join(changes)}"
        study.edit_subject(subject, reason=reason, consent_date=consent, covariates=covariates, set=its_set)
    return ImportedSubject(subject, added=False, changes=changes)


def _without_zeros(subject: str) -> str:
    """An ID as a spreadsheet may have rewritten it, with `007` as `7` or `7.0`."""
    return subject.lstrip("0").removesuffix(".0")


def _consent_dates(path: Path, sheet: SubjectSheet, date_order: str | None) -> dict[str, date]:
    """People consent weeks apart, so only a day over 12 can show whether the day or the month comes first."""
    given = {subject: person for subject, person in sheet.people.items() if CONSENT_DATE in person.cells}
    meanings: set[tuple[date, ...]] = set()
    for order in [date_order] if date_order else ["dmy", "mdy"]:
        days = [_day(person.cells[CONSENT_DATE], order) for person in given.values()]
        if all(days):
            meanings.add(tuple(filter(None, days)))
    if len(meanings) > 1:
        raise InputError(
            f"{path}: the consent dates can have the day or the month first. Set the option date_order=dmy or "
            "date_order=mdy."
        )
    if not meanings:
        bad = next(person for person in given.values() if not _day(person.cells[CONSENT_DATE], order))
        raise InputError(
            f"{path}: the consent date {bad.cells[CONSENT_DATE]!r} of line {bad.line} is no date like the others. "
            "Write it as 2025-03-31."
        )
    return dict(zip(given, meanings.pop(), strict=True))


def _day(cell: str, order: str) -> date | None:
    with suppress(BadCellError):
        (seconds,), base = parse_stamps(pd.Series([cell]), "dmy" if "." in cell[:3] else order)
        if base in ("local", "unix"):
            return datetime.fromtimestamp(seconds, UTC).date()
    return None


def _warn_of_doubts(study: Study, path: Path, sheet: SubjectSheet, known: dict[str, Subject]) -> None:
    recorded = {recording.subject for recording in study.recordings()}
    emptied = [
        f"{name} of {subject}"
        for subject in sorted(known.keys() & sheet.people.keys())
        for name in known[subject].covariates
        if name.casefold() in sheet.columns and name.casefold() not in sheet.people[subject].cells
    ]
    dispositions = {subject: person.cells.get(DISPOSITION, "") for subject, person in sheet.people.items()}
    doubts = {
        "have withdrawn, so their rows are not read": sorted(sheet.people.keys() & study.trail.withdrawals.keys()),
        "are in the study and not in the sheet, and stay as they are": sorted(known.keys() - sheet.people.keys()),
        "are empty in the sheet, and keep their values until `radarval subject edit --remove`": emptied,
        "withdrew their consent, and still have data. `radarval subject withdraw` deletes it": [
            subject for subject, text in dispositions.items() if subject in recorded and _WITHDRAWN_CONSENT.search(text)
        ],
    }
    for what, names in doubts.items():
        if names:
            _log.warning("%s: these %s: %s.", path, what, list_names(names))
