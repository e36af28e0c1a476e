"""Confidence intervals that take the subject, not the window, as the unit."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri, stdtrit

from ...study.signals import Array

CONFIDENCE = 0.95
RESAMPLES = 1999
SEED = 20_130_630
LEAST_SUBJECTS = 3
# Fewer subjects have under 126 distinct resamples, too few to place a 2.5 % tail.
LEAST_SUBJECTS_FOR_TAILS = 5


class Estimate(NamedTuple):
    """A value and its confidence interval. What cannot be estimated is NaN."""

    value: float = np.nan
    lower: float = np.nan
    upper: float = np.nan

    def mapped(self, rising: Callable[[float], float]) -> "Estimate":
        return Estimate(*(float(rising(number)) for number in self))

    def columns(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_ci_lower": self.lower, f"{name}_ci_upper": self.upper}


def subject_codes(subject: ArrayLike | None, count: int) -> Array:
    """Subjects as 0, 1, ... in sorted order, so that the order of rows changes no resample. None: each its own."""
    if subject is None:
        return np.arange(count)
    labels = np.asarray(subject)
    codes, _ = pd.factorize(labels if labels.dtype.kind in "iu" else labels.astype(str), sort=True)
    return np.asarray(codes)


def student(subjects: float, confidence: float = CONFIDENCE) -> float:
    """The two-sided critical value for a mean of that many subjects."""
    return float(stdtrit(subjects - 1, (1 + confidence) / 2))


def ratio_estimate(sums: Array, counts: Array, *, positive: bool = False, confidence: float = CONFIDENCE) -> Estimate:
    """sum(sums) / sum(counts), given an entry for each subject, with a studentised bootstrap interval.

    Neither side is ever narrower than Student's t. A `positive` quantity is treated on the log scale.
    """
    sums, counts = sums[counts > 0], counts[counts > 0]
    subjects = len(counts)
    if subjects < LEAST_SUBJECTS:
        return Estimate(float(sums.sum() / counts.sum())) if subjects else Estimate()
    value = float(sums.sum() / counts.sum())
    residuals = sums - value * counts
    error = float(np.sqrt((residuals**2).sum()) / counts.sum())
    if error <= 1e-12 * abs(value):
        return Estimate(value, value, value)
    above = below = student(subjects, confidence) * np.sqrt(subjects / (subjects - 1))
    if subjects >= LEAST_SUBJECTS_FOR_TAILS:
        low, high = _studentised_tails(residuals, counts, confidence)
        above, below = max(above, -low), max(below, high)
    if not positive:
        return Estimate(value, float(value - below * error), float(value + above * error))
    # The log scale suits the lower side, which must stay above 0, but would blow up the bootstrap's long upper tail.
    plain = student(subjects, confidence) * np.sqrt(subjects / (subjects - 1)) * error / value
    return Estimate(
        value, float(value * np.exp(-below * error / value)), float(max(value * np.exp(plain), value + above * error))
    )


def share_estimate(hits: Array, counts: Array, *, independent: float, confidence: float = CONFIDENCE) -> Estimate:
    """A share, with Korn and Graubard's interval: Clopper-Pearson on the sample size that the bootstrap implies.

    That size is at most `independent`, the number of observations that do not overlap, so that a study
    without a single miss still gets an interval of some width.
    """
    hits, counts = hits[counts > 0], counts[counts > 0]
    subjects = len(counts)
    share = float(hits.sum() / counts.sum()) if subjects else np.nan
    if subjects < LEAST_SUBJECTS:
        return Estimate(share)
    totals = _resampled_totals(np.column_stack([hits, counts]))
    variance = np.var(totals[:, 0] / totals[:, 1]) * subjects / (subjects - 1)
    size = max(independent, subjects)
    if variance > 1e-18:
        widening = (student(subjects, confidence) / ndtri((1 + confidence) / 2)) ** 2
        size = min(size, share * (1 - share) / variance / widening)
    tail, successes = (1 - confidence) / 2, share * size
    lower = betaincinv(successes, size - successes + 1, tail) if share > 0 else 0.0
    upper = betaincinv(successes + 1, size - successes, 1 - tail) if share < 1 else 1.0
    return Estimate(share, float(lower), float(upper))


def quantile_estimate(values: Array, codes: Array, level: float, *, weights: Array | None = None) -> Estimate:
    """A quantile, with Woodruff's interval: that of the share of values below it, mapped back to values."""
    if not len(values):
        return Estimate()

    def at(levels: float | Array) -> Array:
        if weights is None:
            return np.asarray(np.quantile(values, levels))
        return np.asarray(np.quantile(values, levels, weights=weights, method="inverted_cdf"))

    value = float(at(level))
    mass = np.ones(len(values)) if weights is None else weights
    below = (values < value) + 0.5 * (values == value)
    share = ratio_estimate(np.bincount(codes, mass * below), np.bincount(codes, mass))
    if np.isnan(share.lower):
        return Estimate(value)
    lower, upper = at(np.clip([level + share.lower - share.value, level + share.upper - share.value], 0, 1))
    return Estimate(value, float(lower), float(upper))


def jackknifed(
    statistic: Callable[[Array], Array], totals: Array, confidence: float = CONFIDENCE
) -> tuple[Estimate, float]:
    """A statistic of column sums, and its standard error, from leaving out each subject's row of `totals`."""
    subjects = len(totals)
    with np.errstate(all="ignore"):
        value = float(statistic(totals.sum(axis=0)))
        if subjects < LEAST_SUBJECTS:
            return Estimate(value), np.nan
        error = float(np.sqrt((subjects - 1) * np.var(statistic((totals.sum(axis=0) - totals).T))))
    margin = student(subjects, confidence) * error
    return Estimate(value, value - margin, value + margin), error


def _studentised_tails(residuals: Array, counts: Array, confidence: float) -> tuple[float, float]:
    columns = np.column_stack([residuals, counts, residuals**2, residuals * counts, counts**2])
    residual, count, squares, cross, count_squares = _resampled_totals(columns).T
    shift = residual / count
    spread = squares - 2 * shift * cross + shift**2 * count_squares
    varied = spread > 1e-9 * columns[:, 2].sum()  # A resample of identical subjects has no standard error.
    statistics = np.sort(residual[varied] / np.sqrt(spread[varied]))
    tail = int((1 - confidence) / 2 * (len(statistics) + 1) + 1e-9)
    return float(statistics[max(tail - 1, 0)]), float(statistics[-max(tail, 1)])


def _resampled_totals(columns: Array) -> Array:
    """The column sums of each resample of the rows."""
    subjects = len(columns)
    if subjects <= 500:
        return np.asarray(_draw_counts(subjects) @ columns)
    random = np.random.default_rng(SEED)  # The matrix of draws would not fit in memory.
    return np.array([columns[random.integers(subjects, size=subjects)].sum(axis=0) for _ in range(RESAMPLES)])


@lru_cache(maxsize=16)
def _draw_counts(subjects: int) -> Array:
    return np.random.default_rng(SEED).multinomial(subjects, np.full(subjects, 1 / subjects), RESAMPLES).astype(float)
