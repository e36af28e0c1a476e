"""What an error would lead to (the error grid), and whether changes of rate are followed (four quadrants)."""

from typing import Any

import numpy as np
import pandas as pd

from ...protocols.ward import ErrorGrid
from ...study.signals import VITALS, Array
from ..pairs.evidence import Evidence, remembered
from ..reference.apnoea import WITHIN
from ..scoring.metrics import share_over_subjects
from ..stats.accuracy import Tolerance
from ..stats.intervals import Estimate

ZONES = {
    "A": "close to the reference",
    "B": "further off, same decision",
    "C": "needless action",
    "D": "trouble missed",
    "E": "the opposite trouble",
}


def zones_of(estimate: Array, reference: Array, grid: ErrorGrid, false: Array | bool = False) -> Array:
    """A `false` reading is never close, and hides trouble unless it is low itself."""
    shown, true = (np.digitize(rate_bpm, grid.edges_bpm) - 1 for rate_bpm in (estimate, reference))  # 0 is normal.
    close = Tolerance(percent=grid.close_percent).met(estimate - reference, reference) & ~np.asarray(false)
    return np.select([close, shown == true, true == 0, shown == 0], list("ABCD"), "E")


def zoned(validation: Evidence, vital: str, variant: str) -> pd.DataFrame:
    """The variant's reported windows or readings, each with its `zone`."""
    rows, grid = validation.shown_by(vital, variant).dropna(subset="estimate"), _grid(validation, vital)
    false = (rows["apnoea"] == WITHIN).to_numpy()
    zones = zones_of(rows["estimate"].to_numpy(), rows["reference"].to_numpy(), grid, false)
    return rows[["subject", "recording", "start_s", "estimate", "reference"]].assign(zone=zones)


@remembered
def error_grid(validation: Evidence) -> pd.DataFrame:
    """A row for each variant, vital sign and zone, with its `share` of what the variant reported."""
    found = []
    for vital, variant in _pairs(validation):
        rows = zoned(validation, vital, variant)
        independent = len(rows) / max(1, validation.overlap(vital, variant))
        for zone, meaning in ZONES.items():
            inside = rows["zone"] == zone
            share = share_over_subjects(rows["subject"], inside, np.ones(len(rows)), independent)
            found.append((variant, vital, zone, meaning, int(inside.sum()), *share, validation.simulated))
    columns = ["variant", "vital", "zone", "meaning", "n", *Estimate().columns("share"), "simulated"]
    return pd.DataFrame(found, columns=columns)


def changes(validation: Evidence, vital: str, variant: str) -> pd.DataFrame:
    """From one window or reading to that `change_over_s` later: the change in `estimate` and in `reference`.

    `counted` marks those outside the central zone, and `followed` those of them in which both go the same way.
    """
    grid, rows = _grid(validation, vital), validation.shown_by(vital, variant)
    timing = validation.timing(vital, variant)
    over_s = max(
        grid.change_over_s, timing.averaging_s, timing.interval_s
    )  # Rates that overlap would share their errors.
    rows = rows.assign(slot=rows["start_s"] // over_s).drop_duplicates(["recording", "slot"])
    steps = rows.groupby("recording")[["slot", "estimate", "reference"]].diff()
    found = rows[["subject", "recording", "start_s"]].join(steps)[steps["slot"] == 1].dropna().drop(columns="slot")
    counted = found[["estimate", "reference"]].abs().max(axis=1) >= grid.least_change_bpm
    return found.assign(counted=counted, followed=counted & (found["estimate"] * found["reference"] > 0))


@remembered
def concordance(validation: Evidence) -> pd.DataFrame:
    """A row for each variant and vital sign: the share of the counted `changes` that are followed."""
    found: list[tuple[Any, ...]] = []
    for vital, variant in _pairs(validation):
        rows = changes(validation, vital, variant)
        share = share_over_subjects(rows["subject"], rows["followed"], rows["counted"])
        found.append((variant, vital, len(rows), int(rows["counted"].sum()), *share, validation.simulated))
    columns = ["variant", "vital", "n_pairs", "n_changes", *Estimate().columns("concordance"), "simulated"]
    return pd.DataFrame(found, columns=columns)


def _grid(validation: Evidence, vital: str) -> ErrorGrid:
    return validation.study.protocol.analysis.grid(vital)


def _pairs(validation: Evidence) -> list[tuple[str, str]]:
    """With the constant guess, which shows how much of a zone's share comes for nothing."""
    reported = {vital: validation.shown(vital).dropna(subset="estimate")["variant"].unique() for vital in VITALS}
    return [(vital, variant) for vital in VITALS for variant in sorted(reported[vital])]
