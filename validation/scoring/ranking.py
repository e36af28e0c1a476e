"""The order of a ranking, in which withholding gains nothing."""

import numpy as np
import pandas as pd

from .groups import CONSTANT_GUESS

_TIE_BPM = 1e-9


def duels_won(scored: pd.DataFrame, variants: list[str]) -> dict[str, int]:
    """By variant, how many of the others it beats, over the windows that either of the two reports.

    A window that only the other reports costs the other's error or the constant guess's, whichever is larger. So a
    variant never gains by withholding a window, and what it withholds does not depend on any third variant.
    """
    errors = scored.assign(error=(scored["estimate"] - scored["reference"]).abs())
    by_window = errors.pivot(index="window", columns="variant", values="error")
    own = by_window.reindex(columns=variants).to_numpy(dtype=float)
    guessed = by_window.reindex(columns=[CONSTANT_GUESS]).to_numpy(dtype=float)
    withheld, cost = np.isnan(own).astype(float), np.nan_to_num(np.maximum(own, guessed))
    totals = np.nansum(own, axis=0)[:, None] + withheld.T @ cost  # Of the row's variant, against the column's.
    wins = (totals < totals.T - _TIE_BPM * len(own)).sum(axis=1)
    return dict(zip(variants, wins.tolist(), strict=True))
