"""Each stored estimate beside the reference rate of its window."""

from typing import NamedTuple

import pandas as pd

from ...study import Recording, Study
from ...study.signals import VITALS
from ..reference.corrected import reference_rates

WINDOW_KEY = ["recording", "vital", "start_s"]
_IDENTITY = {"subject": str, "scenario": str, "recording": str}
_REFERENCE_COLUMNS = _IDENTITY | {
    "vital": str,
    "start_s": float,
    "end_s": float,
    "reference": float,
    "reference_reason": str,
    "simulated": bool,
}
_WINDOW_COLUMNS = _IDENTITY | {
    "variant": str,
    "vital": str,
    "start_s": float,
    "end_s": float,
    "estimate": float,
    "reference": float,
    "quality": float,
    "reason": str,
    "reference_reason": str,
    "unfiltered_estimate": float,
    "simulated": bool,
}
_RUN_COLUMNS = _IDENTITY | {
    "variant": str,
    "status": str,
    "message": str,
    "causal": bool,
    "parameters": object,
    "variant_key": str,
    "radarval_version": str,
    "result": object,
}


class Paired(NamedTuple):
    references: pd.DataFrame
    windows: pd.DataFrame
    runs: pd.DataFrame


def pair(study: Study, recordings: list[Recording]) -> Paired:
    references, estimates, runs = [], {}, []
    for recording in recordings:
        references += _reference_tables(study, recording)
        for result, table in study.results.estimates(recording).values():
            runs.append(recording.identifiers | result.model_dump() | {"result": result})
            if len(table):
                estimates[recording.id, result.variant] = table
    reference_table, paired = _stacked(references, _REFERENCE_COLUMNS), []
    if estimates:
        stacked = pd.concat(estimates, names=["recording", "variant"]).reset_index(["recording", "variant"])
        paired.append(stacked.drop(columns="end_s").merge(reference_table, on=WINDOW_KEY, validate="m:1"))
    return Paired(reference_table, _stacked(paired, _WINDOW_COLUMNS), _stacked([pd.DataFrame(runs)], _RUN_COLUMNS))


def _reference_tables(study: Study, recording: Recording) -> list[pd.DataFrame]:
    windows, tables = study.windows(recording), []
    for vital in VITALS:
        rate_bpm, reason = reference_rates(study, recording, vital)
        columns = {
            "start_s": windows.start_s,
            "end_s": windows.end_s,
            "reference": rate_bpm,
            "reference_reason": reason,
        }
        tables.append(
            pd.DataFrame(columns | recording.identifiers | {"vital": vital, "simulated": recording.simulated})
        )
    return tables


def _stacked(tables: list[pd.DataFrame], columns: dict[str, type]) -> pd.DataFrame:
    """With these columns and types, even when there are no rows."""
    filled = [table for table in tables if len(table)]
    stacked = pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=list(columns))
    return stacked[list(columns)].astype(columns)
