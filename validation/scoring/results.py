"""A study's results against its references: what the report, the exports and the dashboard all start from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from typing import Self

import pandas as pd

from ...base.errors import list_names
from ...pipeline.keys import current_variant_keys
from ...protocols.schema import Factor
from ...study import Study
from ...study.signals import VITALS
from ...study.trail.corrections import checked_vital
from ..beats.series import BeatSeries
from ..pairs.evidence import Evidence, remembered
from ..pairs.groups import CONSTANT_GUESS, constant_guess_bpm
from ..pairs.pairing import pair
from ..pairs.readings import pair_readings
from ..pairs.sparse import pair_values
from ..pairs.states import readings_with_scorer_states, with_scorer_states
from ..wording import counted, level_text
from .cautions import cautions
from .caveats import Caveat
from .omissions import scoring_notes
from .ranking import duels_won
from .summary import summarise


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Evidence):
    """A study's estimates beside their references. Statistics are computed when first asked for."""

    subset_of: "Validation | None" = None

    def __repr__(self) -> str:
        subjects = counted(len({recording.subject for recording in self.recordings}), "subject")
        extent = f"{subjects}, {counted(len(self.recordings), 'recording')}, {counted(len(self.judged), 'pair')}"
        name = f"a part of {self.study.name}" if self.subset_of else self.study.name
        return f"<Validation of {name}: {'; '.join([extent, list_names(self.variants) or 'no results', *self.labels])}>"

    @property
    def whole(self) -> "Validation":
        """The whole study's validation, also from a subset."""
        return self.subset_of or self

    @cached_property
    def cautions(self) -> tuple[Caveat, ...]:
        """What a reader must know before trusting the whole study's numbers."""
        return cautions(self.whole)

    def caveats(self, vital: str | None = None, variants: Iterable[str] | None = None) -> list[Caveat]:
        """All that qualifies the figures of this vital sign and these variants, in the recordings that it holds.

        By default that is both vital signs and every variant.
        """
        names = self.variants if variants is None else sorted(_as_set(variants))
        vitals = VITALS if vital is None else [checked_vital(vital)]
        found = [note for one in vitals for name in names for note in scoring_notes(self, name, one)]
        recordings = {recording.id for recording in self.recordings}
        found += [caveat for caveat in self.cautions if caveat.qualifies(vital, names, recordings)]
        return [caveat for caveat in dict.fromkeys(found) if caveat.severity != "routine"]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each variant, vital sign and scenario; docs/exports.md defines the columns."""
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
    def ranking(self, vital: str) -> pd.DataFrame:
        """The whole study's summary, the best first; see `duels_won`. Those that report under half come last."""
        rows = summarise(self, vital, by_scenario=False)
        ranked, readings = list(rows.loc[rows["ranked"], "variant"]), self.judged_readings(vital)
        wins = rows["variant"].map(duels_won(self.scored(vital), ranked, readings))
        keys = {"ranked": False, "wins": False, "tie_break": False, "mae": True, "n_windows": False, "variant": True}
        rows = rows.assign(wins=wins, tie_break=rows["coverage"].where(rows["ranked"]))
        return rows.sort_values(list(keys), ascending=list(keys.values())).drop(columns=["wins", "tie_break"])

    @remembered
    def by_scenario(self, vital: str) -> pd.DataFrame:
        """The summary's rows for single scenarios."""
        return summarise(self, vital, by_scenario=True)

    def reporting_variants(self, vital: str) -> list[str]:
        """The variants with at least one scored estimate, in the ranking's order."""
        ranking = self.ranking(vital)
        return [name for name in ranking.loc[ranking["n_reported"] > 0, "variant"] if name != CONSTANT_GUESS]


def validate(study: Study, *, current_keys: Mapping[str, str] | None = None) -> Validation:
    """Put each of the study's stored estimates beside its reference, and return them as a `Validation`.

    Results are stale if their variant has changed since. `current_keys` gives each variant's present version, and by
    default is worked out from the study's files, without running anybody's code.
    """
    study.refuse_uncut()
    recordings = study.recordings()
    references, windows, runs = pair(study, recordings)
    sealed = frozenset(study.sealed_subjects())
    readings = pair_readings(study, [recording for recording in recordings if recording.subject not in sealed], runs)
    readings = readings_with_scorer_states(study, recordings, readings)
    references, windows, readings, values = pair_values(study, recordings, references, windows, readings)
    references, windows, values = (
        with_scorer_states(study, recordings, rows) for rows in (references, windows, values)
    )
    unsealed = references[~references["subject"].isin(sealed)]
    guess_bpm: dict[str, float] = {vital: constant_guess_bpm(unsealed, vital) for vital in VITALS}
    current_keys = current_variant_keys(study) if current_keys is None else current_keys
    stale, beats = _stale_variants(runs, current_keys) | readings.incomplete, BeatSeries(study, runs)
    return Validation(
        study,
        recordings,
        references,
        windows,
        runs,
        guess_bpm,
        stale,
        beats,
        device_readings=readings,
        values=values,
        sealed=sealed,
    )


def _stale_variants(runs: pd.DataFrame, current_keys: Mapping[str, str]) -> frozenset[str]:
    def is_stale(variant: str, rows: pd.DataFrame) -> bool:
        if variant in current_keys:
            return bool((rows["variant_key"] != current_keys[variant]).any())
        return rows["variant_key"].nunique() > 1 or bool((rows["radarval_version"] != release).any())

    release = version("radarval")
    return frozenset(str(variant) for variant, rows in runs.groupby("variant") if is_stale(str(variant), rows))


def _as_set(values: Iterable[Factor]) -> set[str]:
    return {level_text(value) for value in ([values] if isinstance(values, Factor) else values)}
