"""Bland-Altman and scatter plots."""

import re
from math import inf, nan
from typing import Any

import altair as alt
import pandas as pd

from ..pairs.groups import estimate_in
from ..scoring.results import Validation
from ..wording import UNIT, counted, marked_coverage, number
from .style import (
    GREY,
    LONGEST_LABEL_PX,
    MOST_POINTS,
    Figure,
    by_variant,
    excused_note,
    thinned,
    titled,
    variant_colours,
    window_tooltips,
)

_BAR_GAP_PX = 7
_GRID_POINTS = 1600
_GRID_COLUMNS = 4
_PART_OF_A_NAME = r".{1,26}$|.{1,25}[,(_-]|.{26}"  # The variants of a sweep differ only in how their names end.
_SIZE = {"width": 330, "height": 200}


def bland_altman_figure(validation: Validation, vital: str, variant: str) -> Figure:
    """The bias and the limits of agreement. Their 95 % intervals stand beside the plot, where they hide no point."""
    points, row = _points(validation, vital, variant), _row(validation, vital, variant)
    levels, title = _levels(row), f"Radar \u2212 reference ({UNIT[vital]})"
    shown = pd.concat([points["difference"], levels["difference"], pd.Series([0.0])])
    margin = max(0.12 * (shown.max() - shown.min()), 0.01)
    ends = [shown.min() - margin, shown.max() + margin]
    bounded = levels.dropna(subset=["lower", "upper"], how="all").fillna({"lower": -inf, "upper": inf})
    y = alt.Y("difference:Q", title=title, scale=alt.Scale(domain=ends, nice=False), axis=alt.Axis(tickCount=6))
    chart = alt.layer(
        _dots(validation, variant, points).encode(x=_mean_axis(vital), y=y),
        _rules(alt.Chart(levels)).encode(y=y),
        *_interval_bars(bounded, ends, y),
    )
    notes = [f"Bias {number(row['bias'])} (solid line), limits {_limits(row)} (dashed)", *_extent(points, row)]
    notes[1] += ". Bars on the right: 95 % intervals" if len(bounded) else ""
    return titled(chart, validation, f"{variant}: Bland-Altman plot", notes, drawn=len(points), **_SIZE)


def _interval_bars(levels: pd.DataFrame, ends: list[float], y: alt.Y) -> list[Any]:
    """From few subjects an interval can dwarf the data or lack an end, so an arrowhead cuts it at the plot's edge."""
    if levels.empty:
        return []
    levels = levels.assign(offset=_BAR_GAP_PX * (1 + levels.index))
    x = alt.value(alt.expr("width + datum.offset"))
    bars = levels.assign(difference=levels["lower"].clip(*ends), to=levels["upper"].clip(*ends))
    marks = pd.concat(
        [
            levels.assign(shape="square"),
            levels[levels["lower"] < ends[0]].assign(difference=ends[0], shape="triangle-down"),
            levels[levels["upper"] > ends[1]].assign(difference=ends[1], shape="triangle-up"),
        ]
    )
    bars, marks = (part.drop(columns=["lower", "upper"]) for part in (bars, marks))  # JSON has no infinity.
    heads = alt.Chart(marks).mark_point(color=GREY, filled=True, opacity=1, size=30, shape=alt.expr("datum.shape"))
    return [alt.Chart(bars).mark_rule(color=GREY, strokeWidth=1.5).encode(x=x, y=y, y2="to:Q"), heads.encode(x=x, y=y)]


def scatter_figure(validation: Validation, vital: str, variant: str) -> Figure:
    points = _points(validation, vital, variant)
    rates = pd.concat([points["estimate"], points["reference"]])
    ends = [rates.min() - 1, rates.max() + 1] if len(rates) else [0, 1]
    scale = alt.Scale(domain=ends, nice=False, zero=False)
    x = alt.X("reference:Q", title=f"Reference ({UNIT[vital]})", scale=scale)
    y = alt.Y("estimate:Q", title=f"Radar ({UNIT[vital]})", scale=scale)
    identity = alt.Chart(pd.DataFrame({"reference": ends, "estimate": ends})).mark_line(color=GREY, strokeWidth=1)
    chart = identity.encode(x=x, y=y) + _dots(validation, variant, points).encode(x=x, y=y)
    notes = ["On the line, both agree", *_extent(points, _row(validation, vital, variant))]
    return titled(chart, validation, f"{variant}: radar against reference", notes, drawn=len(points), **_SIZE)


def bland_altman_grid(validation: Validation, vital: str) -> Figure:
    """A small plot for each variant, best first, all on the same scales."""
    names = validation.reporting_variants(vital)
    most, parts, panels = min(400, _GRID_POINTS // max(1, len(names))), [], []
    for name in names:
        row = _row(validation, vital, name)
        lines = re.findall(_PART_OF_A_NAME, name)
        panels.append("\n".join([*lines, f"{_limits(row)}; {marked_coverage(row)}"]))
        points = thinned(_points(validation, vital, name), "difference", most)[["mean", "difference"]].round(2)
        parts.append(pd.concat([points, _levels(row)[["difference", "limit"]]]).assign(variant=name, panel=panels[-1]))
    y = alt.Y("difference:Q", title=f"Difference ({UNIT[vital]})")
    dots = alt.Chart().mark_circle(size=9, opacity=0.5).transform_filter("isValid(datum.mean)")
    dots = dots.encode(
        x=_mean_axis(vital).title(f"Mean ({UNIT[vital]})"), y=y, **by_variant(validation, names, legend=False)
    )
    rules = _rules(alt.Chart().transform_filter("!isValid(datum.mean)")).encode(y=y)
    header = alt.Header(labelExpr="split(datum.value, '\\n')", labelPadding=2, labelLimit=LONGEST_LABEL_PX - 90)
    data = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    chart = alt.layer(dots, rules, data=data).properties(width=165, height=105)
    grid = chart.facet(alt.Facet("panel:N", sort=panels, title=None, header=header), columns=_GRID_COLUMNS, spacing=12)
    note = f"Under each name: limits of agreement; coverage. Up to {most} points are drawn, extremes included"
    notes = [note, *excused_note(validation.ranking(vital))]
    return titled(grid, validation, "Bland-Altman plots of every variant", notes, drawn=len(names))


def _points(validation: Validation, vital: str, variant: str) -> pd.DataFrame:
    pairs = validation.shown_by(vital, variant)[["recording", "start_s", "estimate", "reference"]]
    pairs = pairs[pairs["estimate"].notna()]
    return pairs.assign(
        mean=(pairs["estimate"] + pairs["reference"]) / 2, difference=pairs["estimate"] - pairs["reference"]
    )


def _row(validation: Validation, vital: str, variant: str) -> Any:
    """With no numbers for a variant that a filter left no result of."""
    ranking = validation.ranking(vital)
    rows = ranking.to_numpy(dtype=object)[(ranking["variant"] == variant).to_numpy()]
    row = dict(zip(ranking.columns, rows[0], strict=True)) if len(rows) else dict.fromkeys(ranking.columns, nan)
    return row | {"basis": validation.basis(vital, variant)}


def _levels(row: Any) -> pd.DataFrame:
    estimates = [estimate_in(row, name) for name in ("bias", "loa_lower", "loa_upper")]
    levels = pd.DataFrame(estimates, columns=["difference", "lower", "upper"], dtype=float)
    return levels.assign(limit=[0, 1, 1]).dropna(subset="difference")


def _dots(validation: Validation, variant: str, points: pd.DataFrame) -> Any:
    chart = alt.Chart(thinned(points, "difference").round(3))
    dots = chart.mark_circle(size=16, opacity=0.45, color=variant_colours(validation)[variant])
    return dots.encode(tooltip=window_tooltips())


def _rules(chart: Any) -> Any:
    dashes = alt.when(alt.datum.limit).then(alt.value([5, 4])).otherwise(alt.value([1, 0]))
    return chart.mark_rule(color=GREY, strokeWidth=1.3).encode(strokeDash=dashes)


def _mean_axis(vital: str) -> alt.X:
    return alt.X("mean:Q").title(f"Mean of radar and reference ({UNIT[vital]})").scale(zero=False)


def _limits(row: Any) -> str:
    return f"{number(row['loa_lower'])} to {number(row['loa_upper'])}"


def _extent(points: pd.DataFrame, row: Any) -> list[str]:
    drawn = f"{MOST_POINTS:,} drawn of " if len(points) > MOST_POINTS else ""
    extent = f"{drawn}{counted(len(points), row['basis'].removesuffix('s'))}, {marked_coverage(row)} coverage"
    return [extent, *excused_note(pd.DataFrame([row]))]
