"""Figures of error and coverage."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from ..pairs.groups import CONSTANT_GUESS, LEAST_RANKED_COVERAGE
from ..scoring.results import Validation
from ..scoring.strata import breakdown, coverage_curve, groupings
from ..wording import UNIT, VITAL_NAME, marked_coverage, number, percent
from .style import (
    GREY,
    LONGEST_LABEL_PX,
    MOST_POINTS,
    Figure,
    by_variant,
    excused_note,
    names_axis,
    time_axis,
    titled,
    tooltips,
)

# The same steps in every study, so that a dark cell always means a large error.
ERROR_STEPS: dict[str, list[float]] = {"heart": [1, 2, 5, 10], "breath": [0.5, 1, 2, 4]}
ERROR_COLOURS = ["#EAF3F8", "#FDE3B8", "#FBA876", "#D7301F", "#7F0000"]
_LOG_TICKS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200]
_MOST_WIDE_COLUMNS = 5


def ranking_figure(validation: Validation, vital: str) -> Figure:
    """Each variant's MAE with its 95 % interval, on a log scale."""
    rows = validation.ranking(vital).dropna(subset="mae")
    labels = [
        f"{number(row['mae'])} at {marked_coverage(row)}{', offline' if row['variant'] in validation.offline else ''}"
        for row in rows.to_dict("records")
    ]
    values = rows[["mae", "mae_ci_lower", "mae_ci_upper"]].clip(_LOG_TICKS[0], _LOG_TICKS[-1])
    data = values.assign(variant=rows["variant"], label=labels)
    scale, axis = _log_axis(values.min().min(), values.max().max())
    title = f"Mean absolute error ({UNIT[vital]}, log scale)"
    x, names = alt.X("mae:Q", title=title, scale=scale, axis=axis), list(rows["variant"])
    base = alt.Chart(data).encode(y=names_axis("variant", names))
    colour = by_variant(validation, names, legend=False)
    layers = (
        alt.Chart(data[data["variant"] == CONSTANT_GUESS]).mark_rule(color=GREY, strokeDash=[4, 4]).encode(x=x),
        base.mark_rule(strokeWidth=2).encode(x=alt.X("mae_ci_lower:Q", title=title), x2="mae_ci_upper:Q", **colour),
        base.mark_point(filled=True, size=70, opacity=1).encode(
            x=x, **by_variant(validation, names, shapes=True, legend=False)
        ),
        base.mark_text(align="left", dx=8, color=GREY).encode(x=alt.value(alt.expr("width")), text="label:N"),
    )
    note = "Lines are 95 % intervals over subjects. " if rows["mae_ci_lower"].count() else ""
    note += "On the right: the error, at its coverage"
    heading, size = f"{VITAL_NAME[vital]} error of each variant", {"width": 520, "height": alt.Step(19)}
    return titled(alt.layer(*layers), validation, heading, [note, *excused_note(rows)], drawn=len(rows), **size)


def scenario_figure(validation: Validation, vital: str, factor: str | None = None) -> Figure:
    """A heat map of MAE and coverage, with the scenarios grouped by a factor: by default the protocol's first."""
    rows = validation.by_scenario(vital)
    factors = {name: grouping for name, grouping in groupings(validation).items() if grouping.kind == "factor"}
    grouping = factors.get(factor or next(iter(factors), ""))
    cells = rows.rename(columns={"scenario": "level"})
    if grouping is None or (not factor and len(grouping.levels) == len(grouping.level_of)):
        return _heat_map(validation, vital, cells, "scenario")
    cells = cells.assign(group=cells["level"].map(grouping.level_of))
    return _heat_map(validation, vital, cells, "scenario", grouping.levels)


def error_map(validation: Validation, vital: str, by: str) -> Figure:
    """The same heat map by subject, by recording, or by any other of the `groupings`."""
    cells = breakdown(validation, vital, by).assign(status="ok")
    order = groupings(validation)[by].levels or list(cells["level"].unique())
    return _heat_map(validation, vital, cells.sort_values("level", key=lambda names: names.map(order.index)), by)


def coverage_figure(validation: Validation, vital: str) -> Figure | None:
    """Error against coverage as the least quality falls. None if no variant has a quality."""
    curves = coverage_curve(validation, vital)
    names = [name for name in validation.ranking(vital)["variant"] if name in set(curves["variant"])][:7]
    if not names:
        return None
    curves = curves.loc[curves["variant"].isin(names), ["variant", "min_quality", "coverage", "mae"]].round(4)
    settings = validation.ranking(vital).loc[lambda rows: rows["variant"].isin(names), ["variant", "coverage", "mae"]]
    axes = {
        "x": alt.X("coverage:Q", title="Coverage", axis=alt.Axis(format="%"), scale=alt.Scale(domain=[0, 1])),
        "y": alt.Y("mae:Q", title=f"MAE ({UNIT[vital]})"),
    }
    tips = tooltips(variant="Variant", min_quality="Least quality", coverage="Coverage", mae="MAE")
    lines = alt.Chart(curves).mark_line().encode(**axes, **by_variant(validation, names), tooltip=tips)
    dots = alt.Chart(settings).mark_point(filled=True, size=80, opacity=1)
    chart = lines + dots.encode(**axes, **by_variant(validation, names))
    note = "Windows are added from the highest quality down. A dot is what the variant reports"
    return titled(chart, validation, f"{VITAL_NAME[vital]}: error against coverage", [note], width=560, height=220)


def recording_figure(validation: Validation, vital: str, recording: str, variants: list[str]) -> Figure:
    """The variants' rates over the reference's, through one recording."""

    def at_centres(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
        rows = table[(table["recording"] == recording) & (table["vital"] == vital)]
        return rows[list(columns)].assign(time_s=(rows["start_s"] + rows["end_s"]) / 2).round(3)

    devices = [name for name in variants if validation.has_readings(vital, name)]
    estimates = at_centres(validation.displayed, "variant", "estimate").dropna()
    estimates = estimates[estimates["variant"].isin(variants) & (estimates["time_s"] >= 0)]
    # The first variant is drawn last, so that the others do not hide it.
    estimates = estimates.sort_values("variant", key=lambda names: names.map(variants[::-1].index), kind="stable")
    reference = at_centres(validation.references, "reference")
    x = time_axis(validation, recording, "Middle of the window or reading" if devices else "Middle of the window")
    rate: dict[str, Any] = {"title": f"{VITAL_NAME[vital]} ({UNIT[vital]})", "scale": alt.Scale(zero=False)}
    line = alt.Chart(reference.iloc[:: 1 + len(reference) // MOST_POINTS])
    line = line.mark_line(color=GREY, strokeWidth=3, invalid="break-paths-show-domains")
    dots = alt.Chart(estimates.iloc[:: 1 + len(estimates) // (3 * MOST_POINTS)])
    layers = line.encode(x=x, y=alt.Y("reference:Q", **rate)) + dots.mark_point(filled=True, opacity=0.85).encode(
        x=x, y=alt.Y("estimate:Q", **rate), **by_variant(validation, variants, shapes=True)
    )
    notes, drawn = ["The grey line is the reference"], len(estimates) + reference["reference"].count()
    if len(values := at_centres(validation.values, "reference").dropna().drop_duplicates()):
        marks = alt.Chart(values).mark_point(shape="diamond", filled=True, color="black", size=45, opacity=1)
        layers += marks.encode(x=x, y=alt.Y("reference:Q", **rate))
        notes = ["A diamond is one value of the sparse reference"]
    return titled(layers, validation, recording, notes, drawn=drawn, width=680, height=150)


def _heat_map(
    validation: Validation, vital: str, rows: pd.DataFrame, by: str, groups: list[str] | None = None
) -> Figure:
    ranking = validation.ranking(vital)
    variants, steps = list(ranking.loc[ranking["status"] == "ok", "variant"]), ERROR_STEPS[vital]
    rows = rows[rows["variant"].isin(variants)]
    rows = rows[rows["level"].isin(rows.loc[rows["status"] == "ok", "level"])]
    wide = len(variants) <= _MOST_WIDE_COLUMNS and all(len(name) <= 18 for name in variants)
    scored = rows["status"] == "ok"
    coverages = pd.Series(map(marked_coverage, rows.to_dict("records")), index=rows.index, dtype=str)
    cells = rows[["level", "variant", "mae", "status", *(["group"] if groups else [])]].assign(
        error=rows["mae"].map(error_text),
        coverage=coverages.where(scored, rows["status"] if wide else ""),
        dark=rows["mae"] >= steps[2],
        faint=(rows["mae"] < steps[2]) & (rows["coverage"] < LEAST_RANKED_COVERAGE),  # Silence is no success.
    )
    axis = alt.Axis(orient="top", labelAngle=0 if wide else -45, labelOverlap=False, labelLimit=LONGEST_LABEL_PX)
    base = alt.Chart().encode(
        x=alt.X("variant:N", sort=variants, title=None, axis=axis),
        y=names_axis("level", list(rows["level"].unique())),
        tooltip=tooltips(level=by.capitalize(), variant="Variant", error="MAE", coverage="Coverage"),
    )
    shade = alt.Scale(type="threshold", domain=steps, range=ERROR_COLOURS)
    legend = alt.Legend(orient="bottom", gradientThickness=10, format="~g")
    ink = alt.when(alt.datum.dark).then(alt.value("white")).otherwise(alt.value("black"))
    chart: Any = alt.layer(
        base.mark_rect(color="#E4E4E4", stroke="white"),
        base.mark_rect(stroke="white")
        .transform_filter("isValid(datum.mae) && !datum.faint")
        .encode(color=alt.Color("mae:Q", scale=shade, title=f"MAE ({UNIT[vital]})", legend=legend)),
        base.mark_text(dy=-5, fontWeight="bold").encode(text="error:N", color=ink),
        base.mark_text(dy=7, fontSize=9).encode(text="coverage:N", color=ink),
        data=cells,
    ).properties(width=alt.Step(112 if wide else 40), height=alt.Step(28))
    if groups:
        header = alt.Header(labelAngle=0, labelAlign="left", labelFontWeight="bold", labelColor=GREY)
        chart = chart.facet(row=alt.Row("group:N", sort=groups, title=None, header=header), spacing=6)
        chart = chart.resolve_scale(y="independent")
    notes = [
        "Each cell: MAE above, coverage below",
        f"Grey: no rate, or a small error at under {percent(LEAST_RANKED_COVERAGE)} coverage",
        *excused_note(rows),
    ]
    return titled(chart, validation, f"{VITAL_NAME[vital]} error by {by}", notes, drawn=len(cells))


def error_text(mae: float) -> str:
    """Short enough for a cell of a heat map."""
    return "" if np.isnan(mae) else number(mae, 1 if mae >= 9.995 else 2)


def _log_axis(least: float, most: float) -> tuple[alt.Scale, alt.Axis]:
    least, most = (1.0, 1.0) if np.isnan(least) else (least, most)
    first = max(0, int(np.searchsorted(_LOG_TICKS, least)) - 1)
    ticks = _LOG_TICKS[first : int(np.searchsorted(_LOG_TICKS, most, side="right")) + 1]
    return alt.Scale(type="log", domain=[ticks[0], ticks[-1]], nice=False), alt.Axis(values=ticks, format="~g")
