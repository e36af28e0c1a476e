"""Released functions whose work `Trail` now does."""

from ..disk.layout import Layout
from ..disk.records import Recording
from .audit import Entry
from .results_seen import Looks
from .sessions import SessionHistory
from .twins import same_takes
from .view import Trail, read_trail


def looks_in(entries: list[Entry]) -> Looks:
    return Trail.of(entries).looks


def sets_in(entries: list[Entry]) -> dict[str, str]:
    return Trail.of(entries).sets


def sealed_subjects(layout: Layout) -> set[str]:
    return set(read_trail(layout).sealed)


def read_histories(layout: Layout) -> dict[tuple[str, int], SessionHistory]:
    return dict(sorted(read_trail(layout).histories.items()))


def twins_of(draft: Recording, radar_sha256: str, takes: list[Recording]) -> list[Recording]:
    """The takes of the same subject and scenario that hold the same radar data, or part of it."""
    return same_takes(draft, dict.fromkeys(draft.sources, "") | {"radar": radar_sha256}, takes)
