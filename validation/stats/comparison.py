"""Paired tests over subjects, their correction for multiple testing, and the number of subjects needed."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from ...base.errors import InputError
from ...study.signals import Array
from .intervals import LEAST_SUBJECTS, LIMIT_SDS, Estimate, held_within, ratio_estimate, student

SIGNIFICANCE = 0.05


class PairedTest(NamedTuple):
    n_subjects: int
    difference: Estimate
    p: float


def paired_test(differences: ArrayLike, *, largest: float | None = None) -> PairedTest:
    """Student's t on one difference a subject. Missing ones are left out.

    Skewed differences widen the interval as in `ratio_estimate`, but never across zero, so it agrees with `p`.
    `largest` is the most that a difference could be, such as the largest single error. No bound goes beyond it.
    """
    values = np.asarray(differences, dtype=float)
    values = values[np.isfinite(values)]
    count, mean = len(values), float(values.mean()) if len(values) else np.nan
    if count < LEAST_SUBJECTS:
        return PairedTest(count, Estimate(mean), np.nan)
    error = float(values.std(ddof=1) / count**0.5)
    margin = student(count) * error
    # Without any spread there is no t, and all that can be said is that the signs agree.
    p = 2 * stdtr(count - 1, -abs(mean) / error) if error > 1e-12 else 2.0 ** (1 - count) if abs(mean) > 1e-12 else 1
    reach = None if largest is None else (-largest, largest)
    _, lower, upper = ratio_estimate(values, np.ones(count), extremes=reach)
    found = Estimate(mean, mean - margin if mean > margin else lower, mean + margin if mean < -margin else upper)
    return PairedTest(count, held_within(found, reach, count) if reach else found, float(p))


def holm(p_values: ArrayLike) -> Array:
    """Holm's adjusted p-values. Tests that could not be made stay NaN and do not count."""
    raw = np.asarray(p_values, dtype=float)
    order = np.argsort(raw)[: np.isfinite(raw).sum()]
    adjusted = np.full(len(raw), np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(raw[order] * np.arange(len(order), 0, -1)))
    return adjusted


def subjects_needed(sd: float, half_width: float, *, of: Literal["mean", "limit"] = "mean") -> int:
    """The fewest subjects for a 95 % interval of plus or minus `half_width`, if their SD turns out to be `sd`.

    For a `mean`, such as the MAE or the bias, `sd` is that of the subjects' own values. For a `limit` of
    agreement it is that of the differences, with one pair a subject. Both assume normal values.
    """
    if not (0 <= sd < np.inf and 1e-6 * sd < half_width < np.inf) or of not in ("mean", "limit"):
        raise InputError(
            f"An SD of {sd:g} and a half-width of {half_width:g} for a {of} give no number of subjects. "
            "Give both as positive numbers in one unit, for a mean or a limit."
        )
    extra = LIMIT_SDS**2 / 2 if of == "limit" else 0.0
    count = max(LEAST_SUBJECTS, int((1 + extra) * (1.959963984 * sd / half_width) ** 2))
    while student(count) * sd * (1 / count + extra / (count - 1)) ** 0.5 > half_width:
        count += 1
    return count
