"""Bland-Altman bias and limits of agreement."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..protocols.errors import InputError, choices_hint
from ..study.signals import Array

_Z_95 = 1.96
METHODS = ("independent", "bland-altman-2007")


@dataclass(frozen=True)
class Agreement:
    """Of the differences test minus reference. What cannot be estimated is NaN."""

    method: str
    n: int
    bias: float
    sd: float
    loa_lower: float
    loa_upper: float


def bland_altman(
    test: ArrayLike, reference: ArrayLike, *, method: str = "independent", subject: ArrayLike | None = None
) -> Agreement:
    """The bias and the 95 % limits of agreement. Pairs with a missing value are left out.

    `bland-altman-2007` is for repeated measurements whose true value varies. It adds the variance between
    subjects to that within them, so it needs `subject`, and two or more of them.
    """
    if method not in METHODS:
        raise InputError(f"There is no agreement method {method!r}. {choices_hint(method, METHODS)}")
    if (subject is None) != (method == "independent"):
        raise InputError("The method bland-altman-2007 needs the subjects, and independent takes none.")
    if len({np.shape(column) for column in (test, reference, subject) if column is not None}) > 1:
        raise InputError("The test values, the reference values and the subjects must be equally many.")
    differences = np.asarray(test, dtype=float) - np.asarray(reference, dtype=float)
    paired = np.isfinite(differences)
    differences = differences[paired]
    bias = float(differences.mean()) if len(differences) else np.nan
    if subject is not None:
        sd = _repeated_measures_sd(differences, np.asarray(subject)[paired])
    else:
        sd = float(differences.std(ddof=1)) if len(differences) > 1 else np.nan
    return Agreement(method, len(differences), bias, sd, bias - _Z_95 * sd, bias + _Z_95 * sd)


def _repeated_measures_sd(differences: Array, subject: Array) -> float:
    """From a one-way analysis of variance (Bland and Altman, J Biopharm Stat 2007;17:571)."""
    codes, _ = pd.factorize(subject, use_na_sentinel=False)
    counts = np.bincount(codes)
    total, subjects = len(differences), len(counts)
    if subjects < 2:
        return np.nan
    means = np.bincount(codes, differences) / counts
    between = (counts * (means - differences.mean()) ** 2).sum() / (subjects - 1)
    within = ((differences - means[codes]) ** 2).sum() / max(1, total - subjects)
    typical_count = (total**2 - (counts**2).sum()) / ((subjects - 1) * total)
    return float(np.sqrt(max(0.0, (between - within) / typical_count) + within))
