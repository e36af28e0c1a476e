"""Colours, titles and thinning that all figures share."""

import json
from itertools import chain, cycle
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from ...study.signals import VITALS
from ..beats.series import REFERENCE
from ..pairs.groups import CONSTANT_GUESS
from ..scoring.results import Validation
from ..tables.times import times_of_day
from ..wording import EXCUSED_MEANS, is_much_excused

Figure = alt.Chart | alt.LayerChart | alt.FacetChart
# Okabe and Ito's colours, which readers with any kind of colour blindness tell apart, on white or black.
_PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#B8A800")
_SHAPES = ("circle", "square", "triangle-up", "diamond", "cross", "triangle-down")
GREY = "#7D7D7D"
MOST_POINTS = 1200
LONGEST_LABEL_PX = 260


def variant_colours(validation: Validation) -> dict[str, str]:
    """In the order of the whole study's ranking, so that the best seven differ, and none shares the best one's."""
    colours = chain(_PALETTE[:1], cycle(_PALETTE[1:]))
    return dict(zip(_in_order(validation), colours, strict=False)) | dict.fromkeys((CONSTANT_GUESS, REFERENCE), GREY)


def by_variant(validation: Validation, variants: list[str], *, shapes: bool = False, legend: bool = True) -> Any:
    """Encodings for the column `variant`. `shapes` tell apart those that share a colour."""
    colours = variant_colours(validation)
    key = alt.Legend(orient="bottom", columns=4, labelLimit=LONGEST_LABEL_PX, symbolOpacity=1) if legend else None
    scale = alt.Scale(domain=variants, range=[colours.get(name, GREY) for name in variants])
    encodings: dict[str, Any] = {"color": alt.Color("variant:N", title=None, scale=scale, legend=key)}
    if shapes:
        rest = _in_order(validation)[1:]
        rounds = {name: place // (len(_PALETTE) - 1) % len(_SHAPES) for place, name in enumerate(rest)}
        scale = alt.Scale(domain=variants, range=[_SHAPES[rounds.get(name, 0)] for name in variants])
        encodings["shape"] = alt.Shape("variant:N", title=None, scale=scale, legend=key)
    return encodings


def titled(
    chart: Any, validation: Validation, title: str, notes: list[str] | None = None, *, drawn: int = 1, **size: Any
) -> Figure:
    """`drawn` counts the values that it shows; see `is_empty`."""
    subtitle = validation.labels + (notes or [])
    heading = alt.Title(title, subtitle=subtitle or alt.Undefined, anchor="start", subtitleColor=GREY)
    figure: Figure = chart.copy(deep=False)  # `properties` would check the whole chart against its schema.
    for name, value in {"title": heading, "usermeta": {"drawn": int(drawn)}, **size}.items():
        figure[name] = value
    return figure


def excused_note(rows: pd.DataFrame) -> list[str]:
    """What the mark on a coverage means, if any of these rows of results has it."""
    return [EXCUSED_MEANS] if any(map(is_much_excused, rows.to_dict("records"))) else []


def is_empty(figure: Figure | None) -> bool:
    """Whether it would be bare axes. No page shows such a figure."""
    return figure is None or figure["usermeta"] == {"drawn": 0}


def tooltips(**titles: str) -> list[alt.Tooltip]:
    """For each column, as it stands."""
    return [alt.Tooltip(f"{column}:N", title=title) for column, title in titles.items()]


def window_tooltips() -> list[alt.Tooltip]:
    return tooltips(recording="Recording", start_s="From (s)", estimate="Radar", reference="Reference")


def time_axis(validation: Validation, recording: str, title: str, *, nice: bool = True) -> alt.X:
    """For `time_s` of a recording. A night's is labelled with the time of day."""
    if (clock := times_of_day(validation).get(recording)) is None:
        return alt.X("time_s:Q", title=f"{title} (s)", scale=alt.Scale(nice=nice))
    ticks = clock.ticks()
    labels = f"{json.dumps(list(ticks.values()))}[indexof({json.dumps(list(ticks))}, datum.value)]"
    axis, scale = alt.Axis(values=list(ticks), tickCount=len(ticks), labelExpr=labels), alt.Scale(nice=False)
    return alt.X("time_s:Q", title=f"{title} (time of day, {clock.zone})", axis=axis, scale=scale)


def names_axis(field: str, order: list[str]) -> alt.Y:
    return alt.Y(f"{field}:N", sort=order, title=None, axis=alt.Axis(labelLimit=LONGEST_LABEL_PX, ticks=False))


def thinned(points: pd.DataFrame, by: str, most: int = MOST_POINTS) -> pd.DataFrame:
    """Evenly through the ranks, so that the spread and both extremes stay."""
    if len(points) <= most:
        return points
    return points.sort_values(by).iloc[np.linspace(0, len(points) - 1, most).astype(int)]


def _in_order(validation: Validation) -> list[str]:
    whole = validation.whole
    return list(
        dict.fromkeys([*(name for vital in VITALS for name in whole.reporting_variants(vital)), *whole.variants])
    )
