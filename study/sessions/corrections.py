"""Correcting the times and scenarios in a session's log. Callers that write hold the study's lock."""

import math
import re
from collections.abc import Iterable, Iterator
from datetime import datetime

from ...base.errors import InputError, choices_hint
from ..disk.layout import Layout
from ..trail.audit import add_entry, checked_reason
from ..trail.sessions import CORRECT, Session, Step, replayed
from .times import Moment, moment_s


def add_log_correction(layout: Layout, session: Session, steps: Iterable[Step], reason: str) -> Session:
    """Nothing is logged if the steps change nothing."""
    steps = [step for step in steps if session.after(step) != session]
    corrected = replayed(session, steps)
    corrected.check_times()
    note = {"steps": [step.model_dump(exclude_defaults=True) for step in steps], "reason": checked_reason(reason)}
    if steps:
        add_entry(layout, CORRECT, {"session": session.number}, subject=session.subject, note=note)
    return corrected


def attempt_steps(session: Session, place: int, start: Moment, end: Moment, scenario: str | None) -> Iterator[Step]:
    """What is None stays as it is."""
    attempt = session.attempts[place]
    if start is not None:
        yield Step(kind="set-start", place=place, time_s=_corrected_s(session, start, attempt.start_s))
    if end is not None:
        if attempt.end_s is None:
            raise InputError(f"{attempt.scenario} is still running. Use `radarval session end --at`.")
        yield Step(kind="set-end", place=place, time_s=_corrected_s(session, end, attempt.end_s))
    if scenario is not None:
        yield Step(kind="set-scenario", place=place, time_s=0, scenario=scenario)


def mark_step(session: Session, number: int, at: datetime | str | float) -> Step:
    if not 1 <= number <= len(session.marks):
        raise InputError(f"The session has no mark {number}. `radarval session show` gives their numbers.")
    mark = session.marks[number - 1]
    step = Step(kind="set-mark", place=number - 1, time_s=_corrected_s(session, at, mark.time_s))
    edges_s = [each.time_s for each in session.after(step).marks if each.kind in ("pause", "resume")]
    if mark.kind in ("pause", "resume") and edges_s != sorted(edges_s):
        raise InputError("A pause would end before it begins, or reach into another. Check the time.")
    return step


def place_of(session: Session, scenario: str, attempt: int | None) -> int:
    places = [place for place, each in enumerate(session.attempts) if each.scenario == scenario]
    if not places:
        hint = choices_hint(scenario, [each.scenario for each in session.attempts]) if session.attempts else ""
        raise InputError(f"Session {session.number} of {session.subject!r} has no attempt at {scenario}. {hint}")
    if attempt is not None:
        if not 1 <= attempt <= len(places):
            raise InputError(f"{scenario} has no attempt {attempt}. Choose from 1 to {len(places)}.")
        return places[attempt - 1]
    kept = [place for place in places if not session.attempts[place].discarded]
    if len(kept) > 1:
        raise InputError(f"{scenario} is logged {len(places)} times. Choose one with --attempt, from 1 for the first.")
    return (kept or places)[-1]


def _corrected_s(session: Session, at: datetime | str | float, logged_s: float) -> float:
    if session.utc_offset_s is not None:
        time_s = moment_s(at, logged_s, session.utc_offset_s)
    else:
        time_s = float(str(at)) if re.fullmatch(r"\d+(\.\d+)?", str(at)) else math.nan
    if not math.isfinite(time_s):
        raise InputError(f"{at!r} is no time of this log. Write it as `radarval session show` does, without a unit.")
    return round(time_s, 3)
