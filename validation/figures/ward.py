"""The error grid, the four-quadrant plot, and where alarms went wrong."""

from typing import Any

import altair as alt
import pandas as pd

from ..scoring.results import Validation
from ..tables.times import DAY_S, TimeOfDay, times_of_day, zones
from ..ward.alarms import DETECTED, FALSE, MISSED, alarm_events
from ..ward.consequences import ZONES, changes, zoned
from ..wording import UNIT, VITAL_NAME, counted
from .style import GREY, MOST_POINTS, Figure, names_axis, thinned, titled, tooltips, variant_colours, window_tooltips

_SIZE = {"width": 300, "height": 220}
_ZONE_COLOURS = ["#009E73", "#56B4E9", "#E69F00", "#D55E00", "#CC79A7"]
_OUTCOMES = {DETECTED: ("#009E73", "circle"), MISSED: ("#D55E00", "diamond"), FALSE: ("#E69F00", "triangle-up")}


def error_grid_figure(validation: Validation, vital: str, variant: str) -> Figure:
    grid, points = validation.study.protocol.analysis.grid(vital), zoned(validation, vital, variant)
    top_bpm = 1.1 * pd.concat([points["estimate"], points["reference"], pd.Series([grid.high_bpm])]).max()
    scale, close = alt.Scale(domain=[0, top_bpm], nice=False), grid.close_percent / 100
    x = alt.X("reference:Q", title=f"Reference ({UNIT[vital]})", scale=scale)
    y = alt.Y("estimate:Q", title=f"Radar ({UNIT[vital]})", scale=scale)
    edges: list[tuple[float, ...]] = [(0, 0, top_bpm, top_bpm * (1 + side * close)) for side in (-1, 1)]
    for bpm in grid.edges_bpm:
        edges += [(bpm, 0, bpm, top_bpm), (0, bpm, top_bpm, bpm)]
    # Each zone is thinned alone, or the few dangerous points would be lost among the many good ones.
    drawn = pd.concat([points[:0], *(thinned(own, "reference", MOST_POINTS // 3) for _, own in points.groupby("zone"))])
    colour = alt.Color("zone:N", title="Zone", scale=alt.Scale(domain=list(ZONES), range=_ZONE_COLOURS))
    chart = _lines(edges).encode(x=x, y=y) + _dots(drawn).encode(x=x, y=y, color=colour)
    extent = counted(len(points), validation.basis(vital, variant).removesuffix("s"))
    notes = [f"{len(drawn):,} drawn of {extent}, the rare zones favoured" if len(drawn) < len(points) else extent]
    return titled(
        chart, validation, f"{variant}: error grid, {VITAL_NAME[vital].lower()}", notes, drawn=len(points), **_SIZE
    )


def four_quadrant_figure(validation: Validation, vital: str, variant: str) -> Figure:
    least_bpm = validation.study.protocol.analysis.grid(vital).least_change_bpm
    points = changes(validation, vital, variant).query("counted")
    reach_bpm = 1.1 * pd.concat([points["estimate"], points["reference"], pd.Series([2 * least_bpm])]).abs().max()
    scale = alt.Scale(domain=[-reach_bpm, reach_bpm], nice=False)
    x = alt.X("reference:Q", title=f"Change in the reference ({UNIT[vital]})", scale=scale)
    y = alt.Y("estimate:Q", title=f"Change in the radar ({UNIT[vital]})", scale=scale)
    edges: list[tuple[float, ...]] = [(-reach_bpm, 0, reach_bpm, 0), (0, -reach_bpm, 0, reach_bpm)]
    for side in (-least_bpm, least_bpm):
        edges += [(side, -least_bpm, side, least_bpm), (-least_bpm, side, least_bpm, side)]
    dots = _dots(thinned(points, "reference")).encode(x=x, y=y, color=alt.value(variant_colours(validation)[variant]))
    notes = [f"{points['followed'].sum():,} of {counted(len(points), 'change')} outside the square go the same way"]
    title = f"{variant}: changes of {VITAL_NAME[vital].lower()}"
    return titled(_lines(edges).encode(x=x, y=y) + dots, validation, title, notes, drawn=len(points), **_SIZE)


def alarm_figure(validation: Validation, variant: str, alarm: str | None = None) -> Figure | None:
    """Each episode and false alarm in its recording. None if there is neither."""
    events = alarm_events(validation)
    events = events[(events["variant"] == variant) & ((events["alarm"] == alarm) | (alarm is None))]
    if events.empty:
        return None
    drawn = pd.concat(thinned(own, "start_s") for _, own in events.groupby("outcome"))
    titles = {"recording": "Recording", "alarm": "Alarm", "vital": "Vital sign", "outcome": "Outcome"}
    titles |= {"start_s": "From (s)", "end_s": "To (s)", "note": "Note"}
    data = drawn[list(titles)].assign(start_min=drawn["start_s"] / 60, end_min=drawn["end_s"] / 60).round(2)
    x, clocks = alt.X("start_min:Q", title="Time (min)"), times_of_day(validation)
    if set(data["recording"]) <= set(clocks):
        data, titles = _by_time_of_day(data, clocks), titles | {"time_of_day": "Time of day"}
        step_min = 15 if data["end_min"].max() - data["start_min"].min() < 180 else 60
        ticks_min = list(range(int(data["start_min"].min() // 60 * 60), int(data["end_min"].max()) + 60, step_min))
        axis = alt.Axis(values=ticks_min, labelExpr="utcFormat(datum.value * 60000, '%H:%M')", labelOverlap=True)
        x = alt.X(
            "start_min:Q",
            title=f"Time of day ({zones(validation)})",
            axis=axis,
            scale=alt.Scale(zero=False, nice=False, padding=12),
        )
    colours, shapes = (
        alt.Scale(domain=list(_OUTCOMES), range=list(looks)) for looks in zip(*_OUTCOMES.values(), strict=True)
    )
    legend = alt.Legend(orient="top", title=None)
    base = alt.Chart(data).encode(
        x=x,
        y=names_axis("recording", sorted(set(data["recording"]))),
        color=alt.Color("outcome:N", scale=colours, legend=legend),
    )
    marks = base.mark_point(filled=True, size=90, opacity=0.9).encode(
        shape=alt.Shape("outcome:N", scale=shapes, legend=legend), tooltip=tooltips(**titles)
    )
    chart = base.mark_rule(strokeWidth=3, opacity=0.5).encode(x2="end_min:Q") + marks
    notes = [f"{len(drawn):,} drawn of {len(events):,}"] * (len(drawn) < len(events))
    return titled(chart, validation, f"{variant}: episodes and false alarms", notes, width=520, height=alt.Step(18))


def _by_time_of_day(events: pd.DataFrame, clocks: dict[str, TimeOfDay]) -> pd.DataFrame:
    """With minutes since midnight. Among nights, one that began after midnight lies beside those that began before."""
    has_nights = any(clock.since_midnight_s(clock.duration_s) > DAY_S for clock in clocks.values())
    starts_min, texts = [], []
    for recording, start_s in zip(events["recording"], events["start_s"], strict=True):
        clock = clocks[recording]
        is_next_day = has_nights and clock.since_midnight_s(0) < DAY_S / 2
        starts_min.append((clock.since_midnight_s(start_s) + (DAY_S if is_next_day else 0)) / 60)
        texts.append(clock.text(start_s))
    lengths_min = events["end_min"] - events["start_min"]
    return events.assign(start_min=starts_min, end_min=lengths_min + starts_min, time_of_day=texts)


def _lines(edges: list[Any]) -> Any:
    table = pd.DataFrame(edges, columns=["reference", "estimate", "to_x", "to_y"])
    return alt.Chart(table).mark_rule(color=GREY, strokeWidth=1, clip=True).encode(x2="to_x:Q", y2="to_y:Q")


def _dots(points: pd.DataFrame) -> Any:
    dots = alt.Chart(points.round(3)).mark_circle(size=16, opacity=0.6)
    return dots.encode(tooltip=window_tooltips())
