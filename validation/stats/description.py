"""Every statistic of agreement between two columns, in one place."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .accuracy import Tolerance, accuracy, columns_of
from .agreement import Agreement, bland_altman
from .assumptions import percentile_limits, trends
from .concordance import agreement_icc, lin_ccc
from .intervals import Estimate


def agree(
    test: ArrayLike,
    reference: ArrayLike,
    *,
    subject: ArrayLike | None = None,
    method: str | None = None,
    tolerance: Tolerance | None = None,
) -> dict[str, Any]:
    """Accuracy, Bland-Altman limits, checks of their assumptions, CCC and ICC. docs/statistics.md lists the keys.

    A key that ends in `_ci` holds a 95 % interval as a pair. What cannot be estimated is NaN.
    """
    limits = bland_altman(test, reference, subject=subject, method=method)
    errors = accuracy(test, reference, subject=subject, tolerance=tolerance)
    result: dict[str, Any] = {"n": limits.n, "n_subjects": limits.n_subjects, "method": limits.method}
    for name in ("mae", "rmse", "mape", "median_error", "coverage", *(["within"] if tolerance else [])):
        result |= _with_interval(name, getattr(errors, name))
    result |= _limits(limits) | {"sd": limits.sd, "interval_method": limits.interval_method}
    proportional, spread = trends(test, reference, subject=subject)
    for name, trend in (("proportional_bias", proportional), ("unequal_spread", spread)):
        line = {"intercept": trend.intercept, "p": trend.p}
        result[name] = {"method": trend.method} | _with_interval("slope", trend.slope) | line
    lower, upper = percentile_limits(test, reference, subject=subject)
    result["percentile_limits"] = (
        {"method": "2.5th and 97.5th percentiles"} | _with_interval("lower", lower) | _with_interval("upper", upper)
    )
    result["ratio_limits"] = None
    if not any((column <= 0).any() for column in columns_of(test, reference, None)[:2]):
        logs = _limits(bland_altman(test, reference, subject=subject, method=method, log=True))
        ratios = {name: np.exp(value).tolist() for name, value in logs.items()}
        result["ratio_limits"] = {"method": f"{limits.method}, on logarithms"} | ratios
    for name, correlate in (("ccc", lin_ccc), ("icc", agreement_icc)):
        found = correlate(test, reference, subject=subject)
        result |= _with_interval(name, found.estimate) | {f"{name}_method": found.method}
    return result


def _with_interval(name: str, estimate: Estimate) -> dict[str, Any]:
    return {name: estimate.value, f"{name}_ci": (estimate.lower, estimate.upper)}


def _limits(found: Agreement) -> dict[str, Any]:
    return {key: getattr(found, key) for name in ("bias", "loa_lower", "loa_upper") for key in (name, f"{name}_ci")}
