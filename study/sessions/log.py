"""Writing a session's log. Each step is on disk before its method returns, so a crash loses nothing."""

import hashlib
import logging
import re
import secrets
import time
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Literal

from ...base.errors import InputError, choices_hint
from ...base.text import quoted
from ...protocols.identifiers import refuse_case_twin
from ..disk.layout import Layout
from ..reassignment import reassign_session
from ..status import overrun
from ..store import Study
from ..trail.audit import add_entry, checked_reason
from ..trail.locking import write_lock
from ..trail.log_corrections import take_back
from ..trail.sessions import ACTION_OF_STEP, EVENT_KINDS, IMPORT, OPEN, Attempt, EventKind, Session, Step, replayed
from ..trail.subjects import register, usable_id
from ..trail.view import next_session_number
from .corrections import add_log_correction, attempt_steps, mark_step, place_of
from .times import Moment, moment_s, shown_time

_log = logging.getLogger("radarval")


class SessionLog:
    """The latest session of a subject. Repeating a step that has been taken changes nothing, notes and events aside."""

    def __init__(self, study: Study, subject: str) -> None:
        self.study = study
        self._layout = Layout(study.path.absolute())
        self.subject = usable_id(self._layout, subject)

    @property
    def session(self) -> Session:
        if not (sessions := self.study.sessions(self.subject)):
            raise InputError(
                f"{self.study.path} has no session of {self.subject!r}. Check the ID, or begin one with "
                "`radarval session run` or `radarval session start`."
            )
        return sessions[-1]

    def numbered(self, number: int | None) -> Session:
        """That session of the subject; the latest for None."""
        latest, sessions = self.session, {session.number: session for session in self.study.sessions(self.subject)}
        if number is not None and number not in sessions:
            known = ", ".join(map(str, sessions))
            raise InputError(f"{self.subject!r} has no session {number}. Choose from {known}.")
        return latest if number is None else sessions[number]

    def open(
        self,
        *,
        scenarios: Sequence[str] = (),
        randomise: bool = False,
        seed: int | None = None,
        new: bool = False,
        at: Moment = None,
    ) -> Session:
        """Begin a session with some `scenarios` or all, or return the latest unless a `new` one is wanted.

        A `seed` randomises the order. It is mixed with the subject's ID, so one seed can serve a whole study.
        `at` tells the season, and so this computer's offset from UTC, of a session that is logged afterwards.
        """
        at_s = time.time() if at is None else moment_s(at, time.time(), time.localtime().tm_gmtoff)
        with write_lock(self._layout):
            chosen = self._checked_scenarios(scenarios)
            order = chosen or [scenario.id for scenario in self.study.protocol.scenarios]
            sessions = self.study.sessions(self.subject)
            if sessions and not sessions[-1].from_paper:
                last = sessions[-1]
                same = (not chosen or set(chosen) == set(last.order)) and seed in (None, last.seed)
                same &= not randomise or last.seed is not None
                if same and not (new and (last.attempts or last.skipped)):
                    return last
                if not new:
                    raise InputError(
                        f"Session {last.number} of {self.subject!r} has other scenarios or another order. "
                        "Leave those options out to go on with it, or add --new to begin another."
                    )
                if last.running:
                    raise InputError(f"{last.running.scenario} is still running. End it before a new session.")
            elif sessions and not new:
                raise InputError(
                    f"The last session of {self.subject!r} is from a paper log. Add --new to begin another."
                )
            if randomise and seed is None:
                seed = secrets.randbelow(1_000_000)
            if seed is not None:
                order = shuffled(order, seed, self.subject)
            self._register()
            note = {"order": order, "seed": seed, "utc_offset_s": time.localtime(at_s).tm_gmtoff}
            add_entry(
                self._layout,
                OPEN,
                {"session": next_session_number(self._layout, self.subject)},
                subject=self.subject,
                note=note,
            )
        return self.session

    def start(self, scenario: str | None = None, *, at: Moment = None) -> Session:
        """Start a scenario: by default, the next in the session's order. The first one opens the session."""
        stated, at = at is not None, time.time() if at is None else at
        if not self.study.sessions(self.subject):
            self._checked_scenarios([scenario] if scenario else [])
            self.open(at=at)

        def step(session: Session, time_s: float) -> Step | None:
            chosen = self.study.checked_scenario(scenario) if scenario else next(iter(session.remaining), None)
            if session.running and (not scenario or session.running.scenario == chosen):
                if stated and time_s != session.running.start_s:
                    raise self._stamped_otherwise(session, session.running.scenario, "start", session.running.start_s)
                return None
            if chosen is None:
                raise InputError(f"No scenario is left for {self.subject!r}. Name one with --scenario.")
            if any(attempt.scenario == chosen for attempt in session.completed):
                raise InputError(
                    f"{chosen} is done. To repeat it, use `radarval session redo` first, or a new session."
                )
            return Step(kind="start", time_s=time_s, scenario=chosen)

        return self._take(step, at)

    def end(self, *, at: Moment = None, inferred: bool = False) -> Session:
        """End the running scenario. `inferred` says that the time is the planned one, and that nobody saw it."""

        def step(session: Session, time_s: float) -> Step | None:
            if not session.attempts:
                raise InputError(f"Nothing has been started for {self.subject!r}. Use `radarval session start`.")
            last = session.attempts[-1]
            if last.end_s is None:
                return Step(kind="end", time_s=time_s, scenario=last.scenario, inferred=inferred)
            if at is not None and not inferred and time_s != last.end_s:
                raise self._stamped_otherwise(session, last.scenario, "end", last.end_s)
            return None

        ended = self._take(step, at)
        self.warn_of_overrun(ended, ended.attempts[-1])
        return ended

    def warn_of_overrun(self, session: Session, attempt: Attempt) -> None:
        if not attempt.discarded and (text := overrun(self.study.protocol, session, attempt)):
            command = self._correct_command(session, attempt.scenario, "end")
            _log.warning("%s/%s: %s. If the stop was forgotten, use %s.", attempt.scenario, self.subject, text, command)

    def redo(self, scenario: str | None = None, *, reason: str = "", at: Moment = None) -> Session:
        """Discard the latest attempt, of `scenario` or of any, so that it comes up again."""

        def step(session: Session, time_s: float) -> Step | None:
            chosen = self.study.checked_scenario(scenario) if scenario else None
            attempts = [attempt for attempt in session.attempts if chosen in (None, attempt.scenario)]
            if not attempts:
                raise InputError(
                    f"{chosen or 'Nothing'} has {'not ' * bool(chosen)}been started. There is nothing to redo."
                )
            last = attempts[-1]
            return None if last.discarded else Step(kind="redo", time_s=time_s, scenario=last.scenario, reason=reason)

        return self._take(step, at)

    def skip(self, scenario: str, *, reason: str, at: Moment = None) -> Session:
        """Leave a scenario out. If it is running, that attempt is discarded."""

        def step(session: Session, time_s: float) -> Step | None:
            chosen = self.study.checked_scenario(scenario)
            if any(attempt.scenario == chosen for attempt in session.completed):
                raise InputError(f"{chosen} is done. Use `radarval session redo` first, or exclude its recording.")
            skip = Step(kind="skip", time_s=time_s, scenario=chosen, reason=checked_reason(reason))
            return None if chosen in session.skipped else skip

        return self._take(step, at)

    def note(self, text: str, *, at: Moment = None) -> Session:
        if not text.strip():
            raise InputError("The note is empty. Write something.")
        return self._take(lambda _, time_s: Step(kind="note", time_s=time_s, text=text.strip()), at)

    def event(self, kind: str, *, at: Moment = None) -> Session:
        """Mark a `cough`, a `movement` or a `sync-tap`."""
        return self._take(lambda _, time_s: Step(kind=event_kind(kind), time_s=time_s), at)

    def pause(self, *, at: Moment = None) -> Session:
        """Stop the countdown. The paused span is not scored."""
        return self._pause_or_resume("pause", at)

    def resume(self, *, at: Moment = None) -> Session:
        return self._pause_or_resume("resume", at)

    def _pause_or_resume(self, kind: Literal["pause", "resume"], at: Moment) -> Session:
        def step(session: Session, time_s: float) -> Step | None:
            edges_s = [mark.time_s for mark in session.marks if mark.kind in ("pause", "resume")]
            if session.paused == (kind == "resume"):
                if kind == "resume" and time_s < edges_s[-1]:
                    raise InputError("The pause cannot end before it begins. Check the time and the clock.")
                return Step(kind=kind, time_s=time_s)
            if at is not None and edges_s and time_s != edges_s[-1]:
                raise InputError(
                    f"The last {kind} is logged at {shown_time(session, edges_s[-1])}. To move it, use "
                    "`radarval session correct` with --mark and --at."
                )
            return None

        return self._take(step, at)

    def last_step(self) -> str | None:
        """The kind of the step that `undo` would take back."""
        _, *steps = self.study.trail.histories[self.subject, self.session.number].standing
        return steps[-1].note.get("kind", "correction") if steps else None

    def undo(self, *, reason: str = "") -> Session:
        """Take back the latest step that stands. Both stay in the audit trail, and a second call goes further back."""
        with write_lock(self._layout):
            number = self.session.number
            history = self.study.trail.histories[self.subject, number]
            if len(history.standing) == 1:
                raise InputError(f"Session {number} of {self.subject!r} has no step to take back.")
            take_back(self._layout, history, history.standing[-1].number, reason.strip())
        return self.session

    def correct(
        self,
        scenario: str,
        *,
        reason: str,
        start: Moment = None,
        end: Moment = None,
        to_scenario: str | None = None,
        attempt: int | None = None,
        session: int | None = None,
    ) -> Session:
        """Correct the `start`, `end` or scenario of an attempt: by default the last of `scenario` that was kept.

        `attempt` counts those of that scenario from 1. `Study.undo` takes a correction back.
        """

        if start is None and end is None and to_scenario is None:
            raise InputError("There is nothing to correct. Give --start, --end or --to-scenario.")
        with write_lock(self._layout):
            logged = self.numbered(session)
            place = place_of(logged, self.study.checked_scenario(scenario), attempt)
            renamed = None if to_scenario is None else self.study.checked_scenario(to_scenario)
            return add_log_correction(self._layout, logged, attempt_steps(logged, place, start, end, renamed), reason)

    def correct_mark(
        self, mark: int, *, at: datetime | str | float, reason: str, session: int | None = None
    ) -> Session:
        """Correct the time of a note, an event or either end of a pause. `mark` counts them from 1, as logged."""
        with write_lock(self._layout):
            logged = self.numbered(session)
            return add_log_correction(self._layout, logged, [mark_step(logged, mark, at)], reason)

    def reassign(self, subject: str, *, reason: str, session: int | None = None) -> Session:
        """Give a session and its takes to the `subject` whose they are. Returns it as theirs."""
        with write_lock(self._layout):
            subject = usable_id(self._layout, subject)
            number = reassign_session(self.study, self._layout, self.numbered(session), subject, checked_reason(reason))
        return SessionLog(self.study, subject).numbered(number)

    def _stamped_otherwise(self, session: Session, scenario: str, which: str, time_s: float) -> InputError:
        command = self._correct_command(session, scenario, which)
        return InputError(
            f"The {which} of {scenario} is logged at {shown_time(session, time_s)}. To change it, use {command}."
        )

    def _correct_command(self, session: Session, scenario: str, which: str) -> str:
        where = f"{quoted(self.study.path)} --subject {quoted(self.subject)}"
        where += f" --session {session.number}" * (session.number != self.session.number)
        return f"`radarval session correct {where} --scenario {quoted(scenario)} --{which} TIME --reason TEXT`"

    def enter(
        self, steps: Sequence[Step], *, utc_offset_s: float | None, new: bool = False, replace: bool = False
    ) -> Session:
        """Store a whole session from a paper log, as a `new` one or to `replace` the last that was entered so."""
        with write_lock(self._layout):
            sessions = self.study.sessions(self.subject)
            planned = tuple(scenario.id for scenario in self.study.protocol.scenarios)
            self._checked_scenarios(dict.fromkeys(step.scenario for step in steps if step.scenario))
            blank = Session(subject=self.subject, number=0, order=planned, utc_offset_s=utc_offset_s, from_paper=True)
            entered = replayed(blank, steps)
            for session in sessions:
                if session.model_copy(update={"number": 0}) == entered:
                    return session
            on_paper = [session.number for session in sessions if session.from_paper]
            if sessions and not (new or (replace and on_paper)):
                remedy = ", or --replace to correct the earlier paper log" * bool(on_paper)
                raise InputError(f"{self.subject!r} has a session already. Add --new for a further one{remedy}.")
            number = on_paper[-1] if replace and on_paper else next_session_number(self._layout, self.subject)
            self._register()
            note = {"order": planned, "utc_offset_s": utc_offset_s, "steps": [s.model_dump() for s in steps]}
            add_entry(self._layout, IMPORT, {"session": number}, subject=self.subject, note=note)
        return entered.model_copy(update={"number": number})

    def _take(self, choose: Callable[[Session, float], Step | None], at: Moment) -> Session:
        at = time.time() if at is None else at  # Before the lock, which may take a while.
        with write_lock(self._layout):
            session = self.session
            if session.from_paper:
                raise InputError(
                    f"The last session of {self.subject!r} is from a paper log. Correct its table and enter it with "
                    "--replace, or begin another with `radarval session open --new`."
                )
            near_s = session.attempts[-1].start_s if session.attempts else time.time()
            step = choose(session, round(moment_s(at, near_s, session.utc_offset_s or 0), 3))
            if step is None:
                return session
            later = session.after(step)
            details = {"session": session.number} | ({"scenario": step.scenario} if step.scenario else {})
            note = step.model_dump(exclude={"scenario"}, exclude_defaults=True)
            add_entry(self._layout, ACTION_OF_STEP[step.kind], details, subject=self.subject, note=note)
        return later

    def _checked_scenarios(self, scenarios: Iterable[str]) -> list[str]:
        checked = list(dict.fromkeys(map(self.study.checked_scenario, scenarios)))
        for scenario in checked:
            refuse_case_twin(scenario, checked, "scenario")
        return checked

    def _register(self) -> None:
        register(self._layout, usable_id(self._layout, self.subject))
        if self.study.trail.subjects[self.subject].consent_date is None:
            _log.warning("%s has no consent date. Record it with `radarval subject edit`.", self.subject)


def shuffled(scenarios: Iterable[str], seed: int, subject: str) -> list[str]:
    """Sorted by a hash, which unlike a random generator gives the same order in every release and language."""
    return sorted(scenarios, key=lambda scenario: hashlib.sha256(f"{seed}/{subject}/{scenario}".encode()).digest())


def event_kind(name: str) -> EventKind:
    spelled = re.sub(r"[\s_]+", "-", name.strip().lower())
    for kind in EVENT_KINDS:
        if spelled == kind or spelled in kind.split("-"):
            return kind
    raise InputError(f"{name!r} is no event; anything else can be a note. {choices_hint(name, EVENT_KINDS)}")
