"""Which windows or readings lie in a subgroup that the protocol names."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ...base.errors import choices_hint, list_names
from ...protocols import Protocol
from ...protocols.subgroups import RATE, RHYTHM, RHYTHMS, Band, Condition, Factor, bands_between
from ...study.signals import Array
from ..pairs.evidence import Evidence
from ..wording import level_text
from .states import as_value, lacks_a_reading, levels_of, seen_levels, state_named, study_states


def meeting(validation: Evidence, rows: pd.DataFrame, where: Mapping[str, Condition]) -> Array:
    """Which rows meet every condition."""
    kept = np.ones(len(rows), dtype=bool)
    for name, condition in where.items():
        if name == RATE:
            assert isinstance(condition, Band)
            kept &= np.array([condition.holds(rate_bpm) for rate_bpm in rows["reference"]], dtype=bool)
            continue
        if state := state_named(validation, name):
            levels = _levels_meeting(validation, state, condition)
            kept &= levels_of(rows, state).isin(levels).to_numpy() | lacks_a_reading(validation, rows, state)
            continue
        column, values = _values(validation, name)
        owners = [owner for owner, value in values.items() if holds(validation.study.protocol, name, condition, value)]
        kept &= rows[column].isin(owners).to_numpy()
    return kept


def _levels_meeting(validation: Evidence, state: str, condition: Condition) -> list[str]:
    protocol = validation.study.protocol
    wanted = condition if isinstance(condition, Band) else tuple(map(as_value, condition))
    return [level for level in seen_levels(validation, state) if holds(protocol, state, wanted, as_value(level))]


def lacking(validation: Evidence, where: Mapping[str, Condition]) -> str:
    """Names the subjects who cannot be placed, since leaving a covariate out must not take anyone out of a subgroup."""
    for name, condition in where.items():
        column, values = _values(validation, name)
        needs_a_number = isinstance(condition, Band)
        unplaced = [who for who, value in values.items() if value is None or (needs_a_number and not _is_number(value))]
        if name != RATE and column == "subject" and unplaced and not state_named(validation, name):
            return f"{name} is not given{' as a number' * needs_a_number} for {list_names(sorted(unplaced))}"
    return ""


def unmatched(validation: Evidence) -> Iterator[str]:
    """The names and levels of the protocol's subgroups that fit nobody, since a misspelt one is passed over."""
    protocol, nobody = validation.study.protocol, "For a subgroup of the protocol, no recorded subject or scenario has"
    if not validation.open_recordings:
        return
    known = {name for record in validation.study.subject_records() for name in record.covariates}
    known |= {name for scenario in protocol.scenarios for name in scenario.factors}
    conditions = [item for criterion in protocol.acceptance.criteria for item in criterion.where.items()]
    conditions = [(name, condition) for name, condition in conditions if name not in (RATE, RHYTHM)]
    for name in sorted({*protocol.analysis.cut_points, *dict(conditions)} - known):
        if not state_named(validation, name):
            yield f"{nobody} {name!r}. {choices_hint(name, sorted({*known, *study_states(validation)}))}".strip()
    for name in sorted(known & dict(conditions).keys() & study_states(validation).keys()):
        yield f"A criterion's {name!r} is the covariate or factor. For the state, write '{name} (state)'."
    for name in sorted(known & protocol.analysis.cut_points.keys()):
        values = _values(validation, name)[1]
        if texts := sorted(owner for owner, value in values.items() if value is not None and not _is_number(value)):
            yield f"The cut points of {name} are not used, since it is no number for {list_names(texts)}."
    listed = [(name, level) for name, levels in conditions if not isinstance(levels, Band) for level in levels]
    for name, level in dict.fromkeys(listed):
        if (state := state_named(validation, name)) and not _levels_meeting(validation, state, (level,)):
            hint = choices_hint(level_text(level), seen) if (seen := seen_levels(validation, state)) else ""
            yield f"{nobody} {name} {level_text(level)!r}. {hint}".strip()
        given = [value for value in _values(validation, name)[1].values() if value is not None]
        if given and not any(holds(protocol, name, (level,), value) for value in given):
            hint = choices_hint(level_text(level), sorted(set(map(level_text, given))))
            yield f"{nobody} {name} {level_text(level)!r}. {hint}"


def _values(validation: Evidence, name: str) -> tuple[str, dict[str, Factor | None]]:
    """The column that decides it, and the value for each of that column's. A factor goes before a covariate."""
    if name == RHYTHM:
        return RHYTHM, {rhythm: rhythm for rhythm in RHYTHMS}
    scenarios = validation.study.protocol.scenarios
    if any(name in scenario.factors for scenario in scenarios):
        return "scenario", {scenario.id: scenario.factors.get(name) for scenario in scenarios}
    recorded = {recording.subject for recording in validation.open_recordings}
    return "subject", {s.id: s.covariates.get(name) for s in validation.study.subject_records() if s.id in recorded}


def holds(protocol: Protocol, name: str, condition: Condition, value: Factor | None) -> bool:
    """Whether this value of a covariate or factor meets the condition. A level may name a band between cut points."""
    if value is None:
        return False
    if isinstance(condition, Band):
        return _is_number(value) and condition.holds(float(value))
    cut_points = list(protocol.analysis.cut_points.get(name, ()))
    bands = bands_between(cut_points) if cut_points and _is_number(value) else []
    levels = {level_text(value).casefold(), *(band.name for band in bands if band.holds(float(value)))}
    return any(level_text(level).casefold() in levels for level in condition)


def _is_number(value: Factor) -> bool:
    return not isinstance(value, bool | str)
