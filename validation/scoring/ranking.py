"""The order of a ranking, in which neither withholding nor averaging gains anything."""

import numpy as np
import pandas as pd

from ...study.signals import Array
from ..pairs.groups import CONSTANT_GUESS
from ..reference.apnoea import PARTLY, WITHIN

_TIE_BPM = 1e-9


def duels_won(scored: pd.DataFrame, variants: list[str], readings: pd.DataFrame | None = None) -> dict[str, int]:
    """By variant, how many of the others it beats in absolute error, over the windows that either of the two reports.

    A window that only the other reports costs the other's error or the constant guess's, whichever is larger. So a
    variant never gains by withholding, and no third variant has a say. A device enters with the errors of its
    `readings` in each window, and with the share of them that it gave. Silence is no error within an apnoea, and
    takes a window that holds part of one out of the duel.
    """
    errors = scored.assign(error=(scored["estimate"] - scored["reference"]).abs())
    by_window = errors.pivot(index="window", columns="variant", values="error")
    own = by_window.reindex(columns=variants).to_numpy(dtype=float, copy=True)
    given = np.isfinite(own).astype(float)
    windows = scored.drop_duplicates("window").sort_values("window", ignore_index=True)
    if readings is not None:
        for name, rows in readings[readings["variant"].isin(variants)].dropna(subset="reference").groupby("variant"):
            place = variants.index(str(name))
            own[:, place], given[:, place] = _in_windows(rows, windows)
    cost = np.nan_to_num(np.maximum(own, by_window.reindex(columns=[CONSTANT_GUESS]).to_numpy(dtype=float)))
    marks = windows.reindex(columns=["apnoea"])["apnoea"].to_numpy()
    partly, within = ((marks == mark)[:, None] for mark in (PARTLY, WITHIN))
    withheld, in_duel = (1 - given) * ~(partly | within), 1 - (1 - given) * partly
    totals = np.nan_to_num(given * own).T @ in_duel + withheld.T @ (given * cost)  # The row's, against the column's.
    wins = (totals < totals.T - _TIE_BPM * len(own)).sum(axis=1)
    return dict(zip(variants, wins.tolist(), strict=True))


def _in_windows(readings: pd.DataFrame, windows: pd.DataFrame) -> tuple[Array, Array]:
    """The MAE and coverage of the readings whose middle lies in each window; failing any, of the next or the last."""
    maes, shares, places = np.full(len(windows), np.nan), np.zeros(len(windows)), windows.groupby("recording").indices
    for recording, rows in readings.groupby("recording"):
        at = places.get(recording, np.empty(0, dtype=int))
        rows = rows.assign(middle_s=(rows["start_s"] + rows["end_s"]) / 2).sort_values("middle_s")
        first, stop = (np.searchsorted(rows["middle_s"], windows[edge].iloc[at]) for edge in ("start_s", "end_s"))
        first = np.minimum(first, len(rows) - 1)
        stop = np.maximum(stop, first + 1)
        errors = (rows["estimate"] - rows["reference"]).abs()
        sums, counts = (np.append(0, np.cumsum(values)) for values in (errors.fillna(0), errors.notna()))
        count = counts[stop] - counts[first]
        maes[at], shares[at] = (sums[stop] - sums[first]) / np.where(count, count, np.nan), count / (stop - first)
    return maes, shares
