"""Tables of paired comparisons, and of the subjects that more precision would take."""

import pandas as pd

from ..pairs.groups import estimate_in
from ..scoring.comparisons import compare_scenarios, compared_with, study_subjects_needed
from ..scoring.results import Validation
from ..wording import NOT_ESTIMABLE, UNIT, number, p_value, percent, with_interval
from .cells import excused_cell, labelled, records, shown

_HALF_WIDTHS = {"heart": (2.0, 1.0, 0.5), "breath": (1.0, 0.5, 0.25)}


def comparison_table(validation: Validation, vital: str, variant: str, other: str | None = None) -> pd.DataFrame:
    """`variant` against `other`, or each of the others. A positive difference favours `variant`."""
    ranked = {row["variant"]: row for row in records(validation.ranking(vital))}
    return pd.DataFrame(
        {
            "Other": labelled(validation, row["other"]),
            "Its coverage": percent(ranked[row["other"]]["coverage"]),
            **excused_cell(ranked[row["other"]]),
            "Its MAE": number(row["mae_other"]),
            f"MAE of {variant}": number(row["mae"]),
            "Difference": shown(row, "difference"),
            "p": p_value(row["p"]),
            "p, corrected": p_value(row["p_holm"]),
            "Subjects": str(row["n_subjects"]),
        }
        for row in records(compared_with(validation, vital, variant))
        if other in (None, row["other"])
    )


def scenario_cost_table(validation: Validation, vital: str, variant: str) -> pd.DataFrame:
    rows = compare_scenarios(validation, vital, variant)
    errors, coverages = (records(rows[rows["metric"] == metric]) for metric in ("mae", "coverage"))
    return pd.DataFrame(
        {
            "Scenario": error["scenario"],
            "Change in MAE": shown(error, "difference"),
            "p for MAE, corrected": p_value(error["p_holm"]),
            "Change in coverage (points)": with_interval(
                estimate_in(coverage, "difference"), lambda x: number(100 * x, 0)
            ),
            "p for coverage, corrected": p_value(coverage["p_holm"]),
            "Subjects": str(error["n_subjects"]),
        }
        for error, coverage in zip(errors, coverages, strict=True)
    )


def precision_table(
    validation: Validation, vital: str, variant: str, half_widths: tuple[float, ...] = ()
) -> pd.DataFrame:
    rows = []
    for half_width in half_widths or _HALF_WIDTHS[vital]:
        needed = study_subjects_needed(validation, vital, variant, half_width)
        counts = [NOT_ESTIMABLE if pd.isna(count) else f"{count:,}" for count in needed.values()]
        rows.append([f"± {half_width:g} {UNIT[vital]}", *counts])
    return pd.DataFrame(rows, columns=["Subjects needed for", "MAE", "Bias", "A limit of agreement"])
