"""Sparse references, such as a nurse's counts or a trend each minute, give one pair for each of their values.

A line through such values would make many pairs out of one measurement. So the variant's windows or readings there
lose their reference, and its mean over the time of each value is scored in their place.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...study import Recording, Study, Vital, Windows
from ...study.signals import RATE_ROLES, VITALS, Array
from ..reference.corrected import EXCLUDED, VACANT_REASONS, reference_apnoea_marks, reference_rates, reference_rhythms
from ..reference.detection import reference_role
from ..reference.rate_series import LONGEST_JOINED_STEP_S, TimedSeries
from .cadence import SLACK_S
from .readings import NO_READING, OUTSIDE_RECORDING, SURPLUS, Readings
from .table import PAIR_COLUMNS, SPARSE, VALUES, WINDOW_MEANS, stacked, state_columns

BETWEEN_VALUES = "between the reference's values"
_LONGEST_DENSE_STEP_S = 8.0
_SPARSE_INTERVALS = 1.5
_SHORTEST_TREND_STEP_S = 45.0  # From about a minute on, a series is sparse also beside a variant of its own pace.
_LEAST_REPORTED_SHARE = 0.5
_LASTING_REASONS = [EXCLUDED, *VACANT_REASONS, OUTSIDE_RECORDING, SURPLUS]


def is_sparse(step_s: float, interval_s: float) -> bool:
    """Whether values `step_s` apart are sparse beside a variant that gives a rate every `interval_s`."""
    intervals = 1 / _SPARSE_INTERVALS if step_s > _SHORTEST_TREND_STEP_S else _SPARSE_INTERVALS
    return step_s > min(max(_LONGEST_DENSE_STEP_S, intervals * interval_s), LONGEST_JOINED_STEP_S)


def pair_values(
    study: Study, recordings: list[Recording], references: pd.DataFrame, windows: pd.DataFrame, readings: Readings
) -> tuple[pd.DataFrame, pd.DataFrame, Readings, pd.DataFrame]:
    """The tables that were given, changed where a reference is sparse, and the pairs of its values."""
    slow = [(take, vital, found) for take in recordings for vital in VITALS if (found := _slow(study, take, vital))]
    if not slow:
        return references, windows, readings, stacked([], PAIR_COLUMNS)
    references, windows, device_rows = references.copy(), windows.copy(), readings.table.copy()
    pairs, window_step_s = [], study.protocol.analysis.step_s
    for recording, vital, series in slow:
        values, own_windows = _values(study, recording, vital, series), _of(windows, recording, vital)
        own_readings = _of(device_rows, recording, vital)
        if replaces_windows := is_sparse(series.step_s, window_step_s):
            _show_values(references, _of(references, recording, vital), values, window_step_s)
            _unpair(windows, own_windows)
        for variant, rows in own_windows.groupby("variant"):
            replaces_rows = replaces_windows
            if timing := readings.timings.get((str(variant), vital)):
                rows = own_readings[own_readings["variant"] == variant]
                if replaces_rows := is_sparse(series.step_s, timing.interval_s):
                    _unpair(device_rows, rows)
            if replaces_rows or replaces_windows:  # A device slower than the reference has these only to be compared.
                basis = VALUES if replaces_rows else WINDOW_MEANS
                pairs.append(values.join(_means(rows, values)).assign(variant=variant, basis=basis, event=""))
    return references, windows, replace(readings, table=device_rows), stacked(pairs, PAIR_COLUMNS)


def _slow(study: Study, recording: Recording, vital: Vital) -> TimedSeries | None:
    """The reference, if it is a series that could be sparse beside some variant."""
    role = reference_role(recording, vital)
    if role not in RATE_ROLES or study.protocol.is_vacant(recording.scenario):
        return None
    series = TimedSeries.of(study, recording, role)
    return series if is_sparse(series.step_s, 0) else None


def _of(table: pd.DataFrame, recording: Recording, vital: Vital) -> pd.DataFrame:
    return table[(table["recording"] == recording.id) & (table["vital"] == vital)]


def _values(study: Study, recording: Recording, vital: Vital, series: TimedSeries) -> pd.DataFrame:
    """The reference's half of each pair. A value belongs to the take that holds the middle of its time."""
    spans, rate_bpm = series.spans, series.series.rates_bpm
    middle_s = (spans.start_s + spans.end_s) / 2
    held = np.isfinite(rate_bpm) & (middle_s >= -SLACK_S) & (middle_s <= recording.duration_s + SLACK_S)
    spans = Windows(spans.start_s[held], spans.end_s[held])
    _, reason = reference_rates(study, recording, vital, spans)
    left_out = np.isin(reason, _LASTING_REASONS)
    return pd.DataFrame({"start_s": spans.start_s, "end_s": spans.end_s}).assign(
        **recording.identifiers,
        vital=vital,
        reference=np.where(left_out, np.nan, rate_bpm[held]),
        reference_reason=np.where(left_out, reason, ""),
        rhythm=reference_rhythms(study, recording, spans, vital),
        apnoea=reference_apnoea_marks(study, recording, vital, spans),
        simulated=recording.simulated,
    )


def _show_values(references: pd.DataFrame, windows: pd.DataFrame, values: pd.DataFrame, step_s: float) -> None:
    """A window has a value's rate if its middle lies in that value's time, so the time with none can be seen."""
    windows = windows[~windows["reference_reason"].isin(_LASTING_REASONS)]
    reach_s = max(step_s, (values["end_s"] - values["start_s"]).to_numpy().max(initial=0)) / 2
    by_middle = pd.Series(values["reference"].to_numpy(), index=_middles_s(values))
    rate_bpm = by_middle.reindex(_middles_s(windows), method="nearest", tolerance=reach_s).to_numpy()
    references.loc[windows.index, "reference"] = rate_bpm
    references.loc[windows.index, "reference_reason"] = np.where(np.isnan(rate_bpm), BETWEEN_VALUES, "")


def _unpair(table: pd.DataFrame, rows: pd.DataFrame) -> None:
    replaced = rows.index[~rows["reference_reason"].isin(_LASTING_REASONS)]
    table.loc[replaced, "reference"] = np.nan
    table.loc[replaced, "reference_reason"] = SPARSE


def _means(rows: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    """The variant's half of each pair. It has a rate if it gave half of those that were due in the value's time."""
    rows = rows[rows["reference_reason"] != SURPLUS].sort_values("start_s")
    rows = rows.assign(unfiltered_estimate=rows.get("unfiltered_estimate", rows["estimate"]))
    start_s, end_s = rows["start_s"].to_numpy(), rows["end_s"].to_numpy()
    chosen = [_describing(start_s, end_s, *span_s) for span_s in values[["start_s", "end_s"]].to_numpy()]
    owners = np.repeat(values.index, [len(places) for places in chosen])
    due = rows.iloc[np.concatenate([np.empty(0, dtype=int), *chosen])].set_index(owners)
    means = due[["estimate", "unfiltered_estimate", "quality"]].groupby(level=0).mean().reindex(values.index)
    reported_share = due["estimate"].notna().groupby(level=0).mean()
    means["estimate"] = means["estimate"].where(reported_share >= _LEAST_REPORTED_SHARE)
    reason = _commonest(due.loc[due["estimate"].isna(), "reason"]).reindex(values.index, fill_value=NO_READING)
    states = {name: _commonest(due.loc[due[name] != "", name]) for name in state_columns(due)}
    return means.assign(reason=reason.where(means["estimate"].isna(), ""), **states)


def _describing(start_s: Array, end_s: Array, first_s: float, last_s: float) -> Array:
    """The places of the spans that lie wholly within that time, or else whose middle does, or else of the nearest."""
    off_centre_s = np.abs(start_s + end_s - first_s - last_s) / 2
    within = (start_s >= first_s - SLACK_S) & (end_s <= last_s + SLACK_S)
    reach_s = max((last_s - first_s) / 2, off_centre_s.min(initial=np.inf))
    return np.flatnonzero(within if within.any() else off_centre_s <= reach_s)


def _commonest(texts: "pd.Series[str]") -> "pd.Series[str]":
    """For each label of the index."""
    counts = texts.rename_axis("owner").reset_index(name="text").value_counts().reset_index()
    return counts.drop_duplicates("owner").set_index("owner")["text"]


def _middles_s(rows: pd.DataFrame) -> Array:
    return ((rows["start_s"] + rows["end_s"]) / 2).to_numpy()
