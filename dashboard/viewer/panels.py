"""The Vega-Lite panels of a window's close-up. They are plain dictionaries: Altair takes too long to build so many."""

import base64
import io
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image

from ...study import RadarSignal
from ...study.signals import Array
from ...validation.figures.style import GREY
from ..widgets.charts import Spec
from .reduction import Span

INK = "#5B7F95"
ALARM = "#D55E00"
APNOEA = "#0072B2"
OUT_OF_BED = "#E69F00"
RANGE_DB = 35.0
_VIRIDIS = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)])
_AXIS_PX = 42
_RF_STRIDE = 10  # Variants take every few of the fine RF bins, and those still make one run.


@dataclass
class Panel:
    """Layers over one horizontal axis. All panels have the same margins, so that those in a column line up."""

    title: str
    x_domain: Span
    y_title: str
    notes: list[str] = field(default_factory=list)
    x_title: str | None = "Time (s)"
    y_scale: Spec = field(default_factory=lambda: {"zero": False, "padding": 8, "nice": False})
    height: int = 90
    layers: list[Spec] = field(default_factory=list)
    datasets: dict[str, pd.DataFrame] = field(default_factory=dict)

    def add(self, data: pd.DataFrame, mark: Spec, **channels: Any) -> Spec:
        """A text given for x, x2, y or y2 is a column's name."""
        encoding = {}
        for channel, value in channels.items():
            encoding[channel] = {"field": value, **self._placing(channel)} if isinstance(value, str) else value
        name = f"layer-{len(self.layers)}"  # While only the data changes, the browser need not rebuild the chart.
        self.datasets[name] = data.reset_index(drop=True)
        self.layers.append({"data": {"name": name}, "mark": {"clip": True} | mark, "encoding": encoding})
        return self.layers[-1]

    def line(self, points: pd.DataFrame, colour: str = INK, width: float = 1.1) -> None:
        """Of `value` against `time_s`, broken where there is no value."""
        mark = {"type": "line", "color": colour, "strokeWidth": width, "invalid": "break-paths-show-domains"}
        self.add(points[["time_s", "value"]], mark | {"strokeJoin": "bevel", "aria": False}, x="time_s", y="value")

    def reach_around(self, values: "pd.Series[float]", reach: float) -> None:
        """Keeps the axis from magnifying a series that hardly varies."""
        if values.notna().any():
            middle = float(values.dropna().median())
            ends = pd.DataFrame({"value": [middle - reach, middle + reach]})
            self.add(ends, {"type": "rule", "opacity": 0, "aria": False}, y="value")

    def shade(self, spans: pd.DataFrame, colour: str) -> None:
        """Rows of `start_s`, `end_s` and `reason`."""
        first_s, last_s = self.x_domain
        spans = spans[(spans["end_s"] > first_s) & (spans["start_s"] < last_s)]
        if len(spans):
            cut = spans.assign(start_s=spans["start_s"].clip(first_s), end_s=spans["end_s"].clip(upper=last_s))
            mark = {"type": "rect", "color": colour, "opacity": 0.2}
            self.add(cut, mark, x="start_s", x2="end_s", tooltip={"field": "reason"})

    def rules(self, marks: pd.DataFrame, colour: str, *, dash: tuple[int, ...] = (), row: int = 0) -> None:
        """Upright lines at `at`, which start with their `label` on the given `row` from the top."""
        marks = marks[marks["at"].between(*self.x_domain)]
        if len(marks):
            rule = {"type": "rule", "color": colour, "strokeDash": list(dash), "strokeWidth": 1.4}
            self.add(marks, rule, x="at", y={"value": 13 * row}, y2={"value": self.height})
            text = {"type": "text", "color": colour, "align": "left", "dx": 3, "fontSize": 11, "limit": 160}
            self.add(marks, text, x="at", y={"value": 7 + 13 * row}, text={"field": "label"})

    def outline(self, span_s: Span, colour: str = GREY) -> None:
        mark = {"type": "rect", "filled": False, "stroke": colour, "strokeWidth": 1.5}
        self.add(pd.DataFrame([span_s], columns=["start_s", "end_s"]), mark, x="start_s", x2="end_s")

    def spec(self, labels: list[str], *, narrow: bool = False) -> Spec:
        subtitle = {"subtitle": notes if narrow else ". ".join(notes)} if (notes := [*labels, *self.notes]) else {}
        title = {"text": self.title, "anchor": "start", "frame": "group", "offset": 4}
        return {
            "title": title | subtitle | {"limit": {"expr": "width"}},
            "height": self.height,
            "padding": {"left": 2, "right": 6, "top": 2, "bottom": 2},
            "layer": self.layers,
            "datasets": self.datasets,
        }

    def _placing(self, channel: str) -> Spec:
        if channel == "x":
            scale = {"domain": list(self.x_domain), "nice": False, "zero": False}
            return {
                "type": "quantitative",
                "scale": scale,
                "axis": {"title": self.x_title, "tickCount": 10, "titlePadding": 2},
            }
        if channel == "y":
            axis = {"title": self.y_title, "minExtent": _AXIS_PX, "maxExtent": _AXIS_PX, "tickCount": 4}
            return {"type": "quantitative", "scale": self.y_scale, "axis": axis | {"format": ".4~g"}}
        return {}


def range_picture(level_db: Array) -> str:
    """Time x range bin as a PNG's data address, with the nearest bin at the bottom and lost frames clear."""
    shade = np.clip(1 + np.nan_to_num(level_db.T[::-1]) / RANGE_DB, 0, 1) * (len(_VIRIDIS) - 1)
    colours = [np.interp(shade, np.arange(len(_VIRIDIS)), _VIRIDIS[:, channel]) for channel in range(3)]
    pixels = np.dstack([*colours, 255 * np.isfinite(level_db.T[::-1])]).astype(np.uint8)
    Image.fromarray(pixels).save(file := io.BytesIO(), "PNG")
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"


def range_axis(radar: RadarSignal) -> tuple[float, float, str]:
    """The first bin's range, the step from bin to bin, and their title."""
    if radar.range_step_m is None or radar.range_start_m is None:
        return 0.0, 1.0, "Range bin"
    return radar.range_start_m, radar.range_step_m, "Range (m)"


def range_panel(radar: RadarSignal, picture: str, span_s: Span, window_s: Span, range_bins: list[int]) -> Panel:
    """The picture, with a box round each run of chosen bins in the window."""
    start, step, title = range_axis(radar)
    low, high = start - step / 2, start + (radar.samples.shape[1] - 0.5) * step
    notes = [f"Yellow moves most, and dark violet {RANGE_DB:g} dB less"]
    notes += ["The white box is where the variant looked"] * bool(range_bins)
    scale = {"domain": [low, high], "nice": False, "zero": False}
    panel = Panel("Range and time", span_s, title, notes, y_scale=scale, height=230)
    frame = pd.DataFrame([(*span_s, low, high)], columns=["start_s", "end_s", "low", "high"])
    box = {"x": "start_s", "x2": "end_s", "y": "low", "y2": "high"}
    panel.add(frame, {"type": "image", "aspect": False, "smooth": False, "aria": False}, url={"value": picture}, **box)
    if range_bins:
        bins = np.array(sorted(range_bins))
        runs = np.split(bins, np.flatnonzero(np.diff(bins) > (_RF_STRIDE if radar.kind == "rf" else 1)) + 1)
        edges = [(*window_s, start + (run[0] - 0.5) * step, start + (run[-1] + 0.5) * step) for run in runs]
        for colour, width in (("black", 3.5), ("white", 1.5)):
            mark = {"type": "rect", "filled": False, "stroke": colour, "strokeWidth": width}
            panel.add(pd.DataFrame(edges, columns=frame.columns), mark, **box)
    return panel
