"""What the session's log, as it is now, says of the takes that were cut from it. Nothing here is stored."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ...base.errors import list_names
from ...base.text import quoted
from ..disk.layout import Layout
from ..disk.records import Correction, Recording, SessionCut
from .audit import REASSIGN, Entry
from .sessions import DISCARDED, PAUSED, Attempt, Mark, Session, SessionHistory
from .takes import CUT_TOLERANCE_S, in_force
from .view import correction_from, read_sessions, read_trail

Fate = Literal["stands", "discarded", "outdated"]
"""An outdated take was cut by times, or under a scenario, that the log no longer has."""


@dataclass(frozen=True)
class LoggedTake:
    """A take beside the history of its session. `as_cut` is the session at its ingest."""

    take: Recording
    cut: SessionCut
    history: SessionHistory
    as_cut: Session

    def fate(self, session: Session) -> Fate:
        then, now = self._attempt(self.as_cut), self._attempt(session)
        if then is None or now is None:
            return "outdated"
        if now.discarded:
            return "discarded"
        tap_moved = self.cut.placed_by == "sync tap" and session.first_tap_s != self.as_cut.first_tap_s
        return "outdated" if tap_moved or now.end_s != then.end_s else "stands"

    def shared_s(self, start_s: float, end_s: float) -> float:
        """How much of that span of the log the take holds."""
        return min(end_s, self.cut.origin_s + self.take.duration_s) - max(start_s, self.cut.origin_s)

    def exclusions(self, until: int | None = None) -> list[Correction]:
        """By the log up to that entry. Each has the number of the entry that brought it about."""
        states = self.history.states_until(until)
        session, found = states[-1][1], []
        for first_s, last_s in self._pauses(session):
            begun = sum(start_s <= first_s for start_s in session.pause_starts_s)
            cause = _since([(entry, len(then.pause_starts_s) >= begun) for entry, then in states])
            start_s, end_s = (round(time_s - self.cut.origin_s, 3) for time_s in (first_s, last_s))
            if start_s < end_s:
                found.append(self._exclusion(cause, kind="exclude-span", reason=PAUSED, start_s=start_s, end_s=end_s))
        if self.fate(session) != "stands":
            cause = _since([(entry, self.fate(then) != "stands") for entry, then in states])
            found.append(self._exclusion(cause, kind="exclude-recording", reason=DISCARDED))
        return found

    def with_exclusions(self, stored: list[Correction], until: int | None = None) -> list[Correction]:
        """The take's corrections. A stored copy of what the log excluded counts only to keep a reviewer's undoing."""
        kept, derived = [], self.exclusions(until)
        for correction in stored:
            same = [each for each in derived if _span(each) == _span(correction) and each.number < correction.number]
            is_copy = correction.reason in (PAUSED, DISCARDED)
            is_copy = is_copy and _span(correction) in map(_span, self.exclusions(correction.number))
            if same or correction.undone or not is_copy:
                kept.append(correction)
                derived = [each for each in derived if each not in same]
        return sorted([*kept, *derived], key=lambda correction: correction.number)

    def changed_after(self, number: int) -> bool:
        """Whether a later entry altered what is scored, even if it was taken back."""
        later = [entry.number for entry in self.history.entries if entry.number > number]
        then = list(map(_span, self.exclusions(number))) if later else []
        return any(list(map(_span, self.exclusions(each))) != then for each in later)

    def _attempt(self, session: Session) -> Attempt | None:
        wanted = self.take.scenario, self.cut.logged_start_s
        return next((each for each in reversed(session.attempts) if (each.scenario, each.start_s) == wanted), None)

    def _pauses(self, session: Session) -> list[tuple[float, float]]:
        if (attempt := self._attempt(session)) is None:
            return []
        return session.pauses(self.cut.origin_s, self.cut.origin_s + min(self.take.duration_s, attempt.length_s))

    def _exclusion(self, cause: Entry, **facts: object) -> Correction:
        return correction_from(cause, subject=self.take.subject, recording=self.take.id, **facts)


@dataclass(frozen=True)
class Uncut:
    """A completed attempt whose data the study holds only as it was cut before the log changed: in `earlier`."""

    session: Session
    attempt: Attempt
    earlier: tuple[LoggedTake, ...]


def logged_take(layout: Layout, take: Recording) -> LoggedTake | None:
    """None for a take that was not cut from a session."""
    if take.cut is None:
        return None
    trail = read_trail(layout)
    if (history := trail.histories.get((take.subject, take.cut.session))) is None:
        return None
    ingested = trail.takes[take.id].number if take.id in trail.takes else None
    return LoggedTake(take, take.cut, history, history.states_until(ingested)[-1][1])


def with_logged_exclusions(
    layout: Layout, take: Recording, stored: list[Correction], until: int | None = None
) -> list[Correction]:
    logged = logged_take(layout, take)
    return logged.with_exclusions(stored, until) if logged else stored


def recording_events(layout: Layout, recording: Recording) -> list[Mark]:
    if (cut := recording.cut) is None:
        return []
    marks = [mark for s in read_sessions(layout, recording.subject) if s.number == cut.session for mark in s.marks]
    moved = [mark.model_copy(update={"time_s": round(mark.time_s - cut.origin_s, 3)}) for mark in marks]
    return sorted((mark for mark in moved if 0 <= mark.time_s <= recording.duration_s), key=lambda mark: mark.time_s)


def uncut_attempts(layout: Layout, takes: list[Recording]) -> Iterator[Uncut]:
    """`takes` are all of the study's, replaced ones included."""
    current = {take.id for take in in_force(takes)}
    by_hand = {(take.subject, take.scenario) for take in takes if take.id in current and take.cut is None}
    by_session: dict[tuple[str, int], list[LoggedTake]] = {}
    for logged in filter(None, (logged_take(layout, take) for take in takes)):
        by_session.setdefault((logged.take.subject, logged.cut.session), []).append(logged)
    for session in read_sessions(layout):
        own = by_session.get((session.subject, session.number), [])
        standing = [each for each in own if each.fate(session) == "stands"]
        cut = {each.cut.logged_start_s for each in standing if each.take.id in current}
        settled = {each.take.id for each in standing if each.cut.logged_start_s in cut}
        loose = [each for each in own if each.take.id not in settled and each.fate(session) != "discarded"]
        for attempt in session.completed:
            if attempt.start_s in cut or (session.subject, attempt.scenario) in by_hand:
                continue
            span_s = attempt.start_s, attempt.start_s + attempt.length_s
            earlier = [e for e in loose if e.take.scenario == attempt.scenario or e.shared_s(*span_s) > CUT_TOLERANCE_S]
            if earlier:
                yield Uncut(session, attempt, tuple(earlier))


def outdated_by(layout: Layout, draft: Recording, takes: list[Recording]) -> list[Recording]:
    """The takes whose place a new cut takes, oldest first."""
    if draft.cut is None:
        return []
    wanted = draft.subject, draft.cut.session, draft.cut.logged_start_s
    for uncut in uncut_attempts(layout, takes):
        if (uncut.session.subject, uncut.session.number, uncut.attempt.start_s) == wanted:
            return [logged.take for logged in uncut.earlier]
    return []


def unfinished_moves(layout: Layout) -> list[Entry]:
    """Those of a take or a session to its true subject or scenario that were logged, and then interrupted."""
    trail = read_trail(layout)
    waiting = trail.kept_takes.keys() - {earlier for take in trail.takes.values() for earlier in take.predecessors}

    def is_unfinished(move: Entry) -> bool:
        if "to_session" not in move.details:
            return not waiting.isdisjoint(move.details.get("takes", ()))
        has_left = (str(move.subject), move.details["to_session"]) in trail.histories
        return not has_left and (move.details.get("from_subject"), move.details["from_session"]) in trail.histories

    return [move for move in trail.with_action(REASSIGN) if move.number not in trail.erased and is_unfinished(move)]


def uncut_problem(layout: Layout, takes: list[Recording], folder: Path) -> str:
    """Why nothing can be scored; empty if it can."""
    if moves := unfinished_moves(layout):
        cause = f"The move of data to {moves[0].subject} was interrupted"
    elif names := [f"{each.attempt.scenario}/{each.session.subject}" for each in uncut_attempts(layout, takes)]:
        cause = f"The session's log has changed since ingest for {list_names(names)}"
    else:
        return ""
    return f"{cause}, so nothing is scored. Use `radarval session recut {quoted(folder)}`."


def _since(held: list[tuple[Entry, bool]]) -> Entry:
    """The entry from which on something has held without a break."""
    last_break = max((place for place, (_, holds) in enumerate(held) if not holds), default=-1)
    return held[last_break + 1][0]


def _span(exclusion: Correction) -> tuple[object, ...]:
    return exclusion.reason, exclusion.start_s, exclusion.end_s, exclusion.vital
