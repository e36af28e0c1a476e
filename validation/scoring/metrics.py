"""The metrics that a criterion can limit.

A new one needs an entry here and in `trials`, and a name in protocols/ and `wording`. Those of a ward are counts of
events, which a plan does not foresee.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..pairs.groups import Group
from ..stats.accuracy import Accuracy, Tolerance
from ..stats.intervals import LIMIT_SDS, Estimate, quantile_estimate, rate_estimate, share_estimate, subject_codes

LEAST_DELAYS = 6  # Even the whole range of five holds their median with under 95 %.


class Metric(NamedTuple):
    """`pooled` gives the study's value with its interval, and `own` that of one person who has some estimate."""

    pooled: Callable[[Group, Accuracy], Estimate]
    own: Callable[[Group, Tolerance], float]


def _from_zero(low: Estimate, high: Estimate) -> Estimate:
    """How far the further of the two lies out. An open bound stays open."""
    lower = np.fmax(np.fmax(-low.upper, high.lower), 0) if np.isfinite([*low[1:], *high[1:]]).any() else np.nan
    return Estimate(float(np.max([-low.value, high.value, 0])), float(lower), float(np.max([-low.lower, high.upper])))


def _wider_limit(group: Group, _: Accuracy) -> Estimate:
    found = group.agreement()
    return _from_zero(Estimate(found.loa_lower, *found.loa_lower_ci), Estimate(found.loa_upper, *found.loa_upper_ci))


def _own_wider_limit(own: Group, _: Tolerance) -> float:
    return float(abs(own.errors.mean()) + LIMIT_SDS * own.errors.std(ddof=min(1, len(own.errors) - 1)))


def _own_within(own: Group, tolerance: Tolerance) -> float:
    met, breathless = tolerance.met(own.errors, own.reported.reference), own.reported.breathless
    return float(np.mean(met if breathless is None else met & ~breathless))


METRICS = {
    "mae": Metric(lambda _, found: found.mae, lambda own, _: np.abs(own.errors).mean()),
    "rmse": Metric(lambda _, found: found.rmse, lambda own, _: np.sqrt(np.mean(own.errors**2))),
    "mape": Metric(
        lambda _, found: found.mape, lambda own, _: 100 * np.abs(own.errors / own.reported.reference).mean()
    ),
    "median_error": Metric(lambda _, found: found.median_error, lambda own, _: float(np.median(np.abs(own.errors)))),
    "bias": Metric(lambda _, found: _from_zero(found.bias, found.bias), lambda own, _: abs(own.errors.mean())),
    "limits": Metric(_wider_limit, _own_wider_limit),
    "within": Metric(lambda _, found: found.within, _own_within),
    "coverage": Metric(lambda _, found: found.coverage, lambda own, _: np.isfinite(own.estimate).mean()),
}


def share_over_subjects(
    subject: ArrayLike, hits: ArrayLike, counts: ArrayLike, independent: float | None = None
) -> Estimate:
    """Of rows that each have `hits` out of `counts`. By default all that are counted are `independent`."""
    codes = subject_codes(subject, 0)
    own_hits, own_counts = (np.bincount(codes, np.asarray(column, dtype=float)) for column in (hits, counts))
    return share_estimate(own_hits, own_counts, independent=own_counts.sum() if independent is None else independent)


def false_share(blank: pd.DataFrame, overlap: float) -> Estimate:
    """Of rows of `blank_rows`. `overlap` is their length over their step."""
    return share_over_subjects(blank["subject"], blank["false"], np.ones(len(blank)), len(blank) / max(overlap, 1))


def _false_alarm_rate(tallies: pd.DataFrame) -> Estimate:
    own = tallies.groupby("subject")[["n_false", "hours"]].sum()
    return rate_estimate(own["n_false"].to_numpy(dtype=float), own["hours"].to_numpy())


def _median_delay(tallies: pd.DataFrame) -> Estimate:
    delays = tallies[["subject", "delays_s"]].explode("delays_s").dropna()
    found = quantile_estimate(delays["delays_s"].to_numpy(dtype=float), subject_codes(delays["subject"], 0), 0.5)
    return found if len(delays) >= LEAST_DELAYS else Estimate(found.value)


# Each from the tallies of some recordings.
ALARM_SCORES: dict[str, Callable[[pd.DataFrame], Estimate]] = {
    "sensitivity": lambda rows: share_over_subjects(rows["subject"], rows["n_detected"], rows["n_episodes"]),
    "ppv": lambda rows: share_over_subjects(rows["subject"], rows["n_detected"], rows["n_detected"] + rows["n_false"]),
    "false_alarms_per_hour": _false_alarm_rate,
    "median_delay_s": _median_delay,
}
