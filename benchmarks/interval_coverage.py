"""How often the 95 % intervals hold the truth, on simulated studies of overlapping windows.

python benchmarks/interval_coverage.py [STUDIES]
"""

import sys

import numpy as np
import pandas as pd

from radarval.validation.stats.accuracy import Tolerance, accuracy
from radarval.validation.stats.agreement import bland_altman, window_agreement

WINDOWS, OVERLAP = 60, 7
TOLERANCE = Tolerance(absolute=3)
# The SD of the logarithm of a subject's noise, and the share of subjects for whom it is ten times as large.
POPULATIONS = {"equal spread": (0.0, 0.0), "unequal spread": (0.3, 0.0), "one in ten fails": (0.3, 0.1)}


def simulated_study(random, subjects, population):
    """Each subject has a bias, a noise level and a share of withheld windows. Neighbours share 6/7 of their data."""

    def overlapping():
        steps = random.normal(size=(subjects, WINDOWS + OVERLAP - 1))
        return np.lib.stride_tricks.sliding_window_view(steps, OVERLAP, axis=1).sum(axis=2) / OVERLAP**0.5

    def each(mean, sd):
        return random.normal(mean, sd, (subjects, 1))

    spread, failing = POPULATIONS[population]
    noise = 1.5 * np.exp(each(0, spread)) * np.where(random.random((subjects, 1)) < failing, 10, 1)
    reference = np.clip(each(70, 8), 45, None) + 2 * overlapping()
    estimate = reference + each(0.5, 1.5) + noise * overlapping()
    estimate[overlapping() + each(0, 0.5) > 1.2] = np.nan
    return estimate.ravel(), reference.ravel(), np.repeat(np.arange(subjects), WINDOWS)


def true_values(population):
    estimate, reference, _ = simulated_study(np.random.default_rng(0), 60_000, population)
    errors = (estimate - reference)[np.isfinite(estimate)]
    limit = errors.mean() + 1.96 * errors.std()
    return {
        "mae": np.abs(errors).mean(),
        "rmse": np.sqrt((errors**2).mean()),
        "mape": 100 * np.nanmean(np.abs(estimate / reference - 1)),
        "median_error": np.median(np.abs(errors)),
        "bias": errors.mean(),
        "within": (np.abs(errors) <= TOLERANCE.absolute).mean(),
        "coverage": np.isfinite(estimate).mean(),
        "lower limit": errors.mean() - 1.96 * errors.std(),
    } | dict.fromkeys(("upper limit", "upper limit, zou-nested", "upper limit, independent"), limit)


def intervals(estimate, reference, subject):
    found = accuracy(estimate, reference, subject=subject, tolerance=TOLERANCE, overlap=OVERLAP)
    limits = window_agreement(estimate, reference, subject)
    metrics = ("mae", "rmse", "mape", "median_error", "bias", "within", "coverage")
    return {name: getattr(found, name)[1:] for name in metrics} | {
        "lower limit": limits.loa_lower_ci,
        "upper limit": limits.loa_upper_ci,
        "upper limit, zou-nested": bland_altman(estimate, reference, subject=subject).loa_upper_ci,
        "upper limit, independent": bland_altman(estimate, reference).loa_upper_ci,
    }


def coverage_percent(subjects, population, studies):
    random, truth = np.random.default_rng(1), true_values(population)
    found = [intervals(*simulated_study(random, subjects, population)) for _ in range(studies)]
    return {name: 100 * np.mean([one[name][0] <= truth[name] <= one[name][1] for one in found]) for name in truth}


if __name__ == "__main__":
    studies = int(sys.argv[1]) if len(sys.argv) > 1 else 4000
    columns = {(name, n): coverage_percent(n, name, studies) for name in POPULATIONS for n in (15, 5, 3)}
    print(pd.DataFrame(columns).round(1).to_string())
