"""Numbers given where there is nothing to measure: with nobody there, or for breathing wholly within an apnoea."""

import pandas as pd

from ..pairs.evidence import Evidence, remembered
from ..pairs.groups import CONSTANT_GUESS
from ..pairs.readings import OUTSIDE_RECORDING, SURPLUS
from ..pairs.table import state_columns
from ..reference.apnoea import WITHIN
from ..reference.corrected import EXCLUDED, NOBODY, VACANT_REASONS

_ANY_NUMBER = 1.0
_NOT_JUDGED = (EXCLUDED, OUTSIDE_RECORDING, SURPLUS, *VACANT_REASONS)


@remembered
def blank_rows(validation: Evidence, vital: str) -> pd.DataFrame:
    """Each variant's windows or readings that should have no number. `false` marks those that have one."""
    displayed, references = (
        table[(table["vital"] == vital) & should_be_blank(table)]
        for table in (validation.displayed, validation.open_references(vital))
    )
    guessed = references.assign(variant=CONSTANT_GUESS, estimate=_ANY_NUMBER)
    columns = ["subject", "scenario", "recording", "variant", "start_s", "reference_reason", "estimate"]
    rows = pd.concat([table[columns + state_columns(table)] for table in (displayed, guessed)], ignore_index=True)
    return rows.assign(false=rows["estimate"].notna(), vacant=rows["reference_reason"] == NOBODY)


def should_be_blank(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Within an apnoea that needs no reference rate, since a scorer's word is enough."""
    reason = rows["reference_reason"]
    return (reason == NOBODY) | ((rows["apnoea"] == WITHIN) & ~reason.isin(_NOT_JUDGED))
