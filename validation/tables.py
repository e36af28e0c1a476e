"""Results as tables of text, ready to show."""

from typing import Any

import pandas as pd

from .results import Validation
from .summary import CONSTANT_GUESS
from .wording import NO_VALUE, number, percent

_CLOCKS = {"stamps": "time stamps", "stated": "stated offset", "assumed": "assumed"}


def ranking_table(validation: Validation, vital: str) -> pd.DataFrame:
    offline = set(validation.runs.loc[~validation.runs["causal"], "variant"])
    rows = [
        {"Variant": f"{row['variant']} (offline)" if row["variant"] in offline else row["variant"]}
        | _accuracy_cells(row)
        | {"MAE on common windows": number(row["mae_common"]), "Note": _note(row)}
        for _, row in validation.ranking(vital).iterrows()
    ]
    return pd.DataFrame(rows)


def scenario_table(validation: Validation, vital: str) -> pd.DataFrame:
    rows = validation.by_scenario(vital)
    order = {scenario: place for place, scenario in enumerate(rows["scenario"].unique())}
    rows = rows[rows["status"] == "ok"].sort_values("scenario", key=lambda names: names.map(order), kind="stable")
    return pd.DataFrame(
        [{"Scenario": row["scenario"], "Variant": row["variant"]} | _accuracy_cells(row) for _, row in rows.iterrows()]
    )


def unscored_table(validation: Validation, vital: str) -> pd.DataFrame:
    """Windows without a reference, and referenced windows that a variant withheld, by reason."""
    references = validation.references[validation.references["vital"] == vital]
    windows = validation.windows[(validation.windows["vital"] == vital) & validation.windows["reference"].notna()]
    left_out = references[references["reference"].isna()].groupby("reference_reason").size()
    withheld = windows[windows["estimate"].isna()].groupby(["variant", "reason"]).size().reset_index()
    rows = [("every variant", reason, f"{count:,}", "left out of coverage") for reason, count in left_out.items()]
    rows += [(name, reason, f"{count:,}", "counts against coverage") for name, reason, count in withheld.to_numpy()]
    return pd.DataFrame(rows, columns=["Variant", "Reason", "Windows", "Effect"])


def recording_table(validation: Validation) -> pd.DataFrame:
    rows = []
    for recording in validation.recordings:
        references = [
            f"{role} from {number(source.start_s)} s ({_CLOCKS[source.clock]})"
            for role, source in recording.sources.items()
            if role != "radar"
        ]
        radar = recording.sources["radar"]
        rows.append(
            {
                "Recording": recording.id,
                "Radar": f"{'simulated ' * recording.simulated}{recording.kind}, {recording.rate_hz:.2f} Hz",
                "Length (s)": number(recording.duration_s, 0),
                "Lost (s)": number(radar.lost_s),
                "References and their clocks": "; ".join(references) or NO_VALUE,
                "Radar file": radar.file_name,
                "SHA-256": radar.file_sha256[:12],
            }
        )
    return pd.DataFrame(rows)


def variant_table(validation: Validation) -> pd.DataFrame:
    rows = []
    for variant, runs in validation.runs.groupby("variant"):
        outcomes = runs.groupby(["status", "message"]).size().reset_index().to_numpy()
        rows.append(
            {
                "Variant": variant,
                "Timing": "causal" if runs["causal"].all() else "offline",
                "Recordings": "; ".join(f"{n} {status}{f' ({why})' if why else ''}" for status, why, n in outcomes),
                "Parameters": ", ".join(f"{key} = {value}" for key, value in runs["parameters"].iloc[0].items()),
            }
        )
    return pd.DataFrame(rows)


def _accuracy_cells(row: Any) -> dict[str, str]:
    limits = f"{number(row['loa_lower'])} to {number(row['loa_upper'])}" if row["loa_method"] else NO_VALUE
    scored = row["status"] == "ok"
    return {
        "MAE": number(row["mae"]),
        "Coverage": percent(row["coverage"]),
        "RMSE": number(row["rmse"]),
        "Bias": number(row["bias"]),
        "Limits of agreement": limits,
        "Windows": f"{row['n_windows']:,}" if scored else NO_VALUE,
        "Subjects": str(row["n_subjects"]) if scored else NO_VALUE,
    }


def _note(row: Any) -> str:
    if row["status"] != "ok":
        return str(row["status"])
    if row["variant"] == CONSTANT_GUESS:
        return "uses no radar"
    return "no better than guessing" if row["mae"] >= row["mae_constant"] else ""
