"""Everything that the report, the exports and the dashboard show, computed in one place."""

from dataclasses import dataclass

import pandas as pd

from ..protocols.identifiers import WHOLE_STUDY
from ..study import InputError, Recording, Study
from .cautions import cautions
from .pairing import pair
from .summary import CONSTANT_GUESS, summarise

LEAST_RANKED_COVERAGE = 0.5


@dataclass(frozen=True, eq=False)
class Validation:
    """A study's results against its references.

    `references` has a row for each window and vital sign, `windows` one for each variant as well, `runs` one
    for each recording and variant, and `summary` one for each variant, vital sign and scenario.
    """

    study: Study
    recordings: list[Recording]
    references: pd.DataFrame
    windows: pd.DataFrame
    runs: pd.DataFrame
    summary: pd.DataFrame
    cautions: tuple[str, ...]

    @property
    def simulated(self) -> bool:
        """Whether any recording is simulated."""
        return any(recording.simulated for recording in self.recordings)

    def ranking(self, vital: str) -> pd.DataFrame:
        """The whole study's summary, best MAE first. Those that report under half of the windows come last."""
        rows = self.summary[(self.summary["vital"] == vital) & (self.summary["scenario"] == WHOLE_STUDY)]
        sparse = ~(rows["coverage"] >= LEAST_RANKED_COVERAGE)
        return rows.assign(sparse=sparse).sort_values(["sparse", "mae", "variant"]).drop(columns="sparse")

    def by_scenario(self, vital: str) -> pd.DataFrame:
        """The summary's rows for single scenarios."""
        return self.summary[(self.summary["vital"] == vital) & (self.summary["scenario"] != WHOLE_STUDY)]

    def reporting_variants(self, vital: str) -> list[str]:
        """The variants with at least one scored estimate, in the ranking's order."""
        ranking = self.ranking(vital)
        return [name for name in ranking.loc[ranking["n_reported"] > 0, "variant"] if name != CONSTANT_GUESS]

    def worst_recording(self, vital: str, variant: str) -> str:
        """The ID of the recording with the variant's highest MAE."""
        rows = self.windows[(self.windows["vital"] == vital) & (self.windows["variant"] == variant)]
        return str((rows["estimate"] - rows["reference"]).abs().groupby(rows["recording"]).mean().idxmax())

    def require_results(self) -> None:
        if not self.recordings:
            raise InputError(f"{self.study.path} has no recordings. Add some with `radarval ingest`.")
        if self.runs.empty:
            raise InputError(f"{self.study.path} has no current results. Use `radarval run {self.study.path}`.")


def validate(study: Study) -> Validation:
    """Pair the study's stored estimates with its references, and score them."""
    recordings = study.recordings()
    paired = pair(study, recordings)
    return Validation(study, recordings, *paired, summarise(paired), cautions(study, recordings, paired.runs))
