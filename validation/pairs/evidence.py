"""A study's estimates beside their references, before any statistics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from inspect import signature
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd

from ...study import InputError, Recording, Study
from ...study.signals import VITALS
from ..beats.series import BeatSeries
from ..stats.agreement import Agreement
from ..stats.intervals import subject_codes
from ..wording import SIMULATED, STALE
from .groups import Group, is_excused, pooled_overlap, scored_windows, with_readings
from .readings import READING_COLUMNS, Readings
from .table import MIXED, PAIR_COLUMNS, READINGS, SPARSE, VALUES, WINDOW_MEANS, WINDOWS, Timing, stacked, state_columns

_SERIES = ["variant", "vital", "recording"]
_E = TypeVar("_E", bound="Evidence")
_P = ParamSpec("_P")
_T = TypeVar("_T")


def remembered(compute: Callable[Concatenate[_E, _P], _T]) -> Callable[Concatenate[_E, _P], _T]:
    """Compute once for each object and arguments. Callers must not change the result."""
    parameters = signature(compute)

    @wraps(compute)
    def recall(evidence: _E, /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        given = parameters.bind(evidence, *args, **kwargs)
        given.apply_defaults()
        key = (compute, given.args[1:], tuple(given.kwargs.items()))
        if key not in evidence._memory:
            evidence._memory[key] = compute(evidence, *args, **kwargs)
        return evidence._memory[key]  # type: ignore[no-any-return]

    return recall


@dataclass(frozen=True, eq=False, repr=False)
class Evidence:
    """What the statistics start from.

    `pairs` is the one table of all estimates beside their references, and `windows`, `readings` and `values` are views
    of it. The last has a row for each variant and value of a sparse reference.
    `references` has a row for each window and vital sign, and `runs` one for each recording and variant.
    `stale` names the variants whose results come from another version of them.
    The recordings of `sealed` subjects have references alone.
    """

    study: Study
    recordings: list[Recording]
    references: pd.DataFrame
    windows: pd.DataFrame
    runs: pd.DataFrame
    guess_bpm: Mapping[str, float]
    stale: frozenset[str]
    beat_series: BeatSeries
    device_readings: Readings = field(default_factory=Readings, kw_only=True)
    values: pd.DataFrame = field(default_factory=lambda: stacked([], PAIR_COLUMNS), kw_only=True)
    sealed: frozenset[str] = field(default=frozenset(), kw_only=True)
    _memory: dict[Any, Any] = field(default_factory=dict, init=False)
    pairs: pd.DataFrame = field(init=False)

    def __post_init__(self) -> None:
        """Joins the pairs that were given, and keeps only views of them."""
        held = [recording.id for recording in self.recordings]
        readings, values = (
            rows[rows["recording"].isin(held) & rows["variant"].isin(self.variants)]
            for rows in (self.device_readings.as_pairs(), self.values)
        )
        pairs = stacked([self.windows, readings, values], PAIR_COLUMNS)
        first, stop = len(self.windows), len(self.windows) + len(readings)
        windows, readings, values = pairs.iloc[:first], pairs.iloc[first:stop], pairs.iloc[stop:]
        readings = readings[[*READING_COLUMNS, *state_columns(pairs)]].reset_index(drop=True)
        devices = replace(self.device_readings, table=readings)
        for name, value in {"pairs": pairs, "windows": windows, "device_readings": devices, "values": values}.items():
            object.__setattr__(self, name, value)  # The class is frozen.

    @property
    def simulated(self) -> bool:
        """Whether any recording is simulated."""
        return any(recording.simulated for recording in self.recordings)

    @property
    def labels(self) -> list[str]:
        """What every figure and table must be marked with."""
        return [SIMULATED] * self.simulated + [STALE] * bool(self.stale.intersection(self.variants))

    @cached_property
    def offline(self) -> frozenset[str]:
        """The variants that look ahead."""
        return frozenset(self.runs.loc[~self.runs["causal"], "variant"])

    @cached_property
    def variants(self) -> list[str]:
        return sorted(self.runs["variant"].unique())

    @cached_property
    def open_recordings(self) -> list[Recording]:
        """Those that are not sealed, which every variant has to cover."""
        return [recording for recording in self.recordings if recording.subject not in self.sealed]

    @property
    def readings(self) -> pd.DataFrame:
        """A row for each reading that a table of rates gives, or that was due."""
        return self.device_readings.table

    @cached_property
    def displayed(self) -> pd.DataFrame:
        """What each variant had on its display: a closed device's readings, and any other variant's windows."""
        rows = self.pairs.iloc[: len(self.pairs) - len(self.values)]
        return rows[~(self._is_of_device(rows) & (rows["basis"] == WINDOW_MEANS))]

    @cached_property
    def judged(self) -> pd.DataFrame:
        """The pairs that each variant is judged on: what it displayed, but a sparse reference's values in its takes."""
        if self.values.empty:
            return self.displayed
        values = self.values[self.values["basis"] == VALUES]
        sparse = pd.MultiIndex.from_frame(values[_SERIES])
        replaced = pd.MultiIndex.from_frame(self.displayed[_SERIES]).isin(sparse)
        return pd.concat([self.displayed[~replaced], values])

    def judged_readings(self, vital: str) -> pd.DataFrame:
        """The closed devices' rows of `judged`."""
        return self.judged[self._is_of_device(self.judged) & (self.judged["vital"] == vital)]

    def _is_of_device(self, rows: pd.DataFrame) -> "pd.Series[bool]":
        found = pd.Series(False, index=rows.index)
        for variant, vital in self.device_readings.timings:
            found |= (rows["variant"] == variant) & (rows["vital"] == vital)
        return found

    @remembered
    def excused(self, vital: str) -> pd.DataFrame:
        """The rows of `judged` that are not scored because the variant is silent at an apnoea."""
        return self.judged[(self.judged["vital"] == vital) & is_excused(self.judged)]

    def open_references(self, vital: str) -> pd.DataFrame:
        return self.references[(self.references["vital"] == vital) & ~self.references["subject"].isin(self.sealed)]

    @remembered
    def scored(self, vital: str) -> pd.DataFrame:
        """The windows that have a reference, or a sparse one's values in their place, with the constant guess's."""
        if vital not in VITALS:
            raise InputError(f"The vital sign is heart or breath, not {vital!r}.")
        rows = self.windows
        if len(self.values):
            replaced = rows.loc[(rows["vital"] == vital) & (rows["reference_reason"] == SPARSE), "recording"]
            rows = pd.concat([rows, self.values[self.values["recording"].isin(replaced)].assign(basis=VALUES)])
        return scored_windows(rows, vital, self.guess_bpm[vital])

    def windows_of(self, vital: str, variant: str) -> pd.DataFrame:
        """One variant's rows of `scored`."""
        return self.scored(vital)[self.scored(vital)["variant"] == variant]

    @remembered
    def shown(self, vital: str) -> pd.DataFrame:
        """What each variant displayed: as `scored`, but a closed device has a row for each reading."""
        rows = with_readings(self.scored(vital), self.judged_readings(vital))
        if not (is_value := rows["basis"] == VALUES).any():
            return rows
        steps_s = rows.groupby(["variant", "recording"])["start_s"].diff()
        of_values = ((rows["end_s"] - rows["start_s"]) / steps_s).fillna(1)
        of_displays = rows["variant"].map(lambda variant: self.timing(vital, variant).overlap)
        return rows.assign(overlap=of_values.where(is_value, of_displays))

    def shown_by(self, vital: str, variant: str) -> pd.DataFrame:
        return self.shown(vital)[self.shown(vital)["variant"] == variant]

    @remembered
    def unanswered(self, vital: str) -> pd.DataFrame:
        """The rows of `scored` for a variant that never gives this vital sign."""
        windows = self.open_references(vital).dropna(subset="reference")
        return windows.assign(estimate=float("nan"), common=False, subject_code=subject_codes(windows["subject"], 0))

    def states(self, variant: str) -> dict[str, str]:
        """Who marked each state that the variant's pairs have a column `state:NAME` for: `device` or `scorer`."""
        scored = dict.fromkeys(self.study.protocol.annotations.states, "scorer")
        return scored | dict.fromkeys(self.device_readings.states.get(variant, ()), "device")

    def has_readings(self, vital: str, variant: str) -> bool:
        """Whether the variant is a closed device that gives this vital sign."""
        return (variant, vital) in self.device_readings.timings

    @remembered
    def basis(self, vital: str, variant: str) -> str:
        """What the variant's rows of `shown` are."""
        if len(self.values) and (is_value := self.shown_by(vital, variant)["basis"] == VALUES).any():
            return VALUES if is_value.all() else MIXED
        return READINGS if self.has_readings(vital, variant) else WINDOWS

    def timing(self, vital: str, variant: str) -> Timing:
        """When the variant's rates are due, and which time each describes."""
        analysis = self.study.protocol.analysis
        of_windows = Timing(averaging_s=analysis.window_s, delay_s=0.0, interval_s=analysis.step_s)
        return self.device_readings.timings.get((variant, vital), of_windows)

    def overlap(self, vital: str, variant: str) -> float:
        """How many of the variant's rows of `shown` hold each moment."""
        if self.basis(vital, variant) in (VALUES, MIXED):
            return pooled_overlap(self.shown_by(vital, variant)["overlap"].to_numpy())
        return self.timing(vital, variant).overlap

    def agreement(self, vital: str, variant: str) -> Agreement:
        return Group.of(self.shown_by(vital, variant)).agreement()

    def worst_recording(self, vital: str, variant: str) -> str:
        """The ID of the recording with the variant's highest MAE."""
        rows = self.shown_by(vital, variant)
        return str((rows["estimate"] - rows["reference"]).abs().groupby(rows["recording"]).mean().idxmax())

    def missing_results(self, variant: str) -> int:
        """How many recordings the variant has no current result for."""
        return len(self.open_recordings) - int((self.runs["variant"] == variant).sum())

    def require_results(self) -> None:
        if not self.recordings:
            raise InputError(f"{self.study.path} has no recordings. Add some with `radarval ingest`.")
        if not self.open_recordings:
            raise InputError(f"Every recording of {self.study.path} is sealed. Use `radarval unseal`, then run it.")
        if self.runs.empty:
            raise InputError(f"{self.study.path} has no current results. Use `radarval run {self.study.path}`.")
