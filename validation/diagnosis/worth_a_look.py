"""Where the viewer's keys stop: at doubtful beats and breaths, and at a variant's worst windows."""

import numpy as np
import pandas as pd

from ...study import Vital
from ...study.signals import Array
from ..reference.corrected import EXCLUDED
from ..reference.rhythm import ECTOPIC, PAUSE, PREMATURE, UNCLEAR
from ..scoring.false_readings import should_be_blank
from ..wording import UNIT


def doubts(events: pd.DataFrame) -> Array:
    """Why each event deserves a look, or an empty text. An irregular rhythm alone is no reason."""
    excluded = events["reason"] == EXCLUDED
    after_usable = events["usable"].shift(fill_value=False)
    reasons = [
        (excluded, ""),
        (~events["usable"], "it is unusable (" + events["reason"].astype(str) + ")"),
        (events["ambiguous"], "it follows a pause, or a lost or false beat"),
        (after_usable & ~events["interval_usable"], "the interval before it is left out"),
        (events["rhythm"] == PAUSE, "it follows a pause"),
        (events["kind"] == PREMATURE, "it comes early"),
        (events["kind"] == ECTOPIC, "it is taken for an ectopic beat"),
        (events["kind"] == UNCLEAR, "its shape is a little unlike the others"),
    ]
    return np.select([met for met, _ in reasons], [np.asarray(text, dtype=object) for _, text in reasons], "")


def worst_windows(windows: pd.DataFrame, vital: Vital) -> list[tuple[float, str]]:
    """The starts of one variant's windows, and what is wrong there: by falling error, then false readings, then gaps.

    A window that overlaps a worse one is passed over, since it would show the same fault again.
    """
    error, blank, silent = (
        windows["estimate"] - windows["reference"],
        should_be_blank(windows),
        windows["estimate"].isna(),
    )
    ordered = pd.concat(
        [
            windows.assign(error=error)[error.notna()].sort_values("error", key=abs, ascending=False, kind="stable"),
            windows[blank & ~silent & error.isna()],
            windows[~blank & silent & windows["reference"].notna()],
        ]
    )
    starts_s, covered = np.sort(windows["start_s"].to_numpy()), np.zeros(len(windows), dtype=bool)
    found = []
    for start_s, end_s, estimate, off in ordered[["start_s", "end_s", "estimate", "error"]].to_numpy(dtype=float):
        if not covered[np.searchsorted(starts_s, start_s)]:
            covered[np.searchsorted(starts_s, 2 * start_s - end_s, "right") : np.searchsorted(starts_s, end_s)] = True
            found.append((float(start_s), _fault(estimate, off, UNIT[vital])))
    return found


def _fault(estimate: float, error: float, unit: str) -> str:
    if np.isnan(estimate):
        return "gives no rate"
    if np.isnan(error):
        return f"says {estimate:.1f} {unit} with nothing to measure"
    return f"is {abs(error):.1f} {unit} too {'high' if error > 0 else 'low'}"
