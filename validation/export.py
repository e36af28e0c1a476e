"""A study's tables, for other programs."""

import logging

import pandas as pd

from ..protocols.errors import InputError, choices_hint
from ..study import Study
from .results import validate

_log = logging.getLogger("radarval")
TABLES = ("windows", "summary")


def export_table(study: Study, table: str) -> pd.DataFrame:
    """`windows` or `summary`; docs/statistics.md defines their columns."""
    if table not in TABLES:
        raise InputError(f"There is no table {table!r}. {choices_hint(table, TABLES)}")
    validation = validate(study)
    validation.require_results()
    for caution in validation.cautions:
        _log.warning("%s", caution)
    return validation.windows if table == "windows" else validation.summary


def as_csv(table: pd.DataFrame) -> str:
    """An empty cell means no value."""
    return table.to_csv(index=False, lineterminator="\n")
