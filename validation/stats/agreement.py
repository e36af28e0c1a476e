"""Bland-Altman bias and limits of agreement, with their intervals."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, ndtri

from ...base.errors import InputError, choices_hint
from ...study.signals import Array
from .accuracy import columns_of, complete_pairs
from .intervals import (
    CONFIDENCE,
    LEAST_SUBJECTS,
    LIMIT_SDS,
    Estimate,
    Interval,
    held_within,
    joined,
    ratio_estimate,
    span,
    student,
    subject_codes,
)
from .moments import correlation_over_subjects

METHODS = {
    "independent": "independent pairs (Bland and Altman 1999)",
    "zou-nested": "repeated pairs whose true value varies, each subject counting the same (Zou 2013)",
    "zou-replicates": "replicates of one true value a subject (Zou 2013)",
    "bland-altman-2007": "repeated pairs whose true value varies, each pair counting the same (Bland and Altman 2007)",
}
_NONE: Interval = (np.nan, np.nan)
# The furthest that mean + 1.96 SD can lie from zero, among values of at most 1 in size.
_REACH_OF_A_LIMIT = float(np.hypot(1, LIMIT_SDS))


@dataclass(frozen=True)
class Agreement:
    """Of the differences test minus reference. What cannot be estimated is NaN.

    `variances` holds the parts that the method builds `sd` from.
    """

    method: str
    n: int
    n_subjects: int
    bias: float = np.nan
    sd: float = np.nan
    loa_lower: float = np.nan
    loa_upper: float = np.nan
    bias_ci: Interval = _NONE
    loa_lower_ci: Interval = _NONE
    loa_upper_ci: Interval = _NONE
    interval_method: str = ""
    variances: dict[str, float] = field(default_factory=dict)


class _Model(NamedTuple):
    """`parts` are the terms that add up to the variance of a difference, each with its degrees of freedom."""

    bias: float
    bias_error: float
    parts: list[tuple[float, int]]
    variances: dict[str, float]

    @property
    def variance(self) -> float:
        return sum(part for part, _ in self.parts)


def bland_altman(
    test: ArrayLike,
    reference: ArrayLike,
    *,
    subject: ArrayLike | None = None,
    method: str | None = None,
    log: bool = False,
    level: float = 0.95,
    confidence: float = CONFIDENCE,
) -> Agreement:
    """The bias, and the limits that hold `level` of the differences, each with a two-sided interval.

    `method` is one of `METHODS`: by default `independent`, or `zou-nested` with `subject`. Pairs with a missing
    value are left out, though `zou-replicates` keeps the other value. With `log`, the results are of natural
    logarithms, and their exponentials are ratios of test to reference.
    """
    method = _checked_method(method, subject)
    if not (0 < level < 1 and 0 < confidence < 1):
        raise InputError(f"The level and the confidence are shares such as 0.95, not {level} and {confidence}.")
    values, truth, codes = columns_of(test, reference, subject)
    if log:
        if (values <= 0).any() or (truth <= 0).any():
            raise InputError("Limits on the log scale need values above zero. Use the plain scale.")
        values, truth = np.log(values), np.log(truth)
    paired = np.isfinite(values - truth)
    differences, owners = (values - truth)[paired], subject_codes(codes[paired], 0)
    count, subjects = len(differences), len(np.bincount(owners))
    if subjects < 2:
        return Agreement(method, count, subjects, float(differences.mean()) if count else np.nan)
    if method == "zou-replicates":
        kept = np.isin(codes, codes[paired])
        model = _replicates(values[kept], truth[kept], subject_codes(codes[kept], 0))
    else:
        model = (_pooled if method == "bland-altman-2007" else _nested)(differences, owners)
    # Bland and Altman's papers round the normal quantile.
    z = LIMIT_SDS if level == 0.95 and not method.startswith("zou") else float(ndtri((1 + level) / 2))
    found = _limits(method, count, subjects, model, z)
    if subjects < LEAST_SUBJECTS:
        return found
    t = student(subjects, confidence)
    found = replace(found, bias_ci=_around(model.bias, t * model.bias_error))
    if method == "independent":
        margin = t * found.sd * (1 / count + z**2 / (2 * (count - 1))) ** 0.5
        lower_ci, upper_ci = _around(found.loa_lower, margin), _around(found.loa_upper, margin)
        return replace(found, loa_lower_ci=lower_ci, loa_upper_ci=upper_ci, interval_method="Student's t")
    margin = float(ndtri((1 + confidence) / 2)) * model.bias_error
    return _with_mover(found, z, (margin, margin), _variance_interval(model, confidence), "MOVER")


def window_agreement(test: ArrayLike, reference: ArrayLike, subject: ArrayLike) -> Agreement:
    """`bland-altman-2007`, with intervals that also hold for overlapping windows.

    MOVER takes a subject's differences to be independent, and all subjects' to be equally spread. Radar errors
    are neither, so the variance's interval is widened to that of a bootstrap over subjects, where that is wider.
    """
    values, truth, codes = complete_pairs(test, reference, subject)
    differences, counts = values - truth, np.bincount(codes)
    subjects = len(counts)
    if subjects < LEAST_SUBJECTS or not np.ptp(differences):
        return bland_altman(values, truth, subject=codes, method="bland-altman-2007")
    model, (least, greatest) = _pooled(differences, codes), span(differences)
    found = _limits("bland-altman-2007", len(differences), subjects, model, LIMIT_SDS)
    bias = ratio_estimate(np.bincount(codes, differences), counts, extremes=(least, greatest))
    normal = LIMIT_SDS / student(subjects)  # MOVER wants the bias's margin without Student's allowance.
    margins = normal * (bias.value - bias.lower), normal * (bias.upper - bias.value)
    variance_ci = _widened_variance_interval(model, differences, codes)
    together = correlation_over_subjects(differences, (differences - model.bias) ** 2, codes)
    found = _with_mover(found, LIMIT_SDS, margins, variance_ci, "MOVER with a bootstrap over subjects", together)
    reach = _REACH_OF_A_LIMIT * max(-least, greatest)
    return replace(
        found,
        bias_ci=held_within(bias, (least, greatest), subjects)[1:],
        loa_lower_ci=held_within(Estimate(found.loa_lower, *found.loa_lower_ci), (-reach, reach), subjects)[1:],
        loa_upper_ci=held_within(Estimate(found.loa_upper, *found.loa_upper_ci), (-reach, reach), subjects)[1:],
    )


def variance_estimate(values: Array, codes: Array) -> Estimate:
    """The variance of values from three or more subjects, with the interval that `window_agreement` uses."""
    model = _pooled(values, codes)
    return Estimate(model.variance, *_widened_variance_interval(model, values, codes))


def _widened_variance_interval(model: _Model, values: Array, codes: Array) -> Interval:
    deviations = (values - model.bias) ** 2
    sums, counts = np.bincount(codes, deviations), np.bincount(codes)
    squares = ratio_estimate(sums, counts, squared=True, extremes=span(deviations))
    lower, upper = _variance_interval(model, CONFIDENCE)
    scale = model.variance / squares.value if squares.value else 0.0
    return min(lower, scale * squares.lower), max(upper, scale * squares.upper)


def _limits(method: str, count: int, subjects: int, model: _Model, z: float) -> Agreement:
    bias, sd = model.bias, model.variance**0.5
    return Agreement(method, count, subjects, bias, sd, bias - z * sd, bias + z * sd, variances=model.variances)


def _checked_method(method: str | None, subject: ArrayLike | None) -> str:
    method = method or ("independent" if subject is None else "zou-nested")
    if method not in METHODS:
        raise InputError(f"There is no agreement method {method!r}. {choices_hint(method, METHODS)}")
    if subject is None and method != "independent":
        raise InputError(f"The method {method} is for repeated measures. Give the subjects, or use independent.")
    if subject is not None and method == "independent":
        raise InputError("The method independent ignores subjects. Leave them out, or choose another method.")
    return method


def _by_subject(values: Array, codes: Array) -> tuple[Array, Array, float, int]:
    """Each subject's count and mean, and the variance within subjects with its degrees of freedom."""
    values, codes = values[np.isfinite(values)], codes[np.isfinite(values)]
    counts = np.bincount(codes)
    means = np.bincount(codes, values) / counts
    freedom = max(1, len(values) - len(counts))
    return counts, means, float(((values - means[codes]) ** 2).sum() / freedom), freedom


def _nested(differences: Array, codes: Array) -> _Model:
    """With one pair a subject, this is the model of independent pairs."""
    counts, means, within, freedom = _by_subject(differences, codes)
    between = float(means.var(ddof=1))
    parts = [(between, len(means) - 1), (float(1 - np.mean(1 / counts)) * within, freedom)]
    return _Model(
        float(means.mean()), (between / len(means)) ** 0.5, parts, {"subject_means": between, "within": within}
    )


def _replicates(values: Array, truth: Array, codes: Array) -> _Model:
    sides = {"within_test": _by_subject(values, codes), "within_reference": _by_subject(truth, codes)}
    means = sides["within_test"][1] - sides["within_reference"][1]
    between = float(means.var(ddof=1))
    parts = [(float(1 - np.mean(1 / counts)) * within, freedom) for counts, _, within, freedom in sides.values()]
    variances = {"subject_means": between} | {name: side[2] for name, side in sides.items()}
    return _Model(float(means.mean()), (between / len(means)) ** 0.5, [(between, len(means) - 1), *parts], variances)


def _pooled(differences: Array, codes: Array) -> _Model:
    """From a one-way analysis of variance. A negative variance between subjects counts as none."""
    counts, means, within, freedom = _by_subject(differences, codes)
    total, subjects, bias = len(differences), len(counts), float(differences.mean())
    between = float((counts * (means - bias) ** 2).sum() / (subjects - 1))
    divisor = float((total**2 - (counts**2).sum()) / ((subjects - 1) * total))
    parts = [(max(between, within) / divisor, subjects - 1), ((1 - 1 / divisor) * within, freedom)]
    bias_variance = max(0.0, between - within) / divisor * (counts**2).sum() / total**2 + within / total
    variances = {"mean_square_between": between, "mean_square_within": within, "divisor": divisor}
    return _Model(bias, float(bias_variance**0.5), parts, variances)


def _variance_interval(model: _Model, confidence: float) -> Interval:
    def margin(upper_tail: float) -> float:
        return float(
            np.linalg.norm([part * (1 - freedom / chdtri(freedom, upper_tail)) for part, freedom in model.parts])
        )

    return max(0.0, model.variance - margin((1 - confidence) / 2)), model.variance + margin((1 + confidence) / 2)


def _with_mover(
    found: Agreement, z: float, bias_margins: Interval, variance_ci: Interval, name: str, together: float = 0.0
) -> Agreement:
    """Zou's method of variance estimates recovery: the margins of the bias and of z SD add in quadrature.

    A few people who are far off move the bias and the SD `together`, a correlation, which widens their side's limit.
    """
    inward, outward = (z * abs(bound**0.5 - found.sd) for bound in variance_ci)
    down, up = bias_margins

    def interval(limit: float, below: float, above: float, correlation: float) -> Interval:
        return limit - joined(down, below, correlation), limit + joined(up, above, correlation)

    lower_ci = interval(found.loa_lower, outward, inward, max(0.0, -together))
    upper_ci = interval(found.loa_upper, inward, outward, max(0.0, together))
    return replace(found, loa_lower_ci=lower_ci, loa_upper_ci=upper_ci, interval_method=name)


def _around(value: float, margin: float) -> Interval:
    return value - margin, value + margin
