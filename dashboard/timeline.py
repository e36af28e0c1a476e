"""The panels of a whole recording, or of the stretch that is shown."""

import numpy as np
import pandas as pd

from ..study import Vital
from ..validation.figures.style import GREY, by_variant
from ..validation.wording import UNIT, VITAL_NAME
from . import reduction
from .charts import Spec, clickable
from .panels import ALARM, APNOEA, INK, Panel, range_panel, range_picture
from .reduction import Span
from .take import Take

_MOST_WINDOWS, _MOST_EVENTS, _MOST_STRETCHES = 500, 700, 300
_ROLE_NAME = {"ecg": "ECG", "ppg": "PPG", "belt": "Belt"}


def rates_panel(take: Take, vital: Vital, variants: list[str], span_s: Span) -> Panel:
    """Each window is drawn at its middle. A click picks the nearest."""
    references, windows = (_centred(take.rows(table, vital), span_s) for table in ("references", "windows"))
    notes = ["The grey line is the reference" if references["reference"].notna().any() else "There is no reference"]
    panel = Panel(VITAL_NAME[vital], span_s, UNIT[vital], notes, height=150 if vital == "heart" else 110)
    panel.shade(take.excluded(vital), GREY)
    _shade_apnoeas(panel, take, vital)
    windows = windows[windows["variant"].isin(variants)].assign(
        value=lambda rows: rows["estimate"].fillna(rows["unfiltered_estimate"]),
        error=lambda rows: (rows["estimate"] - rows["reference"]).abs(),
    )
    shown = _worst_of_each_stretch(windows.dropna(subset="value"), span_s, "error")
    line = references.iloc[:: 1 + len(references) // (2 * _MOST_WINDOWS)]
    panel.line(line.rename(columns={"reference": "value"}), GREY, 3)
    if len(references) > _MOST_WINDOWS:
        notes.append("Of neighbouring windows, the one with the largest error is drawn")
    if shown["estimate"].isna().any():
        notes.append("Hollow points were withheld")
    dots = shown[["time_s", "value", "variant"]].assign(reported=shown["estimate"].notna())
    fill = {"condition": {"test": "datum.reported", "value": 0.9}, "value": 0}
    style = _variant_style(take, variants)
    mark = {"type": "point", "filled": True, "size": 40, "opacity": 1, "strokeWidth": 1.2, "aria": False}
    if variants:
        panel.add(dots, mark, x="time_s", y="value", fillOpacity=fill, stroke=style["color"], **style)
    panel.reach_around(pd.concat([line["reference"], shown["value"]]), 2.0)
    _add_window_picker(panel, shown if len(references) > _MOST_WINDOWS and len(shown) else line)
    return panel


def quality_panel(take: Take, vital: Vital, variants: list[str], span_s: Span) -> Panel | None:
    windows = _centred(take.rows("windows", vital), span_s)
    windows = windows[windows["variant"].isin(variants)].dropna(subset="quality")
    if windows.empty:
        return None
    shown = _worst_of_each_stretch(windows.assign(doubt=-windows["quality"]), span_s, "doubt")
    panel = Panel(f"{VITAL_NAME[vital]}: quality", span_s, "0 to 1", y_scale={"domain": [0, 1.05]}, height=55)
    style = {channel: value | {"legend": None} for channel, value in _variant_style(take, variants).items()}
    mark = {"type": "point", "filled": True, "size": 28, "opacity": 0.9, "aria": False}
    panel.add(shown[["time_s", "quality", "variant"]], mark, x="time_s", y="quality", **style)
    return panel


def radar_panels(take: Take, span_s: Span, window_s: Span, range_bins: list[int]) -> list[Panel]:
    radar, panels = take.radar, []
    long = span_s[1] - span_s[0] > reduction.LONGEST_WHOLE_S
    sampled = ["Sampled in short pieces: show 10 minutes or less to see every frame"] * long
    if radar.has_range and radar.samples.shape[1] > 1:
        picture = take.once(("picture", span_s), lambda: range_picture(reduction.movement_db(radar, span_s)))
        panels.append(range_panel(radar, picture, span_s, window_s, range_bins))
    bins = [] if long else range_bins
    points, unit = take.once(("motion", span_s, bins), lambda: reduction.motion(radar, span_s, bins))
    source = ["Of the liveliest chosen bin" if bins else "Of the liveliest bin"] * radar.has_range
    panels.append(Panel("Displacement", span_s, unit, [*source, *sampled]))
    panels[-1].line(points)
    return panels


def reference_panel(take: Take, vital: Vital, span_s: Span, *, pick_events: bool = False) -> Panel | None:
    """The waveform under its beats or breaths; for a list of beats, their intervals."""
    source, events = take.waveform(vital), take.events(vital)
    what = "beats" if vital == "heart" else "breaths"
    if events is not None:
        events = events.assign(value=1000 * events["time_s"].diff())[events["time_s"].between(*span_s)]
    if source:
        role, waveform = source
        panel = Panel(_ROLE_NAME[role], span_s, waveform.unit or "device's units")
        points = take.once(("waveform", role, span_s), lambda: reduction.waveform_points(waveform, span_s))
    elif events is not None:
        panel = Panel("Reference beats", span_s, "Interval (ms)")
        points = events.iloc[:: 1 + len(events) // (4 * _MOST_WINDOWS)]
        panel.reach_around(points["value"], 20.0)
    else:
        return None
    unusable = take.unusable(vital)
    unusable = unusable[(unusable["end_s"] > span_s[0]) & (unusable["start_s"] < span_s[1])]
    panel.shade(unusable.loc[(unusable["start_s"] - unusable["end_s"]).sort_values().index[:_MOST_STRETCHES]], ALARM)
    panel.shade(take.excluded(vital), GREY)
    _shade_apnoeas(panel, take, vital)
    panel.line(points)
    if events is not None and len(events) > _MOST_EVENTS:
        panel.notes.append(f"Show a shorter stretch to see the {what}")
    elif events is not None:
        panel.notes.append(f"Triangles mark the {what}, crosses unusable ones")
        _add_events(panel, events, pick_events)
    panel.notes += ["Orange stretches are unusable"] * bool(len(unusable))
    return panel


def _shade_apnoeas(panel: Panel, take: Take, vital: Vital) -> None:
    if vital != "breath":
        return
    found = take.apnoeas()
    found = found[(found["end_s"] > panel.x_domain[0]) & (found["start_s"] < panel.x_domain[1])]
    panel.shade(found.assign(reason=[f"Apnoea of {length_s:.0f} s" for length_s in found["duration_s"]]), APNOEA)
    panel.notes += ["Blue stretches are apnoeas"] * bool(len(found))


def _add_events(panel: Panel, events: pd.DataFrame, pick: bool) -> None:
    def if_usable(yes: str, no: str) -> Spec:
        return {"condition": {"test": "datum.usable", "value": yes}, "value": no}

    layer = panel.add(
        events[["time_s", "usable", "reason"]].round(3),
        {"type": "point", "filled": True, "size": 70 if pick else 24, "opacity": 1, "clip": False},
        x="time_s",
        y={"value": 2},
        shape=if_usable("triangle-down", "cross"),
        color=if_usable(INK, ALARM),
        tooltip=[{"field": "time_s", "title": "Time (s)"}, {"field": "reason", "title": "Unusable"}],
    )
    if pick:
        clickable(layer, ["time_s"])


def _add_window_picker(panel: Panel, windows: pd.DataFrame) -> None:
    """Clear strips that tile the panel, one a window, so that a click anywhere picks one."""
    windows = windows.drop_duplicates("start_s").sort_values("start_s")[["start_s", "time_s", "reference"]].round(3)
    middles_s = windows["time_s"].to_numpy()
    edges_s = np.concatenate([panel.x_domain[:1], (middles_s[1:] + middles_s[:-1]) / 2, panel.x_domain[1:]])
    strips = windows.assign(left=edges_s[:-1][: len(windows)], right=edges_s[1:][: len(windows)])
    tooltip = [{"field": "start_s", "title": "Window from (s)"}, {"field": "reference", "title": "Reference"}]
    mark = {"type": "rect", "fill": "transparent", "aria": False}
    clickable(panel.add(strips, mark, x="left", x2="right", tooltip=tooltip), ["start_s"])


def _centred(rows: pd.DataFrame, span_s: Span) -> pd.DataFrame:
    rows = rows.assign(time_s=(rows["start_s"] + rows["end_s"]) / 2)
    return rows[rows["time_s"].between(*span_s)]


def _worst_of_each_stretch(windows: pd.DataFrame, span_s: Span, badness: str) -> pd.DataFrame:
    stretch = ((windows["time_s"] - span_s[0]) / (span_s[1] - span_s[0]) * _MOST_WINDOWS).astype(int)
    ordered = windows.assign(stretch=stretch).sort_values(badness, ascending=False)
    return ordered.drop_duplicates(["variant", "stretch"]).sort_values("time_s")


def _variant_style(take: Take, variants: list[str]) -> dict[str, Spec]:
    def encodings() -> dict[str, Spec]:
        found = by_variant(take.review.validation, variants, shapes=True)
        legend = {"orient": "bottom", "direction": "horizontal", "labelLimit": 260, "offset": 0, "title": None}
        return {channel: value.to_dict() | {"legend": legend} for channel, value in found.items()}

    return take.review.once(("style", variants), encodings)
