"""Accuracy within groups of windows: by scenario, subject, factor, covariate, state, rhythm or rate, and by quality."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...base.errors import InputError, choices_hint
from ...protocols import Protocol
from ...protocols.subgroups import RATE, RHYTHM, RHYTHMS, Band, Factor, bands_between
from ..pairs.groups import Group, groups_of, tolerance_of
from ..pairs.table import STATE
from ..stats.accuracy import Weighting
from ..wording import level_text
from .results import Validation
from .states import as_value, levels_of, seen_levels, study_states

RATE_BAND = "rate band"
NOT_GIVEN = "not given"
_RATE_EDGES = {"heart": [60.0, 80.0, 100.0], "breath": [12.0, 20.0]}
_MOST_NUMERIC_LEVELS = 4
_MOST_FLAG_LEVELS = 10  # More numbers than this are a measurement, and no codes.
_MOST_CURVE_POINTS = 100


class Grouping(NamedTuple):
    """`level_of` maps the values of the windows' `column` to levels, which are shown in the order of `levels`.

    It is `automatic` if the data, and not the protocol, set its cut points.
    """

    kind: str
    column: str
    level_of: Mapping[str, str]
    levels: list[str]
    automatic: bool = False


def groupings(validation: Validation) -> dict[str, Grouping]:
    """By name, all that `breakdown` can group by. A factor or covariate is there if it varies in the study."""
    found = {}
    for column in ("scenario", "subject", "recording"):
        names = list(dict.fromkeys(recording.identifiers[column] for recording in validation.recordings))
        found[column] = Grouping(
            column, column, {name: name for name in names}, sorted(names) if column == "subject" else names
        )
    found[RATE_BAND] = Grouping(RATE_BAND, "reference", {}, [])
    study, seen = validation.study, {*validation.references[RHYTHM].unique(), *validation.readings[RHYTHM].unique()}
    if seen - {""}:
        rhythms = {name: name or NOT_GIVEN for name in (*RHYTHMS, "") if name in seen}
        found[RHYTHM] = Grouping(RHYTHM, RHYTHM, rhythms, list(rhythms.values()))
    if sets := study.subject_sets():
        found["set"] = _grouping("set", "subject", {who: sets.get(who) for who in found["subject"].levels}, [])
    serials = {recording.id: recording.serial for recording in validation.recordings}
    if any(serials.values()):
        found["serial"] = _grouping("serial", "recording", serials, [])
    factors = {name: study.protocol.scenario(name).factors for name in found["scenario"].levels}
    covariates = {record.id: record.covariates for record in study.subject_records()}
    covariates = {name: covariates.get(name, {}) for name in found["subject"].levels}
    for kind, column, owners in (("factor", "scenario", factors), ("covariate", "subject", covariates)):
        for name in dict.fromkeys(name for values in owners.values() for name in values):
            cut_points = list(study.protocol.analysis.cut_points.get(name, ())) or _edges_judged(study.protocol, name)
            grouping = _grouping(
                kind, column, {owner: values.get(name) for owner, values in owners.items()}, cut_points
            )
            if len(grouping.levels) > 1 or cut_points:
                found[f"{name} ({kind})" if name in found else name] = grouping
    for state in study_states(validation):
        if levels := seen_levels(validation, state):
            found[f"{state} (state)" if state in found else state] = _of_state(study.protocol, state, levels)
    return found


def _of_state(protocol: Protocol, state: str, levels: list[str]) -> Grouping:
    """Levels that mean the same, such as 0 and 0.0, are one. Numbers can be divided, as those of a covariate can."""
    spelling = {as_value(level): level for level in reversed(levels)}
    values: dict[str, Factor | None] = {level: spelling[as_value(level)] for level in levels}
    cut_points = list(protocol.analysis.cut_points.get(state, ())) or _edges_judged(protocol, state)
    if not any(isinstance(value, str) for value in spelling) and (cut_points or len(spelling) > _MOST_FLAG_LEVELS):
        values = {level: as_value(level) for level in levels}
    return _grouping("covariate", STATE + state, values | {"": None}, cut_points)._replace(kind="state")


def breakdown(
    validation: Validation,
    vital: str,
    by: str,
    *,
    variants: Iterable[str] | None = None,
    weighting: Weighting = "pooled",
) -> pd.DataFrame:
    """A row for each variant and `level` of one of the `groupings`, with every accuracy metric and its interval.

    For a state, `left_out_share` is that of the variant's windows or readings which are not of that level.
    """
    known = groupings(validation)
    if by not in known:
        raise InputError(f"The results cannot be grouped by {by!r}. {choices_hint(by, known)}")
    protocol, levels = validation.study.protocol, known[by].levels
    is_state, state = known[by].kind == "state", known[by].column.removeprefix(STATE)
    if by == RATE_BAND:
        declared = [edge for name, edges in protocol.analysis.rate_bands.items() if name == vital for edge in edges]
        edges = declared or sorted({*_RATE_EDGES[vital], *_edges_judged(protocol, RATE, vital)})
        levels = _band_names(edges)

    def placed(rows: pd.DataFrame) -> pd.DataFrame:
        if by == RATE_BAND:
            return rows.assign(place=np.digitize(rows["reference"], edges))
        places = {owner: levels.index(level) for owner, level in known[by].level_of.items()}
        owners = levels_of(rows, state) if is_state else rows[known[by].column]
        return rows.assign(place=owners.map(places).to_numpy())

    def row(variant: str, level: str, group: Group, n_excused: int = 0) -> dict[str, Any]:
        labels = {"variant": variant, "vital": vital, "by": by, "level": level, "weighting": weighting}
        overlap = validation.overlap(vital, variant)
        metrics = group.accuracy(protocol, tolerance_of(protocol, vital), weighting, overlap).columns()
        marks = {"simulated": group.simulated.any(), "basis": validation.basis(vital, variant), "n_excused": n_excused}
        marks["left_out_share"] = 1 - len(group.estimate) / totals[variant] if is_state and variant else np.nan
        return labels | {"n_windows": metrics.pop("n_referenced")} | metrics | marks

    scored, keys = validation.shown(vital), ["variant", "place"]
    if variants is not None:
        scored = scored[scored["variant"].isin(list(variants))]
    if is_state:
        scored = scored[scored["variant"].isin([v for v in validation.variants if state in validation.states(v)])]
    totals = scored["variant"].value_counts().to_dict()
    excused = placed(validation.excused(vital)).groupby(keys).size().to_dict()
    groups = sorted(groups_of(placed(scored), keys), key=lambda item: item[0])
    rows = [row(name, levels[place], group, excused.get((name, place), 0)) for (name, place), group in groups]
    return pd.DataFrame(rows, columns=list(row("", "", Group.of(scored.iloc[:0]))))


def coverage_curve(validation: Validation, vital: str) -> pd.DataFrame:
    """For each variant with a quality: the coverage and MAE if it reported every window of `min_quality` or more."""
    columns = ["variant", "vital", "min_quality", "coverage", "mae", "simulated"]
    curves = []
    for variant, windows in validation.shown(vital).groupby("variant"):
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


def _edges_judged(protocol: Protocol, name: str, vital: str | None = None) -> list[float]:
    """The ends of the bands that criteria are limited to."""
    conditions = [c.where.get(name) for c in protocol.acceptance.criteria if vital in (None, c.vital)]
    return sorted({edge for band in conditions if isinstance(band, Band) for edge in band.edges})


def _grouping(kind: str, column: str, values: Mapping[str, Factor | None], cut_points: list[float]) -> Grouping:
    given = {owner: value for owner, value in values.items() if value is not None}
    numbers = [value for value in given.values() if not isinstance(value, bool | str)]
    automatic = not cut_points and kind == "covariate" and len(set(numbers)) > _MOST_NUMERIC_LEVELS
    if len(numbers) < len(given):
        level_of = {owner: level_text(value) for owner, value in given.items()}
        order = list(level_of.values())
    elif cut_points or automatic:
        shares = [1 / 3, 2 / 3] if len(numbers) >= 9 else [0.5]  # Thirds, once each can have an interval.
        edges = cut_points or np.unique(np.quantile(numbers, shares, method="higher")).tolist()
        order = _band_names(edges)
        level_of = {owner: order[int(np.digitize(float(value), edges))] for owner, value in given.items()}
    else:
        level_of = {owner: level_text(value) for owner, value in given.items()}
        order = [level_text(number) for number in sorted(numbers)]
    level_of = {owner: level_of.get(owner, NOT_GIVEN) for owner in values}
    levels = [level for level in dict.fromkeys([*order, NOT_GIVEN]) if level in level_of.values()]
    return Grouping(kind, column, level_of, levels, automatic and len(numbers) == len(given))


def _band_names(edges: list[float]) -> list[str]:
    return [band.name for band in bands_between(edges)]
