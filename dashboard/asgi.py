"""What the server runs: the pages of `app.py`, and beside them the viewer's routes."""

from pathlib import Path

import streamlit as st

from radarval.dashboard.viewer.routes import ROUTES

app = st.App(Path(__file__).with_name("app.py"), routes=ROUTES)
