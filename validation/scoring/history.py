"""What the audit trail shows to have been changed after results of the judged subjects could be seen."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

from ...base.errors import list_names
from ...protocols import Criterion, Protocol
from ...study import Study
from ...study.hindsight import FirstSeenStudy
from ...study.own_variants import TIMING_KEYS, table_lost_lines
from ...study.trail.amendments import CHANGE
from ...study.trail.audit import WITHDRAWAL, Entry
from ...study.trail.corrections import UNDO
from ...study.trail.looks import RUN, RUN_START, Looks, looks_in
from ...study.trail.recovery import INGEST, TABLE
from ...study.trail.sets import TEST
from ..wording import counted, criterion_text

# No verdict depends on these. Any other key of a protocol counts as a change, also one that is added later.
_NO_PART_OF_A_VERDICT: dict[str, Any] = {
    **dict.fromkeys(("name", "description"), True),
    "analysis": {"baseline_scenario", "cut_points", "rate_bands"},
    "acceptance": {"planned_subjects", "criteria"},
    "scenarios": {"__all__": {"title", "instruction", "duration_s", "factors"}},
}
_LATE = {"exclude-recording": "exclusion", "exclude-span": "exclusion", "clock": "clock correction"}
_AFTER = "after results of the judged subjects existed"


@dataclass(frozen=True, eq=False)
class History:
    """`subjects` are those who are judged: the test set if `of_test_set`, or else whoever is not sealed."""

    study: Study
    subjects: frozenset[str]
    of_test_set: bool

    @cached_property
    def entries(self) -> list[Entry]:
        return self.study.audit_trail()

    @cached_property
    def looks(self) -> Looks:
        return looks_in(self.entries)

    @cached_property
    def ever_judged(self) -> set[str]:
        """With those who were seen as judged subjects, and have since withdrawn or been moved."""
        seen = {who for who, sets in self.looks.seen_in.items() if TEST in sets or not self.of_test_set}
        return seen | self.subjects

    @cached_property
    def runs(self) -> list[Entry]:
        return [entry for entry, covered in self.looks.runs if covered & self.subjects]

    @property
    def variants_run(self) -> set[str]:
        """On judged subjects, whatever became of their results."""
        return {name for entry in self.runs for name in entry.details["variants"]}

    @property
    def withdrawals(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.action == WITHDRAWAL and entry.subject in self.ever_judged]

    def changes_of_plan(self, variant: str) -> list[str]:
        """Each of these makes a verdict exploratory."""
        return [*self._of_sets(), *self._of_protocol(), *self._of_variant(variant)] if self.runs else []

    def late_edits(self, criteria: tuple[Criterion, ...]) -> list[str]:
        """What `FirstSeenStudy` takes back for these subjects, and who left the test set."""
        places: dict[str, list[str]] = {}
        for entry in self.entries:
            recording = entry.details.get("recording", "")
            if entry.subject in self.ever_judged and self.looks.is_late(recording, entry.number):
                kind = {INGEST: "replaced take", UNDO: "undone correction"}.get(entry.action)
                places.setdefault(kind or _LATE.get(entry.action, "beat correction"), []).append(recording)
        found = [f"{counted(len(takes), kind)} ({list_names(Counter(takes))})" for kind, takes in places.items()]
        first = {subject.id: subject.covariates for subject in FirstSeenStudy(self.study).subject_records()}
        judged = [subject for subject in self.study.subject_records() if subject.id in self.subjects]
        for name in dict.fromkeys(name for criterion in criteria for name in criterion.where):
            if edited := [each.id for each in judged if each.covariates.get(name) != first[each.id].get(name)]:
                found.append(f"{name} edited for {list_names(edited)}")
        if moved := sorted(self.ever_judged.intersection(first) - self.subjects - self.study.sealed_subjects()):
            found.append(f"{list_names(moved)} moved out of the test set")
        return found

    def _of_sets(self) -> Iterator[str]:
        seen = sorted(who for who in self.subjects if self.looks.seen_in.get(who, set()) - {TEST})
        if self.of_test_set and seen:
            yield f"Results of {list_names(seen)} could be seen outside the test set, so they are no unseen test."

    def _of_protocol(self) -> Iterator[str]:
        versions = [entry for entry in self.entries if entry.action in ("init", CHANGE)]
        for earlier, later in pairwise(versions):
            if later.number < self.runs[0].number:
                continue
            before, after = (self.study.logged_protocol(entry.details["protocol_sha256"]) for entry in (earlier, later))
            if before is None or after is None or _plan(before) != _plan(after):
                what = "; ".join(_criteria_changes(before, after) or later.note.get("changes", ()))
                yield f"The protocol was amended {_AFTER} (entry {later.number}): {what}."

    def _of_variant(self, variant: str) -> Iterator[str]:
        starts = [entry for entry in self.runs if entry.action == RUN_START]
        versions = [(e.number, e.details["versions"][variant]) for e in starts if variant in e.details["versions"]]
        found = [
            f"{variant} was changed {_AFTER} (entry {number}): {', '.join(_version_changes(before, after))}."
            for (_, before), (number, after) in pairwise(versions)
            if before != after
        ]
        is_table = any(entry.action == TABLE and entry.details["variant"] == variant for entry in self.entries)
        if not found and (altered := self._altered_recordings(variant)):
            what = "table was replaced by one with other readings" if is_table else "estimates changed"
            found = [f"{variant}'s {what} {_AFTER}, for {list_names(altered)}."]
        yield from found
        if versions and self._could_be_guided(variant, versions[0][0], is_table):
            yield f"{variant} was first declared {_AFTER} (entry {versions[0][0]})."
        if repeat := self._unexplained_repeat(variant):
            yield f"{variant} was changed or computed again {_AFTER} (entry {repeat}); that release logged no more."

    def _altered_recordings(self, variant: str) -> list[str]:
        """A digest is empty where nothing was given yet, so what follows it is an addition."""
        first: dict[str, list[str]] = {}
        altered = set()
        for entry in self.runs:
            for recording, digest in entry.details.get("digests", {}).get(variant, {}).items():
                known = first[recording] = first.get(recording) or digest.split()
                if digest.split()[: len(known)] != known and recording.split("/")[1] in self.subjects:
                    altered.add(recording)
                first[recording] = max(known, digest.split(), key=len)
        return sorted(altered)

    def _could_be_guided(self, variant: str, first_number: int, is_table: bool) -> bool:
        """Code can be fitted to any earlier result. A device's table is only suspect after another table."""
        earlier = {name for run in self.runs if run.number < first_number for name in run.details["variants"]}
        if variant in earlier:
            return False
        tables = {entry.details["variant"] for entry in self.entries if entry.action == TABLE}
        return bool(earlier & tables if is_table else earlier)

    def _unexplained_repeat(self, variant: str) -> int | None:
        """Logs without digests show only a second run with no recording added, and the versions of a table."""
        undigested = [entry for entry in self.runs if entry.action == RUN and "digests" not in entry.details]
        tables = [entry for entry in self.entries if entry.action == TABLE and entry.details["variant"] == variant]
        for earlier, later in pairwise(entry for entry in undigested if variant in entry.details["variants"]):
            if all(entry.action != INGEST for entry in self.entries[earlier.number : later.number]):
                return later.number
            before, after = (
                [sha256 for table in tables if table.number < run.number for sha256 in table.details["originals"]]
                for run in (earlier, later)
            )
            if before and table_lost_lines(self.study, before[-1], after[-1]):
                return later.number
        return None


def _plan(protocol: Protocol) -> dict[str, Any]:
    """All that a verdict depends on, whatever its order."""
    plan, criteria = protocol.model_dump(exclude=_NO_PART_OF_A_VERDICT), protocol.acceptance.criteria
    used = sorted({name for criterion in criteria for name in criterion.where})
    return plan | {
        "criteria": set(map(criterion_text, criteria)),
        "scenarios": {scenario["id"]: scenario for scenario in plan["scenarios"]},
        "factors": {scenario.id: [scenario.factors.get(name) for name in used] for scenario in protocol.scenarios},
        "cut_points": [protocol.analysis.cut_points.get(name) for name in used],
    }


def _criteria_changes(before: Protocol | None, after: Protocol | None) -> list[str]:
    """In the verdict's own words, if nothing else was changed."""
    if before is None or after is None or _plan(before) | {"criteria": ()} != _plan(after) | {"criteria": ()}:
        return []
    old, new = _plan(before)["criteria"], _plan(after)["criteria"]
    return [
        f"the criteria {verb} " + ", ".join(f'"{text}"' for text in sorted(texts))
        for verb, texts in (("lost", old - new), ("gained", new - old))
        if texts
    ]


def _version_changes(before: dict[str, Any], after: dict[str, Any]) -> Iterator[str]:
    for key in before | after:
        if before.get(key) != after.get(key):
            old, new = (version.get(key, "undeclared") for version in (before, after))
            yield f"{key} from {old} to {new}" if key in TIMING_KEYS else f"its {key}"
