"""How long a variant stays silent. Many short gaps and one blind hour can have the same coverage."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...study.signals import VITALS
from ..pairs.evidence import Evidence, remembered
from ..pairs.table import IDENTITY, stacked
from ..scoring.metrics import share_over_subjects
from ..stats.intervals import Estimate
from ..stats.spans import Spans
from .displays import display_of, displaying_variants

LONG_MINUTES = (1, 5, 15)
_TIMES = ("start_s", "end_s", "duration_s")
_COLUMNS = IDENTITY | {"variant": str, "vital": str} | dict.fromkeys(_TIMES, float)
_SHARES = {"silent_share": 0} | {f"share_over_{minutes}_min": 60 * minutes for minutes in LONG_MINUTES}


def outages(validation: Evidence) -> pd.DataFrame:
    """A row for each silence. Its `duration_s` leaves out what is excluded, and apnoeas unless it is long without."""
    return stacked([_silences(validation, *pair)[0] for pair in _pairs(validation)], _COLUMNS)


@remembered
def outage_scores(validation: Evidence) -> pd.DataFrame:
    """A row for each variant and vital sign that it gives; docs/ward.md defines the columns."""
    rows, longest_s = [], max((recording.duration_s for recording in validation.open_recordings), default=0)
    for variant, vital in _pairs(validation):
        silences, owed_s = _silences(validation, variant, vital)
        if not owed_s.sum():
            continue
        lengths_s = silences["duration_s"]
        row: dict[str, Any] = {"variant": variant, "vital": vital, "hours": owed_s.sum() / 3600}
        row |= {"n_outages": len(silences), "median_s": lengths_s.median(), "longest_s": lengths_s.max()}
        for name, least_s in _SHARES.items():
            lost_s = lengths_s.where(lengths_s > least_s, 0).groupby(silences["subject"]).sum()
            lost_s = lost_s.reindex(owed_s.index, fill_value=0).clip(upper=owed_s)
            chances = owed_s.sum() / max(least_s, validation.study.protocol.analysis.window_s)
            share = share_over_subjects(owed_s.index, lost_s, owed_s, chances)
            row |= (share if longest_s > least_s else Estimate()).columns(name)
        rows.append(row | {"simulated": validation.simulated})
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["variant", "vital", "n_outages", *_SHARES])


def _pairs(validation: Evidence) -> list[tuple[str, str]]:
    return [(variant, vital) for variant in displaying_variants(validation) for vital in VITALS]


@remembered
def _silences(validation: Evidence, variant: str, vital: str) -> tuple[pd.DataFrame, "pd.Series[float]"]:
    """With the time for which each subject was owed a rate."""
    rows, owed_s = [], dict.fromkeys((recording.subject for recording in validation.open_recordings), 0.0)
    for recording in validation.open_recordings:
        display = display_of(validation, variant, vital, recording.id)
        if validation.has_readings(vital, variant):  # A device is on display from the take's start to its end.
            edges_s = np.concatenate([[0], display.shown.start_s[1:], [np.inf]]).clip(0, recording.duration_s)
            display = replace(display, shown=Spans(edges_s[:-1], edges_s[1:])[np.arange(len(display.shown))])
        silent, labels = np.isnan(display.rate_bpm), recording.identifiers | {"variant": variant, "vital": vital}
        runs = display.shown[silent].joined()
        unexplained_s = display.shown[silent & display.owed & ~display.at_apnoea].covered_s(runs)
        blind = runs[unexplained_s > 60 * min(LONG_MINUTES)].covered_s(display.shown) > 0
        owed = display.owed & (blind | ~(silent & display.at_apnoea))
        lengths_s = display.shown[silent & owed].covered_s(runs).round(3)
        found = np.column_stack([runs.start_s, runs.end_s, lengths_s])[lengths_s > 0]
        rows += [labels | dict(zip(_TIMES, times_s, strict=True)) for times_s in found]
        owed_s[recording.subject] += display.shown[owed].lengths_s.sum()
    return stacked([pd.DataFrame(rows)], _COLUMNS), pd.Series(owed_s, dtype=float)
