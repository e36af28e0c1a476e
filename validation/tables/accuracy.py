"""Tables of error and coverage. A bracket holds a 95 % interval."""

from typing import Any

import pandas as pd

from ...base.errors import list_names
from ..pairs.groups import CONSTANT_GUESS, tolerance_of
from ..pairs.table import READINGS, VALUES
from ..scoring.results import Validation
from ..scoring.strata import breakdown, groupings
from ..wording import NO_RATE, NO_VALUE, number, percent, tolerance_text
from .cells import excused_cell, labelled, limits, records, shown, shown_share


def ranking_table(validation: Validation, vital: str) -> pd.DataFrame:
    has_false_readings = validation.ranking(vital)["n_blank_due"].any()
    counted = "Pairs" if (validation.shown(vital)["basis"] == VALUES).any() else "Windows"
    return pd.DataFrame(
        {"Variant": labelled(validation, row["variant"])}
        | _leading_cells(row)
        | ({"False readings": shown_share(row, "false_readings")} if has_false_readings else {})
        | {"MAE where all report": number(row["mae_common"])}
        | _extent_cells(row)
        | {"Note": _note(row)}
        for row in records(validation.ranking(vital))
    ).rename(columns={"Windows": counted})


def metrics_table(validation: Validation, vital: str) -> pd.DataFrame:
    """The ranking's other metrics."""
    within = tolerance_text(tolerance_of(validation.study.protocol, vital), vital).capitalize()
    return pd.DataFrame(
        {
            "Variant": labelled(validation, row["variant"]),
            "MAE, mean of subjects": shown(row, "mae_subjects"),
            "RMSE": shown(row, "rmse"),
            "MAPE (%)": shown(row, "mape", 1),
            "Median error": shown(row, "median_error"),
            within: shown_share(row, "within"),
        }
        for row in records(validation.ranking(vital))
        if row["n_reported"]
    )


def scenario_table(validation: Validation, vital: str, variant: str | None = None) -> pd.DataFrame:
    """Of every variant, or of one."""
    rows = records(validation.by_scenario(vital))
    order = list(dict.fromkeys(row["scenario"] for row in rows))
    return pd.DataFrame(
        {"Scenario": row["scenario"]}
        | ({} if variant else {"Variant": row["variant"]})
        | _leading_cells(row)
        | {"RMSE": number(row["rmse"]), "Bias": number(row["bias"]), "Limits of agreement": limits(row)}
        | _extent_cells(row)
        for row in sorted(rows, key=lambda row: order.index(row["scenario"]))
        if row["status"] == "ok" and variant in (None, row["variant"])
    )


def breakdown_table(validation: Validation, vital: str, variant: str, by: list[str]) -> pd.DataFrame:
    """One variant's accuracy at each level of each of the named `groupings`."""
    known = groupings(validation)
    has_states = any(known[name].kind == "state" for name in by if name in known)
    return pd.DataFrame(
        {"By": name + (" (cut by the data)" if name in known and known[name].automatic else ""), "Level": row["level"]}
        | _leading_cells(row)
        | {"RMSE": number(row["rmse"]), "Bias": number(row["bias"])}
        | _extent_cells(row)
        | ({"Time left out": percent(row["left_out_share"])} if has_states else {})
        for name in by
        for row in records(breakdown(validation, vital, name, variants=[variant]))
    )


def basis_note(validation: Validation, vital: str) -> str:
    """For the caption of a table of accuracy; empty if its rows count windows."""
    if (validation.shown(vital)["basis"] == VALUES).any():
        return "Where a take's reference is sparse, rows count its values and not windows or readings."
    devices = [name for name in validation.variants if validation.basis(vital, name) == READINGS]
    if not devices:
        return ""
    return (
        f"For {list_names(devices)}, rows count the device's own readings and not windows. Only where it is set "
        "against another variant are its readings averaged over each window."
    )


def _leading_cells(row: Any) -> dict[str, str]:
    mae = NO_RATE if row["n_windows"] and not row["n_reported"] else shown(row, "mae")
    return {"MAE": mae, "Coverage": shown_share(row, "coverage")} | excused_cell(row)


def _extent_cells(row: Any) -> dict[str, str]:
    if not row["n_windows"]:
        return {"Windows": NO_VALUE, "Subjects": NO_VALUE}
    return {"Windows": f"{row['n_windows']:,}", "Subjects": str(row["n_subjects"])}


def _note(row: Any) -> str:
    if row["status"] != "ok":
        return str(row["status"])
    if row["variant"] == CONSTANT_GUESS:
        return "uses no radar"
    if row["mae"] >= row["mae_constant"]:
        return "no better than guessing"
    return "" if row["ranked"] else "too few windows to rank"
