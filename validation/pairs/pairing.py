"""Each stored estimate beside the reference rate of its window."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...study import Recording, Study
from ...study.result_cache import TABLE_PARAMETER
from ...study.signals import VITALS, Array
from ..reference.corrected import reference_apnoea_marks, reference_rates, reference_rhythms
from .table import IDENTITY, PAIR_COLUMNS, WINDOW_MEANS, WINDOWS, stacked

WINDOW_KEY = ["recording", "vital", "start_s"]
_OF_THE_REFERENCE = ("vital", "start_s", "end_s", "reference", "reference_reason", "simulated", "rhythm", "apnoea")
_REFERENCE_COLUMNS = IDENTITY | {name: PAIR_COLUMNS[name] for name in _OF_THE_REFERENCE}
_RUN_COLUMNS = IDENTITY | {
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
    reference_table = _reference_table(study, recordings)
    results, estimates = study.results.all_estimates(recordings)
    runs = [recording.identifiers | result.model_dump() | {"result": result} for recording, result in results]
    run_table, paired = stacked([pd.DataFrame(runs)], _RUN_COLUMNS), []
    if len(estimates):
        owed = reference_table[~reference_table["subject"].isin(study.sealed_subjects())]
        paired.append(_on_every_window(estimates, owed, run_table))
    return Paired(reference_table, stacked(paired, PAIR_COLUMNS), run_table)


def _on_every_window(estimates: pd.DataFrame, references: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """A variant that estimates a vital sign anywhere owes it in every window, however it fails to give it."""
    owed = references.merge(estimates[["variant", "vital"]].drop_duplicates(), on="vital")
    given = estimates.drop(columns=["end_s", "subject", "scenario"], errors="ignore")
    windows = owed.merge(given, how="left", on=[*WINDOW_KEY, "variant"], validate="1:1")
    status = windows.merge(runs[["recording", "variant", "status"]], how="left", on=["recording", "variant"])["status"]
    why_absent = status.fillna("no current result").replace("ok", "no rate found")
    tables = {name for name, parameters in runs[["variant", "parameters"]].values if TABLE_PARAMETER in parameters}
    return windows.assign(
        reason=windows["reason"].fillna(why_absent),
        event=windows["event"].fillna("") if "event" in windows else "",
        basis=np.where(windows["variant"].isin(tables), WINDOW_MEANS, WINDOWS),
        place=pd.factorize(windows["recording"])[0],
        vital_place=pd.Index(VITALS).get_indexer(pd.Index(windows["vital"])),
    ).sort_values(["place", "variant", "vital_place", "start_s"])


def _reference_table(study: Study, recordings: list[Recording]) -> pd.DataFrame:
    parts = [part for recording in recordings for part in _reference_columns(study, recording)]
    columns = {name: np.concatenate([part[name] for part in parts] or [np.empty(0)]) for name in _REFERENCE_COLUMNS}
    return pd.DataFrame(columns).astype(_REFERENCE_COLUMNS)


def _reference_columns(study: Study, recording: Recording) -> Iterator[dict[str, Array]]:
    """For each vital sign. The heart's rhythm stands beside both, and differs only by what is excluded."""
    windows, rhythms = study.windows(recording), dict[object, Array]()
    for vital in VITALS:
        rate_bpm, reason = reference_rates(study, recording, vital, windows)
        if (excluded := tuple(study.excluded_spans(recording, vital))) not in rhythms:
            rhythms[excluded] = reference_rhythms(study, recording, windows, vital)
        labels = recording.identifiers | {"vital": vital, "simulated": recording.simulated}
        yield {name: np.full(len(windows), label, dtype=object) for name, label in labels.items()} | {
            "start_s": windows.start_s,
            "end_s": windows.end_s,
            "reference": rate_bpm,
            "reference_reason": reason.astype(object),
            "rhythm": rhythms[excluded],
            "apnoea": reference_apnoea_marks(study, recording, vital, windows),
        }
