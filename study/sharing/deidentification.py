"""A copy of a study for sharing. It is built up from what is known to be safe, so that nothing new slips through."""

import logging
import os
import re
import secrets
import shutil
import tomllib
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import tomlkit

from ...base.decoding import read_text, read_toml
from ...base.errors import InputError, list_names
from ...protocols import builtin_protocols
from ...protocols.loading import protocol_file
from ...protocols.ward import ALARM_PRESETS, event_name, event_names, listed_events
from ..disk.atomic import atomic_path, remove, write_text
from ..disk.hashing import file_sha256, record_sha256, settings_sha256, signal_sha256
from ..disk.layout import Layout
from ..disk.parquet import write_signal
from ..disk.records import KINDS, Recording, Result, Source, StoredSignal, WallClock
from ..disk.sealing import write_sealed
from ..result_cache import TABLE_PARAMETER, UNSURE_TAKE
from ..signals import radar_name, split_result_name
from ..store import Study
from ..trail.amendments import CHANGE, EXPLANATION, keep_protocol, logged_protocols, protocol_changes
from ..trail.audit import REASSIGN, UNDO, WITHDRAWAL, Entry, add_entry, now
from ..trail.kept_tables import serial_key
from ..trail.locking import reading_lock
from ..trail.outputs import Output, add_output, output_file
from ..trail.recovery import INGEST, TABLE
from ..trail.results_seen import RUN, RUN_START
from ..trail.sessions import CORRECT, DISCARDED, IMPORT, OPEN, PAUSED, STEP_ACTIONS, TYPING
from ..trail.sets import ASSIGN, UNSEAL
from ..trail.takes import read_takes, write_record
from ..trail.view import ADD, EDIT
from ..verification import verified
from .covariates import REMOVED, SharedCovariates, shared_covariates
from .labels import shared_annotations

_log = logging.getLogger("radarval")
DEIDENTIFY = "de-identify"
# The day on which a copy was made cannot be hidden from whoever gets it, and the last entries are often of that day.
# Shifted, their times would give the shift away, so every entry and file has this time instead.
_NO_TIME = datetime(2000, 1, 1, tzinfo=UTC)
_SHIFT_DAYS = (366, 3650)
_DAY_S = 86400
_LEAST_UNIX_S = 1e8
_LARGEST_OPTION = 1e6  # A larger number may be a date or a time, in any unit.
_DATE = re.compile(r"(?<![\d.])(20\d\d[-_./]?[01]\d[-_./]?[0-3]\d|[0-3]?\d[-_./][0-3]?\d[-_./]20\d\d)")
_PROTOCOL_PROSE = ("description", "instruction", "note", "notes", "comment")
_NAMING_SUBJECTS = ("recording", "takes", "supersedes", "from_subject")
_KEPT_OF_THE_WITHDRAWN = (
    *_NAMING_SUBJECTS,
    *("replaces", "adopts", "set", "entry", "session", "from_session", "to_session"),
    *("recordings", "verdict_before", "met_criteria"),
)


def deidentify_study(
    study: Study, target: str | PathLike[str], *, keep: Collection[str] = (), drop: Collection[str] = ()
) -> Study:
    """Write a study that gives the same numbers, with the subjects' dates moved back by one secret number of days.

    A covariate is copied if it is known to be safe or named in `keep`, and is not named in `drop`. Ages over 89
    become 90.
    """
    source, folder = Layout(study.path.absolute()), Path(target).absolute()
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{target} is not empty. Name a new folder.")
    if folder.resolve().is_relative_to(source.root.resolve()):
        raise InputError(f"{target} is inside the study, where a withdrawal would not reach it. Name another folder.")
    with reading_lock(source):
        if problems := verified(source).problems:
            raise InputError(f"{study.path} is not whole, and a copy would hide that: {problems[0]}")
        days = -(_SHIFT_DAYS[0] + secrets.randbelow(_SHIFT_DAYS[1] - _SHIFT_DAYS[0]))
        covariates = shared_covariates(study, keep, drop, days)
        with atomic_path(folder) as partial:
            _Copy(study, source, Layout(partial), days, covariates).write()
            remove(folder)
        for path in [*folder.rglob("*"), folder]:
            os.utime(path, (_NO_TIME.timestamp(), _NO_TIME.timestamp()))
        files, subjects = (output_file(source, folder, None),), tuple(study.subjects())
        add_output(source, Output(at=now(), what="de-identified copy", subjects=subjects, files=files))
    _warn_of_names(copy := Study(target))
    return copy


@dataclass(frozen=True)
class _Copy:
    study: Study
    source: Layout
    target: Layout
    shift_days: int
    covariates: SharedCovariates
    salt: str = field(default_factory=secrets.token_hex)

    def write(self) -> None:
        """Every entry keeps its number, since others and the verdict's notes refer to it."""
        entries, erased, no_time = self.study.trail.entries, self.study.trail.erased, _NO_TIME.isoformat()
        people = {by: f"person-{n}" for n, by in enumerate(dict.fromkeys(entry.by for entry in entries), start=1)}
        takes = {take.id: take for take in read_takes(self.source)}
        for entry in entries:
            is_erased = entry.number in erased or entry.action == WITHDRAWAL
            details, note = _of_withdrawn(entry) if is_erased else self._entry(entry, takes)
            details |= {key: self._renamed(details[key]) for key in _NAMING_SUBJECTS if key in details}
            subject, by = self._renamed(entry.subject), people[entry.by]
            add_entry(self.target, entry.action, details, subject=subject, note=note, at=no_time, by=by)
        add_entry(self.target, DEIDENTIFY, at=no_time, by="radarval")
        for recording in takes.values():  # A replaced take's results show what the verdict was with it.
            self._results(recording)
        settings = {
            "format_version": self.study.settings["format_version"],
            "name": "de-identified study",
            "deidentified": True,
        }
        settings |= {"created": no_time, **_safe_settings(self.study.settings)}
        write_text(self.target.settings, tomlkit.dumps(settings))

    def _renamed(self, named: Any) -> Any:
        """A subject, a recording, or several, with a number in the place of each who withdrew."""
        if not isinstance(named, str):
            return named and tuple(map(self._renamed, named))
        if "/" not in named:
            return self._aliases.get(named, named)
        scenario, subject, take = named.split("/")
        return f"{scenario}/{self._renamed(subject)}/{take}"

    @cached_property
    def _aliases(self) -> dict[str, str]:
        return {subject: f"withdrawn-{entry.number}" for subject, entry in self.study.trail.withdrawals.items()}

    def _entry(self, entry: Entry, takes: Mapping[str, Recording]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The details and the note for the copy. An action that is not known to be safe has neither."""
        details, note = dict(entry.details), dict[str, Any]()
        if entry.reason:
            note["reason"] = entry.reason if entry.reason in (PAUSED, DISCARDED, TYPING) else REMOVED
        if entry.action in ("init", CHANGE):
            text = _safe_protocol(read_text(self.source.protocol_version(details["protocol_sha256"])), self._units)
            if entry.action == CHANGE:
                note["changes"] = protocol_changes(read_text(self.target.protocol), text) or ("wording",)
            write_text(self.target.protocol, text)
            details["protocol_sha256"] = keep_protocol(self.target, text)
        elif entry.action in (ADD, EDIT):
            note["covariates"] = self.covariates.of(entry.note.get("covariates", {}))
            if day := entry.note.get("consent_date"):
                note["consent_date"] = str(date.fromisoformat(day) + timedelta(self.shift_days))
        elif entry.action == INGEST:
            details |= {"sha256": self._take(takes[details["recording"]]), "originals": []}
        elif entry.action == CORRECT:
            note["steps"] = [self._step(entry, step) for step in entry.note["steps"]]
        elif entry.action in (OPEN, IMPORT):  # Without the seed, which is often a date.
            note = {"order": entry.note["order"], "utc_offset_s": None if entry.note["utc_offset_s"] is None else 0}
            note["steps"] = [self._step(entry, step) for step in entry.note.get("steps", ())]
        elif entry.action in STEP_ACTIONS:
            note = self._step(entry, entry.note)
        elif entry.action in (RUN_START, RUN):
            if "digests" in details:
                details["digests"] = {  # Without the recordings of those who withdrew.
                    variant: {recording: digest for recording, digest in digests.items() if recording in takes}
                    for variant, digests in details["digests"].items()
                }
            if "versions" in details:
                details["versions"] = {name: self._version(name, each) for name, each in details["versions"].items()}
        elif entry.action == TABLE:
            details = {"variant": details["variant"], "originals": []}
        elif entry.action not in (*KINDS, UNDO, EXPLANATION, REASSIGN, ASSIGN, UNSEAL, "forget-results"):
            return {}, {}
        return details, note

    def _step(self, entry: Entry, step: Mapping[str, Any]) -> dict[str, Any]:
        safe = {key: step[key] for key in ("kind", "scenario", "inferred", "place") if key in step}
        safe["time_s"] = self._seconds(step["time_s"], str(entry.subject), entry.details["session"])
        return safe | {key: REMOVED for key in ("reason", "text") if step.get(key)}

    def _take(self, take: Recording) -> str:
        if cut := take.cut:
            times = {"origin_s": cut.origin_s, "logged_start_s": cut.logged_start_s}
            cut = cut.model_copy(update={k: self._seconds(s, take.subject, cut.session) for k, s in times.items()})
        sources = {role: _safe_source(source) for role, source in take.sources.items()}
        for role in take.radars:
            sources[role] = sources[role].model_copy(update={"same_as": tuple(take.read_with(role))})
        changes: dict[str, Any] = {"ingested_at": _NO_TIME.isoformat(), "cut": cut, "sources": sources}
        changes |= {"signals": dict(take.signals)}
        changes |= {"start": take.start and self._start(take.start), "serial": self._units.get(serial_key(take.serial))}
        draft = take.model_copy(update=changes | {"supersedes": self._renamed(take.supersedes)})
        folder = self.target.recording_folder(take.id)
        folder.mkdir(parents=True)
        for role in take.signals:
            shutil.copyfile(self.source.signal(take, role), self.target.signal(take, role))
        if annotations := self.study.load_annotations(take):
            versions = filter(None, map(self.study.logged_protocol, logged_protocols(self.study.trail.entries)))
            safe, path = (
                shared_annotations(annotations, [each.annotations for each in versions]),
                self.target.signal(take, "annotations"),
            )
            write_signal(path, safe, take.identifiers)
            draft.signals["annotations"] = StoredSignal(
                content_sha256=signal_sha256(safe), file_sha256=file_sha256(path)
            )
        return record_sha256(write_record(folder, draft))

    def _start(self, start: WallClock) -> WallClock:
        """As the clock on the wall showed it, like the times of a session, and with no zone."""
        shown_s = start.at().replace(tzinfo=UTC).timestamp()
        return WallClock(seconds=round(shown_s + self.shift_days * _DAY_S, 3), is_utc=start.is_utc)

    @cached_property
    def _units(self) -> dict[str, str]:
        """A number for each serial, since a hospital's records say who had which unit."""
        serials = dict.fromkeys(serial_key(take.serial) for take in read_takes(self.source) if take.serial)
        return {serial: f"unit-{number}" for number, serial in enumerate(serials, start=1)}

    def _results(self, recording: Recording) -> None:
        results = self.study.results
        for variant, (result, windows) in results.estimates(recording).items():
            safe, identifiers = self._result(result).model_dump(), recording.identifiers | {"variant": variant}
            tables = {
                self.target.beats(recording, variant): results.beats(recording, result),
                self.target.readings(recording, variant): results.readings(recording, result),
                self.target.result(recording, variant): windows,
            }
            for path, table in tables.items():
                if table is not None:
                    cells = {"event": table["event"].map(self._event, na_action="ignore")} if "event" in table else {}
                    write_sealed(path, table.assign(**cells), identifiers, safe)
        for role in recording.signals:
            if (events := self.source.reference_events(recording, role)).exists():
                self.target.reference_events(recording, role).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(events, self.target.reference_events(recording, role))

    def _event(self, cell: str) -> str:
        """A device's column of events may also hold what a nurse typed."""
        if listed_events(cell) <= self._alarms:
            return cell
        return ", ".join([*sorted(event_names(cell) & self._alarms), REMOVED])

    @cached_property
    def _alarms(self) -> set[str]:
        """Of every version of the protocol."""
        versions = map(self.source.protocol_version, logged_protocols(self.study.trail.entries))
        alarms = [alarm for path in versions for alarm in read_toml(path).get("alarms", ())]
        return {*ALARM_PRESETS, *(event_name(str(alarm.get("id", ""))) for alarm in alarms)}

    def _is_left_behind(self, variant: str) -> bool:
        """Whether it is declared in the study but not in the copy, as a user's function is."""
        declared, name = self.study.settings.get("variants", {}), split_result_name(variant)[0].partition("(")[0]
        return name in declared and name not in _safe_settings(self.study.settings).get("variants", {})

    def _version(self, variant: str, version: Mapping[str, Any]) -> Mapping[str, Any]:
        """Guesses at a date among the parameters could be tried on their hash."""
        if "parameters" not in version or not self._is_left_behind(variant):
            return version
        return {**version, "parameters": settings_sha256(self.salt, version["parameters"])}

    def _result(self, result: Result) -> Result:
        """An error's text and a user's parameters can hold anything."""
        is_ours = result.status == "not applicable" or result.message in ("", UNSURE_TAKE)
        message = result.message if is_ours else REMOVED
        is_open = TABLE_PARAMETER in result.parameters or not self._is_left_behind(result.variant)
        parameters = {
            key: value if is_open and _holds_plain_numbers(key, value) else REMOVED
            for key, value in result.parameters.items()
        }
        key = result.variant_key
        if TABLE_PARAMETER in parameters:  # Guesses at the file's dates and other rows could be tried on its hashes.
            parameters[TABLE_PARAMETER] = settings_sha256(self.salt, result.parameters[TABLE_PARAMETER])
            key = settings_sha256(self.salt, key)
        return result.model_copy(update={"message": message, "parameters": parameters, "variant_key": key})

    def _seconds(self, time_s: float, subject: str, session: int) -> float:
        """As the clock showed it, but in UTC: an offset tells the region and the season, and its change the week."""
        if abs(time_s) < _LEAST_UNIX_S:
            return time_s
        # Rounded, since the digits that a float loses would hint at the size of the shift.
        return round(time_s + self._utc_offsets_s.get((subject, session), 0) + self.shift_days * _DAY_S, 3)

    @cached_property
    def _utc_offsets_s(self) -> dict[tuple[str, int], float]:
        return {key: history.now.utc_offset_s or 0 for key, history in self.study.trail.histories.items()}


def _of_withdrawn(entry: Entry) -> tuple[dict[str, Any], dict[str, Any]]:
    """What a verdict needs in order to tell whether their results were seen, and what was done afterwards."""
    details = {key: entry.details[key] for key in _KEPT_OF_THE_WITHDRAWN if key in entry.details}
    return details, {"reason": REMOVED} if entry.action == WITHDRAWAL else {}


def _warn_of_names(copy: Study) -> None:
    """Names are kept as they are, and so is a covariate that was asked for and is no ISO date."""
    texts = [*copy.subjects(), *_strings(copy.protocol.model_dump(mode="json"))]
    texts += [name for take in copy.recordings() for name in (take.scenario, *copy.results.variants_ever_run(take))]
    values = (str(value) for subject in copy.subject_records() for value in subject.covariates.values())
    texts += [value for value in values if not re.fullmatch(r"\d{4}-\d\d-\d\d", value)]
    if dated := sorted(set(filter(_DATE.search, texts))):
        _log.warning("The copy keeps these, which look like real dates and give away the shift: %s.", list_names(dated))
    if radars := sorted({radar_name(role) for take in copy.recordings() for role in take.radars} - {""}):
        _log.warning("The copy keeps the radars' names. Check that none is a serial or a bed: %s.", list_names(radars))


def _safe_source(source: Source) -> Source:
    options = {key: value for key, value in source.options.items() if key == "kind" or _is_plain_number(key, value)}
    unsafe = {"file_name": "", "file_sha256": "", "channel": "", "notes": (), "companions": {}}
    return source.model_copy(update=unsafe | {"options": options})


def _is_plain_number(key: str, value: object) -> bool:
    return isinstance(value, int | float) and (key.endswith("_hz") or abs(value) < _LARGEST_OPTION)


def _holds_plain_numbers(key: str, value: object) -> bool:
    if isinstance(value, list | tuple):
        return all(_holds_plain_numbers(key, inner) for inner in value)
    return value is None or _is_plain_number(key, value)


def _safe_protocol(text: str, units: Mapping[str, str]) -> str:
    """Without comments or serials, and without any prose that is not a built-in protocol's."""
    public = {line for name in builtin_protocols() for line in _strings(read_toml(protocol_file(name)))}

    def pruned(value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            prose = [key for key in _PROTOCOL_PROSE if isinstance(value.get(key), str) and value[key] not in public]
            return {key: pruned(inner, key) for key, inner in value.items() if key not in prose}
        if isinstance(value, list):
            return [pruned(inner, key) for inner in value]
        return units.get(serial_key(str(value)), REMOVED) if key == "serial" and units else value

    return tomlkit.dumps(pruned(tomllib.loads(text)))


def _safe_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The variants that radarval's own stages make up. A user's function or table is a path."""
    variants = {
        name: {key: table[key] for key in ("base", "stages", "parameters", "grid") if key in table}
        for name, table in settings.get("variants", {}).items()
        if isinstance(table, dict) and not {"function", "table"} & set(table)
    }
    declared = set(settings.get("variants", {}))
    safe = {
        name: table
        for name, table in variants.items()
        if table.get("base") not in declared and not _is_private(str(table))
    }
    return {"variants": safe} if safe else {}


def _is_private(text: str) -> bool:
    """A path or a date."""
    return bool(re.search(r"[/\\]|\.[A-Za-z]\w{0,6}(:|$)", text) or _DATE.search(text))


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Iterable):
        for inner in value.values() if isinstance(value, Mapping) else value:
            yield from _strings(inner)
