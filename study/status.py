"""How far a study has come, where it departs from its protocol, and what to do next."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Literal

from ..base.text import quoted
from ..protocols import Protocol
from .disk.layout import Layout
from .disk.records import Record, Recording, Subject
from .reader import StudyReader
from .signals import VITALS
from .trail.cut_takes import uncut_attempts, unfinished_moves
from .trail.sessions import Attempt, Session
from .trail.takes import read_takes

State = Literal["missing", "skipped", "logged", "outdated", "ingested", "run", "excluded", "sealed"]
_LEAST_SHARE_OF_DURATION = 0.95
_OVERRUN_SHARE, _OVERRUN_S = 0.1, 10.0
"""An attempt has overrun if it exceeds its planned duration by both."""


class Deviation(Record):
    """`scenario` is empty where the deviation concerns the subject or a whole session."""

    subject: str
    scenario: str = ""
    kind: str
    description: str


class Status(Record):
    """`cells` is keyed by subject and scenario. What was neither planned nor recorded has no cell."""

    subjects: list[str]
    scenarios: list[str]
    cells: dict[tuple[str, str], State]
    deviations: list[Deviation]
    next_step: str


def study_status(study: StudyReader) -> Status:
    recordings, sessions, layout = study.recordings(), study.sessions(), Layout(study.path.absolute())
    subjects = study.enrolled_subjects()
    logged = [scenario for session in sessions for scenario in session.scenarios]
    planned = [scenario.id for scenario in study.protocol.scenarios]
    scenarios = list(dict.fromkeys([*planned, *study.recorded_scenarios(), *logged]))
    cells: dict[tuple[str, str], State] = {(who, what): "missing" for who in subjects for what in planned}
    cells |= {(session.subject, what): "missing" for session in sessions for what in session.scenarios}
    cells |= {(session.subject, scenario): "skipped" for session in sessions for scenario in session.skipped}
    cells |= {(session.subject, a.scenario): "logged" for session in sessions for a in session.completed}
    states = {recording.id: _state(study, recording) for recording in recordings}
    ever_run = {name for recording in recordings for name in study.results.variants_ever_run(recording)}
    for recording in recordings:
        if states[recording.id] == "run" and ever_run - set(study.results.current_variants(recording)):
            states[recording.id] = "ingested"
    for state in ("excluded", "sealed", "run", "ingested"):  # Of several takes, the one that needs attention shows.
        cells |= {(r.subject, r.scenario): states[r.id] for r in recordings if states[r.id] == state}
    for session in sessions:
        cut = {r.cut.logged_start_s for r in recordings if r.cut and r.subject == session.subject}
        for attempt in session.completed:  # A later attempt may be waiting beside a take that was cut before.
            takes = [r for r in recordings if (r.subject, r.scenario) == (session.subject, attempt.scenario)]
            if attempt.start_s not in cut and all(take.cut for take in takes):
                cells[session.subject, attempt.scenario] = "logged"
    for uncut in uncut_attempts(layout, read_takes(layout)):
        cells[uncut.session.subject, uncut.attempt.scenario] = "outdated"
    return Status(
        subjects=subjects,
        scenarios=scenarios,
        cells=cells,
        deviations=find_deviations(study),
        next_step=_next_step(study, cells, sessions, planned),
    )


def find_deviations(study: StudyReader) -> list[Deviation]:
    recordings, sessions, found = study.recordings(), study.sessions(), []
    for subject in study.subject_records():
        own = [session for session in sessions if session.subject == subject.id]
        takes = [recording for recording in recordings if recording.subject == subject.id]
        facts = [*_of_consent(subject, own, takes)]
        facts += [fact for session in own for fact in _of_session(study.protocol, session)]
        facts += [fact for recording in takes for fact in _of_recording(study.protocol, recording)]
        found += [Deviation(subject=subject.id, scenario=s, kind=kind, description=text) for s, kind, text in facts]
    return found


def overrun(protocol: Protocol, session: Session, attempt: Attempt) -> str:
    """What to say of an attempt that lasted far longer than planned, as after a forgotten stop. Empty otherwise."""
    planned_s, ran_s = (
        _planned_s(protocol, attempt.scenario),
        session.active_s(attempt, attempt.end_s or attempt.start_s),
    )
    if planned_s and ran_s - planned_s > max(_OVERRUN_SHARE * planned_s, _OVERRUN_S):
        return f"Overran: {ran_s:.0f} s for the planned {planned_s:g} s"
    return ""


def _planned_s(protocol: Protocol, scenario: str) -> float | None:
    return next((known.duration_s for known in protocol.scenarios if known.id == scenario), None)


def _state(study: StudyReader, recording: Recording) -> State:
    spans = [study.excluded_spans(recording, vital) for vital in VITALS]
    if all(any(start_s <= 0 and end_s >= recording.duration_s for start_s, end_s in each) for each in spans):
        return "excluded"
    if study.is_sealed(recording):
        return "sealed"
    return "run" if study.results.variants_ever_run(recording) else "ingested"


def _of_consent(subject: Subject, sessions: list[Session], takes: list[Recording]) -> Iterator[tuple[str, str, str]]:
    if subject.consent_date is None:
        if any(session.attempts for session in sessions) or any(not take.simulated for take in takes):
            yield "", "no consent date", "No consent date is recorded"
        return
    for take in takes:
        if take.start and not take.cut and not take.simulated and take.start.at().date() < subject.consent_date:
            yield take.scenario, "before consent", f"Take {take.take} began before the consent date"
    for session in sessions:
        if session.attempts and session.utc_offset_s is not None:
            day = datetime.fromtimestamp(session.attempts[0].start_s + session.utc_offset_s, UTC).date()
            if day < subject.consent_date:
                yield "", "before consent", f"Session {session.number} took place before the consent date"


def _of_session(protocol: Protocol, session: Session) -> Iterator[tuple[str, str, str]]:
    for scenario, reason in session.skipped.items():
        yield scenario, "skipped", f"Skipped: {reason}"
    for attempt in session.attempts:
        if attempt.discarded and attempt.scenario not in session.skipped:
            yield attempt.scenario, "redone", f"An attempt was discarded: {attempt.reason or 'no reason given'}"
    for attempt in session.completed:
        end_s = attempt.end_s or attempt.start_s
        if pauses := session.pauses(attempt.start_s, end_s):
            yield attempt.scenario, "paused", f"Paused for {sum(last - first for first, last in pauses):.0f} s"
        if attempt.end_inferred:
            yield attempt.scenario, "end not stamped", "The log was interrupted, so the end is the planned one"
        yield from _if_short(protocol, attempt.scenario, session.active_s(attempt, end_s), "Ran for")
        if text := overrun(protocol, session, attempt):
            yield attempt.scenario, "overrun", text
    for scenario, count in Counter(attempt.scenario for attempt in session.completed).items():
        if count > 1:
            yield scenario, "repeated", f"Completed {count} times in session {session.number}"
    begun = list(dict.fromkeys(attempt.scenario for attempt in session.attempts if attempt.scenario in session.order))
    if begun != sorted(begun, key=session.order.index):
        yield "", "out of order", f"Session {session.number} did not follow its planned order"


def _of_recording(protocol: Protocol, recording: Recording) -> Iterator[tuple[str, str, str]]:
    if not protocol.any_scenario and recording.scenario not in {scenario.id for scenario in protocol.scenarios}:
        yield recording.scenario, "not in protocol", "The protocol no longer has this scenario"
    if not recording.references and not protocol.is_vacant(recording.scenario):
        yield recording.scenario, "no reference", f"Take {recording.take} has no reference"
    if recording.cut is None or recording.cut.partial:  # Otherwise the session tells of it.
        yield from _if_short(protocol, recording.scenario, recording.duration_s, f"Take {recording.take} lasts")


def _if_short(protocol: Protocol, scenario: str, duration_s: float, lead: str) -> Iterator[tuple[str, str, str]]:
    planned_s = _planned_s(protocol, scenario)
    if planned_s and duration_s < _LEAST_SHARE_OF_DURATION * planned_s:
        yield scenario, "short", f"{lead} {duration_s:.0f} s of the planned {planned_s:g} s"


def _next_step(
    study: StudyReader, cells: dict[tuple[str, str], State], sessions: list[Session], planned: list[str]
) -> str:
    folder = quoted(study.path)
    waiting = {state: [cell for cell in cells if cells[cell] == state] for state in ("logged", "ingested", "missing")}
    if any(not amendment.logged for amendment in study.amendments()):
        return f"radarval amend {folder} --reason TEXT"
    if "outdated" in cells.values() or unfinished_moves(Layout(study.path.absolute())):
        return f"radarval session recut {folder}"
    if not study.subjects():
        return f"radarval subject add {folder} ID --consent-date DATE"
    for session in sessions:
        unfinished = any(cells[session.subject, scenario] == "missing" for scenario in session.remaining)
        if not session.from_paper and (session.running or unfinished):
            return f"radarval session run {folder} --subject {quoted(session.subject)}"
    takes = study.recordings()
    has_no_radar = takes and not any(take.radars for take in takes)
    if waiting["logged"]:
        files = "--heart-rate FILE" if has_no_radar else "--radar FILE --ecg FILE"
        return f"radarval session ingest {folder} --subject {quoted(waiting['logged'][0][0])} {files}"
    if waiting["ingested"]:
        return f"radarval run {folder}"
    if not {"run", "sealed"} & set(cells.values()) and not planned:
        return f"radarval ingest {folder} --subject ID --scenario ID --radar FILE --ecg FILE"
    for subject in study.subjects():
        if planned and all(cells.get((subject, scenario)) == "missing" for scenario in planned):
            return f"radarval session run {folder} --subject {quoted(subject)}"
    if "sealed" in cells.values():
        return f"radarval unseal {folder} --reason TEXT"
    return f"radarval report {folder}"
