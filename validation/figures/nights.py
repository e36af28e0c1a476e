"""A variant against the reference, with a dot for each night."""

import altair as alt
import pandas as pd

from ..scoring.results import Validation
from ..ward.nights import EVENTS, SEVERITY_EDGES_PER_HOUR, comparable_nights, nights
from ..wording import NIGHT_MEASURE_NAME, counted
from .style import GREY, Figure, titled, tooltips, variant_colours

_MARGIN = 0.1


def night_figure(validation: Validation, variant: str, measure: str) -> Figure:
    table = comparable_nights(nights(validation), measure)
    table = table[table["variant"] == variant].assign(radar=table[measure], reference=table[f"reference_{measure}"])
    points = table[["recording", "radar", "reference"]].dropna().round(2)
    values = pd.concat([points["radar"], points["reference"]])
    low, high = 0 if measure == EVENTS else (1 - _MARGIN) * values.min(), (1 + _MARGIN) * max(1, values.max())
    lines, notes = [(low, low, high, high)], [counted(len(points), "night")]
    if measure == EVENTS and (edges := [edge for edge in SEVERITY_EDGES_PER_HOUR if edge < high]):
        lines += [line for edge in edges for line in ((edge, low, edge, high), (low, edge, high, edge))]
        notes.append("The straight lines part the classes of severity")
    scale = alt.Scale(domain=[low, high], nice=False)
    x, y = alt.X("reference:Q", title="Reference", scale=scale), alt.Y("radar:Q", title="Radar", scale=scale)
    guides = alt.Chart(pd.DataFrame(lines, columns=["reference", "radar", "to_x", "to_y"])).mark_rule(color=GREY)
    dots = alt.Chart(points).mark_circle(size=60, opacity=0.7, color=variant_colours(validation)[variant])
    tips = tooltips(recording="Recording", radar="Radar", reference="Reference")
    chart = guides.encode(x=x, y=y, x2="to_x:Q", y2="to_y:Q") + dots.encode(x=x, y=y, tooltip=tips)
    return titled(chart, validation, NIGHT_MEASURE_NAME[measure], notes, drawn=len(points), width=300, height=220)
