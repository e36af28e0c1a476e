"""The few numbers that answer how good one variant is at one vital sign, each with what qualifies it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...study.trail.sets import TEST
from ..pairs.groups import LEAST_RANKED_COVERAGE, estimate_in, tolerance_of
from ..scoring.results import Validation
from ..wording import NO_RATE, UNIT, counted, interval, number, percent, tolerance_text

_LOW_COVERAGE = 0.8


@dataclass(frozen=True)
class KeyFigure:
    """`note` stands under the value, and `warning` says why the value is less good than it looks."""

    label: str
    value: str
    unit: str = ""
    note: str = ""
    warning: str = ""


def leading_variant(validation: Validation, vital: str, judged: str | None = None) -> str | None:
    """The `judged` one, by default the protocol's, if it gives this rate; or else the best. None if none does."""
    reporting = validation.reporting_variants(vital)
    wanted = judged or validation.study.protocol.acceptance.variant
    return wanted if wanted in reporting else next(iter(reporting), None)


def key_figures(validation: Validation, vital: str, variant: str) -> list[KeyFigure]:
    """Error, coverage, agreement, tolerance and false readings, as far as the variant has them."""
    ranking, unit = validation.ranking(vital), UNIT[vital]
    found = []
    for row in ranking[ranking["variant"] == variant].to_dict("records"):
        if row["n_reported"]:
            found.append(_error(validation, row, unit))
        if row["n_windows"]:
            found.append(_coverage(row))
        if pd.notna(row["loa_lower"]):
            limits = f"{number(row['loa_lower'], 1)} to {number(row['loa_upper'], 1)}"
            alone = "of one person only" if row["n_subjects"] == 1 else ""
            found.append(KeyFigure("Limits of agreement", limits, unit, f"Bias {number(row['bias'])}", alone))
        if row["n_reported"]:
            label = tolerance_text(tolerance_of(validation.study.protocol, vital), vital).capitalize()
            found.append(KeyFigure(label, percent(row["within"]), "of its rates", _interval(row, "within", percent)))
        if row["n_blank_due"]:
            note = f"{row['n_false_readings']:,} of {row['n_blank_due']:,} {row['basis']} with nothing to measure"
            found.append(KeyFigure("False readings", percent(row["false_readings"]), "", note))
    return found


def _error(validation: Validation, row: Any, unit: str) -> KeyFigure:
    warnings = ["stale results"] * (row["variant"] in validation.stale)
    warnings += ["no better than guessing"] * bool(row["mae"] >= row["mae_constant"])
    warnings += [f"at only {percent(row['coverage'])} coverage"] * bool(row["coverage"] < _LOW_COVERAGE)
    warnings += _on_test_subjects(validation, row["vital"], row["variant"])
    note = _interval(row, "mae", number)
    return KeyFigure("Mean absolute error (MAE)", number(row["mae"]), unit, note, "; ".join(warnings))


def _on_test_subjects(validation: Validation, vital: str, variant: str) -> list[str]:
    """The subjects that a variant was tuned on flatter it."""
    rows = validation.shown_by(vital, variant)
    tested = rows["subject"].map(validation.study.subject_sets()) == TEST
    if tested.all() or not tested.any():
        return []
    mae = (rows["estimate"] - rows["reference"])[tested].abs().mean()
    return [f"with the development subjects; {number(mae) if pd.notna(mae) else NO_RATE} on the test subjects alone"]


def _coverage(row: Any) -> KeyFigure:
    silence = "it is silent most of the time" if row["n_reported"] else "it never gives a rate"
    warning = silence * bool(row["coverage"] < LEAST_RANKED_COVERAGE)
    extent = f"of {counted(row['n_windows'], row['basis'].removesuffix('s'))}"
    note = _interval(row, "coverage", percent)
    return KeyFigure("Coverage", percent(row["coverage"]), extent, note, warning)


def _interval(row: Any, name: str, shown: Callable[[float], str]) -> str:
    return f"95\u00a0% interval {interval(estimate_in(row, name), shown)}"
