"""Released functions whose work `Trail` now does."""

from ..disk.layout import Layout
from .audit import Entry
from .results_seen import Looks
from .sessions import SessionHistory
from .view import Trail, read_trail


def looks_in(entries: list[Entry]) -> Looks:
    return Trail.of(entries).looks


def sets_in(entries: list[Entry]) -> dict[str, str]:
    return Trail.of(entries).sets


def sealed_subjects(layout: Layout) -> set[str]:
    return set(read_trail(layout).sealed)


def read_histories(layout: Layout) -> dict[tuple[str, int], SessionHistory]:
    return dict(sorted(read_trail(layout).histories.items()))
