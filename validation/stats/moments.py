"""Sums of squares by subject, from which any subject can be left out without another pass over the data."""

from typing import NamedTuple

import numpy as np

from ...study.signals import Array


class Moments(NamedTuple):
    """Variances and the covariance divide by `n`."""

    n: Array
    mean_x: Array
    mean_y: Array
    var_x: Array
    var_y: Array
    covariance: Array


def totals_by_subject(x: Array, y: Array, codes: Array) -> Array:
    """A row for each subject. Centre the values first, or large ones lose their digits."""
    return np.column_stack([np.bincount(codes, term) for term in (np.ones(len(x)), x, y, x * x, y * y, x * y)])


def moments(totals: Array) -> Moments:
    n, x, y, xx, yy, xy = totals
    return Moments(n, x / n, y / n, xx / n - (x / n) ** 2, yy / n - (y / n) ** 2, xy / n - x * y / n**2)


def correlation_over_subjects(x: Array, y: Array, codes: Array) -> float:
    """How the pooled means of x and of y would move together from one sample of subjects to the next."""
    first, second = (np.bincount(codes, values - values.mean()) for values in (x, y))
    scale = ((first @ first) * (second @ second)) ** 0.5
    return float(first @ second / scale) if scale else 0.0
