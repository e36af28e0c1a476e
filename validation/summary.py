"""Coverage, error and agreement for each variant, vital sign and scenario."""

from typing import Any

import numpy as np
import pandas as pd

from ..protocols.identifiers import WHOLE_STUDY
from ..study.signals import VITALS
from .agreement import bland_altman
from .pairing import WINDOW_KEY, Paired

CONSTANT_GUESS = "constant-guess"
COLUMNS = [
    *("variant", "vital", "scenario", "n_windows", "coverage", "mae", "rmse", "bias", "loa_lower", "loa_upper"),
    *("loa_method", "n_reported", "n_subjects", "n_common", "mae_common", "mae_constant", "status", "simulated"),
]


def constant_guess_bpm(references: pd.DataFrame, vital: str) -> float:
    """The study's median reference rate."""
    rates = references.loc[references["vital"] == vital, "reference"].dropna()
    return float(rates.median()) if len(rates) else np.nan


def summarise(paired: Paired) -> pd.DataFrame:
    """A row for each variant, vital sign and scenario; docs/statistics.md defines the columns."""
    rows = []
    scenarios = [WHOLE_STUDY, *paired.runs["scenario"].unique()] if len(paired.runs) else []
    simulated = paired.references.groupby("scenario")["simulated"].any().to_dict()
    simulated[WHOLE_STUDY] = any(simulated.values())
    statuses = _groups(paired.runs)
    for vital in VITALS:
        guess_bpm = constant_guess_bpm(paired.references, vital)
        scored = _scored_windows(paired, vital, guess_bpm)
        groups = _groups(scored)
        for variant in [*sorted(paired.runs["variant"].unique()), CONSTANT_GUESS]:
            for scenario in scenarios:
                windows = groups.get((variant, scenario), scored.iloc[:0])
                row = {"variant": variant, "vital": vital, "scenario": scenario}
                status = _status(variant, windows, statuses.get((variant, scenario)))
                labels = {"status": status, "simulated": simulated.get(scenario, False)}
                rows.append(row | _metrics(windows[windows["reference"].notna()], guess_bpm) | labels)
    return pd.DataFrame(rows, columns=COLUMNS)


def _groups(table: pd.DataFrame) -> dict[Any, pd.DataFrame]:
    """The rows by variant and scenario, and by variant over the whole study."""
    whole = {(variant, WHOLE_STUDY): rows for variant, rows in table.groupby("variant")}
    return whole | {key: rows for key, rows in table.groupby(["variant", "scenario"])}  # noqa: C416


def _scored_windows(paired: Paired, vital: str, guess_bpm: float) -> pd.DataFrame:
    """The vital's windows with the constant guess added, marking those that every variant reports."""
    windows = paired.windows[paired.windows["vital"] == vital]
    guessed = windows.drop_duplicates(WINDOW_KEY).assign(variant=CONSTANT_GUESS, estimate=guess_bpm)
    scored = pd.concat([windows, guessed], ignore_index=True)
    reported = scored["estimate"].notna() & scored["reference"].notna()
    reporters = reported.groupby([scored["recording"], scored["start_s"]]).transform("sum")
    # A variant that never reports would leave no common window at all.
    return scored.assign(common=reported & (reporters == scored.loc[reported, "variant"].nunique()))


def _metrics(referenced: pd.DataFrame, guess_bpm: float) -> dict[str, Any]:
    reported = referenced[referenced["estimate"].notna()]
    estimate, reference = reported["estimate"].to_numpy(), reported["reference"].to_numpy()
    errors, common = np.abs(estimate - reference), reported["common"].to_numpy(dtype=bool)
    subjects = reported["subject"].nunique()
    if subjects > 1:
        agreement = bland_altman(estimate, reference, method="bland-altman-2007", subject=reported["subject"])
    else:
        agreement = bland_altman(estimate, reference)
    return {
        "n_windows": len(referenced),
        "coverage": len(reported) / len(referenced) if len(referenced) else np.nan,
        "mae": _mean(errors),
        "rmse": np.sqrt(_mean(errors**2)),
        "bias": agreement.bias,
        "loa_lower": agreement.loa_lower,
        "loa_upper": agreement.loa_upper,
        "loa_method": "" if np.isnan(agreement.sd) else agreement.method if subjects > 1 else "one-subject",
        "n_reported": len(reported),
        "n_subjects": subjects,
        "n_common": int(common.sum()),
        "mae_common": _mean(errors[common]),
        "mae_constant": _mean(np.abs(guess_bpm - reference)),
    }


def _status(variant: str, windows: pd.DataFrame, runs: pd.DataFrame | None) -> str:
    if windows["reference"].notna().any():
        return "ok"
    if len(windows) or variant == CONSTANT_GUESS:
        return "no reference"
    if runs is None:
        return "not run"
    return "not applicable" if (runs["status"] == "not applicable").all() else "not estimated"


def _mean(values: Any) -> float:
    return float(values.mean()) if len(values) else np.nan
