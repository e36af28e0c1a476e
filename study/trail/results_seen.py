"""When results could first be seen, going by the log alone: deleting them does not take a look back."""

from copy import copy
from dataclasses import dataclass, field, fields

from .audit import Entry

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

    def __copy__(self) -> "Looks":
        return Looks(*(copy(getattr(self, each.name)) for each in fields(self)))
