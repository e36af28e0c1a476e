"""One criterion against one variant, judged from the confidence interval."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ...base.errors import list_names
from ...protocols import Criterion
from ..stats.accuracy import Tolerance
from ..stats.intervals import LEAST_SUBJECTS, Estimate, clopper_pearson
from ..wording import counted, criterion_text
from .evidence import remembered
from .groups import CONSTANT_GUESS, LEAST_RANKED_COVERAGE, WINDOWS, Group, groups_of
from .metrics import METRICS
from .results import Validation
from .subgroups import lacking, meeting

Outcome = Literal["pass", "fail", "inconclusive"]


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
    """One criterion, scored on the `basis` of windows or readings. `reason` says why it is inconclusive."""

    criterion: Criterion
    outcome: Outcome
    estimate: Estimate
    coverage: float
    n_subjects: int
    reason: str = ""
    people: Holders = field(default_factory=Holders)
    basis: str = WINDOWS

    def as_dict(self) -> dict[str, Any]:
        criterion = self.criterion
        return (
            {"criterion": criterion_text(criterion), "vital": criterion.vital, "metric": criterion.metric}
            | {"outcome": self.outcome, "reason": self.reason, "coverage": self.coverage, "n_subjects": self.n_subjects}
            | self.estimate.columns("value")
            | {"basis": self.basis, "n_people": self.people.total, "n_people_holding": self.people.holding}
            | self.people.share.columns("people")
        )


def rows_for(validation: Validation, variant: str, criterion: Criterion) -> pd.DataFrame:
    """The windows or readings that the criterion pools. A variant that lacks the vital sign withholds them all."""
    rows = validation.shown_by(criterion.vital, variant)
    if rows.empty:
        rows = validation.unanswered(criterion.vital)
        rows = rows.assign(estimate=validation.guess_bpm[criterion.vital]) if variant == CONSTANT_GUESS else rows
    if criterion.scenarios:
        rows = rows[rows["scenario"].str.casefold().isin([name.casefold() for name in criterion.scenarios])]
    return rows[meeting(validation, rows, criterion.where)]


@remembered
def judged(validation: Validation, variant: str, criterion: Criterion, criteria: tuple[Criterion, ...]) -> Judgement:
    """`criteria` are all of the verdict's, since one on coverage lets the others pass on few windows."""
    protocol, rows = validation.study.protocol, rows_for(validation, variant, criterion)
    group, tolerance = Group.of(rows), Tolerance(criterion.tolerance_bpm, criterion.tolerance_percent)
    found = group.accuracy(protocol, tolerance, overlap=validation.overlap(criterion.vital, variant))
    estimate, people = METRICS[criterion.metric].pooled(group, found), _people(rows, criterion, tolerance)
    subjects = people.total if criterion.metric == "coverage" else found.n_subjects
    worst, best = estimate[1:] if criterion.at_least is not None else estimate[:0:-1]
    wanted_share = criterion.people_at_least or 0.0

    basis = validation.basis(criterion.vital, variant)

    def doubt() -> str:
        if np.isnan(estimate.value):
            return f"it reports no {basis.removesuffix('s')}"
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
    return Judgement(criterion, outcome, estimate, found.coverage.value, subjects, reason, people, basis)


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
    if validation.unanswered(criterion.vital).empty and rows.empty:
        ranking = validation.ranking(criterion.vital)
        return str(next(iter(ranking.loc[ranking["variant"] == variant, "status"]), "no reference"))
    scored = set(rows["scenario"].str.casefold())
    if unrecorded := [name for name in criterion.scenarios if name.casefold() not in scored]:
        return f"nothing is scored in {list_names(unrecorded)}"
    return "nothing is scored in this subgroup" if rows.empty else ""
