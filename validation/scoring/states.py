"""States that change within a take, a scorer's or a device's, as conditions of a criterion."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...protocols.subgroups import RATE, RHYTHM, Condition, Factor
from ...study.signals import Array
from ..pairs.evidence import Evidence, remembered
from ..pairs.table import STATE

DEVICE = "device"
_AS_NUMBER = {"false": 0.0, "no": 0.0, "off": 0.0, "true": 1.0, "yes": 1.0, "on": 1.0}


@remembered
def study_states(validation: Evidence) -> dict[str, str]:
    """Who marked each state that some variant has: `device` or `scorer`."""
    flags = (name for names in validation.device_readings.states.values() for name in names)
    return dict.fromkeys(validation.study.protocol.annotations.states, "scorer") | dict.fromkeys(flags, DEVICE)


@remembered
def state_named(validation: Evidence, name: str) -> str | None:
    """The state that a condition means by that name. Beside a factor or covariate of its name, it is `NAME (state)`."""
    study, state = validation.study, name.removesuffix(" (state)")
    if state not in study_states(validation) or name in (RATE, RHYTHM):
        return None
    owners = [*(each.factors for each in study.protocol.scenarios), *(s.covariates for s in study.subject_records())]
    return None if any(name in values for values in owners) else state


def states_among(validation: Evidence, where: Mapping[str, Condition]) -> dict[str, str]:
    """The conditions that are on a state: each one's name, and the state's."""
    return {name: state for name in where if (state := state_named(validation, name))}


def levels_of(rows: pd.DataFrame, state: str) -> "pd.Series[str]":
    """Each row's level, which is empty where it is unknown."""
    return rows[STATE + state].fillna("") if STATE + state in rows else pd.Series("", index=rows.index)


@remembered
def seen_levels(validation: Evidence, state: str) -> list[str]:
    """A scorer's in the protocol's order, and a device's in that of the alphabet."""
    seen = {*levels_of(validation.pairs, state).unique(), *levels_of(validation.references, state).unique()}
    listed = validation.study.protocol.annotations.states.get(state) or sorted(seen)
    return [level for level in listed if level and level in seen]


def lacks_a_reading(validation: Evidence, rows: pd.DataFrame, state: str) -> Array:
    """The rows at which a device gave neither a rate nor its flag. They count against every level of the flag."""
    if study_states(validation)[state] != DEVICE:
        return np.zeros(len(rows), dtype=bool)
    return np.asarray(rows["estimate"].isna() & (levels_of(rows, state) == ""))


def as_value(level: Factor) -> Factor:
    """A level as a number, if it is one. So 0, "0", false and "no" are the same."""
    text = str(level).strip().casefold()
    try:
        number = float(_AS_NUMBER.get(text, text))
    except ValueError:
        return text
    return number if math.isfinite(number) else text
