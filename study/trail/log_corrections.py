"""Corrections of what was logged: times, scenarios and subjects. Callers that write hold the study's lock."""

from collections.abc import Iterator

from ...base.errors import InputError
from ..disk.layout import Layout
from ..disk.records import Correction
from .audit import REASSIGN, UNDO, Entry, add_entry
from .sessions import CORRECT, EVENT_KINDS, IMPORT, TYPING, Session, SessionHistory, Step, steps_of
from .view import correction_from, read_trail


def read_log_corrections(layout: Layout) -> list[Correction]:
    """The corrections come oldest first, and `recording` names what was corrected."""
    trail, found = read_trail(layout), []
    described = [
        (entry, entry.details.get("recording", str(entry.subject)), _reassigned(entry))
        for entry in trail.with_action(REASSIGN)
        if entry.number not in trail.erased and not entry.undoes
    ]
    for (subject, number), history in trail.histories.items():
        described += [(entry, f"{subject}, session {number}", text) for entry, text in _described(history)]
    for entry, what, text in described:
        undoing = trail.undone.get(entry.number)
        undone = {"undone": True, "undo_reason": undoing.reason} if undoing else {}
        found.append(correction_from(entry, kind="log", recording=what, text=text, **undone))
    return sorted(found, key=lambda correction: correction.number)


def take_back(layout: Layout, history: SessionHistory, number: int, reason: str) -> None:
    """Undo a step or a correction of a session, if the rest of its log holds without it."""
    opening, *steps = history.standing
    if (entry := next((each for each in steps if each.number == number), None)) is None:
        remedy = (
            "Enter the right table with --replace" if opening.action == IMPORT else "Use `radarval session correct`"
        )
        raise InputError(f"Entry {number} is no step that stands in the session of {opening.subject!r}. {remedy}.")
    # A correction finds its attempt or mark by counting, and a redo finds its attempt by name.
    renames = any(step.kind == "set-scenario" for step in steps_of(entry))
    for later in (each for each in steps if each.number > number):
        discards = any(step.kind in ("redo", "skip") for step in steps_of(later))
        if (later.action == CORRECT and entry.action != CORRECT) or (renames and discards):
            raise InputError(f"Entry {later.number} builds on entry {number}. Undo that one first.")
    try:
        _ = SessionHistory(tuple(each for each in history.standing if each != entry)).now
    except InputError as error:
        raise InputError(f"The log does not hold without entry {number}: {error}") from None
    details = {"entry": number, "session": opening.details["session"]}
    add_entry(layout, UNDO, details, subject=opening.subject, note={"reason": reason} if reason else None)


def _described(history: SessionHistory) -> Iterator[tuple[Entry, str]]:
    by_number = {entry.number: entry for entry in history.entries}
    for (_, before), entry in zip(history.states, history.entries[1:], strict=False):
        if entry.action == CORRECT:
            yield entry, "; ".join(_change(before, step) for step in steps_of(entry))
        elif entry.action == IMPORT:
            yield entry, "Replaced the paper log"
        elif entry.action == UNDO and (taken := by_number[entry.undoes]).action != CORRECT:
            (step,) = steps_of(taken)
            if entry.reason != TYPING or step.kind not in EVENT_KINDS:
                yield entry, f"Took back the {step.kind}{f' of {step.scenario}' if step.scenario else ''}"


def _change(before: Session, step: Step) -> str:
    """Times are told as differences, since a report should show no dates of a subject's visits."""
    if step.kind == "set-mark":
        mark = before.marks[step.place]
        return f"Moved a {mark.kind} by {step.time_s - mark.time_s:+.1f} s"
    attempt = before.attempts[step.place]
    if step.kind == "set-scenario":
        return f"Changed {attempt.scenario} to {step.scenario}"
    was_s = attempt.start_s + attempt.length_s * (step.kind == "set-end")
    return f"Moved the {step.kind.removeprefix('set-')} of {attempt.scenario} by {step.time_s - was_s:+.1f} s"


def _reassigned(entry: Entry) -> str:
    source = entry.details.get("from_subject", "a subject who withdrew")
    if "from_session" in entry.details:
        return f"Moved session {entry.details['from_session']} of {source} to {entry.subject}"
    return f"Moved here from {next(iter(entry.details['takes']), source)}"
