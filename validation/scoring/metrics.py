"""The metrics that a criterion can limit.

A new one needs an entry here and in `trials`, and a name in protocols/ and `wording`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..stats.accuracy import Accuracy, Tolerance
from ..stats.intervals import LIMIT_SDS, Estimate
from .groups import Group


class Metric(NamedTuple):
    """`pooled` gives the study's value with its interval, and `own` that of one person who has some estimate."""

    pooled: Callable[[Group, Accuracy], Estimate]
    own: Callable[[Group, Tolerance], float]


def _from_zero(low: Estimate, high: Estimate) -> Estimate:
    """How far the further of the two lies out. An open bound stays open."""
    lower = np.fmax(np.fmax(-low.upper, high.lower), 0) if np.isfinite([*low[1:], *high[1:]]).any() else np.nan
    return Estimate(float(np.max([-low.value, high.value, 0])), float(lower), float(np.max([-low.lower, high.upper])))


def _wider_limit(group: Group, _: Accuracy) -> Estimate:
    found = group.agreement()
    return _from_zero(Estimate(found.loa_lower, *found.loa_lower_ci), Estimate(found.loa_upper, *found.loa_upper_ci))


def _own_wider_limit(own: Group, _: Tolerance) -> float:
    return float(abs(own.errors.mean()) + LIMIT_SDS * own.errors.std(ddof=min(1, len(own.errors) - 1)))


METRICS = {
    "mae": Metric(lambda _, found: found.mae, lambda own, _: np.abs(own.errors).mean()),
    "rmse": Metric(lambda _, found: found.rmse, lambda own, _: np.sqrt(np.mean(own.errors**2))),
    "mape": Metric(
        lambda _, found: found.mape, lambda own, _: 100 * np.abs(own.errors / own.reported.reference).mean()
    ),
    "median_error": Metric(lambda _, found: found.median_error, lambda own, _: float(np.median(np.abs(own.errors)))),
    "bias": Metric(lambda _, found: _from_zero(found.bias, found.bias), lambda own, _: abs(own.errors.mean())),
    "limits": Metric(_wider_limit, _own_wider_limit),
    "within": Metric(
        lambda _, found: found.within, lambda own, tolerance: tolerance.met(own.errors, own.reported.reference).mean()
    ),
    "coverage": Metric(lambda _, found: found.coverage, lambda own, _: np.isfinite(own.estimate).mean()),
}
