"""A study: a plain folder of recordings, their original files and their results."""

import logging
import math
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, Self

from ..protocols import Protocol, load_protocol
from ..protocols.decoding import read_text
from ..protocols.errors import InputError, choices_hint
from ..protocols.identifiers import refuse_case_twin
from ..protocols.loading import protocol_file
from . import amendments, corrections, subjects
from .atomic import write_text
from .audit import Entry, checked_reason, now, read_entries
from .corrections import Correction, Kind
from .hashing import file_sha256, signal_sha256
from .layout import Layout
from .locking import bare_lock, write_lock
from .parquet import read_signal
from .records import Amendment, Covariate, Recording, SessionCut, Source, Subject, Withdrawal
from .results import ResultCache
from .sessions import Mark, Session, read_sessions, recording_events
from .settings import read_settings, start_study
from .signals import RadarSignal, Reference, Signal, Signals
from .status import Deviation, Status, find_deviations, study_status
from .takes import in_force, read_takes, store_take, twins_of
from .windows import Windows

_log = logging.getLogger("radarval")


class Study:
    """The study in the folder `path`. Opening it writes nothing; `Study.create` makes a new one."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self._layout = Layout(self.path.absolute())
        self.name = str(read_settings(Layout(self.path)).get("name") or self.path.resolve().name)
        if not self._layout.protocol.is_file():
            raise InputError(f"{self._layout.protocol} is missing. Restore it from a backup.")
        self.protocol: Protocol = load_protocol(self._layout.protocol)

    @classmethod
    def create(cls, path: str | PathLike[str], protocol: str | PathLike[str]) -> Self:
        """Start a study with a built-in protocol or a TOML file. Nothing in the folder is overwritten."""
        start_study(Layout(Path(path)), protocol)
        return cls(path)

    @property
    def results(self) -> ResultCache:
        """For radarval's own use; read results through `radarval.validation`."""
        return ResultCache(self._layout, self.protocol.analysis)

    @property
    def settings(self) -> dict[str, Any]:
        """study.toml as it is now."""
        return read_settings(self._layout)

    @property
    def default_report_path(self) -> Path:
        return Layout(self.path).default_report

    def is_reachable(self) -> bool:
        """False on a machine that the study was sent to, and that lacks its folder."""
        return self._layout.settings.is_file()

    # Subjects

    def subjects(self) -> list[str]:
        """The IDs of those who have not withdrawn."""
        return list(subjects.read_subjects(self._layout))

    def subject_records(self) -> list[Subject]:
        return list(subjects.read_subjects(self._layout).values())

    def add_subject(
        self, subject: str, *, consent_date: date | str | None = None, covariates: Mapping[str, Covariate] | None = None
    ) -> Subject:
        """Register a pseudonym. The same again changes nothing."""
        with write_lock(self._layout):
            return subjects.add_subject(self._layout, subject, consent_date, covariates or {})

    def edit_subject(
        self,
        subject: str,
        *,
        reason: str,
        consent_date: date | str | None = None,
        covariates: Mapping[str, Covariate] | None = None,
        remove: Iterable[str] = (),
    ) -> Subject:
        """Set the consent date or some covariates, and `remove` others. The rest stay as they are."""
        with write_lock(self._layout):
            return subjects.edit_subject(
                self._layout, subject, consent_date, covariates or {}, remove, checked_reason(reason)
            )

    def withdraw_subject(self, subject: str, *, reason: str) -> Withdrawal:
        """Delete the subject's signals, originals, results and notes, and the default reports. It cannot be undone."""
        with write_lock(self._layout):
            return subjects.withdraw_subject(self._layout, subject, checked_reason(reason))

    def withdrawals(self) -> list[Withdrawal]:
        return subjects.read_withdrawals(self._layout)

    # Recordings

    def recordings(self) -> list[Recording]:
        """Those in force, excluded or not, in the protocol's order of scenarios, then by subject and take."""
        place = {scenario.id: index for index, scenario in enumerate(self.protocol.scenarios)}
        return sorted(
            in_force(read_takes(self._layout)),
            key=lambda take: (place.get(take.scenario, len(place)), take.scenario, take.subject, take.take),
        )

    def recording(self, recording_id: str) -> Recording:
        """By its ID, `scenario/subject/take`. The take can be left out where there is only one."""
        wanted = unicodedata.normalize("NFC", recording_id).replace("\\", "/").strip("/")
        by_id = {recording.id: recording for recording in self.recordings()}
        found = [name for name in by_id if wanted in (name, name.rpartition("/")[0])]
        if len(found) != 1:
            hint = choices_hint(wanted, found or by_id) if by_id else "Add some with `radarval ingest`."
            raise InputError(f"{self.path} has {'more than one' if found else 'no'} recording {wanted!r}. {hint}")
        return by_id[found[0]]

    def windows(self, recording: Recording) -> Windows:
        """The windows on which every variant is scored."""
        analysis = self.protocol.analysis
        return Windows.covering(recording.duration_s, window_s=analysis.window_s, step_s=analysis.step_s)

    def load_radar(self, recording: Recording) -> RadarSignal:
        signal = self._load(recording, "radar")
        assert isinstance(signal, RadarSignal)
        return signal

    def load_reference(self, recording: Recording, role: str) -> Reference:
        """The recording's `ecg`, `belt` or other reference as it was stored, before any correction."""
        if role == "radar" or role not in recording.signals:
            held = ", ".join(name for name in recording.signals if name != "radar") or "none"
            raise InputError(f"Recording {recording.id} has no reference {role!r}. Its references: {held}.")
        signal = self._load(recording, role)
        assert not isinstance(signal, RadarSignal)
        return signal

    def original_path(self, source: Source) -> Path:
        """The study's copy of the file that a signal was read from."""
        if not source.file_sha256:
            raise InputError("A noted rate has no original file, and neither has a de-identified study.")
        return self._layout.original(source.file_sha256)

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
    ) -> tuple[Recording, bool]:
        """Store a take with its original `files`. Returns it, and False if the study held it already.

        A take with the radar data of an earlier one would count the same windows twice. It is refused,
        unless `replace` lets it take the earlier one's place, which stays on disk.
        """
        contents = {role: signal_sha256(signal) for role, signal in signals.by_role().items()}
        with write_lock(self._layout):
            subject, scenario = self.checked_ids(subject, scenario)
            takes = [take for take in read_takes(self._layout, subject) if take.scenario == scenario]
            draft = Recording(
                subject=subject,
                scenario=scenario,
                take=max((take.take for take in takes), default=0) + 1,
                kind=signals.radar.kind,
                rate_hz=signals.radar.rate_hz,
                duration_s=signals.radar.duration_s,
                simulated=simulated,
                ingested_at=now(),
                cut=cut,
                sources=dict(sources),
                signals={},
            )
            twins = twins_of(draft, contents["radar"], takes)
            for twin in twins:
                held = {role: stored.content_sha256 for role, stored in twin.signals.items()}
                if held == contents and twin.simulated == simulated and cut in (None, twin.cut):
                    return twin, False
            if twins and not replace:
                raise InputError(
                    f"{files['radar']} is already in the study as {twins[0].id}, with other options or "
                    "references. Add --replace to use the new ones; the earlier take stays on disk."
                )
            for twin in twins:
                if any(not correction.undone for correction in self.corrections(twin)):
                    _log.warning("The exclusions and corrections of %s do not pass on to %s.", twin.id, draft.id)
            draft = draft.model_copy(update={"replaces": tuple(twin.take for twin in twins)})
            return store_take(self._layout, draft, signals, contents, files), True

    def _load(self, recording: Recording, role: str) -> Signal:
        path = self._layout.signal(recording, role)
        if not path.is_file() or file_sha256(path) != recording.signals[role].file_sha256:
            raise InputError(f"{path} is missing or has changed since ingest. Restore it from a backup.")
        return read_signal(path)

    # Exclusions and corrections

    def corrections(self, recording: Recording | None = None) -> list[Correction]:
        """Those of one recording or of all in force, oldest first. Undone ones are among them, marked so."""
        if recording:
            return corrections.read_corrections(self._layout, recording.id)
        current = {each.id for each in self.recordings()}
        return [found for found in corrections.read_corrections(self._layout) if found.recording in current]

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

    def undo(self, number: int, *, reason: str) -> Correction:
        """Take back the exclusion or correction of that number. Both stay in the audit trail."""
        with write_lock(self._layout):
            return corrections.undo_correction(self._layout, number, reason)

    def clock_correction(self, recording: Recording, role: str) -> Correction | None:
        """The one in force."""
        found = [c for c in self.corrections(recording) if c.kind == "clock" and c.role == role and not c.undone]
        return found[-1] if found else None

    def excluded_spans(self, recording: Recording, vital: str) -> list[tuple[float, float]]:
        """On the radar's clock. A recording that is excluded whole gives a span with no ends."""
        return [
            (-math.inf if c.start_s is None else c.start_s, math.inf if c.end_s is None else c.end_s)
            for c in self.corrections(recording)
            if c.kind.startswith("exclude") and not c.undone and c.vital in (None, vital)
        ]

    # The history

    def sessions(self, subject: str | None = None) -> list[Session]:
        """`SessionLog` writes them."""
        return read_sessions(self._layout, subject and unicodedata.normalize("NFC", subject))

    def events(self, recording: Recording) -> list[Mark]:
        """The notes, events and pauses within a recording that was cut from a session, on its own clock."""
        return recording_events(self._layout, recording)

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

    def amendments(self) -> list[Amendment]:
        """The changes of the protocol since the first data."""
        return amendments.read_amendments(self._layout)

    def deviations(self) -> list[Deviation]:
        """Where sessions and recordings depart from the protocol."""
        return find_deviations(self)

    def audit_trail(self) -> list[Entry]:
        return read_entries(self._layout)

    def status(self) -> Status:
        return study_status(self)
