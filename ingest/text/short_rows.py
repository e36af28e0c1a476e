"""Rows with too few cells. Some monitors leave out a parameter that has no value, so the later ones move left."""

import numpy as np
import pandas as pd

from ...study.signals import Array

_CLEARLY_NEARER = 3.0
_MOSTLY = 0.9


def misplaced_cells(columns: list[Array | None], lengths: Array) -> list[tuple[Array, bool]]:
    """For each column: the rows whose cell may be a later column's, and whether nearly all short rows surely are so.

    A cell of a short row is compared with the whole rows around it. `columns` has None for a column of no numbers.
    """
    width = max((place + 1 for place, values in enumerate(columns) if values is not None), default=0)
    unknown = np.full(len(lengths), np.nan)
    table = np.column_stack([unknown if values is None else values for values in columns])
    lacking = np.where(np.isnan(table[:, width - 1]), lengths.max() - lengths, 0)
    if not width or not lacking.any():
        return [(np.zeros(len(lengths), dtype=bool), False)] * len(columns)
    expected = pd.DataFrame(table).mask(pd.Series(lacking > 0), axis=0).ffill().bfill().to_numpy()
    found = []
    in_place = lacking == 0
    for place in reversed(range(len(columns))):
        own, *later = np.abs(table[:, place] - expected[:, place:].T)
        other = np.fmin.reduce([unknown, *(np.where(lacking > by, far, np.nan) for by, far in enumerate(later))])
        in_place = in_place | (other > _CLEARLY_NEARER * own)  # No cell before one that stayed can have moved.
        compared = np.isfinite(other)
        is_shifted = compared.any() and (_CLEARLY_NEARER * other < own)[compared].mean() > _MOSTLY
        found.append(((other < _CLEARLY_NEARER * own) & ~in_place, bool(is_shifted)))
    return found[::-1]
