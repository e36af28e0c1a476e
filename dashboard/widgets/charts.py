"""Showing Vega-Lite charts, and hearing of clicks in them."""

import textwrap
from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any, Literal

import pandas as pd
import streamlit as st

from ...study.disk.hashing import settings_sha256
from ...validation.figures import Figure, is_empty
from ..serving.review import Review
from . import address

Spec = dict[str, Any]
PANELS_PX = 900
"""What the panels of one chart should come to, side by side, for its letters to keep about their size when scaled."""
_CLICK = "click"
_HALF_PAGE_LETTERS, _THIRD_PAGE_LETTERS = 82, 54  # What a line of a chart's notes holds in a window of 1024 px.
_CONFIG = {
    "axis": {"labelFontSize": 11, "titleFontSize": 12, "titlePadding": 6, "labelPadding": 4},
    "axisQuantitative": {"tickCount": 8},
    "axisBand": {"labelOverlap": False, "labelFlush": False},  # Streamlit's theme would drop and shift names.
    "legend": {"labelFontSize": 11, "titleFontSize": 12, "titlePadding": 4, "columnPadding": 12, "offset": 4},
    "title": {"fontSize": 14, "subtitleFontSize": 11, "subtitleColor": "currentColor", "offset": 8},
}


def figure_spec(
    review: Review,
    draw: Callable[..., Figure | None],
    *arguments: Any,
    part: dict[str, Any] | None = None,
    narrow: bool = False,
) -> Spec | None:
    """One of the report's figures, as a copy that the caller may add to. Building one is slow, so it is kept.

    None if it would be bare axes. `narrow` is for a chart that gets less than half of the page's width.
    """

    def built() -> Spec | None:
        figure = draw(review.part(part), *arguments)
        if figure is None or is_empty(figure):
            return None
        spec = figure.to_dict(validate=False)
        spec.pop("config", None)
        spec["title"].pop("subtitleColor", None)
        if notes := spec["title"].get("subtitle"):
            spec["title"]["subtitle"] = _lines(notes, _THIRD_PAGE_LETTERS if narrow else _HALF_PAGE_LETTERS)
        return spec | {"datasets": {name: pd.DataFrame(rows) for name, rows in spec.get("datasets", {}).items()}}

    return deepcopy(review.once(("figure", draw, arguments, part, narrow), built))


def _lines(notes: list[str], letters: int) -> list[str]:
    """Short notes share a line, and a long one is broken, since a line wider than its chart would squeeze the plot."""
    lines: list[str] = []
    for note in notes:
        if lines and len(shared := f"{lines[-1]}. {note}") <= letters:
            lines[-1] = shared
        else:
            lines += textwrap.wrap(note, letters)
    return lines


def clickable(layer: Spec, fields: Sequence[str], *, nearest: bool = False) -> Spec:
    """Makes a click on the layer's marks report their `fields`."""
    select = {"type": "point", "fields": list(fields), "toggle": False, "nearest": nearest}
    layer["params"] = [{"name": _CLICK, "select": select}]
    layer["mark"] |= {"cursor": "pointer"}
    return layer


def show_chart(
    spec: Spec | None,
    key: str,
    on_click: Callable[[dict[str, Any]], None] | None = None,
    *,
    width: Literal["stretch", "content"] = "stretch",
) -> None:
    """As wide as its room; with `width="content"` it keeps its shape. `on_click` needs a `clickable` layer."""
    if spec is None:
        return
    is_scaled = width == "content" or "facet" in spec  # By the style sheet.
    fit = "pad" if is_scaled else "fit-x"
    spec = spec | {"config": _CONFIG, "autosize": {"type": fit, "contains": "padding"}}
    spec["usermeta"] = {"embedOptions": {"renderer": "svg"}}  # A canvas would not follow the page's text colour.
    with st.container(key=f"{'scaled' if is_scaled else 'fitted'}-{key}"), st.container(key=f"chart-{key}"):
        if on_click is None:
            st.vega_lite_chart(spec, width=width)
            return
        # A new key for each view, since a chart that remembered its last click would ignore the same one again.
        widget = f"{key}-{settings_sha256({name: st.query_params.get_all(name) for name in st.query_params})[:8]}"

        def clicked() -> None:
            if points := st.session_state[widget]["selection"].get(_CLICK):
                on_click(points[0])

        st.vega_lite_chart(spec, width=width, key=widget, on_select=clicked)


def show_windows(spec: Spec | None, key: str, *, height: int = 280, **view: Any) -> None:
    """A Bland-Altman or scatter plot, in which a click on a point opens its window."""

    def open_window(point: dict[str, Any]) -> None:
        address.go("recording", recording=point["recording"], window=point["start_s"], **view)

    if spec:
        dots = next(layer for layer in spec["layer"] if layer["mark"]["type"] == "circle")
        clickable(dots, ["recording", "start_s"])["mark"] |= {"size": 30, "opacity": 0.7}
        show_chart(spec | {"height": height}, key, open_window)
