"""Whether a simulated study passes one criterion. It has the verdict's rules, on totals that are summed only once."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from ...protocols import Criterion, Protocol
from ...study.signals import Array
from ..stats.accuracy import Tolerance
from ..stats.agreement import window_agreement
from ..stats.intervals import LIMIT_SDS, mean_estimate, quantile_estimate, share_estimate
from .criteria import Holders, meets, shortfall
from .planned_people import ALL_THE_TIME, People
from .subgroups import holds


def trial_of(
    criterion: Criterion, criteria: tuple[Criterion, ...], protocol: Protocol, people: People
) -> Callable[[Array], bool]:
    """A function of the study's subjects, each given as a place among the people from 0 to 1."""
    columns = _columns_for(criterion, protocol, people.scenario)
    reference = people.reference[:, columns]
    errors = people.estimate[:, columns] - reference
    referenced, reported = np.isfinite(reference).sum(axis=1), np.isfinite(errors).sum(axis=1)
    counts = referenced if criterion.metric == "coverage" else reported
    own, bound = _metric(criterion, errors, reference, counts, people.overlap)
    least_subjects = protocol.acceptance.least_subjects

    @cache
    def holding() -> Array:
        return np.array([meets(criterion, value) for value in own()])

    def passes(draw: Array) -> bool:
        rows = (draw * len(counts)).astype(int)
        rows = rows[referenced[rows] > 0]
        scored = rows[counts[rows] > 0]
        coverage = reported[rows].sum() / max(referenced[rows].sum(), 1)

        def persons() -> Holders:
            return Holders(int(holding()[rows].sum()), len(rows))

        if shortfall(criterion, criteria, least_subjects, len(scored), coverage, persons):
            return False
        return meets(criterion, bound(scored))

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
) -> tuple[Callable[[], Array], Callable[[Array], float]]:
    """Each person's own value, and the bound that decides a pass for some of them."""
    metric, reported = criterion.metric, np.isfinite(errors)
    if metric in ("limits", "median_error"):
        return _from_windows(metric, errors)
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
    if criterion.at_least is not None:
        return (
            lambda: own,
            lambda rows: (
                share_estimate(sums[rows], counts[rows], independent=counts[rows].sum() / max(overlap, 1)).lower
            ),
        )
    least = amounts.min(axis=1, where=reported, initial=np.inf)
    greatest = amounts.max(axis=1, where=reported, initial=-np.inf)

    def bound(rows: Array) -> float:
        extremes = least[rows].min(), greatest[rows].max()
        found = mean_estimate(sums[rows], counts[rows], extremes, positive=metric != "bias", squared=metric == "rmse")
        return float(np.max([-found.lower, found.upper]) if metric == "bias" else found.upper**power)

    return lambda: own, bound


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
