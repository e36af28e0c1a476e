"""A study: a plain folder of recordings, their original files and their results."""

import logging
from collections.abc import Iterable, Mapping
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, Self

from ..base.decoding import read_text
from ..base.errors import InputError
from ..protocols import load_protocol
from ..protocols.identifiers import refuse_case_twin
from ..protocols.loading import protocol_file
from . import reassignment
from .disk.atomic import write_text
from .disk.hashing import signal_sha256
from .disk.layout import Layout
from .disk.records import (
    Amendment,
    Correction,
    Covariate,
    Kind,
    Recording,
    SessionCut,
    Source,
    Subject,
    WallClock,
    Withdrawal,
)
from .reader import StudyReader
from .settings import require_format_for, start_study
from .signals import RadarSignal, Signals
from .status import Deviation, Status, find_deviations, study_status
from .trail import amendments, corrections, sets, subjects
from .trail.audit import REASSIGN, UNDO, Entry, checked_reason, now
from .trail.corrections import Draft
from .trail.cut_takes import outdated_by
from .trail.locking import bare_lock, write_lock
from .trail.log_corrections import take_back
from .trail.sessions import IMPORT, OPEN, PAUSED, SESSION_ACTIONS
from .trail.takes import next_take_number, read_takes, store_take
from .trail.twins import is_unchanged, same_takes

_log = logging.getLogger("radarval")


class Study(StudyReader):
    """The study in the folder `path`. Opening it writes nothing; `Study.create` makes a new one."""

    @classmethod
    def create(cls, path: str | PathLike[str], protocol: str | PathLike[str], *, timezone: str | None = None) -> Self:
        """Start a study with a built-in protocol or a TOML file. Nothing in the folder is overwritten.

        `timezone`, such as `Europe/Oslo`, serves every time stamp that has no zone of its own.
        """
        start_study(Layout(Path(path)), protocol, timezone)
        return cls(path)

    # Subjects

    def add_subject(
        self,
        subject: str,
        *,
        consent_date: date | str | None = None,
        covariates: Mapping[str, Covariate] | None = None,
        set: str | None = None,
    ) -> Subject:
        """Register a pseudonym, in the `set` `development` or `test` if given. The same again changes nothing."""
        sets.check_set(set)
        with write_lock(self._layout):
            added = subjects.add_subject(self._layout, subject, consent_date, covariates or {})
            subjects.assign_set(self._layout, added.id, set)
        return added

    def edit_subject(
        self,
        subject: str,
        *,
        reason: str,
        consent_date: date | str | None = None,
        covariates: Mapping[str, Covariate] | None = None,
        remove: Iterable[str] = (),
        set: str | None = None,
    ) -> Subject:
        """Give the consent date, the `set` or some covariates, and `remove` others. The rest stay as they are."""
        sets.check_set(set)
        reason = checked_reason(reason)
        with write_lock(self._layout):
            edited = subjects.edit_subject(self._layout, subject, consent_date, covariates or {}, remove, reason)
            subjects.assign_set(self._layout, edited.id, set, reason)
        return edited

    def withdraw_subject(
        self, subject: str, *, reason: str, verdict_before: str | None = None, met_criteria: bool = False
    ) -> Withdrawal:
        """Delete the subject's signals, originals, results and notes for good, and the reports in the study.

        Warnings name each file that was deleted, and those elsewhere that hold the subject.

        `radarval.validation.withdraw_subject` also logs what cannot be computed afterwards: the `verdict_before`, and
        whether the subject `met_criteria` on their own and the verdict was the same without them.
        """
        facts = {"verdict_before": verdict_before, "met_criteria": met_criteria}
        with write_lock(self._layout):
            return subjects.withdraw_subject(self._layout, subject, checked_reason(reason), facts)

    def unseal(self, *, reason: str) -> list[str]:
        """From here on the test subjects are run and shown. Returns those who were sealed. It cannot be undone."""
        with write_lock(self._layout):
            return [name for name in subjects.unseal(self._layout, checked_reason(reason)) if name in self.subjects()]

    # Recordings

    def checked_ids(self, subject: str, scenario: str) -> tuple[str, str]:
        """Both IDs as they would be stored, if the protocol and the study allow them."""
        return subjects.usable_id(self._layout, subject), self.checked_scenario(scenario)

    def checked_scenario(self, scenario: str) -> str:
        scenario = self.protocol.scenario(scenario).id
        logged = {name for session in self.sessions() for name in session.scenarios}
        refuse_case_twin(scenario, [*self._layout.scenario_ids(), *logged], "scenario")
        return scenario

    def add_recording(
        self,
        *,
        subject: str,
        scenario: str,
        signals: Signals,
        sources: Mapping[str, Source],
        files: Mapping[str, Path],
        simulated: bool = False,
        replace: bool = False,
        cut: SessionCut | None = None,
        duration_s: float | None = None,
        start: WallClock | None = None,
        serial: str | None = None,
    ) -> tuple[Recording, bool]:
        """Store a take with its original `files`. Returns it, and False if the study held it already.

        A take with the data or the time of an earlier one would count the same windows twice. It is refused,
        unless `replace` lets it take the earlier one's place, which stays on disk. One that was cut
        before its session's log changed needs no `replace`. By default a take lasts as long as its sources do.
        """
        radar = next((each for each in signals.by_role().values() if isinstance(each, RadarSignal)), None)
        if duration_s is None:
            duration_s = radar.duration_s if radar else max(source.end_s for source in sources.values())
        contents = {role: signal_sha256(signal) for role, signal in signals.by_role().items()}
        with write_lock(self._layout):
            subject, scenario = self.checked_ids(subject, scenario)
            takes = read_takes(self._layout)
            draft = Recording(
                subject=subject,
                scenario=scenario,
                take=next_take_number(self._layout, subject, scenario),
                kind=radar.kind if radar else None,
                rate_hz=radar.rate_hz if radar else None,
                duration_s=duration_s,
                simulated=simulated,
                ingested_at=now(),
                cut=cut,
                start=start,
                serial=" ".join(str(serial or "").split()) or None,
                sources=dict(sources),
                signals={},
            )
            outdated = outdated_by(self._layout, draft, takes)
            twins = [twin for twin in same_takes(draft, contents, takes) if twin not in outdated]
            for twin in twins:
                if is_unchanged(twin, draft, contents):
                    return twin, False
            if twins and not replace:
                what = next(iter(files.values()), "That time")
                raise InputError(
                    f"{what} is already in the study as {twins[0].id}, with other options or "
                    "references. Add --replace to use the new ones; the earlier take stays on disk."
                )
            for twin in twins:
                if any(not correction.undone for correction in self.corrections(twin)):
                    _log.warning("The exclusions and corrections of %s do not pass on to %s.", twin.id, draft.id)
            replaces = tuple(take.take for take in [*twins, *outdated] if take.scenario == scenario)
            supersedes = tuple(take.id for take in outdated if take.scenario != scenario)
            draft = draft.model_copy(update={"replaces": replaces, "supersedes": supersedes})
            require_format_for(self._layout, draft, signals)
            inherited = reassignment.inherited_after_recut(self._layout, outdated, draft)
            return store_take(self._layout, draft, signals, contents, files, inherited), True

    def reassign(
        self, recording: Recording, *, reason: str, subject: str | None = None, scenario: str | None = None
    ) -> Recording:
        """Correct the subject or scenario of a take that has no session. Returns the take under its new ID."""
        with write_lock(self._layout):
            take = self.recording(recording.id)
            subject, scenario = self.checked_ids(subject or take.subject, scenario or take.scenario)
            return reassignment.reassign_take(self, self._layout, take, subject, scenario, checked_reason(reason))

    def finish_moves(self) -> None:
        """Those to another subject or scenario that a crash interrupted."""
        with write_lock(self._layout):
            reassignment.finish_moves(self, self._layout)

    # Exclusions and corrections

    def exclude(
        self,
        recording: Recording,
        *,
        reason: str,
        start_s: float | None = None,
        end_s: float | None = None,
        vital: str | None = None,
    ) -> Correction:
        """Leave the recording out of all scoring, or only the windows that touch a span, or only one `vital`."""
        only = None if vital is None else corrections.checked_vital(vital)
        if start_s is None and end_s is None:
            return self.add_correction(recording, "exclude-recording", reason, vital=only)
        span = corrections.checked_span(recording, start_s, end_s)
        return self.add_correction(recording, "exclude-span", reason, vital=only, **span)

    def correct_clock(
        self,
        recording: Recording,
        role: str,
        *,
        offset_s: float,
        drift_ppm: float = 0.0,
        method: str = "stated",
        confidence: float | None = None,
        reason: str,
    ) -> Correction:
        """Score a reference's stored time t as t + offset_s + drift_ppm * 1e-6 * t, in place of any earlier one."""
        clock = corrections.checked_clock(recording, role, offset_s, drift_ppm, method, confidence)
        return self.add_correction(recording, "clock", reason, **clock)

    def add_correction(self, recording: Recording, kind: Kind, reason: str, **details: Any) -> Correction:
        """For radarval's own use; beats are corrected through `radarval.validation`."""
        with write_lock(self._layout):
            return corrections.add_correction(self._layout, self.recording(recording.id), kind, reason, **details)

    def add_batch(self, recording: Recording, drafts: Iterable[Draft], *, reason: str, batch: str) -> list[Correction]:
        """For radarval's own use: all of them or none. The same `batch` again changes nothing."""
        with write_lock(self._layout):
            return corrections.add_batch(self._layout, self.recording(recording.id), drafts, reason, batch)

    def undo_batch(self, recording: Recording, batch: str, *, reason: str) -> list[Correction]:
        """Take back the corrections that share that `batch`, all of them or none."""
        with write_lock(self._layout):
            return corrections.undo_batch(self._layout, recording, batch, reason)

    def undo(self, number: int, *, reason: str) -> Correction:
        """Take back the exclusion, correction or step of a session with that number. Both stay in the audit trail."""
        with write_lock(self._layout):
            entry = next((each for each in self.audit_trail() if each.number == number), None)
            if entry is None or entry.action not in (REASSIGN, *SESSION_ACTIONS):
                return corrections.undo_correction(self._layout, number, reason)
            return self._undo_in_log(entry, checked_reason(reason))

    def _undo_in_log(self, entry: Entry, reason: str) -> Correction:
        excluded = [each for each in self.corrections() if each.number == entry.number]
        if len(excluded) == 1 and (excluded[0].reason == PAUSED or entry.action in (OPEN, IMPORT, UNDO)):
            return reassignment.overrule(self._layout, self.recording(excluded[0].recording), excluded[0], reason)
        listed = {each.number: each for each in self.log_corrections()}
        if entry.number in listed and listed[entry.number].undone:
            return listed[entry.number]
        history = self.trail.histories.get((str(entry.subject), entry.details.get("session", 0)))
        if entry.action == REASSIGN and entry.number in listed:
            reassignment.undo_reassignment(self, self._layout, entry, reason)
        elif history and history.now in self.sessions(entry.subject):
            take_back(self._layout, history, entry.number, reason)
        elif history:
            raise InputError(
                f"Entry {entry.number} was made before its session was moved. Put it right under the session's "
                "present subject, with `radarval session correct`."
            )
        else:
            return corrections.undo_correction(self._layout, entry.number, reason)
        listed = {each.number: each for each in self.log_corrections()}
        return listed.get(entry.number) or listed[max(listed)]

    # The history

    def amend(self, *, reason: str, protocol: str | PathLike[str] | None = None) -> Amendment:
        """Log why protocol.toml was edited, or replace it by another `protocol`."""
        reason = checked_reason(reason)
        if protocol is not None:
            load_protocol(protocol)
        with bare_lock(self._layout):
            if protocol is not None:
                text = read_text(protocol_file(protocol))
                if amendments.protocol_sha256(text) != amendments.protocol_sha256(read_text(self._layout.protocol)):
                    amendments.log_unlogged_change(self._layout)
                    write_text(self._layout.protocol, text)
            amendment = amendments.log_amendment(self._layout, reason)
        self.protocol = load_protocol(self._layout.protocol)
        return amendment

    def deviations(self) -> list[Deviation]:
        """Where sessions and recordings depart from the protocol."""
        return find_deviations(self)

    def status(self) -> Status:
        return study_status(self)
