"""Subjects as the log tells of them. Callers that write hold the study's lock."""

import logging
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from ...base.errors import InputError, choices_hint, list_names
from ...base.file_limits import FileInUseError
from ...protocols.identifiers import checked_identifier, refuse_case_twin
from ..disk.layout import Layout
from ..disk.records import Covariate, Subject, Withdrawal
from .audit import WITHDRAWAL, add_entry, adopted_by, read_entries
from .kept_tables import sheets_holding, tables_holding
from .recovery import INGEST, announce, finish_pending, originals_in_use
from .sets import ASSIGN, UNSEAL
from .view import ADD, EDIT, read_trail

_log = logging.getLogger("radarval")
_RESERVED_NAMES = ("id", "subject", "scenario", "recording", "consent_date", "registered_at")


def read_subjects(layout: Layout) -> dict[str, Subject]:
    """The subjects come in the order of their IDs, and those who withdrew are left out."""
    return {name: each.model_copy(deep=True) for name, each in sorted(read_trail(layout).subjects.items())}


def read_withdrawals(layout: Layout) -> list[Withdrawal]:
    return [
        Withdrawal(subject=str(e.subject), at=e.at, by=e.by, reason=e.reason, recordings=e.details["recordings"])
        for e in read_trail(layout).withdrawals.values()
    ]


def usable_id(layout: Layout, subject: str) -> str:
    """The ID as it would be stored, if it is safe, unlike any other and not withdrawn."""
    subject = checked_identifier(subject, "subject")
    trail = read_trail(layout)
    if subject in trail.withdrawals:
        raise InputError(f"The subject {subject!r} has withdrawn, and the ID is never used again. Choose another.")
    refuse_case_twin(subject, [*trail.subjects, *trail.withdrawals], "subject")
    return subject


def known_subject(layout: Layout, subject: str) -> Subject:
    subjects = read_subjects(layout)
    if (found := subjects.get(usable_id(layout, subject))) is None:
        hint = choices_hint(subject, subjects) if subjects else "Add one with `radarval subject add`."
        raise InputError(f"{layout.root} has no subject {subject!r}. {hint}")
    return found


def register(layout: Layout, subject: str) -> None:
    if subject not in read_trail(layout).subjects:
        add_entry(layout, ADD, subject=subject)


def add_subject(
    layout: Layout, subject: str, consent_date: date | str | None, covariates: Mapping[str, Covariate]
) -> Subject:
    subject = usable_id(layout, subject)
    note = _facts(_checked_date(consent_date), _checked_covariates(layout, covariates))
    known = read_subjects(layout).get(subject)
    if known is None:
        add_entry(layout, ADD, subject=subject, note=note)
    elif note and note != (held := _facts(known.consent_date, known.covariates)):
        if held:
            raise InputError(f"The subject {subject!r} exists, with other details. Use `radarval subject edit`.")
        add_entry(layout, EDIT, subject=subject, note=note)  # Ingest had registered the bare ID.
    return read_subjects(layout)[subject]


def edit_subject(
    layout: Layout,
    subject: str,
    consent_date: date | str | None,
    covariates: Mapping[str, Covariate],
    remove: Iterable[str],
    reason: str,
) -> Subject:
    known = known_subject(layout, subject)
    merged = known.covariates | _checked_covariates(layout, covariates)
    for name in remove:
        if name not in merged:
            hint = choices_hint(name, merged) if merged else "It has none."
            raise InputError(f"The subject {known.id!r} has no covariate {name!r}. {hint}")
        del merged[name]
    note = _facts(_checked_date(consent_date) or known.consent_date, merged)
    if note != _facts(known.consent_date, known.covariates):
        add_entry(layout, EDIT, subject=known.id, note=note | {"reason": reason})
    return read_subjects(layout)[known.id]


def assign_set(layout: Layout, subject: str, name: str | None, reason: str = "") -> None:
    """Moving someone from one set to the other takes a reason."""
    held = read_trail(layout).sets.get(subject)
    if name in (None, held):
        return
    if held and not reason:
        raise InputError(f"The subject {subject!r} is in the {held} set. Use `radarval subject edit`.")
    add_entry(layout, ASSIGN, {"set": name}, subject=subject, note={"reason": reason} if reason else None)


def unseal(layout: Layout, reason: str) -> list[str]:
    trail = read_trail(layout)
    if trail.is_unsealed:
        return []
    if not trail.sealed:
        raise InputError(f"{layout.root} has no test subjects. Mark them with `radarval subject edit --set test`.")
    add_entry(layout, UNSEAL, note={"reason": reason})
    return sorted(trail.sealed)


def withdraw_subject(layout: Layout, subject: str, reason: str, facts: Mapping[str, Any] | None = None) -> Withdrawal:
    subject = checked_identifier(subject, "subject")
    trail = read_trail(layout)
    own = [*(entry for entry in trail.entries if entry.subject == subject), *adopted_by(trail.entries, subject)]
    originals = {sha256 for entry in own for sha256 in entry.details.get("originals", ())}
    is_new = subject not in trail.withdrawals
    if is_new:
        known_subject(layout, subject)
    ids = {subject, *(str(entry.subject) for entry in own)}
    tables = {sha256: name for each in ids for sha256, name in tables_holding(layout, each).items()}
    sheets = sheets_holding(layout, ids)
    announce(layout, WITHDRAWAL, subject, {}, originals | set(tables) | set(sheets))
    if is_new:
        replaced = {earlier for take in trail.takes.values() for earlier in take.predecessors}
        takes = sum(entry.details["recording"] not in replaced for entry in own if entry.action == INGEST)
        details: dict[str, Any] = {"recordings": takes} | ({"tables_sha256": list(tables)} if tables else {})
        details |= {key: fact for key, fact in {**(facts or {}), "sheets_sha256": list(sheets)}.items() if fact}
        add_entry(layout, WITHDRAWAL, details, subject=subject, note={"reason": reason})
    stuck = finish_pending(layout)
    for sha256 in sorted(originals & originals_in_use(read_entries(layout))):
        _log.warning("%s is kept, since another subject's recording comes from the same file.", layout.original(sha256))
    for name in sorted({*tables.values(), *sheets.values()}):
        _log.warning("The study's copy of %s is deleted. Remove the rows of %s from your own.", name, subject)
    if stuck:
        raise FileInUseError(
            f"The withdrawal of {subject} is logged, but NOT complete: {list_names(map(layout.shown, stuck))} could "
            "not be deleted. Close what is open in another program, and give the command again."
        )
    return next(withdrawal for withdrawal in read_withdrawals(layout) if withdrawal.subject == subject)


def typed_covariate(text: str) -> Covariate:
    """A number or a truth value where the text is plainly one. `007` stays text."""
    if re.fullmatch(r"-?(0|[1-9]\d{0,14})", text):
        return int(text)
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"In {text!r} the comma can mark decimals or thousands. Use a point or none.")
    if re.fullmatch(r"-?(0|[1-9]\d{0,14})[.,]\d+([eE][-+]\d\d)?", text):
        return float(text.replace(",", "."))
    return {"true": True, "false": False}.get(text.lower(), text)


def _facts(consent_date: date | None, covariates: Mapping[str, Covariate]) -> dict[str, Any]:
    facts = {"consent_date": consent_date and consent_date.isoformat(), "covariates": dict(covariates)}
    return {key: value for key, value in facts.items() if value}


def _checked_date(given: date | str | None) -> date | None:
    if given is None:
        return None
    try:
        day = date.fromisoformat(given.strip()) if isinstance(given, str) else given
    except ValueError:
        raise InputError(f"The consent date {given!r} is no date of the form 2025-03-31. Write it so.") from None
    day = day.date() if isinstance(day, datetime) else day
    if day > date.today() + timedelta(days=1):  # It is already tomorrow somewhere.
        raise InputError(f"The consent date {day} is in the future. Correct it.")
    return day


def _checked_covariates(layout: Layout, covariates: Mapping[str, Covariate]) -> dict[str, Covariate]:
    checked: dict[str, Covariate] = {}
    in_use = {name for subject in read_subjects(layout).values() for name in subject.covariates}
    for given_name, given in covariates.items():
        name = unicodedata.normalize("NFC", given_name.strip())
        value = given.item() if isinstance(given, np.generic) else given
        if not re.fullmatch(r"\w[\w -]*", name) or name.casefold() in _RESERVED_NAMES:
            raise InputError(f"{given_name!r} cannot name a covariate. Use another word, such as age or bmi.")
        if twin := next((other for other in in_use if other != name and other.casefold() == name.casefold()), None):
            raise InputError(f"The covariate {name!r} differs from {twin!r} only by letter case. Write {twin!r}.")
        if not isinstance(value, Covariate) or (isinstance(value, float) and not math.isfinite(value)):
            raise InputError(f"The covariate {name} is {value!r}. Give a number or a word, or leave it out.")
        checked[name] = value
        in_use.add(name)
    return checked
