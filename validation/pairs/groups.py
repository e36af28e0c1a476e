"""The windows of one vital sign as they are scored, and the metrics of any group of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ...protocols import Protocol
from ...study.signals import Array
from ..reference.apnoea import WITHIN
from ..stats.accuracy import Accuracy, Tolerance, Weighting, accuracy
from ..stats.agreement import Agreement, bland_altman, window_agreement
from ..stats.intervals import Estimate, subject_codes
from .table import READINGS

CONSTANT_GUESS = "constant-guess"
LEAST_RANKED_COVERAGE = 0.5
ONE_SUBJECT = "one-subject"
_DEFAULT_TOLERANCE = {"heart": Tolerance(absolute=5, percent=10), "breath": Tolerance(absolute=2)}


def constant_guess_bpm(references: pd.DataFrame, vital: str) -> float:
    """The study's median reference rate."""
    rates = references.loc[references["vital"] == vital, "reference"].dropna()
    return float(rates.median()) if len(rates) else np.nan


def tolerance_of(protocol: Protocol, vital: str) -> Tolerance:
    """What `within` means in tables: the protocol's first tolerance for the vital sign, or the preset's."""
    for criterion in protocol.acceptance.criteria:
        if (criterion.vital, criterion.metric) == (vital, "within"):
            return Tolerance(criterion.tolerance_bpm, criterion.tolerance_percent)
    return _DEFAULT_TOLERANCE[vital]


def scored_windows(windows: pd.DataFrame, vital: str, guess_bpm: float) -> pd.DataFrame:
    """The vital's windows that have a reference, with the constant guess as one more variant.

    `window` numbers the windows. `ranked` marks the variants that report at least half of all of them, and
    `common` the windows that all of those report; one that reports next to nothing would leave none. A window in
    which a variant is silent for an apnoea is not among its own.
    """
    windows = windows[(windows["vital"] == vital) & windows["reference"].notna()]
    windows = windows.assign(window=windows.groupby(["recording", "start_s"], sort=False).ngroup())
    guessed = windows.drop_duplicates("window").assign(variant=CONSTANT_GUESS, estimate=guess_bpm, quality=np.nan)
    scored = pd.concat([_owed(windows), guessed], ignore_index=True)
    reported = scored["estimate"].notna()
    ranked = reported.groupby(scored["variant"]).transform("mean") >= LEAST_RANKED_COVERAGE
    reporters = (reported & ranked).groupby(scored["window"]).transform("sum")
    common = ranked & (reporters == scored.loc[ranked, "variant"].nunique())
    return scored.assign(ranked=ranked, common=common, subject_code=subject_codes(scored["subject"], 0))


def _owed(rows: pd.DataFrame) -> pd.DataFrame:
    """Silence during an apnoea costs no coverage."""
    return rows[~is_excused(rows)] if "apnoea" in rows else rows


def is_excused(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Which pairs are silent at an apnoea, and would be scored otherwise."""
    return rows["estimate"].isna() & rows["reference"].notna() & (rows["apnoea"] != "")


@dataclass(frozen=True, eq=False)
class Group:
    """Some scored windows as bare arrays, since pandas is slow on a thousand small groups.

    A number in a row that is `breathless` is a false reading, and outside any tolerance. `overlaps` are
    each row's length over its step, where rows of different kinds are pooled.
    """

    estimate: Array
    reference: Array
    subject: Array
    common: Array
    simulated: Array
    breathless: Array | None = None
    overlaps: Array | None = None

    @classmethod
    def of(cls, scored: pd.DataFrame) -> Self:
        columns = (scored[name].to_numpy() for name in ("estimate", "reference", "subject_code", "common", "simulated"))
        estimate, reference, subject, common, simulated = columns
        breathless = (scored["apnoea"] == WITHIN).to_numpy() if "apnoea" in scored else None
        overlaps = scored["overlap"].to_numpy() if "overlap" in scored else None
        return cls(estimate, reference, subject, common, simulated, breathless, overlaps)

    def __getitem__(self, rows: Array) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items() if column is not None})

    @property
    def reported(self) -> Self:
        return self[np.isfinite(self.estimate)]

    @property
    def errors(self) -> Array:
        """Of the reported ones."""
        return np.asarray((self.estimate - self.reference)[np.isfinite(self.estimate)])

    def accuracy(
        self,
        protocol: Protocol,
        tolerance: Tolerance | None,
        weighting: Weighting = "pooled",
        overlap: float | None = None,
    ) -> Accuracy:
        """`overlap` is a row's length over its step; by default that of the protocol's windows."""
        if self.overlaps is not None:
            overlap = pooled_overlap(self.overlaps)
        overlap = protocol.analysis.window_s / protocol.analysis.step_s if overlap is None else overlap
        options: dict[str, Any] = {"tolerance": tolerance, "weighting": weighting, "overlap": overlap}
        return accuracy(self.estimate, self.reference, subject=self.subject, false=self.breathless, **options)

    def agreement(self) -> Agreement:
        """One subject's limits describe that person alone, and have no interval."""
        found = window_agreement(self.estimate, self.reference, self.subject)
        if found.n_subjects != 1:
            return found
        own = bland_altman(self.estimate, self.reference)
        return Agreement(ONE_SUBJECT, own.n, 1, own.bias, own.sd, own.loa_lower, own.loa_upper)


def pooled_overlap(overlaps: Array) -> float:
    """The number of rows over the number of independent ones that they are worth."""
    return float(len(overlaps) / (1 / np.maximum(overlaps, 1)).sum()) if len(overlaps) else 1.0


def with_readings(scored: pd.DataFrame, readings: pd.DataFrame) -> pd.DataFrame:
    """`scored_windows`, with the readings of each device in the place of its window means."""
    devices, readings = readings["variant"].unique(), _owed(readings.dropna(subset="reference"))
    if not len(devices):
        return scored
    ranked = readings["estimate"].notna().groupby(readings["variant"]).transform("mean") >= LEAST_RANKED_COVERAGE
    basis = readings.get("basis", READINGS)
    readings = readings.assign(ranked=ranked, common=False, basis=basis, unfiltered_estimate=readings["estimate"])
    shown = pd.concat([scored[~scored["variant"].isin(devices)], readings], ignore_index=True)
    return shown.assign(subject_code=subject_codes(shown["subject"], 0))


def groups_of(scored: pd.DataFrame, by: list[Any]) -> Iterator[tuple[Any, Group]]:
    whole = Group.of(scored)
    for key, rows in scored.groupby(by, observed=True).indices.items():
        yield key, whole[np.asarray(rows)]


def limit_columns(found: Agreement) -> dict[str, Any]:
    return (
        Estimate(found.loa_lower, *found.loa_lower_ci).columns("loa_lower")
        | Estimate(found.loa_upper, *found.loa_upper_ci).columns("loa_upper")
        | {"loa_method": "" if np.isnan(found.sd) else found.method}
    )


def estimate_in(row: Any, name: str) -> Estimate:
    """The column `name` of a table's row, with its interval."""
    return Estimate(row[name], row[f"{name}_ci_lower"], row[f"{name}_ci_upper"])
