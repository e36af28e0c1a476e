"""Development and test subjects, and the seal on the latter. Callers that write hold the study's lock."""

from typing import Literal, get_args

from ...base.errors import InputError, choices_hint
from ..disk.layout import Layout
from .audit import Entry, add_entry, read_entries

SubjectSet = Literal["development", "test"]
DEVELOPMENT, TEST = SETS = get_args(SubjectSet)
ASSIGN, UNSEAL = "assign-set", "unseal"


def sets_in(entries: list[Entry]) -> dict[str, str]:
    """By subject, for those who have one. It lies in the chain itself, and so outlasts a withdrawal."""
    return {str(entry.subject): entry.details["set"] for entry in entries if entry.action == ASSIGN}


def sealed_subjects(layout: Layout) -> set[str]:
    entries = read_entries(layout, ASSIGN, UNSEAL)
    if any(entry.action == UNSEAL for entry in entries):
        return set()
    return {subject for subject, name in sets_in(entries).items() if name == TEST}


def check_set(name: str | None) -> None:
    if name is not None and name not in SETS:
        raise InputError(f"There is no set {name!r}. {choices_hint(name, SETS)}")


def assign_set(layout: Layout, subject: str, name: str | None, reason: str = "") -> None:
    """Moving someone from one set to the other takes a reason."""
    held = sets_in(read_entries(layout, ASSIGN)).get(subject)
    if name in (None, held):
        return
    if held and not reason:
        raise InputError(f"The subject {subject!r} is in the {held} set. Use `radarval subject edit`.")
    add_entry(layout, ASSIGN, {"set": name}, subject=subject, note={"reason": reason} if reason else None)


def unseal(layout: Layout, reason: str) -> list[str]:
    if not (sealed := sealed_subjects(layout)):
        if read_entries(layout, UNSEAL):
            return []
        raise InputError(f"{layout.root} has no test subjects. Mark them with `radarval subject edit --set test`.")
    add_entry(layout, UNSEAL, note={"reason": reason})
    return sorted(sealed)
