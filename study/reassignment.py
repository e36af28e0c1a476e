"""Giving a take or a session to its true subject or scenario. Callers hold the study's lock.

Stored takes never change, so a copy takes the place of each. Its entry `adopts` the entries that were made under the
wrong ID, which lets a withdrawal of the true subject erase them.
"""

import logging
from collections.abc import Iterable
from typing import Any

from ..base.errors import InputError
from .disk.layout import Layout
from .disk.records import Correction, Recording
from .reader import StudyReader
from .signals import Signals
from .trail.audit import REASSIGN, Entry, add_entry, now, read_entries, with_adopted
from .trail.corrections import add_correction, read_corrections, undo_correction
from .trail.cut_takes import unfinished_moves, with_logged_exclusions
from .trail.recovery import INGEST, Inherited, announce, finish_pending
from .trail.sessions import DISCARDED, PAUSED, Session, steps_of
from .trail.subjects import register
from .trail.takes import in_force, lineage, next_take_number, read_takes, span_in_file, write_take
from .trail.twins import contents_of, same_takes
from .trail.view import next_session_number

_log = logging.getLogger("radarval")
_NUMBERS = {"role", "vital", "start_s", "end_s", "time_s", "to_s", "offset_s", "drift_ppm", "method", "confidence"}


def reassign_take(
    study: StudyReader, layout: Layout, take: Recording, subject: str, scenario: str, reason: str, undoes: int = 0
) -> Recording:
    if take.cut:
        raise InputError(f"{take.id} was cut from a session. Correct its log, with `radarval session correct`.")
    if (subject, scenario) == (take.subject, take.scenario):
        raise InputError(f"{take.id} is that already. Give another subject or scenario.")
    draft = _draft(layout, take, subject=subject, scenario=scenario)
    details = {"recording": draft.id, "takes": [take.id], "from_subject": take.subject}
    return study.recording(_move(study, layout, subject, details, reason, undoes).details["recording"])


def reassign_session(
    study: StudyReader, layout: Layout, session: Session, subject: str, reason: str, undoes: int = 0
) -> int:
    """Returns its number among the new subject's."""
    if subject == session.subject:
        raise InputError(f"Session {session.number} is that of {subject!r} already. Give another subject.")
    takes = _takes_of(study, session.subject, session.number)
    details = {"takes": [take.id for take in takes], "from_subject": session.subject, "from_session": session.number}
    if not unfinished_moves(layout):
        study.refuse_uncut()
    for take in takes:  # Nothing is written unless all can move.
        _draft(layout, take, subject=subject)
    details |= {"to_session": next_session_number(layout, subject)}
    return int(_move(study, layout, subject, details, reason, undoes).details["to_session"])


def undo_reassignment(study: StudyReader, layout: Layout, entry: Entry, reason: str) -> None:
    """By moving it back."""
    if "from_subject" not in entry.details or entry.details["from_subject"] not in study.subjects():
        raise InputError(f"The subject that entry {entry.number} took it from has withdrawn. It cannot go back.")
    finish_moves(study, layout)
    subject, moved_again = entry.details["from_subject"], f"Entry {entry.number} was followed by another move."
    if "to_session" in entry.details:
        now_at = entry.subject, entry.details["to_session"]
        for later in read_entries(layout, REASSIGN):
            if (later.details.get("from_subject"), later.details.get("from_session")) == now_at:
                now_at = later.subject, later.details["to_session"]
        if not (found := [each for each in study.sessions(entry.subject) if (each.subject, each.number) == now_at]):
            raise InputError(f"{moved_again} Undo that one first.")
        reassign_session(study, layout, found[0], subject, reason, entry.number)
    else:
        moved, takes = entry.details["recording"], read_takes(layout)
        alike = [take for take in in_force(takes) if take.id.startswith(moved.rpartition("/")[0] + "/")]
        if not (take := next((take for take in alike if moved in lineage(take, takes)), None)):
            raise InputError(f"{moved_again} Undo that one first.")
        reassign_take(study, layout, take, subject, entry.details["takes"][0].partition("/")[0], reason, entry.number)


def finish_moves(study: StudyReader, layout: Layout) -> None:
    for entry in unfinished_moves(layout):
        if "to_session" in entry.details:
            _finish_session_move(study, layout, entry)
        else:
            take, scenario = study.recording(entry.details["takes"][0]), entry.details["recording"].partition("/")[0]
            _copy(study, layout, take, _draft(layout, take, subject=entry.subject, scenario=scenario))


def _move(study: StudyReader, layout: Layout, subject: str, details: dict[str, Any], reason: str, undoes: int) -> Entry:
    """Its entry comes first and says all that is to be done, so the move can be finished after a crash."""
    what = ("from_subject", "from_session") if "from_session" in details else ("takes", "recording")
    begun = unfinished_moves(layout)
    entry = next((e for e in begun if e.subject == subject and all(e.details.get(k) == details[k] for k in what)), None)
    if entry is None:
        if begun:
            study.refuse_uncut()
        register(layout, subject)
        details = details | ({"undoes": undoes} if undoes else {})
        entry = add_entry(layout, REASSIGN, details, subject=subject, note={"reason": reason})
    finish_moves(study, layout)
    return entry


def _takes_of(study: StudyReader, subject: str, session: int) -> list[Recording]:
    return [take for take in study.recordings() if take.cut and (take.subject, take.cut.session) == (subject, session)]


def _finish_session_move(study: StudyReader, layout: Layout, move: Entry) -> None:
    """The log moves last, which marks the move as done."""
    subject, number = str(move.subject), move.details["to_session"]
    key = move.details["from_subject"], move.details["from_session"]
    for take in _takes_of(study, *key):
        cut = take.cut and take.cut.model_copy(update={"session": number})
        _copy(study, layout, take, _draft(layout, take, subject=subject, cut=cut))
    history, entries = study.trail.histories[key], read_entries(layout)
    opening = history.standing[0]
    note = opening.note | {"steps": [step.model_dump() for entry in history.standing for step in steps_of(entry)]}
    arrivals = [entry for entry in entries if (entry.subject, entry.details.get("to_session")) == key]
    adopts = with_adopted(entries, {entry.number for entry in (*history.entries, *arrivals)})
    add_entry(layout, opening.action, {"session": number, "adopts": adopts}, subject=subject, note=note)
    by_id = {take.id: take for take in read_takes(layout)}
    for copy in _takes_of(study, subject, number):  # Only now has it a log to be excluded by.
        _keep_undone(layout, by_id[copy.supersedes[0]], copy)


def inherited_after_recut(layout: Layout, outdated: list[Recording], take: Recording) -> Inherited:
    """From the latest take that held mostly the same stretch of the same files, whatever its scenario was."""
    for earlier in reversed(outdated):
        later_s = span_in_file(take)[0] - span_in_file(earlier)[0]
        shared_s = min(earlier.duration_s, later_s + take.duration_s) - max(0.0, later_s)
        if shared_s > min(earlier.duration_s, take.duration_s) / 2 and _same_files(earlier, take):
            return _inherited(layout, earlier, take, later_s)
    for earlier in outdated[-1:]:
        if any(not correction.undone for correction in read_corrections(layout, earlier.id)):
            _log.warning("The exclusions and corrections of %s do not pass on to %s.", earlier.id, take.id)
    return ()


def _inherited(layout: Layout, earlier: Recording, take: Recording, later_s: float = 0.0) -> Inherited:
    """A reviewer's corrections, for a take of the same signals that begins `later_s` later."""
    found = []
    for correction in read_corrections(layout, earlier.id):
        if correction.undone or (earlier.cut and correction.reason in (PAUSED, DISCARDED)):
            continue
        facts = correction.model_dump(include=_NUMBERS, exclude_unset=True)
        times = {key: round(facts[key] - later_s, 6) for key in ("start_s", "end_s", "time_s", "to_s") if key in facts}
        if correction.kind == "clock":
            facts["offset_s"] += correction.drift_ppm * 1e-6 * later_s
        if _within(take, correction, times.values()):
            found.append((correction.kind, facts | times, correction.reason))
    return found


def _same_files(one: Recording, other: Recording) -> bool:
    facts = {"file_sha256", "channel", "options"}
    roles = set(one.sources) & set(other.sources)
    return all(one.sources[r].model_dump(include=facts) == other.sources[r].model_dump(include=facts) for r in roles)


def overrule(layout: Layout, take: Recording, exclusion: Correction, reason: str) -> Correction:
    """Score what the log excludes: the exclusion is stored, and undone."""
    assert exclusion.kind != "log"
    span = {"start_s": exclusion.start_s, "end_s": exclusion.end_s}
    return undo_correction(
        layout, add_correction(layout, take, exclusion.kind, exclusion.reason, **span).number, reason
    )


def _keep_undone(layout: Layout, earlier: Recording, take: Recording) -> None:
    before = with_logged_exclusions(layout, earlier, read_corrections(layout, earlier.id))
    standing = {(each.reason, each.start_s) for each in before if not each.undone}
    undone = {(each.reason, each.start_s): each.undo_reason for each in before if each.undone}
    for exclusion in with_logged_exclusions(layout, take, []):
        if (key := (exclusion.reason, exclusion.start_s)) in undone and key not in standing:
            overrule(layout, take, exclusion, undone[key])


def _within(take: Recording, correction: Correction, times_s: Iterable[float]) -> bool:
    if correction.role and correction.role not in take.sources:
        return False
    source, times_s = take.sources.get(correction.role or ""), list(times_s)
    start_s, end_s = (source.start_s, source.end_s) if source else (0.0, take.duration_s)
    return not times_s or (max(times_s) > start_s and min(times_s) < end_s)


def _draft(layout: Layout, take: Recording, **changes: Any) -> Recording:
    draft, takes = take.model_copy(update=changes), read_takes(layout)
    if twins := same_takes(draft, contents_of(take), takes):
        what = "radar data" if take.radars else "data or time"
        raise InputError(f"{twins[0].id} holds the same {what}. Use `radarval exclude` on {take.id} instead.")
    number = next_take_number(layout, draft.subject, draft.scenario)
    moved = {"take": number, "ingested_at": now(), "replaces": (), "supersedes": (take.id,)}
    return draft.model_copy(update=moved)


def _copy(study: StudyReader, layout: Layout, take: Recording, draft: Recording) -> None:
    signals, entries = (
        Signals.from_roles({role: study.load_signal(take, role) for role in take.signals}),
        read_entries(layout),
    )
    details: dict[str, Any] = {"recording": draft.id, "supersedes": draft.supersedes}
    if draft.subject != take.subject:
        earlier = lineage(take, read_takes(layout))
        about = {entry.number for entry in entries if entry.details.get("recording") in earlier}
        details["adopts"] = with_adopted(entries, about)
    announce(
        layout, INGEST, draft.subject, details, study.trail.takes[take.id].originals, _inherited(layout, take, draft)
    )
    write_take(layout, draft, signals, contents_of(take))
    finish_pending(layout)
