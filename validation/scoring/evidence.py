"""A study's estimates beside their references, before any statistics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd

from ...study import InputError, Recording, Study
from ...study.signals import VITALS
from ..beats.series import BeatSeries
from ..stats.agreement import Agreement
from ..wording import SIMULATED, STALE
from .groups import Group, scored_windows

_E = TypeVar("_E", bound="Evidence")
_P = ParamSpec("_P")
_T = TypeVar("_T")


def remembered(compute: Callable[Concatenate[_E, _P], _T]) -> Callable[Concatenate[_E, _P], _T]:
    """Compute once for each object and arguments. Callers must not change the result."""

    @wraps(compute)
    def recall(evidence: _E, /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        key = (compute, args, tuple(kwargs.items()))
        if key not in evidence._memory:
            evidence._memory[key] = compute(evidence, *args, **kwargs)
        return evidence._memory[key]  # type: ignore[no-any-return]

    return recall


@dataclass(frozen=True, eq=False, repr=False)
class Evidence:
    """What the statistics start from.

    `references` has a row for each window and vital sign, `windows` one for each variant as well, and `runs`
    one for each recording and variant. `stale` names the variants whose results come from an older version.
    """

    study: Study
    recordings: list[Recording]
    references: pd.DataFrame
    windows: pd.DataFrame
    runs: pd.DataFrame
    guess_bpm: Mapping[str, float]
    stale: frozenset[str]
    beat_series: BeatSeries
    _memory: dict[Any, Any] = field(default_factory=dict, init=False)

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

    @remembered
    def scored(self, vital: str) -> pd.DataFrame:
        """The windows that have a reference, the constant guess's among them."""
        if vital not in VITALS:
            raise InputError(f"The vital sign is heart or breath, not {vital!r}.")
        return scored_windows(self.windows, vital, self.guess_bpm[vital])

    def windows_of(self, vital: str, variant: str) -> pd.DataFrame:
        """One variant's rows of `scored`."""
        return self.scored(vital)[self.scored(vital)["variant"] == variant]

    def agreement(self, vital: str, variant: str) -> Agreement:
        return Group.of(self.windows_of(vital, variant)).agreement()

    def worst_recording(self, vital: str, variant: str) -> str:
        """The ID of the recording with the variant's highest MAE."""
        rows = self.windows_of(vital, variant)
        return str((rows["estimate"] - rows["reference"]).abs().groupby(rows["recording"]).mean().idxmax())

    def missing_results(self, variant: str) -> int:
        """How many recordings the variant has no current result for."""
        return len(self.recordings) - int((self.runs["variant"] == variant).sum())

    def require_results(self) -> None:
        if not self.recordings:
            raise InputError(f"{self.study.path} has no recordings. Add some with `radarval ingest`.")
        if self.runs.empty:
            raise InputError(f"{self.study.path} has no current results. Use `radarval run {self.study.path}`.")
