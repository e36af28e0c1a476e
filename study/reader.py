"""All that can be read from a study's folder."""

import math
import unicodedata
from os import PathLike
from pathlib import Path
from typing import Any

from ..base.decoding import read_text
from ..base.errors import InputError, choices_hint
from ..base.zones import offset_name
from ..protocols import Protocol, load_protocol
from .disk.hashing import file_sha256, signal_sha256
from .disk.layout import Layout
from .disk.parquet import read_signal
from .disk.records import Amendment, Correction, Recording, Source, Subject, WallClock, Withdrawal
from .result_cache import ResultCache
from .settings import read_settings
from .signals import Annotations, RadarSignal, Reference, Signal
from .signals.windows import Windows
from .trail import amendments, subjects
from .trail.audit import REASSIGN, Entry, read_entries
from .trail.cut_takes import recording_events, uncut_problem, with_logged_exclusions
from .trail.log_corrections import read_log_corrections
from .trail.sessions import Mark, Session
from .trail.takes import in_force, read_takes, scenarios_as_recorded
from .trail.view import Trail, read_sessions, read_trail


class StudyReader:
    """The half of `Study` that changes no recorded data."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self._layout = Layout(self.path.absolute())
        self.name = str(read_settings(Layout(self.path)).get("name") or self.path.resolve().name)
        if not self._layout.protocol.is_file():
            raise InputError(f"{self._layout.protocol} is missing. Restore it from a backup.")
        self.protocol: Protocol = load_protocol(self._layout.protocol)

    def __repr__(self) -> str:
        try:
            held = f"subjects={len(self.enrolled_subjects())}, sealed={len(self.sealed_subjects())}"
            held += f", recordings={len(self.recordings())}"
        except (InputError, OSError) as error:
            held = f"unreadable: {error}"
        return f"<{type(self).__name__} {self.name!r} in {self.path}: protocol={self.protocol.name!r}, {held}>"

    @property
    def trail(self) -> Trail:
        """What the audit trail says now. It is for radarval's own use."""
        return read_trail(self._layout)

    @property
    def results(self) -> ResultCache:
        """For radarval's own use; read results through `radarval.validation`."""
        return ResultCache(self._layout, self.protocol.analysis)

    @property
    def settings(self) -> dict[str, Any]:
        """study.toml as it is now."""
        return read_settings(self._layout)

    @property
    def timezone(self) -> str | None:
        """The zone of every time stamp that names none."""
        return str(self.settings.get("timezone") or "") or None

    @property
    def default_report_path(self) -> Path:
        return Layout(self.path).default_report

    def is_reachable(self) -> bool:
        """False on a machine that the study was sent to, and that lacks its folder."""
        return self._layout.settings.is_file()

    def subjects(self) -> list[str]:
        """The IDs of those who have not withdrawn."""
        return sorted(self.trail.subjects)

    def enrolled_subjects(self) -> list[str]:
        """Without mistyped IDs: those that nobody consented under, and whose data all went to other subjects."""
        emptied = {entry.details.get("from_subject") for entry in self.trail.with_action(REASSIGN)}
        if emptied:
            emptied -= {take.subject for take in self.recordings()} | {session.subject for session in self.sessions()}
        return [each.id for each in self.subject_records() if each.id not in emptied or each.consent_date]

    def subject_records(self) -> list[Subject]:
        return list(subjects.read_subjects(self._layout).values())

    def subject_sets(self) -> dict[str, str]:
        """`development` or `test` by subject, for those who were given a set and have not withdrawn."""
        present, assigned = self.subjects(), self.trail.sets
        return {subject: assigned[subject] for subject in present if subject in assigned}

    def sealed_subjects(self) -> set[str]:
        """The test subjects, until `unseal`. No estimate of theirs is computed or shown."""
        return set(self.subjects()) & self.trail.sealed

    def is_sealed(self, recording: Recording) -> bool:
        return recording.subject in self.trail.sealed

    def refuse_sealed(self, file: str | PathLike[str], radar: RadarSignal) -> None:
        """Before an estimate from a loose file: it must not be a sealed subject's, by its bytes or its signal."""
        if not (sealed := [take for take in read_takes(self._layout) if self.is_sealed(take)]):
            return
        hashes = {signal_sha256(radar), *([file_sha256(Path(file))] if Path(file).is_file() else [])}
        for take in sealed:
            held = {take.sources[role].file_sha256 for role in take.radars}
            if hashes & held.union(*(take.signals[role].model_dump().values() for role in take.radars)):
                raise InputError(
                    f"{file} is the radar data of {take.id}, a test subject's, which is sealed. "
                    "Use a development subject's, or `radarval unseal`."
                )

    def withdrawals(self) -> list[Withdrawal]:
        return subjects.read_withdrawals(self._layout)

    def recordings(self) -> list[Recording]:
        """Those in force, excluded or not, in the protocol's order of scenarios, then by subject and take."""
        place = {scenario.id: index for index, scenario in enumerate(self.protocol.scenarios)}
        return sorted(
            in_force(read_takes(self._layout)),
            key=lambda take: (place.get(take.scenario, len(place)), take.scenario, take.subject, take.take),
        )

    def recorded_scenarios(self) -> list[str]:
        """In the protocol's order, and those that it does not list in the order in which they were first recorded."""
        recorded = scenarios_as_recorded(read_takes(self._layout))
        return list(dict.fromkeys([*(each.id for each in self.protocol.scenarios if each.id in recorded), *recorded]))

    def refuse_uncut(self) -> None:
        """Before scoring: takes must be cut as the sessions' logs now say."""
        if problem := uncut_problem(self._layout, read_takes(self._layout), self.path):
            raise InputError(problem)

    def recording(self, recording_id: str) -> Recording:
        """By its ID, `scenario/subject/take`. The take can be left out where there is only one."""
        wanted = unicodedata.normalize("NFC", recording_id).replace("\\", "/").strip("/")
        by_id = {recording.id: recording for recording in self.recordings()}
        found = [name for name in by_id if wanted in (name, name.rpartition("/")[0])]
        if len(found) != 1:
            hint = choices_hint(wanted, found or by_id) if by_id else "Add some with `radarval ingest`."
            raise InputError(f"{self.path} has {'more than one' if found else 'no'} recording {wanted!r}. {hint}")
        return by_id[found[0]]

    def start_of(self, recording: Recording) -> WallClock | None:
        """The wall clock at time 0, if known. For a take cut from a session, that is the clock of its log."""
        if recording.start or not (cut := recording.cut):
            return recording.start
        for session in self.sessions(recording.subject):
            if session.number == cut.session and session.utc_offset_s is not None:
                zone = self.timezone or offset_name(session.utc_offset_s)
                return WallClock(seconds=cut.origin_s, is_utc=True, timezone=zone)
        return None

    def windows(self, recording: Recording) -> Windows:
        """The windows on which every variant is scored."""
        analysis = self.protocol.analysis
        return Windows.covering(recording.duration_s, window_s=analysis.window_s, step_s=analysis.step_s)

    def load_radar(self, recording: Recording, role: str | None = None) -> RadarSignal:
        """The recording's first radar, or that of a `role` such as `radar:left`.

        Its first frame lies at `recording.sources[role].start_s` of the take.
        """
        role = role or next(iter(recording.radars), "radar")
        if role not in recording.radars:
            raise InputError(f"Recording {recording.id} has no {role}. It has: {', '.join(recording.sources)}.")
        signal = self.load_signal(recording, role)
        assert isinstance(signal, RadarSignal)
        return signal

    def load_reference(self, recording: Recording, role: str) -> Reference:
        """The recording's `ecg`, `belt` or other reference as it was stored, before any correction."""
        held = [name for name in recording.references if name != "annotations"]
        if role not in held:
            raise InputError(
                f"Recording {recording.id} has no reference {role!r}. Its references: {', '.join(held) or 'none'}."
            )
        signal = self.load_signal(recording, role)
        assert not isinstance(signal, RadarSignal | Annotations)
        return signal

    def load_annotations(self, recording: Recording) -> Annotations | None:
        """As they were stored, before any correction of their clock. None if the recording was not scored."""
        signal = self.load_signal(recording, "annotations") if "annotations" in recording.signals else None
        assert signal is None or isinstance(signal, Annotations)
        return signal

    def original_path(self, source: Source) -> Path:
        """The study's copy of the file that a signal was read from."""
        if not source.file_sha256:
            raise InputError("A noted rate has no original file, and neither has a de-identified study.")
        return self._layout.original(source.file_sha256)

    def load_signal(self, recording: Recording, role: str) -> Signal:
        """For radarval's own use: the stored signal of any role."""
        path = self._layout.signal(recording, role)
        if not path.is_file() or file_sha256(path) != recording.signals[role].file_sha256:
            raise InputError(f"{path} is missing or has changed since ingest. Restore it from a backup.")
        return read_signal(path)

    def corrections(self, recording: Recording | None = None) -> list[Correction]:
        """Those of one recording or of all in force, oldest first. Undone ones are among them, marked so.

        So are the pauses and the discarded attempts of the sessions' logs, as these are now.
        """
        trail, takes = self.trail, [recording] if recording else self.recordings()
        merged = [found for take in takes for found in self._corrections_of(take, trail.corrections_of(take.id))]
        return sorted(merged, key=lambda correction: correction.number)

    def _corrections_of(self, take: Recording, stored: list[Correction]) -> list[Correction]:
        return with_logged_exclusions(self._layout, take, stored)

    def log_corrections(self) -> list[Correction]:
        """The corrections of logged times, scenarios and subjects, oldest first."""
        return read_log_corrections(self._layout)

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

    def sessions(self, subject: str | None = None) -> list[Session]:
        """`SessionLog` writes them."""
        return read_sessions(self._layout, subject and unicodedata.normalize("NFC", subject))

    def events(self, recording: Recording) -> list[Mark]:
        """The notes, events and pauses within a recording that was cut from a session, on its own clock."""
        return recording_events(self._layout, recording)

    def amendments(self) -> list[Amendment]:
        """The changes of the protocol since the first data."""
        return amendments.read_amendments(self._layout)

    def unlogged_protocol_changes(self) -> tuple[str, ...]:
        """How protocol.toml differs from the last version in the audit trail."""
        return amendments.unlogged_changes(self._layout, self.audit_trail())

    def logged_protocol(self, sha256: str) -> Protocol | None:
        """A version that the audit trail names; None if its file is lost or was changed."""
        path = self._layout.protocol_version(sha256)
        return load_protocol(path) if path.is_file() and amendments.protocol_sha256(read_text(path)) == sha256 else None

    def audit_trail(self) -> list[Entry]:
        return read_entries(self._layout)
