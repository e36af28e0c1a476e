"""Which windows or readings lie in a subgroup that the protocol names."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...base.errors import list_names
from ...protocols.subgroups import RATE, RHYTHM, RHYTHMS, Band, Condition, Factor, bands_between
from ...study.signals import Array
from ..wording import level_text
from .evidence import Evidence


def meeting(validation: Evidence, rows: pd.DataFrame, where: Mapping[str, Condition]) -> Array:
    """Which rows meet every condition."""
    kept = np.ones(len(rows), dtype=bool)
    for name, condition in where.items():
        if name == RATE:
            assert isinstance(condition, Band)
            kept &= np.array([condition.holds(rate_bpm) for rate_bpm in rows["reference"]], dtype=bool)
            continue
        column, values = _values(validation, name)
        cut_points = list(validation.study.protocol.analysis.cut_points.get(name, ()))
        owners = [owner for owner, value in values.items() if _holds(condition, value, cut_points)]
        kept &= rows[column].isin(owners).to_numpy()
    return kept


def lacking(validation: Evidence, where: Mapping[str, Condition]) -> str:
    """Names the subjects who cannot be placed, since leaving a covariate out must not take anyone out of a subgroup."""
    for name, condition in where.items():
        column, values = _values(validation, name)
        needs_a_number = isinstance(condition, Band)
        unplaced = [who for who, value in values.items() if value is None or (needs_a_number and not _is_number(value))]
        if name != RATE and column == "subject" and unplaced:
            return f"{name} is not given{' as a number' * needs_a_number} for {list_names(sorted(unplaced))}"
    return ""


def _values(validation: Evidence, name: str) -> tuple[str, dict[str, Factor | None]]:
    """The column that decides it, and the value for each of that column's. A factor goes before a covariate."""
    if name == RHYTHM:
        return RHYTHM, {rhythm: rhythm for rhythm in RHYTHMS}
    scenarios = validation.study.protocol.scenarios
    if any(name in scenario.factors for scenario in scenarios):
        return "scenario", {scenario.id: scenario.factors.get(name) for scenario in scenarios}
    recorded = {recording.subject for recording in validation.open_recordings}
    return "subject", {s.id: s.covariates.get(name) for s in validation.study.subject_records() if s.id in recorded}


def _holds(condition: Condition, value: Factor | None, cut_points: list[float]) -> bool:
    if value is None:
        return False
    if isinstance(condition, Band):
        return _is_number(value) and condition.holds(float(value))
    bands = bands_between(cut_points) if cut_points and _is_number(value) else []
    levels = {level_text(value).casefold(), *(band.name for band in bands if band.holds(float(value)))}
    return any(level_text(level).casefold() in levels for level in condition)


def _is_number(value: Factor) -> bool:
    return not isinstance(value, bool | str)
