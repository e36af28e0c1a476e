"""How often the 95 % intervals hold the truth, on simulated studies of overlapping windows.

python benchmarks/interval_coverage.py [STUDIES]
"""

import sys
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from radarval.validation.stats.accuracy import Tolerance, accuracy
from radarval.validation.stats.agreement import bland_altman, window_agreement
from radarval.validation.stats.assumptions import percentile_limits
from radarval.validation.stats.comparison import paired_test
from radarval.validation.stats.concordance import lin_ccc
from radarval.validation.stats.intervals import clopper_pearson, share_estimate

WINDOWS, OVERLAP = 60, 7
TOLERANCE, PRESET = Tolerance(absolute=3), Tolerance(absolute=5, percent=10)
SIZES = (40, 15, 5)


class Population(NamedTuple):
    """`spread` is the SD of the logarithm of a subject's noise. A `failing` share of people is noisier, or off."""

    spread: float
    failing: float = 0.0
    times_the_noise: float = 1.0
    off_bpm: float = 0.0


POPULATIONS = {
    "unequal spread": Population(0.3),
    "very unequal spread": Population(0.7),
    "one in ten fails": Population(0.3, 0.1, times_the_noise=10),
    "one in ten is 25 bpm off": Population(0.3, 0.1, off_bpm=25),
}


def simulated_people(random, subjects, population):
    """Each subject, a row, has a bias, a noise level and a share of withheld windows; and fails or does not."""

    def overlapping():
        """Neighbours share 6/7 of their data."""
        walk = random.normal(size=(subjects, WINDOWS + OVERLAP)).cumsum(axis=1)
        return (walk[:, OVERLAP:] - walk[:, :-OVERLAP]) / OVERLAP**0.5

    def each(mean, sd):
        return random.normal(mean, sd, (subjects, 1))

    kind = POPULATIONS[population]
    fails = random.random((subjects, 1)) < kind.failing
    noise = 1.5 * np.exp(each(0, kind.spread)) * np.where(fails, kind.times_the_noise, 1)
    reference = np.clip(each(70, 8), 45, None) + 2 * overlapping()
    estimate = reference + each(0.5, 1.5) + kind.off_bpm * fails + noise * overlapping()
    estimate[overlapping() + each(0, 0.5) > 1.2] = np.nan
    return estimate, reference, fails


def as_columns(estimate, reference):
    return estimate.ravel(), reference.ravel(), np.repeat(np.arange(len(estimate)), WINDOWS)


def simulated_study(random, subjects, population):
    return as_columns(*simulated_people(random, subjects, population)[:2])


def lead_over_rival(estimate, reference):
    """Each subject's MAE less that of a rival which is always 2 bpm off."""
    return pd.DataFrame(np.abs(estimate - reference)).mean(axis=1) - 2


def within_preset(estimate, reference):
    """Each subject's windows within the presets' tolerance, and their reported ones."""
    return PRESET.met(estimate - reference, reference).sum(axis=1), np.isfinite(estimate).sum(axis=1)


@cache
def true_values(population):
    estimate, reference, _ = simulated_people(np.random.default_rng(0), 60_000, population)
    reported = np.isfinite(estimate)
    test, truth = estimate[reported], reference[reported]
    errors = test - truth
    hits, counts = within_preset(estimate, reference)
    limit = errors.mean() + 1.96 * errors.std()
    return {
        "mae": np.abs(errors).mean(),
        "rmse": np.sqrt((errors**2).mean()),
        "mape": 100 * np.abs(errors / truth).mean(),
        "median_error": np.median(np.abs(errors)),
        "bias": errors.mean(),
        "within": (np.abs(errors) <= TOLERANCE.absolute).mean(),
        "within the preset": hits.sum() / counts.sum(),
        "people with 95 % within": (hits >= 0.95 * counts).mean(),
        "coverage": reported.mean(),
        "lower limit": errors.mean() - 1.96 * errors.std(),
        "97.5th percentile": np.quantile(errors, 0.975),
        "ccc": 1 - (errors**2).mean() / (test.var() + truth.var() + errors.mean() ** 2),
        "paired difference": lead_over_rival(estimate, reference).mean(),
    } | dict.fromkeys(("upper limit", "upper limit, zou-nested", "upper limit, independent"), limit)


def intervals(estimate, reference):
    test, truth, subject = as_columns(estimate, reference)
    found = accuracy(test, truth, subject=subject, tolerance=TOLERANCE, overlap=OVERLAP)
    limits = window_agreement(test, truth, subject)
    largest = np.nanmax(np.abs(test - truth))
    hits, counts = within_preset(estimate, reference)
    metrics = ("mae", "rmse", "mape", "median_error", "bias", "within", "coverage")
    return {name: getattr(found, name)[1:] for name in metrics} | {
        "within the preset": share_estimate(hits, counts, independent=counts.sum() / OVERLAP)[1:],
        "people with 95 % within": clopper_pearson((hits >= 0.95 * counts).mean(), len(counts)),
        "ccc": lin_ccc(test, truth, subject=subject).estimate[1:],
        "paired difference": paired_test(lead_over_rival(estimate, reference), largest=largest).difference[1:],
        "97.5th percentile": percentile_limits(test, truth, subject=subject)[1][1:],
        "lower limit": limits.loa_lower_ci,
        "upper limit": limits.loa_upper_ci,
        "upper limit, zou-nested": bland_altman(test, truth, subject=subject, method="zou-nested").loa_upper_ci,
        "upper limit, independent": bland_altman(test, truth).loa_upper_ci,
    }


def held(subjects, population, studies):
    """For each study: whether each interval holds the truth (NaN if not estimable), and whether anyone fails."""
    random, truth, rows = np.random.default_rng(1), true_values(population), []
    for _ in range(studies):
        estimate, reference, fails = simulated_people(random, subjects, population)
        found = intervals(estimate, reference)
        row = {
            name: np.nan if np.isnan(low) else float(low <= truth[name] <= high) for name, (low, high) in found.items()
        }
        rows.append(row | {"percentile estimable": np.isfinite(row["97.5th percentile"]), "met": fails.any()})
    return pd.DataFrame(rows)


if __name__ == "__main__":
    studies, columns = int(sys.argv[1]) if len(sys.argv) > 1 else 2000, {}
    for name, kind in POPULATIONS.items():
        for subjects in SIZES:
            found = held(subjects, name, studies)
            columns[name, "all", subjects] = found.mean()
            if kind.failing:
                columns[name, "met", subjects] = found[found["met"]].mean()
    print((100 * pd.DataFrame(columns)).to_string(float_format="%.0f"))
