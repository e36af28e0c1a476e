"""One-to-one matching of heartbeats, and its scores."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...study.signals import Array
from .lag import Lag, fit_lag, nearest

TOLERANCE_S = 0.15


@dataclass(frozen=True, eq=False)
class BeatMatch:
    """`pairs` has a row for each beat: `time_s` of the radar, `reference_s`, `outcome`, and the errors in ms.

    The outcome is `matched`, `missed`, `extra`, or `unscored` where the reference cannot say.
    """

    lag: Lag
    pairs: pd.DataFrame
    n_reference_intervals: int

    @property
    def scores(self) -> dict[str, float]:
        """Sensitivity, PPV, F1 and the interval error; see `pooled_scores`."""
        return pooled_scores([self])


def match_beats(
    test_s: ArrayLike,
    reference: ArrayLike | pd.DataFrame,
    *,
    span_s: tuple[float, float] = (-np.inf, np.inf),
    lag: Lag | None = None,
    tolerance_s: float = TOLERANCE_S,
) -> BeatMatch:
    """Match beat times to the reference's, one to one, after one lag and drift (fitted unless given).

    `reference` is beat times, or a table from `reference_events`, whose unusable stretches are not scored.
    `span_s` is when the radar was recording; reference beats outside it are left out.
    """
    times_s, events = sorted_times(test_s), as_events(reference)
    reference_s, usable = events["time_s"].to_numpy(dtype=float), events["usable"].to_numpy(dtype=bool)
    lag = lag or fit_lag(times_s, reference_s[usable])
    expected_s = lag.applied(reference_s)
    partner = _partners(times_s, expected_s, tolerance_s)
    found = partner >= 0
    inside = found | ((expected_s >= span_s[0]) & (expected_s <= span_s[1]))
    interval_usable = events["interval_usable"].to_numpy(dtype=bool) & inside & _previous(inside, False)
    partner_s = np.append(times_s, np.nan)[partner]
    # An interval is compared only where the radar has no other beat within it.
    compared = interval_usable & found & _previous(found, False) & (np.diff(partner, prepend=-1) == 1)
    interval_errors_s = np.diff(partner_s - reference_s, prepend=np.nan)
    references = pd.DataFrame(
        {
            "time_s": partner_s,
            "reference_s": reference_s,
            "outcome": np.where(usable, np.where(found, "matched", "missed"), "unscored"),
            "timing_error_ms": np.where(usable, 1e3 * (partner_s - expected_s), np.nan),
            "interval_error_ms": np.where(compared, 1e3 * interval_errors_s, np.nan),
            "order": expected_s,
        }
    )[inside]
    spare_s = np.delete(times_s, partner[found])
    judged = np.append(events["interval_usable"].to_numpy(dtype=bool), False)[np.searchsorted(expected_s, spare_s)]
    spare = pd.DataFrame({"time_s": spare_s, "outcome": np.where(judged, "extra", "unscored"), "order": spare_s})
    pairs = pd.concat([references, spare] if len(spare) else [references])
    pairs = pairs.sort_values("order", kind="stable", ignore_index=True).drop(columns="order")
    return BeatMatch(lag, pairs, int(interval_usable.sum()))


def pooled_scores(matches: Iterable[BeatMatch]) -> dict[str, float]:
    """Counts, shares from 0 to 1 and interval errors over all the beats of these matches.

    `interval_coverage` is the share of the reference's intervals that the interval errors describe.
    """
    matches = list(matches)
    outcomes = np.concatenate([[], *(match.pairs["outcome"].to_numpy(dtype=object) for match in matches)])
    errors_ms = np.concatenate([[], *(match.pairs["interval_error_ms"].dropna() for match in matches)])
    matched, missed, extra = (int((outcomes == outcome).sum()) for outcome in ("matched", "missed", "extra"))
    return {
        "n_matched": matched,
        "n_missed": missed,
        "n_extra": extra,
        "sensitivity": _ratio(matched, matched + missed),
        "ppv": _ratio(matched, matched + extra),
        "f1": _ratio(2 * matched, 2 * matched + missed + extra),
        "n_intervals": len(errors_ms),
        "interval_coverage": _ratio(len(errors_ms), sum(match.n_reference_intervals for match in matches)),
        "interval_mae_ms": _ratio(np.abs(errors_ms).sum(), len(errors_ms)),
        "interval_rmse_ms": _ratio((errors_ms**2).sum(), len(errors_ms)) ** 0.5,
        "interval_median_ms": float(np.median(np.abs(errors_ms))) if len(errors_ms) else np.nan,
    }


def sorted_times(times_s: ArrayLike) -> Array:
    values = np.asarray(times_s, dtype=float).ravel()
    return np.sort(values[np.isfinite(values)])


def as_events(reference: ArrayLike | pd.DataFrame) -> pd.DataFrame:
    """Bare times become a table of events that are all usable."""
    if isinstance(reference, pd.DataFrame):
        return reference
    times_s = sorted_times(reference)
    return pd.DataFrame({"time_s": times_s, "usable": True, "interval_usable": np.arange(len(times_s)) > 0})


def _partners(test_s: Array, expected_s: Array, tolerance_s: float) -> Array:
    """Each reference beat's index into `test_s`, or -1. The closest pairs are made first."""
    partner = np.full(len(expected_s), -1)
    free_test, free_reference = np.arange(len(test_s)), np.arange(len(expected_s))
    while len(free_test) and len(free_reference):
        tests_s, references_s = test_s[free_test], expected_s[free_reference]
        choice = nearest(references_s, tests_s)
        mutual = nearest(tests_s, references_s)[choice] == np.arange(len(references_s))
        made = mutual & (np.abs(tests_s[choice] - references_s) <= tolerance_s + 1e-9)
        if not made.any():
            break
        partner[free_reference[made]] = free_test[choice[made]]
        free_test, free_reference = np.delete(free_test, choice[made]), free_reference[~made]
    return partner


def _previous(values: Array, first: bool) -> Array:
    return np.concatenate([[first], values])[:-1]


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole else np.nan
