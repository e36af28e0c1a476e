"""A study's results against its references: what the report, the exports and the dashboard all start from."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from importlib.metadata import version
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

import pandas as pd

from ..protocols.schema import Factor
from ..study import InputError, Recording, Study
from ..study.signals import VITALS
from .beats.series import BeatSeries
from .cautions import cautions
from .pairing import pair
from .scoring import CONSTANT_GUESS, Group, constant_guess_bpm, scored_windows
from .stats.agreement import Agreement
from .summary import summarise
from .wording import SIMULATED, STALE, level_text

_P = ParamSpec("_P")
_T = TypeVar("_T")


def remembered(compute: Callable[Concatenate["Validation", _P], _T]) -> Callable[Concatenate["Validation", _P], _T]:
    """Compute once for each validation and arguments. Callers must not change the result."""

    @wraps(compute)
    def recall(validation: "Validation", /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        key = (compute, args, tuple(kwargs.items()))
        if key not in validation._memory:
            validation._memory[key] = compute(validation, *args, **kwargs)
        return validation._memory[key]  # type: ignore[no-any-return]

    return recall


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """A study's estimates beside their references. Statistics are computed when first asked for.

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
    subset_of: "Validation | None" = None
    _memory: dict[Any, Any] = field(default_factory=dict, init=False)

    @property
    def whole(self) -> "Validation":
        """The whole study's validation, also from a subset."""
        return self.subset_of or self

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
    def cautions(self) -> tuple[str, ...]:
        """What a reader must know before trusting the whole study's numbers."""
        return cautions(self.whole)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each variant, vital sign and scenario; docs/statistics.md defines the columns."""
        parts = [pd.concat([self.ranking(vital), self.by_scenario(vital)]) for vital in VITALS]
        return pd.concat([part.sort_values("variant", kind="stable") for part in parts], ignore_index=True)

    def subset(
        self,
        *,
        subjects: Iterable[str] | None = None,
        scenarios: Iterable[str] | None = None,
        recordings: Iterable[str] | None = None,
        factors: Mapping[str, Iterable[Factor]] | None = None,
        variants: Iterable[str] | None = None,
    ) -> Self:
        """The part that meets every filter given. The constant guess and the colours stay the whole study's."""
        kept = self.recordings
        for column, wanted in (("subject", subjects), ("scenario", scenarios), ("recording", recordings)):
            if wanted is not None:
                names = _as_set(wanted)
                kept = [recording for recording in kept if recording.identifiers[column] in names]
        for name, levels in (factors or {}).items():
            names, scenario = _as_set(levels), self.study.protocol.scenario
            kept = [r for r in kept if level_text(scenario(r.scenario).factors.get(name, "not given")) in names]
        ids, chosen = [recording.id for recording in kept], _as_set(self.variants if variants is None else variants)
        windows, runs = (t[t["recording"].isin(ids) & t["variant"].isin(chosen)] for t in (self.windows, self.runs))
        references = self.references[self.references["recording"].isin(ids)]
        return replace(self, recordings=kept, references=references, windows=windows, runs=runs, subset_of=self.whole)

    @remembered
    def scored(self, vital: str) -> pd.DataFrame:
        """The windows that have a reference, the constant guess's among them."""
        if vital not in VITALS:
            raise InputError(f"The vital sign is heart or breath, not {vital!r}.")
        return scored_windows(self.windows, vital, self.guess_bpm[vital])

    @remembered
    def ranking(self, vital: str) -> pd.DataFrame:
        """The whole study's summary, best MAE first. Those that report under half of the windows come last."""
        rows = summarise(self, vital, by_scenario=False)
        return rows.sort_values(["ranked", "mae", "n_windows", "variant"], ascending=[False, True, False, True])

    @remembered
    def by_scenario(self, vital: str) -> pd.DataFrame:
        """The summary's rows for single scenarios."""
        return summarise(self, vital, by_scenario=True)

    def windows_of(self, vital: str, variant: str) -> pd.DataFrame:
        """One variant's rows of `scored`."""
        return self.scored(vital)[self.scored(vital)["variant"] == variant]

    def agreement(self, vital: str, variant: str) -> Agreement:
        return Group.of(self.windows_of(vital, variant)).agreement()

    def reporting_variants(self, vital: str) -> list[str]:
        """The variants with at least one scored estimate, in the ranking's order."""
        ranking = self.ranking(vital)
        return [name for name in ranking.loc[ranking["n_reported"] > 0, "variant"] if name != CONSTANT_GUESS]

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


def validate(study: Study, *, current_keys: Mapping[str, str] | None = None) -> Validation:
    """Pair the study's stored estimates with its references.

    `current_keys`, from `radarval.pipeline`, shows which results an older version of a variant made. Without
    it, only those from another release of radarval, or from mixed versions, are known to be stale.
    """
    recordings = study.recordings()
    references, windows, runs = pair(study, recordings)
    guess_bpm: dict[str, float] = {vital: constant_guess_bpm(references, vital) for vital in VITALS}
    stale = _stale_variants(runs, current_keys or {})
    return Validation(study, recordings, references, windows, runs, guess_bpm, stale, BeatSeries(study, runs))


def _stale_variants(runs: pd.DataFrame, current_keys: Mapping[str, str]) -> frozenset[str]:
    def is_stale(variant: str, rows: pd.DataFrame) -> bool:
        if variant in current_keys:
            return bool((rows["variant_key"] != current_keys[variant]).any())
        return rows["variant_key"].nunique() > 1 or bool((rows["radarval_version"] != release).any())

    release = version("radarval")
    return frozenset(str(variant) for variant, rows in runs.groupby("variant") if is_stale(str(variant), rows))


def _as_set(values: Iterable[Factor]) -> set[str]:
    return {level_text(value) for value in ([values] if isinstance(values, Factor) else values)}
