"""The table of pairs. Each row is a span of a recording, with a variant's estimate and the reference over it."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from ...study.result_cache import STATE as STATE

# A row's `basis` says what its span is. A device's readings are averaged over the windows only to compare it.
WINDOWS, READINGS, WINDOW_MEANS = "windows", "readings", "window means of readings"
VALUES = "reference values"  # The time that one value of a sparse reference describes.
MIXED = "pairs"  # The basis of a figure that rests on such values in some takes, and on windows or readings in others.
SPARSE = "scored by the sparse reference's values"  # The `reference_reason` of the rows that they replace.
IDENTITY = {"subject": str, "scenario": str, "recording": str}
PAIR_COLUMNS = IDENTITY | {
    **dict.fromkeys(("variant", "vital"), str),
    **dict.fromkeys(("start_s", "end_s", "estimate", "reference", "quality"), float),
    **dict.fromkeys(("reason", "reference_reason"), str),
    "unfiltered_estimate": float,
    "simulated": bool,
    **dict.fromkeys(("rhythm", "basis", "apnoea", "event"), str),
}


@dataclass(frozen=True)
class Timing:
    """A rate is due every `interval_s`, and describes `averaging_s` that ended `delay_s` before its time.

    A window is such a rate too, by default of 35 s every 5 s. With `own_spans` a table's rows say what they describe.
    `declared` names the keys that study.toml gives. A reading may come `jitter_s` from its time.
    """

    averaging_s: float
    delay_s: float
    interval_s: float
    jitter_s: float = 0.0
    own_spans: bool = False
    declared: frozenset[str] = frozenset()

    @property
    def overlap(self) -> float:
        """How many of its spans hold each moment."""
        return self.averaging_s / self.interval_s


def state_columns(table: pd.DataFrame) -> list[str]:
    """The columns `state:NAME`. Each holds a pair's level of that state as text, which is empty where it is unknown."""
    return [name for name in table.columns if name.startswith(STATE)]


def stacked(tables: list[pd.DataFrame], columns: Mapping[str, type]) -> pd.DataFrame:
    """The tables' rows with these columns and types, even when there are no rows, and then their states."""
    filled = [table for table in tables if len(table)]
    joined = pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=list(columns))
    states = {name: joined[name].fillna("").astype(str) for name in state_columns(joined)}
    return joined[list(columns)].astype(columns).assign(**states)
