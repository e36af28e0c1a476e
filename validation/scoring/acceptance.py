"""Whether a variant meets the acceptance criteria, judged from the confidence interval."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...base.errors import InputError, choices_hint, list_names
from ...protocols import Criterion
from ...protocols.acceptance import PRESETS
from ...study.signals import VITALS
from ..stats.accuracy import Accuracy, Tolerance
from ..stats.intervals import LEAST_SUBJECTS, Estimate
from ..wording import counted, criterion_text
from .groups import CONSTANT_GUESS, LEAST_RANKED_COVERAGE, Group
from .results import Validation

Outcome = Literal["pass", "fail", "inconclusive"]


@dataclass(frozen=True)
class Judgement:
    """One criterion. `reason` says why it is inconclusive."""

    criterion: Criterion
    outcome: Outcome
    estimate: Estimate
    coverage: float
    n_subjects: int
    reason: str = ""


@dataclass(frozen=True)
class Verdict:
    """`exploratory` means that the protocol did not fix both the variant and the criteria; `notes` say how."""

    variant: str
    outcome: Outcome
    judgements: tuple[Judgement, ...]
    exploratory: bool
    notes: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        criteria = [
            {"criterion": criterion_text(one.criterion), "vital": one.criterion.vital, "metric": one.criterion.metric}
            | {"outcome": one.outcome, "reason": one.reason, "coverage": one.coverage, "n_subjects": one.n_subjects}
            | one.estimate.columns("value")
            for one in self.judgements
        ]
        labels = {"variant": self.variant, "verdict": self.outcome, "exploratory": self.exploratory}
        return labels | {"criteria": criteria, "notes": list(self.notes)}


def verdict(validation: Validation, variant: str | None = None, criteria: Iterable[Criterion] | None = None) -> Verdict:
    """A pass needs every criterion's whole 95 % interval on the right side, and a fail one's on the wrong side.

    By default the variant and the criteria are the protocol's. Failing that, they are the best-ranked variant
    and the presets, and the verdict is exploratory.
    """
    acceptance = validation.study.protocol.acceptance
    chosen = tuple(criteria or ()) or acceptance.criteria or _presets(validation)
    name = variant or acceptance.variant or _best(validation, chosen)
    known = [*validation.variants, CONSTANT_GUESS]
    if name not in known and name != acceptance.variant:
        raise InputError(f"{validation.study.path} has no current results of {name!r}. {choices_hint(name, known)}")
    judgements = tuple(_judged(validation, name, criterion, chosen) for criterion in chosen)
    outcomes = {judgement.outcome for judgement in judgements}
    outcome: Outcome = "fail" if "fail" in outcomes else "pass" if outcomes == {"pass"} else "inconclusive"
    doubts = _after_the_fact(validation, name, chosen, picked=not variant)
    return Verdict(name, outcome, judgements, bool(doubts), (*doubts, *_scope(validation)))


def _presets(validation: Validation) -> tuple[Criterion, ...]:
    vitals = [vital for vital in VITALS if len(validation.scored(vital))] or VITALS
    return tuple(Criterion.model_validate({"preset": name}) for name in PRESETS if PRESETS[name]["vital"] in vitals)


def _best(validation: Validation, criteria: tuple[Criterion, ...]) -> str:
    validation.require_results()
    return [*(name for c in criteria for name in validation.reporting_variants(c.vital)), *validation.variants][0]


def _judged(validation: Validation, variant: str, criterion: Criterion, criteria: tuple[Criterion, ...]) -> Judgement:
    protocol, windows = validation.study.protocol, validation.windows_of(criterion.vital, variant)
    folded = windows["scenario"].str.casefold()
    unrecorded = [name for name in criterion.scenarios if not (folded == name.casefold()).any()]
    if criterion.scenarios:
        windows = windows[folded.isin([name.casefold() for name in criterion.scenarios])]
    group = Group.of(windows)
    found = group.accuracy(protocol, Tolerance(criterion.tolerance_bpm, criterion.tolerance_percent))
    estimate = _estimate(criterion, group, found)
    subjects = windows["subject"].nunique() if criterion.metric == "coverage" else found.n_subjects
    if criterion.at_least is not None:
        met, missed = estimate.lower >= criterion.at_least, estimate.upper < criterion.at_least
    else:
        assert criterion.at_most is not None
        met, missed = estimate.upper <= criterion.at_most, estimate.lower > criterion.at_most
    coverage_is_judged = any((c.vital, c.metric) == (criterion.vital, "coverage") for c in criteria)

    def obstacle() -> str:
        if variant in validation.stale:
            return "its results are stale"
        if variant != CONSTANT_GUESS and (missing := validation.missing_results(variant)):
            return f"it has no current result for {counted(missing, 'recording')}"
        if unrecorded:
            return f"nothing is scored in {list_names(unrecorded)}"
        if windows.empty:
            ranking = validation.ranking(criterion.vital)
            return str(ranking.loc[ranking["variant"] == variant, "status"].iloc[0])
        if np.isnan(estimate.value) and not found.n_reported:
            return "it reports no window"
        if np.isnan(estimate.lower):
            return f"not estimable from under {LEAST_SUBJECTS} subjects"
        if missed:
            return ""
        if not met:
            return "the interval includes the limit"
        if subjects < protocol.acceptance.least_subjects:
            return f"a pass needs {protocol.acceptance.least_subjects} subjects"
        if found.coverage.value < LEAST_RANKED_COVERAGE and not coverage_is_judged:
            return "it reports under half of the windows"
        return ""

    reason = obstacle()
    outcome: Outcome = "inconclusive" if reason else "pass" if met else "fail"
    return Judgement(criterion, outcome, estimate, found.coverage.value, subjects, reason)


def _estimate(criterion: Criterion, group: Group, found: Accuracy) -> Estimate:
    """For the two-sided metrics, the distance from zero."""
    if criterion.metric == "bias":
        low = high = found.bias
    elif criterion.metric == "limits":
        limits = group.agreement()
        low, high = Estimate(limits.loa_lower, *limits.loa_lower_ci), Estimate(limits.loa_upper, *limits.loa_upper_ci)
    else:
        estimate: Estimate = getattr(found, criterion.metric)
        return estimate
    return Estimate(*np.max([[-low.value, -low.upper, -low.lower], high, [0, 0, 0]], axis=0).tolist())


def _after_the_fact(validation: Validation, variant: str, criteria: tuple[Criterion, ...], picked: bool) -> list[str]:
    acceptance, notes = validation.study.protocol.acceptance, []
    rivals = len({name for vital in VITALS for name in validation.whole.reporting_variants(vital)})
    if variant != acceptance.variant and rivals > 1:
        how = f"is the best of {rivals}" if picked else f"is one of {rivals} that were run"
        notes.append(
            f"The protocol does not name {variant}, which {how}. Choosing after the fact flatters a variant: "
            "name it in the protocol and confirm it on new subjects."
        )
    if not acceptance.criteria:
        notes.append("The protocol sets no criteria, so presets were applied after the fact.")
    elif set(criteria) != set(acceptance.criteria):
        notes.append("These are not exactly the protocol's criteria.")
    if validation.subset_of:
        notes.append("This is a part of the study, chosen after the fact.")
    return notes


def _scope(validation: Validation) -> list[str]:
    notes = []
    planned = {scenario.id for scenario in validation.study.protocol.scenarios}
    if unrecorded := planned - {recording.scenario for recording in validation.recordings}:
        notes.append(f"{len(unrecorded)} of the protocol's {len(planned)} scenarios have no recording.")
    if amendments := validation.study.amendments():
        notes.append(f"The protocol was amended {counted(len(amendments), 'time')} after the study began.")
    return notes
