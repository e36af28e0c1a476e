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
    lacking = np.maximum(width - lengths, 0)
    if not lacking.any():
        return [(lacking > 0, False)] * len(columns)
    unknown = np.full(len(lengths), np.nan)
    table = pd.DataFrame({place: unknown if values is None else values for place, values in enumerate(columns)})
    expected = table.mask(pd.Series(lacking > 0), axis=0).ffill().bfill().to_numpy()
    found = []
    for place, values in enumerate(table.to_numpy().T):
        own, *later = np.abs(values - expected[:, place:].T)
        other = np.fmin.reduce([unknown, *(np.where(lacking > by, far, np.nan) for by, far in enumerate(later))])
        compared = np.isfinite(other)
        is_shifted = compared.any() and (_CLEARLY_NEARER * other < own)[compared].mean() > _MOSTLY
        found.append((other < _CLEARLY_NEARER * own, bool(is_shifted)))
    return found
