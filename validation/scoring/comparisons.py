"""Variants against each other, and scenarios against the baseline, paired by subject."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ...base.errors import InputError, choices_hint
from ..pairs.evidence import remembered
from ..pairs.table import MIXED, VALUES, WINDOW_MEANS, WINDOWS
from ..stats.comparison import SIGNIFICANCE, holm, paired_test, subjects_needed
from ..stats.intervals import LEAST_SUBJECTS, Estimate
from .results import Validation

_TEST_COLUMNS = ["n_subjects", *Estimate().columns("difference"), "p", "p_holm", "simulated"]


@remembered
def compare_variants(validation: Validation, vital: str) -> pd.DataFrame:
    """A row for each pair, the higher-ranked first. `difference` is the `other`'s MAE minus the `variant`'s.

    Each subject gives one difference, over the windows that both report. Holm's correction runs over all
    pairs, so it also holds for a pair that was picked after seeing the ranking. If the protocol names a
    variant, its pairs were planned, and are corrected among themselves.
    """
    ranking = validation.ranking(vital)
    names = list(ranking.loc[ranking["n_reported"] > 0, "variant"])
    errors = _absolute_errors(validation, vital, names)
    sums, counts = np.zeros((2, errors.index.get_level_values("subject").nunique(), len(names), len(names)))
    for subject, (_, own) in enumerate(errors.groupby("subject")):
        reported = own.notna().to_numpy(dtype=float)
        sums[subject], counts[subject] = own.fillna(0).to_numpy().T @ reported, reported.T @ reported
    maes = sums / np.where(counts > 0, counts, np.nan)
    rows, worst = [], errors.max().to_numpy(dtype=float)
    for first, second in combinations(range(len(names)), 2):
        labels = {"vital": vital, "variant": names[first], "other": names[second]}
        largest = float(np.fmax(worst[first], worst[second]))
        labels["n_windows"] = int(counts[:, first, second].sum())
        rows.append(labels | _tested(maes[:, first, second], maes[:, second, first], ("mae", "mae_other"), largest))
    table = pd.DataFrame(rows, columns=["vital", "variant", "other", "n_windows", "mae", "mae_other", *_TEST_COLUMNS])
    planned = table[["variant", "other"]].eq(validation.study.protocol.acceptance.variant).any(axis=1)
    adjusted = np.where(planned, holm(table["p"].where(planned)), holm(table["p"]))
    devices = [name for name in names if validation.has_readings(vital, name)]
    basis = np.where(table[["variant", "other"]].isin(devices).any(axis=1), WINDOW_MEANS, WINDOWS)
    if (is_value := validation.scored(vital)["basis"] == VALUES).any():
        basis = np.full(len(table), VALUES if is_value.all() else MIXED)
    return table.assign(p_holm=adjusted, simulated=validation.simulated, basis=basis)


def compared_with(validation: Validation, vital: str, variant: str) -> pd.DataFrame:
    """The rows of `compare_variants` that hold `variant`, turned so that it comes first."""
    pairs = compare_variants(validation, vital)
    turned = pairs[pairs["other"] == variant]
    swaps = {"variant": "other", "mae": "mae_other", "difference_ci_lower": "difference_ci_upper"}
    turned = turned.rename(columns=swaps | {new: old for old, new in swaps.items()})
    turned = turned.assign(**{name: -turned[name] for name in Estimate().columns("difference")})
    return pd.concat([turned[pairs.columns], pairs[pairs["variant"] == variant]], ignore_index=True)


def winner_of(pair: Any) -> str | None:
    """The variant with the significantly smaller error in a row of `compare_variants`, if there is one."""
    if not pair["p_holm"] < SIGNIFICANCE or not pair["difference"]:
        return None
    return str(pair["variant"] if pair["difference"] > 0 else pair["other"])


def paired_subjects(validation: Validation, vital: str, variant: str, other: str) -> pd.DataFrame:
    """What one comparison rests on: each subject's `mae` and `mae_other` on the windows that both report."""
    errors = _absolute_errors(validation, vital, [variant, other]).set_axis(["mae", "mae_other"], axis=1).dropna()
    by_subject = errors.groupby("subject")
    return by_subject.mean().assign(n_windows=by_subject.size()).reset_index()


@remembered
def baseline_scenario(validation: Validation) -> str:
    """The protocol's `baseline_scenario`, or else the first scenario that was recorded."""
    protocol = validation.study.protocol
    named = protocol.analysis.baseline_scenario
    named = protocol.scenario(named).id if named else ""
    held = {recording.scenario for recording in validation.recordings}
    recorded = [name for name in validation.study.recorded_scenarios() if name in held]
    return next((name for name in recorded if name.casefold() == named.casefold() or not named), named)


def compare_scenarios(validation: Validation, vital: str, variant: str) -> pd.DataFrame:
    """What each scenario costs a variant against the baseline, in `mae` and in `coverage`: a row for each.

    Each subject who was recorded in both gives one difference. Holm's correction runs over all the rows.
    """
    scored, baseline = validation.shown_by(vital, variant), baseline_scenario(validation)
    per_window = {"mae": (scored["estimate"] - scored["reference"]).abs(), "coverage": scored["estimate"].notna()}
    scenarios, rows = list(scored["scenario"].unique()), []
    for metric, values in per_window.items() if baseline in scenarios else ():
        means = values.groupby([scored["subject"], scored["scenario"]]).mean().unstack()
        for scenario in (name for name in scenarios if name != baseline):
            labels = {"vital": vital, "variant": variant, "scenario": scenario, "baseline": baseline, "metric": metric}
            sides = means[baseline].to_numpy(), means[scenario].to_numpy()
            largest = 1.0 if metric == "coverage" else float(values.max())
            rows.append(labels | _tested(*sides, ("in_baseline", "in_scenario"), largest))
    columns = ["vital", "variant", "scenario", "baseline", "metric", "in_baseline", "in_scenario", *_TEST_COLUMNS]
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(p_holm=holm(table["p"]), simulated=validation.simulated)


def study_subjects_needed(validation: Validation, vital: str, variant: str, half_width: float) -> dict[str, float]:
    """The subjects needed to know the `mae`, the `bias` and a `limit` to within `half_width`, going by this study."""
    names = validation.reporting_variants(vital)
    if variant not in names:
        raise InputError(
            f"{variant!r} has no scored {vital} rate in {validation.study.path}. {choices_hint(variant, names)}"
        )
    scored = validation.shown_by(vital, variant).dropna(subset="estimate")
    errors = scored["estimate"] - scored["reference"]
    if scored["subject"].nunique() < LEAST_SUBJECTS:
        return dict.fromkeys(("mae", "bias", "limit"), np.nan)
    return {
        "mae": subjects_needed(float(errors.abs().groupby(scored["subject"]).mean().std()), half_width),
        "bias": subjects_needed(float(errors.groupby(scored["subject"]).mean().std()), half_width),
        "limit": subjects_needed(validation.agreement(vital, variant).sd, half_width, of="limit"),
    }


def _absolute_errors(validation: Validation, vital: str, variants: list[str]) -> pd.DataFrame:
    """A row for each window and a column for each variant."""
    scored = validation.scored(vital)
    errors = scored.assign(error=(scored["estimate"] - scored["reference"]).abs())
    return errors.pivot(index=["subject", "window"], columns="variant", values="error").reindex(columns=variants)


def _tested(first: np.ndarray, second: np.ndarray, names: tuple[str, str], largest: float) -> dict[str, float]:
    both, test = np.isfinite(second - first), paired_test(second - first, largest=largest)
    means = [float(side[both].mean()) if both.any() else np.nan for side in (first, second)]
    counts = {names[0]: means[0], names[1]: means[1], "n_subjects": test.n_subjects, "p": test.p}
    return counts | test.difference.columns("difference")
