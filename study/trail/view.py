"""What the audit trail says, as one typed view that each new entry extends."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache
from typing import Any

from pydantic import Field

from ..disk.layout import Layout
from ..disk.records import KINDS, Correction, Record, Subject
from .audit import REASSIGN, WITHDRAWAL, Entry, erased_numbers, read_entries, read_log
from .recovery import INGEST, TABLE, predecessors
from .results_seen import RUN, RUN_START, Looks
from .sessions import IMPORT, OPEN, SESSION_ACTIONS, Session, SessionHistory
from .sets import ASSIGN, TEST, UNSEAL

ADD, EDIT = "add-subject", "edit-subject"


class Ingest(Record):
    """A take as its entry tells of it. `sha256` is the hash of its recording.json."""

    number: int
    subject: str
    sha256: str = ""
    originals: tuple[str, ...] = ()
    predecessors: tuple[str, ...]


class Run(Record):
    """The start or the end of a run. `digests` is None if the release that ran it logged none."""

    number: int
    variants: tuple[str, ...] = ()
    versions: dict[str, dict[str, Any]] = Field(default_factory=dict)
    digests: dict[str, dict[str, str]] | None = None


@dataclass(eq=False)
class Trail:
    """The state of a study after its `entries`. A view is never changed once it is handed out.

    Numbers are those of entries. `erased` holds the entries whose notes and files a withdrawal deleted. What these
    said is missing from `subjects`, `corrections` and `histories`, but `takes` and `sets` outlast a withdrawal.
    `undone` gives the entry that took another back, and `tables` the hash of each kept table of rates, by variant.
    """

    erased: frozenset[int] = frozenset()
    entries: list[Entry] = field(default_factory=list)
    subjects: dict[str, Subject] = field(default_factory=dict)
    withdrawals: dict[str, Entry] = field(default_factory=dict)
    sets: dict[str, str] = field(default_factory=dict)
    is_unsealed: bool = False
    takes: dict[str, Ingest] = field(default_factory=dict)
    corrections: dict[int, Correction] = field(default_factory=dict)
    undone: dict[int, Entry] = field(default_factory=dict)
    histories: dict[tuple[str, int], SessionHistory] = field(default_factory=dict)
    tables: dict[str, tuple[str, ...]] = field(default_factory=dict)
    runs: dict[int, Run] = field(default_factory=dict)
    looks: Looks = field(default_factory=Looks)
    _owners: dict[str, str] = field(default_factory=dict)  # The subject of each take that a run would cover.
    _earlier: dict[int, "Trail"] = field(default_factory=dict)

    @staticmethod
    def of(entries: list[Entry]) -> "Trail":
        return Trail(frozenset(erased_numbers(entries))).extended(entries)

    def as_of(self, number: int) -> "Trail":
        """The view just after that entry. What a later withdrawal erased is missing from it too."""
        number = min(number, len(self.entries))
        if number not in self._earlier:
            self._earlier[number] = Trail(self.erased).extended(self.entries[:number])
        return self._earlier[number]

    def extended(self, entries: Sequence[Entry]) -> "Trail":
        """A new view with these entries added. A withdrawal also erases earlier entries, so it needs `of`."""
        later = Trail(*(copy(getattr(self, each.name)) for each in fields(self)))
        for entry in entries:
            later._add(entry)
        return later

    def with_action(self, *actions: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.action in actions]

    @cached_property
    def kept_takes(self) -> dict[str, Ingest]:
        """The takes that no withdrawal has erased, replaced ones included."""
        return {name: take for name, take in self.takes.items() if take.number not in self.erased}

    @cached_property
    def sealed(self) -> frozenset[str]:
        return frozenset(subject for subject, name in self.sets.items() if name == TEST and not self.is_unsealed)

    def corrections_of(self, recording: str | None) -> list[Correction]:
        """The corrections come oldest first, with undone ones among them. None stands for every recording."""
        return [each for each in self.corrections.values() if recording in (None, each.recording)]

    def _add(self, entry: Entry) -> None:
        self.entries.append(entry)
        subject, facts = str(entry.subject), entry.details | {"number": entry.number, "subject": entry.subject}
        if entry.undoes:
            self.undone[entry.undoes] = entry
        if entry.action == INGEST:
            self._add_take(entry, Ingest.model_validate(facts | {"predecessors": predecessors(entry)}))
        elif entry.action == ASSIGN:
            self.sets[subject] = entry.details["set"]
            if self.is_unsealed and subject in self.looks.subjects:  # Their results are on show at once.
                self._see(subject, entry.number, {self.sets[subject]})
        elif entry.action == UNSEAL:
            self.is_unsealed = True
        elif entry.action == WITHDRAWAL:
            self.withdrawals[subject] = entry
            self._owners = {take: owner for take, owner in self._owners.items() if owner != subject}
        elif entry.action == TABLE:
            variant = entry.details["variant"]
            self.tables[variant] = (*self.tables.get(variant, ()), *entry.details["originals"])
        elif entry.action in (RUN_START, RUN):
            self._add_run(entry, Run.model_validate(facts))
        elif entry.number not in self.erased:
            self._add_personal(entry, subject)

    def _add_personal(self, entry: Entry, subject: str) -> None:
        if entry.action in (ADD, EDIT):
            registered_at = self.subjects[subject].registered_at if subject in self.subjects else entry.at
            self.subjects[subject] = Subject(id=subject, registered_at=registered_at, **entry.note)
        elif entry.action in KINDS:
            self.corrections[entry.number] = correction_from(entry, kind=entry.action, **entry.details)
        elif entry.undoes in self.corrections:
            undoing = {"undone": True, "undo_reason": entry.reason}
            self.corrections[entry.undoes] = self.corrections[entry.undoes].model_copy(update=undoing)
        elif entry.action in SESSION_ACTIONS and "session" in entry.details:
            key = subject, entry.details["session"]
            self.histories[key] = SessionHistory((*self.histories.get(key, SessionHistory(())).entries, entry))

    def _add_take(self, entry: Entry, take: Ingest) -> None:
        name, seen = entry.details["recording"], self.looks.recordings
        self.takes[name], self._owners[name] = take, take.subject
        if earlier := [seen[each] for each in take.predecessors if each in seen]:
            seen[name] = min(earlier)
            self.looks.late_takes.add(name)
        for moved in entry.details.get("supersedes", ()):
            owner = self._owners.pop(moved, take.subject)
            if owner != take.subject and moved in seen:  # It was seen under another ID.
                self._see(take.subject, seen[moved], self.looks.seen_in.get(owner, set()))

    def _add_run(self, entry: Entry, run: Run) -> None:
        self.runs[run.number] = run
        is_open = self.is_unsealed or run.digests is None  # A release that logs no digests knows no seal.
        shown = {take: owner for take, owner in self._owners.items() if is_open or self.sets.get(owner) != TEST}
        for take, owner in shown.items():
            self.looks.recordings.setdefault(take, run.number)
            self._see(owner, run.number, {self.sets.get(owner, "")})
        self.looks.runs.append((entry, frozenset(shown.values())))

    def _see(self, subject: str, number: int, sets: set[str]) -> None:
        self.looks.subjects.setdefault(subject, number)
        self.looks.seen_in[subject] = self.looks.seen_in.get(subject, set()) | sets  # Earlier views share the old set.


def read_trail(layout: Layout) -> Trail:
    """The view of the log as it is on disk. Only the entries that this process has added since are folded in."""
    entries, latest = read_log(layout).entries, _latest(layout)
    trail, known = latest[0], len(latest[0].entries)
    if not 0 < known <= len(entries) or trail.entries[-1] is not entries[known - 1]:  # The log was read afresh.
        trail = Trail.of(entries)
    elif known < len(entries):
        trail = trail.extended(entries[known:])
    latest[0] = trail
    return trail


@lru_cache(maxsize=4)
def _latest(_layout: Layout) -> list[Trail]:
    return [Trail()]


def correction_from(entry: Entry, **facts: Any) -> Correction:
    """A correction with the number, subject, time, author and reason of that entry, unless `facts` give others."""
    made = entry.model_dump(include={"number", "subject", "at", "by"})
    return Correction.model_validate(made | {"reason": entry.reason} | facts)


def read_sessions(layout: Layout, subject: str | None = None) -> list[Session]:
    """Sessions come by subject, then oldest first. One that was given to another subject is listed only there."""
    histories = read_trail(layout).histories
    moved = {number for history in histories.values() for number in history.entries[0].details.get("adopts", ())}
    own = [histories[key] for key in sorted(histories) if subject in (None, key[0])]
    return [history.now for history in own if history.entries[0].number not in moved]


def next_session_number(layout: Layout, subject: str) -> int:
    """The number of a session that went to another subject is not used again, nor that of one on its way here."""
    own = [entry.details for entry in read_entries(layout, OPEN, IMPORT, REASSIGN) if entry.subject == subject]
    return max((int(details.get("session", details.get("to_session", 0))) for details in own), default=0) + 1
