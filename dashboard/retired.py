"""The viewer's lanes as still Vega-Lite panels, for programs written against the first release."""

from ..study import Vital
from .viewer import lanes
from .viewer.panels import Panel, range_panel
from .viewer.reduction import Span
from .viewer.take import Take
from .widgets.charts import clickable


def rates_panel(take: Take, vital: Vital, variants: list[str], span_s: Span) -> Panel:
    return _panel(lanes.rates_lane(take, vital, variants), span_s)


def quality_panel(take: Take, vital: Vital, variants: list[str], span_s: Span) -> Panel | None:
    lane = lanes.quality_lane(take, vital, variants)
    return _panel(lane, span_s) if lane else None


def radar_panels(take: Take, span_s: Span, window_s: Span, range_bins: list[int]) -> list[Panel]:
    panels = [_panel(lanes.displacement_lane(take, range_bins), span_s)]
    if (lane := lanes.range_lane(take)) and lane.read:
        panels.insert(0, range_panel(take.radar, str(lane.read(span_s).picture), span_s, window_s, range_bins))
    return panels


def reference_panel(take: Take, vital: Vital, span_s: Span, *, pick_events: bool = False) -> Panel | None:
    """The waveform under its beats or breaths; for a list of beats, their intervals."""
    lane = lanes.waveform_lane(take, vital) or (lanes.intervals_lane(take) if vital == "heart" else None)
    if lane is None:
        return None
    panel = _panel(lane, span_s)
    if (events := take.events(vital)) is not None:
        events = events.assign(value=1000 * events["time_s"].diff())[events["time_s"].between(*span_s)]
        if lane.read is None:
            panel.line(events)
        mark = {"type": "point", "shape": "triangle-down"}
        layer = panel.add(events[["time_s", "usable", "reason"]], mark, x="time_s", y={"value": 6})
        if pick_events:
            clickable(layer, ["time_s"])
    return panel


def _panel(lane: lanes.Lane, span_s: Span) -> Panel:
    stretch = lane.read(span_s) if lane.read else lanes.Stretch(lane.unit)
    panel = Panel(lane.title, span_s, stretch.unit, height=lane.height_px)
    for colour, shades in lane.shades.groupby("colour") if len(lane.shades) else ():
        panel.shade(shades, str(colour))
    if stretch.points is not None:
        panel.line(stretch.points)
    for series in lane.series:
        points = series.points[series.points["time_s"].between(*span_s)]
        if series.style == "line":
            panel.line(points, series.colour, 3)
        else:
            mark = {"type": "point", "color": series.colour, "filled": series.style == "dots"}
            panel.add(points, mark, x="time_s", y="value")
    return panel
