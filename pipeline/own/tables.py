"""Rates that a closed device or another program produced, put on the study's windows."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ...study import InputError, RadarSignal, Recording, Windows
from ...study.disk.parquet import Columns
from ...study.own_variants import SLOWEST_CADENCE_S
from ...study.result_cache import STATE, UNSURE_TAKE
from ...study.signals import VITALS, Array
from ..variant import Estimates, Rates, Variant, rates_or_nan
from .table_files import TableFile

NOT_IN_TABLE = "not in the table"
TOO_FEW = "too few rates in the table"
_SLACK_S = 0.05


@dataclass(frozen=True, kw_only=True)
class TableVariant(Variant):
    """`rows` holds the table's rows by recording. A recording that has none counts against coverage.

    `unsure` are the recordings for which the table may describe a take that they replaced. `file` is the path
    that was declared, and `files` are those that it stands for.
    """

    file: Path
    file_sha256: str
    rows: dict[str, pd.DataFrame] = field(default_factory=dict, compare=False)
    unsure: frozenset[str] = frozenset()
    files: tuple[TableFile, ...] = field(default=(), compare=False)

    def for_recording(self, recording: Recording) -> "TableVariant":
        rows = self.rows.get(recording.id, self.rows[""])
        timing = {key: self.parameters.get(key, 0.0) for key in ("averaging_s", "delay_s")}
        return replace(
            self,
            function=lambda _, windows: rates_on_windows(rows, windows, **timing),
            rows={"": rows},
            files=(),
            remark=UNSURE_TAKE if recording.id in self.unsure else "",
        )

    def readings(self) -> Columns:
        """After `for_recording`: its rows as the table has them, once for each vital sign that has a column."""
        rows = self.rows[""].sort_values(["start_s", "end_s"])
        vitals = [vital for vital in VITALS if f"{vital}_rate_bpm" in rows]
        bpm = rows[[f"{vital}_rate_bpm" for vital in vitals]].to_numpy(float).T.ravel()
        events = rows["event"].tolist() * len(vitals) if "event" in rows else []
        texts = {name: rows[name].tolist() * len(vitals) for name in rows.columns if name.startswith(STATE)}
        texts |= {"event": events} if any(events) else {}
        return {name: pa.array(cells, pa.large_string()) for name, cells in texts.items()} | {
            "vital": pa.array(np.repeat(vitals, len(rows)).tolist(), pa.large_string()),
            **{name: np.tile(rows[name].to_numpy(float), len(vitals)) for name in ("start_s", "end_s")},
            "estimate": rates_or_nan(bpm),
            "quality": rows.reindex(columns=[f"{vital}_quality" for vital in vitals]).to_numpy(float).T.ravel(),
        }


def needs_a_recording(radar: RadarSignal, windows: Windows) -> Estimates:
    raise InputError("This variant is a table of rates for a study's recordings. Score it with `radarval run`.")


def rates_on_windows(rows: pd.DataFrame, windows: Windows, averaging_s: float = 0.0, delay_s: float = 0.0) -> Estimates:
    """The mean of the rows that lie wholly within each window, if those with a rate cover half of it.

    A row with a single time lies in the middle of what it averages, and stands for the usual interval between rows.
    Where rows are longer than a window, or further apart, a window takes the row that spans its middle.
    """
    rows = rows.sort_values(["start_s", "end_s"])
    back_s = delay_s + np.where(rows["end_s"] > rows["start_s"], 0, averaging_s / 2)
    start_s, end_s = rows["start_s"].to_numpy() - back_s, rows["end_s"].to_numpy() - back_s
    usual_s = float(np.median(np.diff(start_s))) if len(rows) > 1 else 0.0
    until_s = np.where(end_s > start_s, end_s, start_s + usual_s)
    length_s = np.where(end_s > start_s, end_s - start_s, min(usual_s, max(averaging_s, SLOWEST_CADENCE_S)))
    # Each window looks only at the rows near it, or a night would take time in the square of its length.
    order, reach_s = np.argsort(start_s, kind="stable"), length_s.max(initial=0) + _SLACK_S
    firsts, stops = np.searchsorted(start_s[order], [windows.start_s - reach_s, windows.end_s + reach_s])
    found = {}
    for vital in VITALS:
        if f"{vital}_rate_bpm" not in rows:
            continue
        rates = found[vital] = Rates.blank(len(windows))
        rates.reason[:] = TOO_FEW if len(rows) else NOT_IN_TABLE
        bpm = rows[f"{vital}_rate_bpm"].to_numpy()
        quality = rows[f"{vital}_quality"].to_numpy() if f"{vital}_quality" in rows else np.full(len(rows), np.nan)
        for index, (first_s, last_s) in enumerate(zip(windows.start_s, windows.end_s, strict=True)):
            near = order[firsts[index] : stops[index]]
            near = near[bpm[near] > 0]
            from_s, to_s = start_s[near], end_s[near]
            inside = near[(from_s >= first_s - _SLACK_S) & (to_s <= last_s + _SLACK_S) & (from_s < last_s)]
            if _covered_s(start_s[inside], until_s[inside]) < (last_s - first_s) / 2:
                spanning = np.abs(from_s + to_s - first_s - last_s) <= length_s[near]
                inside = near[spanning & (length_s[near] > last_s - first_s + _SLACK_S)]
            if len(inside):
                rates.bpm[index], rates.quality[index] = bpm[inside].mean(), quality[inside].mean()
                rates.reason[index] = ""
    return Estimates(heart=found.get("heart"), breath=found.get("breath"))


def _covered_s(start_s: Array, end_s: Array) -> float:
    reached_s = np.maximum.accumulate(np.concatenate([[-np.inf], end_s]))
    return float((reached_s[1:] - np.maximum(start_s, reached_s[:-1])).sum())
