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
from ...study.disk.layout import Layout
from ...study.hindsight import FirstSeenStudy, radar_of
from ...study.own_variants import TIMING_KEYS
from ...study.reuse import find_reuse
from ...study.signals import is_radar
from ...study.trail.amendments import CHANGE
from ...study.trail.audit import REASSIGN, UNDO, Entry
from ...study.trail.recovery import INGEST
from ...study.trail.results_seen import LOST, Looks
from ...study.trail.sets import TEST
from ...study.trail.takes import read_takes
from ...study.trail.view import Run, Trail
from ..scoring.caveats import Caveat, doubt_of
from ..wording import counted, criterion_text

# No verdict depends on these. Any other key of a protocol counts as a change, also one that is added later.
_NO_PART_OF_A_VERDICT: dict[str, Any] = {
    **dict.fromkeys(("name", "description"), True),
    "analysis": {"baseline_scenario", "cut_points", "rate_bands"},
    "acceptance": {"planned_subjects", "criteria"},
    "scenarios": {"__all__": {"title", "instruction", "duration_s", "factors"}},
}
_LATE = {
    "exclude-recording": "exclusion",
    "exclude-span": "exclusion",
    "clock": "clock correction",
    INGEST: "replaced take",
    UNDO: "undone correction",
    REASSIGN: "reassigned take",
}
_AFTER = "after results of the judged subjects existed"


@dataclass(frozen=True, eq=False)
class History:
    """`subjects` are those who are judged: the test set if `of_test_set`, or else whoever is not sealed."""

    study: Study
    subjects: frozenset[str]
    of_test_set: bool

    @cached_property
    def _trail(self) -> Trail:
        return self.study.trail

    @property
    def entries(self) -> list[Entry]:
        return list(self._trail.entries)

    @property
    def looks(self) -> Looks:
        return self._trail.looks

    @cached_property
    def ever_judged(self) -> set[str]:
        """With those who were seen as judged subjects, and have since withdrawn or been moved."""
        seen = {who for who, sets in self.looks.seen_in.items() if TEST in sets or not self.of_test_set}
        return seen | self.subjects

    @cached_property
    def runs(self) -> list[Entry]:
        return [entry for entry, covered in self.looks.runs if covered & self.subjects]

    @cached_property
    def _runs(self) -> list[Run]:
        return [self._trail.runs[entry.number] for entry in self.runs]

    @property
    def variants_run(self) -> set[str]:
        """On judged subjects, whatever became of their results."""
        return {name for run in self._runs for name in run.variants}

    @property
    def withdrawals(self) -> list[Entry]:
        return [entry for subject, entry in self._trail.withdrawals.items() if subject in self.ever_judged]

    def withdrawal_notes(self, outcome: str) -> Iterator[tuple[str, bool]]:
        """Each with whether it makes the verdict exploratory. Their data is gone, so what was logged stands in."""
        by_facts: dict[tuple[str | None, bool], list[str]] = {}
        for entry in self.withdrawals:
            facts = entry.details.get("verdict_before"), "met_criteria" in entry.details
            by_facts.setdefault(facts, []).append(str(entry.subject))
        for (before, met_criteria), subjects in by_facts.items():
            then = "No confirmatory verdict was logged before that."
            if before:
                then = f"Before that the verdict was {before}{', and they met every limit' if met_criteria else ''}."
            matters = before != outcome and not (met_criteria and outcome == "pass")
            yield f"{list_names(subjects)} withdrew after their results could be seen. {then}", matters

    def changes_of_plan(self, variant: str) -> list[Caveat]:
        """Each of these makes a verdict exploratory."""
        if not self.runs:
            return []
        return [
            *(doubt_of(text, "seen-before") for text in self._of_sets()),
            *(doubt_of(text, "late-amendment") for text in self._of_protocol()),
            *(doubt_of(text, "changed-variant") for text in self._of_variant(variant)),
        ]

    def late_edits(self, criteria: tuple[Criterion, ...]) -> list[str]:
        """What `FirstSeenStudy` takes back for these subjects, and who left the test set."""
        places: dict[str, list[str]] = {}
        first_seen = FirstSeenStudy(self.study)
        for kind, recording in self._late_entries():
            places.setdefault(kind, []).append(recording)
        if changed := [take.id for take in first_seen.with_changed_log() if take.subject in self.ever_judged]:
            places["session log change"] = changed
        found = [f"{counted(len(takes), kind)} ({list_names(Counter(takes))})" for kind, takes in places.items()]
        first = {subject.id: subject.covariates for subject in first_seen.subject_records()}
        judged = [subject for subject in self.study.subject_records() if subject.id in self.subjects]
        for name in dict.fromkeys(name for criterion in criteria for name in criterion.where):
            if edited := [each.id for each in judged if each.covariates.get(name) != first[each.id].get(name)]:
                found.append(f"{name} edited for {list_names(edited)}")
        if moved := sorted(self.ever_judged.intersection(first) - self.subjects - self.study.sealed_subjects()):
            found.append(f"{list_names(moved)} moved out of the test set")
        return found

    def _late_entries(self) -> Iterator[tuple[str, str]]:
        """Each as its kind and its recording."""
        moved = {take for entry in self._trail.with_action(REASSIGN) for take in entry.details.get("takes", ())}
        for entry in self.entries:
            is_copy = entry.action == INGEST and not moved.isdisjoint(entry.details.get("supersedes", ()))
            if is_copy or not {entry.subject, entry.details.get("from_subject")} & self.ever_judged:
                continue
            recordings = entry.details.get("takes", [entry.details.get("recording", "")])
            for recording in recordings:
                if self.looks.is_late(recording, entry.number):
                    yield _LATE.get(entry.action, "beat correction"), recording

    def _of_sets(self) -> Iterator[str]:
        seen = sorted(who for who in self.subjects if self.looks.seen_in.get(who, set()) - {TEST})
        if self.of_test_set and seen:
            yield f"Results of {list_names(seen)} could be seen outside the test set, so they are no unseen test."
        if self.of_test_set:
            yield from self._of_radar_seen_before()

    def _of_radar_seen_before(self) -> Iterator[str]:
        """Replacing or excluding the take under which it was seen does not take the look back."""
        seen = {
            take.id: take
            for take in read_takes(Layout(self.study.path))
            if take.id in self.looks.recordings and self.looks.seen_in.get(take.subject, set()) - {TEST}
        }
        tested = [take for take in self.study.recordings() if take.subject in self.subjects and take.id not in seen]
        for reuse in find_reuse(self.study, [*seen.values(), *tested], also_excluded=seen):
            before = [take.id for take in reuse.takes if take.id in seen]
            again = [take.id for take in reuse.takes if take.id not in seen]
            if is_radar(reuse.role) and before and again:
                yield (
                    f"The radar data of {list_names(again)} could be seen outside the test set, as "
                    f"{list_names(before)}, so it is no unseen test."
                )

    def _of_protocol(self) -> Iterator[str]:
        for earlier, later in pairwise(self._trail.with_action("init", CHANGE)):
            if later.number < self.runs[0].number:
                continue
            before, after = (self.study.logged_protocol(entry.details["protocol_sha256"]) for entry in (earlier, later))
            if before is None or after is None or _plan(before) != _plan(after):
                what = "; ".join(_criteria_changes(before, after) or later.note.get("changes", ()))
                yield f"The protocol was amended {_AFTER} (entry {later.number}): {what}."

    def _of_variant(self, variant: str) -> Iterator[str]:
        versions = [(run.number, run.versions[variant]) for run in self._runs if variant in run.versions]
        found = [
            f"{variant} was changed {_AFTER} (entry {number}): {', '.join(_version_changes(before, after))}."
            for (_, before), (number, after) in pairwise(versions)
            if before != after
        ]
        is_table = variant in self._trail.tables
        yield from found or self._of_estimates(variant, is_table)
        if versions and self._could_be_guided(variant, versions[0][0], is_table):
            yield f"{variant} was first declared {_AFTER} (entry {versions[0][0]})."
        if not is_table and (repeat := self._unexplained_repeat(variant)):
            yield f"{variant} was changed or computed again {_AFTER} (entry {repeat}); that release logged no more."

    def _of_estimates(self, variant: str, is_table: bool) -> Iterator[str]:
        """An empty digest waits for a result or for rows, unless a table's first readings left that recording out."""
        radars = {take.id: radar_of(take) for take in read_takes(Layout(self.study.path))}
        first: dict[tuple[str, ...], str] = {}
        altered, lost = set(), set()
        for run in self._runs:
            digests = (run.digests or {}).get(variant, {})
            digests = {take: d for take, d in digests.items() if take in radars and radars[take][0] in self.subjects}
            are_first_readings = is_table and not first and any(digests.values())
            for take, digest in digests.items():
                if digest == LOST:
                    lost.add(take)
                elif first.get(radars[take], digest) != digest and (digest or is_table):
                    altered.add(take)
                elif digest or are_first_readings:
                    first[radars[take]] = digest
        if altered:
            what = "table was replaced by one with other readings" if is_table else "estimates changed"
            yield f"{variant}'s {what} {_AFTER}, for {list_names(sorted(altered))}."
        if lost:
            yield (
                f"{variant}'s first results were removed, and that release logged too little to show that it is "
                f"unchanged, for {list_names(sorted(lost))}."
            )

    def _could_be_guided(self, variant: str, first_number: int, is_table: bool) -> bool:
        """Code can be fitted to any earlier result. A device's table is only suspect after another table."""
        earlier = {name for run in self._runs if run.number < first_number for name in run.variants}
        if variant in earlier:
            return False
        return bool(earlier & self._trail.tables.keys() if is_table else earlier)

    def _unexplained_repeat(self, variant: str) -> int | None:
        """Of code, a log without digests shows only a second run with no recording added."""
        for earlier, later in pairwise(run for run in self._runs if run.digests is None and variant in run.variants):
            if not any(earlier.number < take.number < later.number for take in self._trail.takes.values()):
                return later.number
        return None


def _plan(protocol: Protocol) -> dict[str, Any]:
    """All that a verdict depends on, whatever its order."""
    plan, criteria = protocol.model_dump(exclude=_NO_PART_OF_A_VERDICT), protocol.acceptance.criteria
    used = sorted({name for criterion in criteria for name in criterion.where})
    return plan | {
        "criteria": set(map(criterion_text, criteria)),
        "scenarios": {scenario["id"]: scenario for scenario in plan["scenarios"]},
        "alarms": {alarm.id: (alarm.model_dump(exclude={"preset"}), alarm.edge_bpm) for alarm in protocol.alarms},
        "annotations": protocol.annotations.rules,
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
