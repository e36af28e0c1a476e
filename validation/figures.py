"""The figures, defined once for the report and the dashboard."""

from itertools import cycle
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from .cautions import counted
from .results import Validation
from .summary import CONSTANT_GUESS
from .wording import SIMULATED, UNIT, VITAL_NAME, number, percent

Figure = alt.Chart | alt.LayerChart | alt.FacetChart
# Okabe and Ito's colours, which readers with any kind of colour blindness tell apart.
_PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#B8A800")
_GREY = "#8A8A8A"
_MOST_POINTS = 1200
# The same steps in every study, so that a dark cell always means a large error.
_ERROR_STEPS: dict[str, list[float]] = {"heart": [1, 2, 5, 10], "breath": [0.5, 1, 2, 4]}
_ERROR_COLOURS = ["#FFF7EC", "#FDD49E", "#FC8D59", "#D7301F", "#7F0000"]


def variant_colours(validation: Validation) -> dict[str, str]:
    names = sorted(validation.runs["variant"].unique())
    return dict(zip(names, cycle(_PALETTE))) | {CONSTANT_GUESS: _GREY}


def ranking_figure(validation: Validation, vital: str) -> Figure:
    rows = validation.ranking(vital).dropna(subset="mae")
    labels = [
        f"{number(mae)} at {percent(share)} coverage" for mae, share in zip(rows["mae"], rows["coverage"], strict=True)
    ]
    room = alt.Scale(domain=[0, 1.35 * max(rows["mae"].max(), 0.01) if len(rows) else 1])
    base = alt.Chart(rows[["variant", "mae"]].assign(label=labels)).encode(
        x=alt.X("mae:Q", title=f"Mean absolute error ({UNIT[vital]})", scale=room),
        y=alt.Y("variant:N", sort=list(rows["variant"]), title=None),
    )
    bars = base.mark_bar().encode(color=_variant_colour(validation, list(rows["variant"])).legend(None))
    text = base.mark_text(align="left", dx=5, color=_GREY, fontWeight="bold").encode(text="label:N")
    return _titled(bars + text, validation, f"{VITAL_NAME[vital]} error", width=620, height=alt.Step(26))


def scenario_figure(validation: Validation, vital: str) -> Figure:
    """A heat map of MAE, with each cell's coverage beside it."""
    ranking = validation.ranking(vital)
    variants = list(ranking.loc[ranking["status"] == "ok", "variant"])
    rows = validation.by_scenario(vital)
    rows = rows[rows["variant"].isin(variants)]
    labels = [
        f"{number(row['mae'])} ({percent(row['coverage'])})" if row["status"] == "ok" else row["status"]
        for _, row in rows.iterrows()
    ]
    steps = _ERROR_STEPS[vital]
    cells = rows[["scenario", "variant", "mae"]].assign(label=labels, dark=rows["mae"] >= steps[2])
    base = alt.Chart(cells).encode(
        x=alt.X("variant:N", sort=variants, title=None, axis=alt.Axis(orient="top", labelAngle=0, labelOverlap=False)),
        y=alt.Y("scenario:N", sort=list(rows["scenario"].unique()), title=None),
    )
    shade = alt.Scale(type="threshold", domain=steps, range=_ERROR_COLOURS)
    blank = base.mark_rect(color="#E4E4E4", stroke="white")
    shaded = base.mark_rect(stroke="white").transform_filter("isValid(datum.mae)")
    shaded = shaded.encode(
        color=alt.Color("mae:Q", scale=shade, title=f"MAE ({UNIT[vital]})", legend=alt.Legend(orient="bottom"))
    )
    ink = alt.when(alt.datum.dark).then(alt.value("white")).otherwise(alt.value("black"))
    text = base.mark_text().encode(text="label:N", color=ink)
    title = f"{VITAL_NAME[vital]}: MAE and (coverage) by scenario"
    return _titled(blank + shaded + text, validation, title, width=alt.Step(112), height=alt.Step(26))


def bland_altman_figure(validation: Validation, vital: str, variant: str) -> Figure:
    windows = validation.windows
    pairs = windows[(windows["vital"] == vital) & (windows["variant"] == variant)].dropna(
        subset=["estimate", "reference"]
    )
    points = pairs[["recording", "start_s"]].assign(
        mean=(pairs["estimate"] + pairs["reference"]) / 2, difference=pairs["estimate"] - pairs["reference"]
    )
    shown = counted(len(points), "window")
    if len(points) > _MOST_POINTS:  # Evenly through the ranks, so the spread and both extremes stay.
        shown = f"{_MOST_POINTS:,} of {shown} drawn"
        points = points.sort_values("difference").iloc[np.linspace(0, len(points) - 1, _MOST_POINTS).astype(int)]
    row = validation.ranking(vital).set_index("variant").loc[variant].to_dict()
    levels = pd.DataFrame(
        {"difference": [row["bias"], row["loa_lower"], row["loa_upper"]], "limit": [False, True, True]}
    )
    y = alt.Y("difference:Q", title=f"Radar \u2212 reference ({UNIT[vital]})")
    dots = alt.Chart(points.round(3)).mark_circle(size=16, opacity=0.5, color=variant_colours(validation)[variant])
    dots = dots.encode(
        x=alt.X("mean:Q", title=f"Mean of radar and reference ({UNIT[vital]})", scale=alt.Scale(zero=False)),
        y=y,
        tooltip=["recording:N", "start_s:Q", "difference:Q"],
    )
    dashes = alt.when(alt.datum.limit).then(alt.value([5, 4])).otherwise(alt.value([1, 0]))
    rules = alt.Chart(levels.dropna()).mark_rule(color=_GREY, strokeWidth=1.5).encode(y=y, strokeDash=dashes)
    notes = [
        f"Bias {number(row['bias'])}, limits {number(row['loa_lower'])} to {number(row['loa_upper'])}",
        f"{shown}, {percent(row['coverage'])} coverage",
    ]
    return _titled(dots + rules, validation, variant, notes, width=270, height=210)


def recording_figure(validation: Validation, vital: str, recording: str, variants: list[str]) -> Figure:
    """The variants' rates over the reference's, through one recording."""

    def at_centres(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
        rows = table[(table["recording"] == recording) & (table["vital"] == vital)]
        return rows[list(columns)].assign(time_s=(rows["start_s"] + rows["end_s"]) / 2).round(3)

    estimates = at_centres(validation.windows, "variant", "estimate").dropna()
    estimates = estimates[estimates["variant"].isin(variants)]
    reference = at_centres(validation.references, "reference")
    stride = 1 + len(reference) // _MOST_POINTS
    x = alt.X("time_s:Q", title="Middle of the window (s)")
    rate: dict[str, Any] = {"title": f"{VITAL_NAME[vital]} ({UNIT[vital]})", "scale": alt.Scale(zero=False)}
    line = alt.Chart(reference.iloc[::stride]).mark_line(color=_GREY, strokeWidth=3, invalid="break-paths-show-domains")
    dots = alt.Chart(estimates.iloc[::stride]).mark_circle(size=28, opacity=0.85)
    layers = line.encode(x=x, y=alt.Y("reference:Q", **rate)) + dots.encode(
        x=x, y=alt.Y("estimate:Q", **rate), color=_variant_colour(validation, variants)
    )
    return _titled(layers, validation, recording, ["The grey line is the reference"], width=700, height=220)


def _variant_colour(validation: Validation, variants: list[str]) -> alt.Color:
    colours = variant_colours(validation)
    return alt.Color("variant:N", title=None, scale=alt.Scale(domain=variants, range=[colours[v] for v in variants]))


def _titled(chart: Any, validation: Validation, title: str, notes: list[str] | None = None, **size: Any) -> Figure:
    subtitle = [SIMULATED] * validation.simulated + (notes or [])
    heading = alt.Title(title, subtitle=subtitle or alt.Undefined, anchor="start", subtitleColor=_GREY)
    figure: Figure = chart.properties(title=heading, **size)
    return figure
