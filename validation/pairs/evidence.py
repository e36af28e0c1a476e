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
from .groups import Group, is_excused, scored_windows, with_readings
from .readings import READING_COLUMNS, Readings
from .table import PAIR_COLUMNS, READINGS, WINDOW_MEANS, WINDOWS, Timing, stacked, state_columns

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

    `pairs` is the one table of all estimates beside their references, and `windows` and `readings` are views of it.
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
    sealed: frozenset[str] = field(default=frozenset(), kw_only=True)
    _memory: dict[Any, Any] = field(default_factory=dict, init=False)
    pairs: pd.DataFrame = field(init=False)

    def __post_init__(self) -> None:
        """Joins the pairs that were given, and keeps only views of them."""
        readings = self.device_readings.as_pairs()
        is_held = readings["recording"].isin([recording.id for recording in self.recordings])
        pairs = stacked([self.windows, readings[is_held & readings["variant"].isin(self.variants)]], PAIR_COLUMNS)
        windows, readings = pairs.iloc[: len(self.windows)], pairs.iloc[len(self.windows) :]
        readings = readings[[*READING_COLUMNS, *state_columns(pairs)]].reset_index(drop=True)
        devices = replace(self.device_readings, table=readings)
        for name, value in {"pairs": pairs, "windows": windows, "device_readings": devices}.items():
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
        """The pairs that each variant is judged on: a closed device's readings, and any other variant's windows."""
        has_readings = pd.Series(False, index=self.pairs.index)
        for variant, vital in self.device_readings.timings:
            has_readings |= (self.pairs["variant"] == variant) & (self.pairs["vital"] == vital)
        return self.pairs[~(has_readings & (self.pairs["basis"] == WINDOW_MEANS))]

    @remembered
    def excused(self, vital: str) -> pd.DataFrame:
        """The rows of `displayed` that are not scored because the variant is silent at an apnoea."""
        return self.displayed[(self.displayed["vital"] == vital) & is_excused(self.displayed)]

    def open_references(self, vital: str) -> pd.DataFrame:
        return self.references[(self.references["vital"] == vital) & ~self.references["subject"].isin(self.sealed)]

    @remembered
    def scored(self, vital: str) -> pd.DataFrame:
        """The windows that have a reference, the constant guess's among them."""
        if vital not in VITALS:
            raise InputError(f"The vital sign is heart or breath, not {vital!r}.")
        return scored_windows(self.windows, vital, self.guess_bpm[vital])

    def windows_of(self, vital: str, variant: str) -> pd.DataFrame:
        """One variant's rows of `scored`."""
        return self.scored(vital)[self.scored(vital)["variant"] == variant]

    @remembered
    def shown(self, vital: str) -> pd.DataFrame:
        """What each variant displayed: as `scored`, but a closed device has a row for each reading."""
        return with_readings(self.scored(vital), self.readings[self.readings["vital"] == vital])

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

    def basis(self, vital: str, variant: str) -> str:
        """What the variant's rows of `shown` are."""
        return READINGS if (variant, vital) in self.device_readings.timings else WINDOWS

    def timing(self, vital: str, variant: str) -> Timing:
        """When the variant's rates are due, and which time each describes."""
        analysis = self.study.protocol.analysis
        of_windows = Timing(averaging_s=analysis.window_s, delay_s=0.0, interval_s=analysis.step_s)
        return self.device_readings.timings.get((variant, vital), of_windows)

    def overlap(self, vital: str, variant: str) -> float:
        """How many of the variant's spans hold each moment."""
        timing = self.timing(vital, variant)
        return timing.averaging_s / timing.interval_s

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
