"""Which simulated studies pass one criterion. It has the verdict's rules, on totals that are summed only once."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
import pandas as pd

from ...protocols import Criterion, Protocol
from ...study.signals import Array
from ..scoring.subgroups import holds
from ..stats.accuracy import Tolerance
from ..stats.agreement import window_agreement
from ..stats.intervals import (
    LEAST_SUBJECTS,
    LEAST_SUBJECTS_TO_SPAN,
    LIMIT_SDS,
    mean_estimate,
    quantile_estimate,
    share_estimates,
    upper_bound_range,
)
from ..verdicts.criteria import Holders, meets, shortfall
from .people import ALL_THE_TIME, People

Trial = Callable[[Array], Array]
"""From a row of subjects for each study, to whether it passes."""


def trial_of(criterion: Criterion, criteria: tuple[Criterion, ...], protocol: Protocol, people: People) -> Trial:
    """Each subject is given as a place among the people from 0 to 1."""
    kept = _columns_for(criterion, protocol, people.scenario)
    columns = slice(None) if kept.all() else kept  # A slice makes no copy.
    reference = people.reference[:, columns]
    errors = people.estimate[:, columns] - reference
    referenced, reported = np.isfinite(reference).sum(axis=1), np.isfinite(errors).sum(axis=1)
    counts = referenced if criterion.metric == "coverage" else reported
    own, bounds_meet = _metric(criterion, errors, reference, counts, people.overlap)
    least_subjects = protocol.acceptance.least_subjects

    @cache
    def holding() -> Array:
        return np.array([meets(criterion, value) for value in own()])

    def persons(rows: Array) -> Holders:
        rows = rows[referenced[rows] > 0]
        return Holders(int(holding()[rows].sum()), len(rows))

    def passes(draws: Array) -> Array:
        studies = (draws * len(counts)).astype(int)
        subjects = (counts[studies] > 0).sum(axis=1)
        coverages = reported[studies].sum(axis=1) / np.maximum(referenced[studies].sum(axis=1), 1)
        lacks = [
            shortfall(criterion, criteria, least_subjects, scored, coverage, partial(persons, rows))
            for rows, scored, coverage in zip(studies, subjects.tolist(), coverages.tolist(), strict=True)
        ]
        passing = (subjects >= LEAST_SUBJECTS) & np.array([not lack for lack in lacks], dtype=bool)
        passing[passing] = bounds_meet(studies[passing])
        return np.asarray(passing)

    return passes


def _columns_for(criterion: Criterion, protocol: Protocol, scenario: Array) -> Array:
    """Without a list of scenarios, a criterion for some of them is given all the time."""
    kept = np.ones(len(scenario), dtype=bool)
    if criterion.scenarios:
        kept &= np.isin(scenario, [ALL_THE_TIME, *(name.casefold() for name in criterion.scenarios)])
    for factor, condition in criterion.where.items():
        kept &= np.isin(
            scenario,
            [s.id.casefold() for s in protocol.scenarios if holds(protocol, factor, condition, s.factors.get(factor))],
        )
    return kept


def _metric(
    criterion: Criterion, errors: Array, reference: Array, counts: Array, overlap: float
) -> tuple[Callable[[], Array], Trial]:
    """Each person's own value, and whether the deciding bound meets the limit in studies of some of them."""
    metric, reported = criterion.metric, np.isfinite(errors)
    if metric in ("limits", "median_error"):
        own_values, from_windows = _from_windows(metric, errors)
        return own_values, partial(_one_by_one, criterion, from_windows, counts)
    tolerance = Tolerance(criterion.tolerance_bpm, criterion.tolerance_percent)
    of_each_window: dict[str, Callable[[], Array]] = {
        "coverage": lambda: reported,
        "within": lambda: tolerance.met(errors, reference),
        "mae": lambda: np.abs(errors),
        "rmse": lambda: errors**2,
        "mape": lambda: 100 * np.abs(errors / reference),
        "bias": lambda: errors,
    }
    amounts = of_each_window[metric]()
    sums = amounts.sum(axis=1, where=reported)
    means = sums / np.where(reported.any(axis=1), counts, np.nan)
    power = 0.5 if metric == "rmse" else 1.0
    own = np.abs(means) ** power
    if (at_least := criterion.at_least) is not None:

        def shares_meet(studies: Array) -> Array:
            independent = counts[studies].sum(axis=1) / max(overlap, 1)
            return share_estimates(sums[studies], counts[studies], independent)[1] >= at_least

        return lambda: own, shares_meet
    least = amounts.min(axis=1, where=reported, initial=np.inf)
    greatest = amounts.max(axis=1, where=reported, initial=-np.inf)

    def bound(rows: Array) -> float:
        extremes = least[rows].min(), greatest[rows].max()
        found = mean_estimate(sums[rows], counts[rows], extremes, positive=metric != "bias", squared=metric == "rmse")
        return float(np.max([-found.lower, found.upper]) if metric == "bias" else found.upper**power)

    def means_meet(studies: Array) -> Array:
        """The bootstrap is slow, so it is left for the studies whose bound may lie on either side of the limit."""
        assert criterion.at_most is not None
        drawn, sizes = sums[studies], counts[studies]
        lowest, highest = least[studies].min(axis=1), greatest[studies].max(axis=1)
        ends = np.array(upper_bound_range(drawn, sizes, lowest, highest))
        if metric == "bias":
            ends = np.maximum(ends, upper_bound_range(-drawn, sizes, -highest, -lowest))
        may_meet, met = ends**power <= criterion.at_most
        unsure = (may_meet != met) | ((sizes > 0).sum(axis=1) < LEAST_SUBJECTS_TO_SPAN)
        met[unsure] = _one_by_one(criterion, bound, counts, studies[unsure])
        return np.asarray(met)

    return lambda: own, means_meet


def _one_by_one(criterion: Criterion, bound: Callable[[Array], float], counts: Array, studies: Array) -> Array:
    return np.array([meets(criterion, bound(rows[counts[rows] > 0])) for rows in studies], dtype=bool)


def _from_windows(metric: str, errors: Array) -> tuple[Callable[[], Array], Callable[[Array], float]]:
    """For the metrics that no totals give."""

    def own() -> Array:
        known = pd.DataFrame(errors.T)
        found = known.abs().median() if metric == "median_error" else known.mean().abs() + LIMIT_SDS * known.std()
        return np.asarray(found)

    def bound(rows: Array) -> float:
        drawn = errors[rows]
        reported = np.isfinite(drawn)
        values, codes = drawn[reported], np.nonzero(reported)[0]
        if metric == "median_error":
            return quantile_estimate(np.abs(values), codes, 0.5).upper
        limits = window_agreement(values, np.zeros(len(values)), codes)
        return float(np.max([-limits.loa_lower_ci[0], limits.loa_upper_ci[1]]))

    return own, bound
