"""Accuracy within groups of windows: by scenario, subject, factor, covariate or rate band, and by quality."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...base.errors import InputError, choices_hint
from ...protocols.schema import Factor
from ..stats.accuracy import Weighting
from ..wording import level_text
from .groups import Group, groups_of, tolerance_of
from .results import Validation

RATE_BAND = "rate band"
NOT_GIVEN = "not given"
_RATE_EDGES = {"heart": [60.0, 80.0, 100.0], "breath": [12.0, 20.0]}
_MOST_NUMERIC_LEVELS = 4
_MOST_CURVE_POINTS = 100


class Grouping(NamedTuple):
    """`level_of` maps the values of the windows' `column` to levels, which are shown in the order of `levels`."""

    kind: str
    column: str
    level_of: Mapping[str, str]
    levels: list[str]


def groupings(validation: Validation) -> dict[str, Grouping]:
    """By name, all that `breakdown` can group by. A factor or covariate is there if it varies in the study."""
    found = {}
    for column in ("scenario", "subject", "recording"):
        names = list(dict.fromkeys(recording.identifiers[column] for recording in validation.recordings))
        found[column] = Grouping(
            column, column, {name: name for name in names}, sorted(names) if column == "subject" else names
        )
    found[RATE_BAND] = Grouping(RATE_BAND, "reference", {}, [])
    study = validation.study
    factors = {name: study.protocol.scenario(name).factors for name in found["scenario"].levels}
    covariates = {record.id: record.covariates for record in study.subject_records()}
    covariates = {name: covariates.get(name, {}) for name in found["subject"].levels}
    for kind, column, owners in (("factor", "scenario", factors), ("covariate", "subject", covariates)):
        for name in dict.fromkeys(name for values in owners.values() for name in values):
            level_of, levels = _levels({owner: values.get(name) for owner, values in owners.items()}, kind)
            if len(levels) > 1:
                found[f"{name} ({kind})" if name in found else name] = Grouping(kind, column, level_of, levels)
    return found


def breakdown(
    validation: Validation,
    vital: str,
    by: str,
    *,
    variants: Iterable[str] | None = None,
    weighting: Weighting = "pooled",
) -> pd.DataFrame:
    """A row for each variant and `level` of one of the `groupings`, with every accuracy metric and its interval."""
    known = groupings(validation)
    if by not in known:
        raise InputError(f"The results cannot be grouped by {by!r}. {choices_hint(by, known)}")
    scored, grouping, protocol = validation.scored(vital), known[by], validation.study.protocol
    if variants is not None:
        scored = scored[scored["variant"].isin(list(variants))]
    if by == RATE_BAND:
        levels, place = _band_names(_RATE_EDGES[vital]), np.digitize(scored["reference"], _RATE_EDGES[vital])
    else:
        levels = grouping.levels
        places = {owner: levels.index(level) for owner, level in grouping.level_of.items()}
        place = scored[grouping.column].map(places).to_numpy()

    def row(variant: str, level: str, group: Group) -> dict[str, Any]:
        labels = {"variant": variant, "vital": vital, "by": by, "level": level, "weighting": weighting}
        metrics = group.accuracy(protocol, tolerance_of(protocol, vital), weighting).columns()
        return labels | {"n_windows": metrics.pop("n_referenced")} | metrics | {"simulated": group.simulated.any()}

    groups = sorted(groups_of(scored.assign(place=place), ["variant", "place"]), key=lambda item: item[0])
    rows = [row(variant, levels[index], group) for (variant, index), group in groups]
    return pd.DataFrame(rows, columns=list(row("", "", Group.of(scored.iloc[:0]))))


def coverage_curve(validation: Validation, vital: str) -> pd.DataFrame:
    """For each variant with a quality: the coverage and MAE if it reported every window of `min_quality` or more."""
    columns = ["variant", "vital", "min_quality", "coverage", "mae", "simulated"]
    curves = []
    for variant, windows in validation.scored(vital).groupby("variant"):
        judged = windows.dropna(subset=["quality", "unfiltered_estimate"]).sort_values("quality", ascending=False)
        quality = judged["quality"].to_numpy()
        ends = np.flatnonzero(np.diff(quality, append=-np.inf))  # Windows of equal quality come and go together.
        if len(ends) > 1:
            ends = ends[np.unique(np.linspace(0, len(ends) - 1, _MOST_CURVE_POINTS).astype(int))]
            totals = (judged["unfiltered_estimate"] - judged["reference"]).abs().cumsum().to_numpy()
            shares, maes = (ends + 1) / len(windows), totals[ends] / (ends + 1)
            values = (variant, vital, quality[ends], shares, maes, windows["simulated"].any())
            curves.append(pd.DataFrame(dict(zip(columns, values, strict=True))))
    return pd.concat(curves, ignore_index=True) if curves else pd.DataFrame(columns=columns)


def _levels(values: Mapping[str, Factor | None], kind: str) -> tuple[dict[str, str], list[str]]:
    given = {owner: value for owner, value in values.items() if value is not None}
    numbers = [value for value in given.values() if not isinstance(value, bool | str)]
    if len(numbers) < len(given):
        level_of = {owner: level_text(value) for owner, value in given.items()}
        order = list(level_of.values())
    elif kind == "covariate" and len(set(numbers)) > _MOST_NUMERIC_LEVELS:
        shares = [1 / 3, 2 / 3] if len(numbers) >= 9 else [0.5]  # Thirds, once each can have an interval.
        edges = np.unique(np.quantile(numbers, shares, method="higher")).tolist()
        order = _band_names(edges)
        level_of = {owner: order[int(np.digitize(float(value), edges))] for owner, value in given.items()}
    else:
        level_of = {owner: level_text(value) for owner, value in given.items()}
        order = [level_text(number) for number in sorted(numbers)]
    level_of = {owner: level_of.get(owner, NOT_GIVEN) for owner in values}
    return level_of, [level for level in dict.fromkeys([*order, NOT_GIVEN]) if level in level_of.values()]


def _band_names(edges: list[float]) -> list[str]:
    inner = [f"{low:g} to under {high:g}" for low, high in pairwise(edges)]
    return [f"under {edges[0]:g}", *inner, f"{edges[-1]:g} and over"]
