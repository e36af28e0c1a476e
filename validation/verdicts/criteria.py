"""One criterion against one variant, judged from the confidence interval."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ...base.errors import InputError, list_names
from ...protocols import Criterion
from ...protocols.acceptance import FALSE_READINGS, WARD_METRICS
from ..pairs.evidence import remembered
from ..pairs.groups import CONSTANT_GUESS, LEAST_RANKED_COVERAGE, Group, groups_of
from ..pairs.table import WINDOWS
from ..scoring.false_readings import blank_rows
from ..scoring.metrics import ALARM_SCORES, LEAST_DELAYS, METRICS, false_share
from ..scoring.results import Validation
from ..scoring.states import levels_of, states_among
from ..scoring.subgroups import lacking, meeting
from ..stats.accuracy import Tolerance
from ..stats.intervals import LEAST_SUBJECTS, Estimate, clopper_pearson
from ..stats.spans import Spans
from ..ward.alarms import Scored, scored_alarm, scored_without
from ..wording import counted, criterion_text

Outcome = Literal["pass", "fail", "inconclusive"]
_NOTHING_TO_COUNT = {
    FALSE_READINGS: "nothing is scored with nobody there or within an apnoea",
    "sensitivity": "the reference has no such episode",
    "ppv": "it raised no such alarm",
    "false_alarms_per_hour": "no reference can show such an episode",
    "median_delay_s": "it detected no such episode",
}


class Holders(NamedTuple):
    """Of those with a reference, how many meet a criterion's limit on their own. Without an estimate, none does."""

    holding: int = 0
    total: int = 0

    @property
    def share(self) -> Estimate:
        """With Clopper and Pearson's exact interval."""
        if not self.total:
            return Estimate()
        share = self.holding / self.total
        return Estimate(share, *clopper_pearson(share, self.total))


@dataclass(frozen=True)
class Judgement:
    """One criterion, scored on the `basis` of windows or readings. `reason` says why it is inconclusive.

    If it is limited to a state, `left_out_share` is that of its time which this leaves out.
    """

    criterion: Criterion
    outcome: Outcome
    estimate: Estimate
    coverage: float
    n_subjects: int
    reason: str = ""
    people: Holders = field(default_factory=Holders)
    basis: str = WINDOWS
    left_out_share: float | None = None

    def as_dict(self) -> dict[str, Any]:
        criterion = self.criterion
        return (
            {"criterion": criterion_text(criterion), "vital": criterion.vital, "metric": criterion.metric}
            | ({"alarm": criterion.alarm} if criterion.alarm else {})
            | {"outcome": self.outcome, "reason": self.reason, "coverage": self.coverage, "n_subjects": self.n_subjects}
            | self.estimate.columns("value")
            | {"basis": self.basis, "n_people": self.people.total, "n_people_holding": self.people.holding}
            | self.people.share.columns("people")
            | {"left_out_share": self.left_out_share}
        )


def rows_for(validation: Validation, variant: str, criterion: Criterion) -> pd.DataFrame:
    """The windows or readings that the criterion pools. A variant that lacks the vital sign withholds them all."""
    rows = validation.shown_by(criterion.vital, variant)
    if rows.empty:
        rows = validation.unanswered(criterion.vital)
        rows = rows.assign(estimate=validation.guess_bpm[criterion.vital]) if variant == CONSTANT_GUESS else rows
    return _in_scope(validation, rows, criterion)


def _in_scope(validation: Validation, rows: pd.DataFrame, criterion: Criterion) -> pd.DataFrame:
    if criterion.scenarios:
        rows = rows[rows["scenario"].str.casefold().isin([name.casefold() for name in criterion.scenarios])]
    return rows[meeting(validation, rows, criterion.where)]


@remembered
def judged(validation: Validation, variant: str, criterion: Criterion, criteria: tuple[Criterion, ...]) -> Judgement:
    """`criteria` are all of the verdict's, since one on coverage lets the others pass on few windows."""
    protocol, rows = validation.study.protocol, rows_for(validation, variant, criterion)
    group, tolerance = Group.of(rows), Tolerance(criterion.tolerance_bpm, criterion.tolerance_percent)
    found = group.accuracy(protocol, tolerance, overlap=validation.overlap(criterion.vital, variant))
    if criterion.metric in WARD_METRICS:
        rows, estimate, people = _on_the_ward(validation, variant, criterion)
    else:
        estimate, people = METRICS[criterion.metric].pooled(group, found), _people(rows, criterion, tolerance)
    subjects = people.total if criterion.metric in ("coverage", *WARD_METRICS) else found.n_subjects
    worst, best = estimate[1:] if criterion.at_least is not None else estimate[:0:-1]
    wanted_share = criterion.people_at_least or 0.0

    basis = validation.basis(criterion.vital, variant)

    def doubt() -> str:
        if np.isnan(estimate.value):
            return _NOTHING_TO_COUNT.get(criterion.metric, f"it reports no {basis.removesuffix('s')}")
        if np.isnan(worst) and criterion.metric == "median_delay_s" and subjects >= LEAST_SUBJECTS:
            return f"not estimable from under {LEAST_DELAYS} detected episodes"
        if np.isnan(worst):
            count = f"under {LEAST_SUBJECTS}" if subjects < LEAST_SUBJECTS else subjects
            return f"not estimable from {count} subjects"
        if not meets(criterion, worst):
            return "the interval includes the limit"
        least = protocol.acceptance.least_subjects
        return shortfall(criterion, criteria, least, subjects, found.coverage.value, lambda: people, basis)

    obstacle = _obstacle(validation, variant, criterion, rows)
    missed = (not np.isnan(best) and not meets(criterion, best)) or people.share.upper < wanted_share
    reason = obstacle or ("" if missed else doubt())
    outcome: Outcome = "inconclusive" if reason else "fail" if missed else "pass"
    left_out = _left_out_share(validation, variant, criterion, rows)
    return Judgement(criterion, outcome, estimate, found.coverage.value, subjects, reason, people, basis, left_out)


def _left_out_share(validation: Validation, variant: str, criterion: Criterion, kept: pd.DataFrame) -> float | None:
    """Of the time that the criterion would pool without its conditions on states."""
    if (whole := _without_states(validation, criterion)).where == criterion.where:
        return None
    is_ward = criterion.metric in WARD_METRICS
    rows = _on_the_ward(validation, variant, whole)[0] if is_ward else rows_for(validation, variant, whole)
    if not is_ward and criterion.metric != "coverage":  # Only coverage counts the rows that the device left out.
        for state in states_among(validation, criterion.where).values():
            kept = kept[levels_of(kept, state) != ""]
    part, total = (table["hours"].sum() if criterion.alarm else len(table) for table in (kept, rows))
    return float(1 - part / total) if total else None


def _without_states(validation: Validation, criterion: Criterion) -> Criterion:
    states = states_among(validation, criterion.where)
    return criterion.model_copy(update={"where": {k: v for k, v in criterion.where.items() if k not in states}})


def _scored_in_states(validation: Validation, variant: str, criterion: Criterion) -> Scored:
    """The criterion's alarm, without the time in other states. A window or reading stands for the step around it."""
    alarm = next((one for one in validation.study.protocol.alarms if one.id == criterion.alarm), None)
    if alarm is None:
        raise InputError(f"The protocol has no alarm {criterion.alarm!r}. Add it as an [[alarms]] table.")
    if not (where := {name: criterion.where[name] for name in states_among(validation, criterion.where)}):
        return scored_alarm(validation, variant, alarm)
    rows, step_s = validation.displayed, validation.timing(criterion.vital, variant).interval_s
    rows = rows[(rows["variant"] == variant) & (rows["vital"] == criterion.vital)]
    if rows.empty:
        rows = validation.open_references(criterion.vital).assign(estimate=np.nan)
        step_s = validation.study.protocol.analysis.step_s
    rows = rows[~meeting(validation, rows, where)]
    middles_s = ((rows["start_s"] + rows["end_s"]) / 2).sort_values().groupby(rows["recording"])
    others = {str(take): Spans(own.to_numpy() - step_s / 2, own.to_numpy() + step_s / 2) for take, own in middles_s}
    return scored_without(validation, variant, alarm, others)


def alarm_counts_left_out(validation: Validation, variant: str, criterion: Criterion) -> str:
    """A flag can take little time, and yet hide every episode that was missed."""
    both = (criterion, _without_states(validation, criterion))
    kept, whole = (_on_the_ward(validation, variant, one)[0][["n_episodes", "n_false"]].sum() for one in both)
    episodes, false = whole - kept
    return f"{episodes} of {counted(whole['n_episodes'], 'episode')} and {counted(false, 'false alarm')}"


def shortfall(
    criterion: Criterion,
    criteria: tuple[Criterion, ...],
    least_subjects: int,
    subjects: int,
    coverage: float,
    people: Callable[[], Holders],
    basis: str = WINDOWS,
) -> str:
    """What a pass lacks besides an interval that meets the limit. Planned studies are held to the same."""
    if subjects < least_subjects:
        return f"a pass needs {least_subjects} subjects"
    if criterion.people_at_least and people().share.lower < criterion.people_at_least:
        return "the interval of the share of people includes its limit"
    if coverage < LEAST_RANKED_COVERAGE and not _is_coverage_judged(criterion, criteria):
        return f"it reports under half of the {basis}"
    return ""


def meets(criterion: Criterion, value: float) -> bool:
    if criterion.at_least is not None:
        return value >= criterion.at_least
    assert criterion.at_most is not None
    return value <= criterion.at_most


def _on_the_ward(validation: Validation, variant: str, criterion: Criterion) -> tuple[pd.DataFrame, Estimate, Holders]:
    """The rows that are counted, their value, and the people who have one of their own."""
    if criterion.alarm:
        rows, score = _scored_in_states(validation, variant, criterion).tallies, ALARM_SCORES[criterion.metric]
        criterion = _without_states(validation, criterion)
    else:
        rows = blank_rows(validation, criterion.vital)
        rows = rows[rows["variant"] == variant]
        score = partial(false_share, overlap=validation.timing(criterion.vital, variant).overlap)
    rows = _in_scope(validation, rows, criterion)
    values = [value for _, own in rows.groupby("subject") if not np.isnan(value := score(own).value)]
    return rows, score(rows), Holders(sum(meets(criterion, value) for value in values), len(values))


def _people(rows: pd.DataFrame, criterion: Criterion, tolerance: Tolerance) -> Holders:
    own_value, people = METRICS[criterion.metric].own, [own for _, own in groups_of(rows, ["subject"])]
    return Holders(
        sum(bool(meets(criterion, own_value(own, tolerance))) for own in people if len(own.errors)), len(people)
    )


def _is_coverage_judged(criterion: Criterion, criteria: tuple[Criterion, ...]) -> bool:
    scope = (criterion.vital, criterion.scenarios, criterion.where)
    return any(
        other.metric == "coverage" and (other.vital, other.scenarios, other.where) == scope for other in criteria
    )


def _obstacle(validation: Validation, variant: str, criterion: Criterion, rows: pd.DataFrame) -> str:
    """Why the criterion can neither pass nor fail, whatever the numbers are."""
    if variant in validation.stale:
        return "its results are stale"
    if variant != CONSTANT_GUESS and (missing := validation.missing_results(variant)):
        return f"it has no current result for {counted(missing, 'recording')}"
    if unknown := lacking(validation, criterion.where):
        return unknown
    if absent := set(states_among(validation, criterion.where).values()) - validation.states(variant).keys():
        return f"it has no flag {list_names(sorted(absent))}"
    if criterion.metric in WARD_METRICS and rows.empty:
        return _NOTHING_TO_COUNT[criterion.metric]
    if validation.unanswered(criterion.vital).empty and rows.empty:
        ranking = validation.ranking(criterion.vital)
        return str(next(iter(ranking.loc[ranking["variant"] == variant, "status"]), "no reference"))
    scored = {name.casefold() for name in rows["scenario"].unique()}
    if unrecorded := [name for name in criterion.scenarios if name.casefold() not in scored]:
        return f"nothing is scored in {list_names(unrecorded)}"
    return "nothing is scored in this subgroup" if rows.empty else ""
