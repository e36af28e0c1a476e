"""Which covariates a shared copy may hold, and in what form.

Ages follow HIPAA's Safe Harbor rule, 45 CFR 164.514(b)(2)(i)(C): those over 89 are one group, and no date shows one.
"""

import logging
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta

from ...base.errors import InputError, choices_hint
from ...protocols import Protocol
from ...protocols.subgroups import Band
from ..disk.records import Covariate
from ..store import Study
from ..trail.view import ADD, EDIT

_log = logging.getLogger("radarval")
REMOVED = "(removed)"
OLDEST_YEARS = 90
_UNITS_A_YEAR = {"months": 12, "month": 12, "mo": 12, "weeks": 52, "wk": 52, "wks": 52, "days": 365, "d": 365}
_AGE_WORDS = {"age", "aged", "ages", "âge", "alter", "alder", "ålder", "edad", "eta", "età", "idade", "leeftijd", "old"}
_AGE_NAMES = re.compile(r"years|yrs|yo|lebensalter|(subject|patient|participant)age|age(y|at|in|months|days|weeks)\w*")
_BIRTH = re.compile(r"birth(?![ _-]?(weight|length))|born|geb|naiss|nacim|(?<![a-z])(dob|yob)(?![a-z])")
_UNIT_WORDS = {"years", "year", "yrs", "yr", "y", "kg", "lb", "lbs", "cm", "m", "mm", "in", "m2", "mmhg", "bpm", "pct"}
_YES_OR_NO = {"yes", "no", "y", "n", "true", "false", "0", "1"}
_NOT_GIVEN = {"na", "n/a", "unknown", "other", "none", ""}
# By name without its unit, the highest value that is plausible in any usual unit.
_SAFE_NUMBERS = {
    **dict.fromkeys(("bmi", "body mass index", "body fat", "ejection fraction", "lvef", "spo2"), 100),
    **dict.fromkeys(("height", "chest", "chest circumference", "waist", "waist circumference", "ahi"), 250),
    **dict.fromkeys(("systolic", "diastolic", "sbp", "dbp", "resting heart rate", "resting hr"), 300),
    **{"age": 125, "weight": 700, "fitzpatrick": 6, "nyha": 4, "asa": 6},
}
_CONDITIONS = (
    "af, afib, atrial fibrillation, arrhythmia, pacemaker, hypertension, heart failure, diabetes, copd, asthma, "
    "sleep apnoea, sleep apnea, osa, obese, obesity, beta blocker, beta blockers, athlete, healthy"
)
_LEVELS = {
    _CONDITIONS: _YES_OR_NO,
    "sex, gender": {"f", "m", "w", "x", "d", "female", "male", "woman", "man", "0", "1", "2"},
    "smoker, smoking": _YES_OR_NO | {"never", "former", "current"},
    "fitzpatrick, nyha, asa": {"i", "ii", "iii", "iv", "v", "vi"},
    "hand, handedness": {"left", "right", "both", "l", "r"},
    "group, cohort, arm": {"control", "patient", "healthy", "case", "a", "b", "c", "1", "2"},
}
_SAFE_WORDS = {name: levels for names, levels in _LEVELS.items() for name in names.split(", ")}


@dataclass(frozen=True)
class SharedCovariates:
    """Those that are `safe` by name and value, and those that were `asked` for. `last_day` is the study's latest."""

    safe: frozenset[str]
    asked: frozenset[str]
    shift_days: int
    last_day: date

    def of(self, covariates: Mapping[str, Covariate]) -> dict[str, Covariate]:
        return {name: self._value(name, value) for name, value in covariates.items() if name in self.safe | self.asked}

    def _value(self, name: str, value: Covariate) -> Covariate:
        if name not in self.asked and not _is_safe(name, value):  # An earlier value, such as a slip in typing.
            return REMOVED
        if _BIRTH.search(name.casefold()) and not self._is_recent_birth(value):
            return REMOVED
        if day := _as_date(value):
            return str(day + timedelta(self.shift_days))
        oldest = oldest_age(name)
        if oldest and any(float(n) >= oldest for n in re.findall(r"\d+(?:\.\d+)?", str(value))[:1]):
            return oldest
        return value

    def _is_recent_birth(self, value: Covariate) -> bool:
        years = re.findall(r"1[89]\d\d|20\d\d", str(value))
        return min(map(int, years)) > self.last_day.year - OLDEST_YEARS if years else not re.search(r"\d", str(value))


def shared_covariates(study: Study, keep: Collection[str], drop: Collection[str], shift_days: int) -> SharedCovariates:
    """Warnings name what is left out or changed, and what that does to the protocol's subgroups."""
    values: dict[str, list[Covariate]] = {}
    for subject in study.subject_records():
        for name, value in subject.covariates.items():
            values.setdefault(name, []).append(value)
    entries = study.audit_trail()
    ever = {name for entry in entries if entry.action in (ADD, EDIT) for name in entry.note.get("covariates", {})}
    for name in (*keep, *drop):
        if name not in ever:
            raise InputError(f"{study.path} has no covariate {name!r}. {choices_hint(name, values)}")
    safe = {name for name, held in values.items() if all(_is_safe(name, value) for value in held)}
    last_day = date.fromisoformat(entries[-1].at[:10])
    shared = SharedCovariates(frozenset(safe) - set(drop), frozenset(keep) - set(drop), shift_days, last_day)
    if unsafe := sorted(values.keys() - safe - {*keep, *drop}):
        _log.warning("Left out, since they are not known to be safe: %s. Copy one with --keep.", ", ".join(unsafe))
    for name, held in values.items():
        _warn_of_changes(study.protocol, name, held, [shared.of({name: value}).get(name) for value in held])
    return shared


def oldest_age(name: str) -> int | None:
    """90 years in the unit of a covariate that is an age, going by its name."""
    words = _words(name)
    if not (_AGE_WORDS.intersection(words) or _AGE_NAMES.fullmatch("".join(words))):
        return None
    units = [*words, *re.findall("months|weeks|days", name.casefold())]
    return OLDEST_YEARS * next((_UNITS_A_YEAR[unit] for unit in units if unit in _UNITS_A_YEAR), 1)


def _warn_of_changes(protocol: Protocol, name: str, held: list[Covariate], copied: list[Covariate | None]) -> None:
    conditions = [criterion.where[name] for criterion in protocol.acceptance.criteria if name in criterion.where]
    edges = list(protocol.analysis.cut_points.get(name, ()))
    is_used, oldest = bool(conditions or edges), oldest_age(name)
    if None not in copied and _BIRTH.search(name.casefold()):
        _log.warning("%s can give away the date shift. Values that may show an age over 89 are removed.", name)
    if copied == held:
        return
    if oldest and oldest in copied:
        _log.warning("In the copy, %s is %d for anyone over 89 years. Strata cut by the data may differ.", name, oldest)
        edges += [edge for condition in conditions if isinstance(condition, Band) for edge in condition.edges]
        is_used = any(edge > oldest for edge in edges) or not all(isinstance(each, Band) for each in conditions)
    if is_used:
        fate = "is left out" if None in copied else "has other values"
        _log.warning("The protocol's subgroups use %s, which %s. Their strata and verdict can differ.", name, fate)


def _is_safe(name: str, value: Covariate) -> bool:
    words = [word for word in _words(name) if word not in _UNIT_WORDS]
    plain, text = " ".join(words), str(value).casefold()
    if words[:1] == ["age"] and all(word in _UNITS_A_YEAR for word in words[1:]):
        highest = _SAFE_NUMBERS["age"] * (oldest_age(name) or 0) / OLDEST_YEARS
    else:
        highest = _SAFE_NUMBERS.get(plain, 0)
    if highest and not isinstance(value, str):
        return 0 <= value <= highest
    return bool(highest or plain in _SAFE_WORDS) and text in _NOT_GIVEN.union(_SAFE_WORDS.get(plain, ()))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold())


def _as_date(value: Covariate) -> date | None:
    with suppress(ValueError):
        if found := re.match(r"(19|20)\d\d-\d\d-\d\d", str(value)):
            return date.fromisoformat(found[0])
    return None
