"""Lin's concordance correlation and the intraclass correlations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtri, ndtri

from ...base.errors import InputError
from ...study.signals import Array
from .accuracy import complete_pairs
from .agreement import variance_estimate
from .intervals import CONFIDENCE, LEAST_SUBJECTS, Estimate, joined, ratio_estimate, span
from .moments import Moments, correlation_over_subjects, moments, totals_by_subject

_ONE = 1 - 1e-12


@dataclass(frozen=True)
class Correlation:
    method: str
    estimate: Estimate


def lin_ccc(test: ArrayLike, reference: ArrayLike, *, subject: ArrayLike | None = None) -> Correlation:
    """With Lin's interval (1989, corrected 2000) for independent pairs, or one that takes the subject as its unit."""
    values, truth, codes = complete_pairs(test, reference, subject)
    if subject is not None:
        return Correlation("Lin's CCC, MOVER over subjects", _over_subjects(_ccc, values, truth, codes))
    method, count = "Lin's CCC, Fisher's z", len(values)
    if count < LEAST_SUBJECTS or not (np.ptp(values) and np.ptp(truth)):
        return Correlation(method, Estimate())
    m = moments(totals_by_subject(values - truth.mean(), truth - truth.mean(), codes).sum(axis=0))
    ccc, scale = float(_ccc(m)), np.sqrt(m.var_x * m.var_y)
    if abs(ccc) >= _ONE:
        return Correlation(method, Estimate(ccc, ccc, ccc))
    r, shift = m.covariance / scale, (m.mean_x - m.mean_y) ** 2 / scale
    closeness = 2 * scale / (m.var_x + m.var_y + (m.mean_x - m.mean_y) ** 2)  # CCC over r, defined at r = 0 too.
    variance = (1 - r**2) * closeness**2 / (1 - ccc**2)
    variance += (2 * ccc**2 * closeness * (1 - ccc) * shift - (ccc * closeness * shift) ** 2 / 2) / (1 - ccc**2) ** 2
    margin = ndtri((1 + CONFIDENCE) / 2) * np.sqrt(max(variance, 0) / (count - 2))
    return Correlation(method, Estimate(*(np.arctanh(ccc) + np.array([0, -margin, margin]))).mapped(np.tanh))


def agreement_icc(test: ArrayLike, reference: ArrayLike, *, subject: ArrayLike | None = None) -> Correlation:
    """ICC(2,1): two-way, absolute agreement, single measurements."""
    values, truth, codes = complete_pairs(test, reference, subject)
    if subject is not None:
        return Correlation("ICC(2,1), MOVER over subjects", _over_subjects(_icc2, values, truth, codes))
    found = icc(np.column_stack([values, truth]))["icc2"] if len(values) >= LEAST_SUBJECTS else Estimate()
    return Correlation("ICC(2,1), F distribution", found)


def icc(ratings: ArrayLike, *, confidence: float = CONFIDENCE) -> dict[str, Estimate]:
    """Shrout and Fleiss's six forms, `icc1` to `icc3k`, of a table with a row a target and a column a rater.

    Rows with a missing value are left out. The intervals are two-sided.
    """
    table = np.asarray(ratings, dtype=float)
    if table.ndim != 2 or min((table := table[np.isfinite(table).all(axis=1)]).shape) < 2:
        raise InputError("An ICC needs a table of two or more complete rows (targets) and columns (raters).")
    n, k = table.shape
    rows, columns = k * table.mean(axis=1).var(ddof=1), n * table.mean(axis=0).var(ddof=1)
    within = table.var(axis=1, ddof=1).mean()
    residual = np.maximum(0.0, (n * within - columns) / (n - 1))
    upper_tail = (1 + confidence) / 2

    def from_ratio(error: float, freedom: int) -> Estimate:
        factors = (1.0, fdtri(n - 1, freedom, upper_tail), 1 / fdtri(freedom, n - 1, upper_tail))
        return Estimate(*(float((rows - f * error) / (rows + (k - 1) * f * error)) for f in factors))

    with np.errstate(all="ignore"):
        others = k * columns + (k * n - k - n) * residual
        value = n * (rows - residual) / (n * rows + others)
        a, b = k * value * columns, (n * (1 + (k - 1) * value) - k * value) * residual
        freedom = (a + b) ** 2 / (a**2 / (k - 1) + b**2 / ((n - 1) * (k - 1)))  # Satterthwaite's.
        factors = (1.0, fdtri(n - 1, freedom, upper_tail), 1 / fdtri(freedom, n - 1, upper_tail))
        single = {
            "icc1": from_ratio(within, n * (k - 1)),
            "icc2": Estimate(*(float(n * (rows - f * residual) / (n * rows + f * others)) for f in factors)),
            "icc3": from_ratio(residual, (n - 1) * (k - 1)),
        }
        means = {f"{name}k": one.mapped(lambda r: np.divide(k * r, 1 + (k - 1) * r)) for name, one in single.items()}
    return single | means


def _ccc(m: Moments) -> Array:
    return np.asarray(2 * m.covariance / (m.var_x + m.var_y + (m.mean_x - m.mean_y) ** 2))


def _icc2(m: Moments) -> Array:
    spread_of_differences = m.var_x + m.var_y - 2 * m.covariance
    offset = ((m.n - 1) * (m.mean_x - m.mean_y) ** 2 - spread_of_differences) / m.n
    return np.asarray(2 * m.covariance / (m.var_x + m.var_y + offset))


def _over_subjects(statistic: Callable[[Moments], Array], values: Array, truth: Array, codes: Array) -> Estimate:
    if len(values) < LEAST_SUBJECTS:
        return Estimate()
    totals = totals_by_subject(values - truth.mean(), truth - truth.mean(), codes)
    with np.errstate(all="ignore"):
        value = float(statistic(moments(totals.sum(axis=0))).clip(-1, 1))
    if len(totals) < LEAST_SUBJECTS or np.isnan(value):
        return Estimate(value)
    if abs(value) >= _ONE:
        return Estimate(value, value, value)
    down, up = _fisher_margins(values + truth, values - truth, codes)
    return Estimate(value, *np.tanh(np.arctanh(value) + np.array([-down, up])).tolist())


def _fisher_margins(sums: Array, differences: Array, codes: Array) -> tuple[float, float]:
    """Fisher's z of a concordance is half the logarithm of the pairs' spread over their mean squared difference.

    MOVER joins the intervals of those two. A jackknife of z itself runs to -1 when one subject holds most of either.
    """
    squares, offset = differences**2, differences.mean() ** 2
    error = ratio_estimate(np.bincount(codes, squares), np.bincount(codes), squared=True, extremes=span(squares))
    spread = variance_estimate(sums, codes).mapped(lambda variance: variance + offset)
    if not (spread.lower > 0 and error.lower > 0):
        return np.nan, np.nan
    # A poor device's own error makes up both, so they rise and fall together.
    together = max(0.0, correlation_over_subjects(squares, (sums - sums.mean()) ** 2, codes))
    together *= min(1.0, error.value / spread.value)
    error, spread = error.mapped(np.log), spread.mapped(np.log)
    down = joined(spread.value - spread.lower, error.upper - error.value, -together)
    up = joined(spread.upper - spread.value, error.value - error.lower, -together)
    return down / 2, up / 2
