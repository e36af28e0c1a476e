"""When results could first be seen, going by the log alone: deleting them does not take a look back."""

from dataclasses import dataclass, field

from .audit import WITHDRAWAL, Entry
from .recovery import INGEST, predecessors
from .sets import ASSIGN, TEST, UNSEAL

# The first is logged before any result is stored. Logs of format 1 may hold the second alone.
RUN_START, RUN = "run-start", "run"
LOST = "lost"
"""In the place of a digest: the estimates could be seen, and were removed before any digest of them was logged."""


@dataclass(frozen=True)
class Looks:
    """Numbers are those of entries in the audit trail.

    `recordings` and `subjects` give the first run that each took part in; a take that replaces another inherits its
    look. `late_takes` came after that look. `seen_in` holds the sets that a subject was in while their results could
    be seen, with an empty name for none. `runs` pairs each entry of a run with the subjects that it covered.
    """

    recordings: dict[str, int] = field(default_factory=dict)
    subjects: dict[str, int] = field(default_factory=dict)
    late_takes: set[str] = field(default_factory=set)
    seen_in: dict[str, set[str]] = field(default_factory=dict)
    runs: list[tuple[Entry, frozenset[str]]] = field(default_factory=list)

    def is_late(self, recording: str, number: int) -> bool:
        return number > self.recordings.get(recording, number)


def looks_in(entries: list[Entry]) -> Looks:
    looks, unsealed = Looks(), False
    owners: dict[str, str] = {}
    sets: dict[str, str] = {}
    for entry in entries:
        subject = str(entry.subject)
        if entry.action == INGEST:
            owners[entry.details["recording"]] = subject
            _inherit(looks, entry, owners)
        elif entry.action == ASSIGN:
            sets[subject] = entry.details["set"]
        elif entry.action == UNSEAL:
            unsealed = True
        elif entry.action == WITHDRAWAL:
            owners = {recording: owner for recording, owner in owners.items() if owner != subject}
        elif entry.action in (RUN_START, RUN):
            is_open = unsealed or "digests" not in entry.details  # A release that logs none knows no seal.
            shown = {recording: who for recording, who in owners.items() if is_open or sets.get(who) != TEST}
            for recording, who in shown.items():
                looks.recordings.setdefault(recording, entry.number)
                looks.subjects.setdefault(who, entry.number)
                looks.seen_in.setdefault(who, set()).add(sets.get(who, ""))
            looks.runs.append((entry, frozenset(shown.values())))
        if entry.action == ASSIGN and subject in looks.subjects and unsealed:  # Their results are on show at once.
            looks.seen_in[subject].add(sets[subject])
    return looks


def _inherit(looks: Looks, ingest: Entry, owners: dict[str, str]) -> None:
    recording, subject = ingest.details["recording"], str(ingest.subject)
    if earlier := [looks.recordings[take] for take in predecessors(ingest) if take in looks.recordings]:
        looks.recordings[recording] = min(earlier)
        looks.late_takes.add(recording)
    for take in ingest.details.get("supersedes", ()):
        if (owner := owners.pop(take, subject)) != subject and take in looks.recordings:  # Seen under another ID.
            looks.subjects.setdefault(subject, looks.recordings[take])
            looks.seen_in.setdefault(subject, set()).update(looks.seen_in.get(owner, ()))
