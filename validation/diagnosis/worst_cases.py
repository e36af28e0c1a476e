"""Where to look for the cause of a bad number: the worst recordings and windows, and where two variants differ."""

import numpy as np
import pandas as pd

from ..pairs.table import WINDOWS
from ..scoring.results import Validation
from ..scoring.strata import breakdown


def worst_recordings(validation: Validation, vital: str, variant: str) -> pd.DataFrame:
    """The `recording`, `mae` and `coverage` of `recordings_by_error`."""
    return recordings_by_error(validation, vital, variant)[["recording", "mae", "coverage"]]


def recordings_by_error(validation: Validation, vital: str, variant: str) -> pd.DataFrame:
    """Each `recording` with its accuracy: first those where nothing is reported, then by falling MAE."""
    rows = breakdown(validation, vital, "recording", variants=[variant]).rename(columns={"level": "recording"})
    return rows.sort_values("mae", ascending=False, na_position="first")


def worst_window_s(validation: Validation, vital: str, variant: str | None, recording: str) -> float:
    """The start of the window with the largest error; failing that, of the first that has a reference, or 0."""
    rows = validation.windows_of(vital, variant or "")
    rows = with_worst_readings(validation, rows[rows["recording"] == recording])
    errors = (rows["estimate"] - rows["reference"]).abs().fillna(-1).to_numpy()
    return float(rows["start_s"].iloc[errors.argmax()]) if len(rows) else 0.0


def worst_starts_s(pairs: pd.DataFrame) -> dict[str, float]:
    """For each recording, the start of the pair with the largest error among these."""
    errors = (pairs["estimate"] - pairs["reference"]).abs()
    worst = pairs.assign(error=errors).sort_values("error", ascending=False).drop_duplicates("recording")
    return dict(zip(worst["recording"], worst["start_s"], strict=True))


def with_worst_readings(validation: Validation, windows: pd.DataFrame) -> pd.DataFrame:
    """One variant's `windows` of one recording and vital sign, as it is judged in them.

    A closed device is judged on its readings, so the worst one whose middle is in a window stands for that window,
    with its own reference. So does a value of a sparse reference. `reading` then says which time it describes,
    and is empty otherwise.
    """
    windows = windows.assign(reading="")
    if windows.empty or validation.basis(windows["vital"].iloc[0], windows["variant"].iloc[0]) == WINDOWS:
        return windows
    readings = validation.shown_by(windows["vital"].iloc[0], windows["variant"].iloc[0])
    readings = readings[readings["recording"] == windows["recording"].iloc[0]].dropna(subset="estimate")
    readings = readings[readings["basis"] != WINDOWS]
    readings = readings.assign(middle_s=(readings["start_s"] + readings["end_s"]) / 2).sort_values("middle_s")
    errors = (readings["estimate"] - readings["reference"]).abs().to_numpy()
    firsts, stops = (np.searchsorted(readings["middle_s"], windows[edge]) for edge in ("start_s", "end_s"))
    held = stops > firsts
    places = [first + errors[first:stop].argmax() for first, stop in zip(firsts[held], stops[held], strict=True)]
    worst = readings.iloc[places]
    for column in ("estimate", "reference", "apnoea"):
        windows.loc[held, column] = worst[column].to_numpy()
    windows.loc[held, "reading"] = [
        f"{start_s:g} to {end_s:g} s" for start_s, end_s in worst[["start_s", "end_s"]].to_numpy()
    ]
    return windows


def differing_windows(validation: Validation, vital: str, variant: str, other: str) -> pd.DataFrame:
    """For each recording, the window in which the two estimates lie furthest apart; the widest `gap` first."""
    both = _side_by_side(validation, vital, variant, other).dropna(subset="gap")
    return both.sort_values("gap", ascending=False, kind="stable").drop_duplicates("recording")


def differing_recordings(validation: Validation, vital: str, variant: str, other: str) -> pd.DataFrame:
    """Each recording's `mae` and `mae_other` on the `n_windows` that both report, the largest difference first.

    `coverage` and `n_excused` are each variant's own. `start_s` is that of `differing_windows`.
    """
    windows = _side_by_side(validation, vital, variant, other)
    both, columns = windows.dropna(subset="gap"), {}
    for side, name in (("", variant), ("_other", other)):
        own = recordings_by_error(validation, vital, name).set_index("recording").reindex(windows["recording"].unique())
        columns[f"mae{side}"] = (both[f"estimate{side}"] - both["reference"]).abs().groupby(both["recording"]).mean()
        columns[f"coverage{side}"], columns[f"n_excused{side}"] = own["coverage"], own["n_excused"]
    columns["n_windows"] = windows.groupby("recording")["gap"].count()
    columns["start_s"] = differing_windows(validation, vital, variant, other).set_index("recording")["start_s"]
    rows = pd.DataFrame(columns).rename_axis("recording").reset_index()
    return rows.loc[(rows["mae"] - rows["mae_other"]).abs().sort_values(ascending=False, kind="stable").index]


def _side_by_side(validation: Validation, vital: str, variant: str, other: str) -> pd.DataFrame:
    key = ["recording", "start_s"]
    first = validation.windows_of(vital, variant)[[*key, "reference", "estimate"]]
    both = first.merge(validation.windows_of(vital, other)[[*key, "estimate"]], on=key, suffixes=("", "_other"))
    return both.assign(gap=(both["estimate"] - both["estimate_other"]).abs())
