"""Puts the signal viewer on a page. Its code is in `browser/`, and it gets its data from a `Desk`."""

from typing import Any

import streamlit as st

from ...study import Vital
from ..widgets import address
from .backend import Desk
from .routes import DESKS
from .take import Take

_DESK, _WIDGET = "desk", "viewer"
# Once loaded it is called directly. An import would wait until the page's other charts are drawn.
_LOADER = """
export default async function (component) {
  window.showRadarvalViewer ??= (await import(`${location.origin}/viewer/code/main.js`)).show;
  await window.showRadarvalViewer(component);
}
"""


def show_viewer(take: Take, vital: Vital, variants: list[str], window_s: float, pinned: dict[str, Any]) -> None:
    """`pinned` goes into the address with each change, since a change can move what the page shows by default."""
    if st.session_state.get(_DESK) != (wanted := Desk(take, vital, variants)):
        st.session_state[_DESK] = DESKS[wanted.ticket] = wanted

    def follow() -> None:
        told = st.session_state[_WIDGET]["told"]
        if told and told["recording"] == take.recording.id:
            address.change(**pinned | {"window": float(told["window_s"]), "span": told["view_s"]})

    data = {"ticket": st.session_state[_DESK].ticket, "window_s": window_s}
    # Not isolated, or Streamlit would take the letters of a typed reason for its own shortcuts.
    mount = st.components.v2.component("radarval_viewer", js=_LOADER, isolate_styles=False)
    mount(key=_WIDGET, data=data, on_told_change=follow)
