"""Every statistic of agreement between two columns, in one place."""

import logging
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...study.signals import Array
from .accuracy import Tolerance, accuracy, columns_of
from .agreement import Agreement, bland_altman, window_agreement
from .assumptions import percentile_limits, trends
from .concordance import agreement_icc, lin_ccc
from .intervals import LEAST_SUBJECTS, Estimate, unmet_share

_log = logging.getLogger("radarval")


def agree(
    test: ArrayLike,
    reference: ArrayLike,
    *,
    subject: ArrayLike | None = None,
    method: str | None = None,
    tolerance: Tolerance | None = None,
) -> dict[str, Any]:
    """Accuracy, Bland-Altman limits, checks of their assumptions, CCC and ICC. docs/statistics.md lists the keys.

    With `subject` and no `method`, the limits and their intervals are those that a study reports.
    A key that ends in `_ci` holds a 95 % interval as a pair. What cannot be estimated is NaN.
    """
    if subject is not None and method == "independent":
        _log.warning("the method independent ignores --subject, so repeated pairs make its intervals too narrow.")
        subject = None
    values, truth, _ = columns_of(test, reference, subject)

    def agreement(first: Array, second: Array) -> Agreement:
        if subject is not None and not method:
            return window_agreement(first, second, subject)
        return bland_altman(first, second, subject=subject, method=method)

    limits = agreement(values, truth)
    if limits.n_subjects < LEAST_SUBJECTS:
        units = "pairs" if subject is None else "subjects"
        _log.warning("intervals are not estimable from under %d %s.", LEAST_SUBJECTS, units)
    elif subject is not None and method:
        _log.warning("the intervals of %s are too narrow if people differ in noise. Leave out --method.", method)
    errors = accuracy(test, reference, subject=subject, tolerance=tolerance)
    result: dict[str, Any] = {"n": limits.n, "n_subjects": limits.n_subjects, "method": limits.method}
    result["unmet_share"] = unmet_share(limits.n_subjects)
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
    if not ((values <= 0) | (truth <= 0)).any():
        logs = _limits(agreement(np.log(values), np.log(truth)))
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
