"""Sessions as the log tells of them: which scenario ran when, and what happened meanwhile."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, Self, get_args

from pydantic import Field

from ...base.errors import InputError
from ..disk.records import Record
from .audit import UNDO, Entry

EventKind = Literal["cough", "movement", "sync-tap"]
EVENT_KINDS: tuple[EventKind, ...] = get_args(EventKind)
MarkKind = Literal[EventKind, "note", "pause", "resume"]
TakenKind = Literal["start", "end", "redo", "skip", MarkKind]
CorrectionKind = Literal["set-start", "set-end", "set-scenario", "set-mark"]
StepKind = Literal[TakenKind, CorrectionKind]
PAUSED, DISCARDED = "paused in the session", "discarded in the session's log"
"""The reasons for the exclusions that follow from the log."""
TYPING = "a letter of a note"
"""Why the bedside takes an event back by itself, which is nobody's correction."""
OPEN, IMPORT, CORRECT = "session-open", "session-import", "session-correct"
ACTION_OF_STEP = {kind: f"session-{'event' if kind in EVENT_KINDS else kind}" for kind in get_args(TakenKind)}
"""Which event it was is the subject's own affair, so only the note says it."""
STEP_ACTIONS = set(ACTION_OF_STEP.values())
SESSION_ACTIONS = {OPEN, IMPORT, CORRECT, UNDO, *STEP_ACTIONS}


class Step(Record):
    """One line of a session's log. `inferred` marks an end that nobody stamped, and that the protocol gave.

    A correction names its attempt or mark by its `place` among them.
    """

    kind: StepKind
    time_s: float
    scenario: str | None = None
    reason: str = ""
    text: str = ""
    inferred: bool = False
    place: int = 0


class Attempt(Record):
    """One go at a scenario. One that was redone or skipped is `discarded`, for a `reason`."""

    scenario: str
    start_s: float
    end_s: float | None = None
    end_inferred: bool = False
    discarded: bool = False
    reason: str = ""

    @property
    def length_s(self) -> float:
        return 0.0 if self.end_s is None else self.end_s - self.start_s


class Mark(Record):
    """A note, an event, or either end of a pause."""

    kind: MarkKind
    time_s: float
    text: str = ""


class Session(Record):
    """One visit of a subject.

    Times are Unix seconds, on a clock that showed `utc_offset_s` more. Where that is None, they come from a paper
    log and count from the start of the radar's file. `seed` is None unless the order is randomised.
    """

    subject: str
    number: int
    order: tuple[str, ...]
    seed: int | None = None
    utc_offset_s: float | None = None
    from_paper: bool = False
    attempts: tuple[Attempt, ...] = ()
    skipped: dict[str, str] = Field(default_factory=dict)
    marks: tuple[Mark, ...] = ()

    @property
    def scenarios(self) -> list[str]:
        """Those that were planned, then any others that were started or skipped."""
        return list(dict.fromkeys([*self.order, *(attempt.scenario for attempt in self.attempts), *self.skipped]))

    @property
    def running(self) -> Attempt | None:
        return next((attempt for attempt in self.attempts if attempt.end_s is None), None)

    @property
    def completed(self) -> list[Attempt]:
        return [attempt for attempt in self.attempts if attempt.end_s is not None and not attempt.discarded]

    @property
    def remaining(self) -> list[str]:
        """The scenarios that are neither completed nor skipped, in the session's order."""
        settled = {attempt.scenario for attempt in self.completed} | set(self.skipped)
        return [scenario for scenario in self.order if scenario not in settled]

    @property
    def paused(self) -> bool:
        return [mark.kind for mark in self.marks if mark.kind in ("pause", "resume")][-1:] == ["pause"]

    @property
    def pause_starts_s(self) -> list[float]:
        return [mark.time_s for mark in self.marks if mark.kind == "pause"]

    @property
    def first_tap_s(self) -> float | None:
        return min((mark.time_s for mark in self.marks if mark.kind == "sync-tap"), default=None)

    def pauses(self, start_s: float, end_s: float) -> list[tuple[float, float]]:
        """The paused parts of that span."""
        edges = [mark.time_s for mark in self.marks if mark.kind in ("pause", "resume")]
        spans = zip(edges[::2], [*edges[1::2], end_s], strict=False)
        clipped = [(max(first, start_s), min(last, end_s)) for first, last in spans]
        return [(first, last) for first, last in clipped if first < last]

    def active_s(self, attempt: Attempt, until_s: float) -> float:
        """How long the attempt had run by then, without its pauses."""
        return until_s - attempt.start_s - sum(last - first for first, last in self.pauses(attempt.start_s, until_s))

    def after(self, step: Step) -> Self:
        """The session one step later. A step that cannot follow is refused."""
        running = self.running
        if step.kind == "start":
            return self._started(step)
        if step.kind in ("set-start", "set-end", "set-scenario", "set-mark"):
            return self._corrected(step)
        if step.kind == "end" and not (running and running.scenario == step.scenario):
            raise InputError(f"{step.scenario} would end without running.")
        if step.kind not in ("end", "redo", "skip"):
            if step.kind in ("pause", "resume") and self.paused == (step.kind == "pause"):
                return self
            mark = Mark(kind=step.kind, time_s=step.time_s, text=step.text)
            return self.model_copy(update={"marks": (*self.marks, mark)})
        session = self
        if running and running.scenario == step.scenario:
            if step.time_s < running.start_s:
                raise InputError(f"{running.scenario} cannot end before it starts. Check the time and the clock.")
            session = self.after(Step(kind="resume", time_s=step.time_s))
            session = session._with_last(running.scenario, end_s=step.time_s, end_inferred=step.inferred)
        if step.kind == "redo" or (step.kind == "skip" and session is not self):
            session = session._with_last(str(step.scenario), discarded=True, reason=step.reason)
        if step.kind == "skip":
            session = session.model_copy(update={"skipped": self.skipped | {str(step.scenario): step.reason}})
        return session

    def _started(self, step: Step) -> Self:
        if self.running:
            raise InputError(f"{self.running.scenario} is still running. End it first, with `radarval session end`.")
        if self.attempts and step.time_s < (self.attempts[-1].end_s or 0):
            raise InputError(
                f"{step.scenario} would start before {self.attempts[-1].scenario} ends. Check the time and the clock."
            )
        attempt = Attempt(scenario=str(step.scenario), start_s=step.time_s)
        skipped = {scenario: reason for scenario, reason in self.skipped.items() if scenario != step.scenario}
        resumed = self.after(Step(kind="resume", time_s=step.time_s))
        return resumed.model_copy(update={"attempts": (*self.attempts, attempt), "skipped": skipped})

    def check_times(self) -> None:
        """After corrections, which may pass through an impossible state one by one."""
        for attempt in self.attempts:
            if attempt.length_s < 0:
                raise InputError(f"{attempt.scenario} cannot end before it starts. Check the time.")
        for earlier, later in pairwise(self.attempts):
            if later.start_s < (earlier.end_s or 0):
                raise InputError(f"{later.scenario} would start before {earlier.scenario} ends. Check the time.")

    def _corrected(self, step: Step) -> Self:
        if step.kind == "set-mark":
            marks = list(self.marks)
            marks[step.place] = marks[step.place].model_copy(update={"time_s": step.time_s})
            return self.model_copy(update={"marks": tuple(marks)})
        if step.kind == "set-scenario":
            skipped = {scenario: reason for scenario, reason in self.skipped.items() if scenario != step.scenario}
            return self._with(step.place, scenario=step.scenario).model_copy(update={"skipped": skipped})
        if step.kind == "set-start":
            return self._with(step.place, start_s=step.time_s)
        return self._with(step.place, end_s=step.time_s, end_inferred=False)

    def _with_last(self, scenario: str, **changes: Any) -> Self:
        if not (places := [place for place, attempt in enumerate(self.attempts) if attempt.scenario == scenario]):
            raise InputError(f"{scenario} would be discarded without having started.")
        return self._with(places[-1], **changes)

    def _with(self, place: int, **changes: Any) -> Self:
        attempts = list(self.attempts)
        attempts[place] = attempts[place].model_copy(update=changes)
        return self.model_copy(update={"attempts": tuple(attempts)})


@dataclass(frozen=True)
class SessionHistory:
    """The entries of one session, oldest first. A paper log that is entered again takes the earlier one's place."""

    entries: tuple[Entry, ...]

    @cached_property
    def now(self) -> Session:
        opening, *later = self.standing
        named = {"subject": opening.subject, "number": opening.details["session"]}
        opened = Session.model_validate(opening.note | named | {"from_paper": opening.action == IMPORT})
        session = replayed(opened, (step for entry in (opening, *later) for step in steps_of(entry)))
        session.check_times()
        return session

    @cached_property
    def states(self) -> list[tuple[Entry, Session]]:
        """The session after each entry."""
        found: list[tuple[Entry, Session]] = []
        for count, entry in enumerate(self.entries, start=1):
            if entry.action in (OPEN, IMPORT, UNDO):
                found.append((entry, SessionHistory(self.entries[:count]).now))
            else:
                found.append((entry, replayed(found[-1][1], steps_of(entry))))
        return found

    def states_until(self, number: int | None) -> list[tuple[Entry, Session]]:
        """Up to that entry of the audit trail, and at least the first."""
        return [state for state in self.states if number is None or state[0].number <= number] or self.states[:1]

    @cached_property
    def standing(self) -> list[Entry]:
        """The entry that opened it, and those since that were not undone."""
        undone = {entry.undoes for entry in self.entries}
        first = max(place for place, entry in enumerate(self.entries) if entry.action in (OPEN, IMPORT))
        return [entry for entry in self.entries[first:] if entry.action != UNDO and entry.number not in undone]


def steps_of(entry: Entry) -> list[Step]:
    if entry.action in STEP_ACTIONS:
        return [Step.model_validate(entry.note | {"scenario": entry.details.get("scenario")})]
    return [Step.model_validate(step) for step in entry.note.get("steps", ())]


def replayed(session: Session, steps: Iterable[Step | Mapping[str, Any]]) -> Session:
    for step in steps:
        session = session.after(Step.model_validate(step))
    return session
