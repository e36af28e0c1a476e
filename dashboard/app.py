"""The script that Streamlit runs. `serve_dashboard` starts it, and has said which study to show."""

import streamlit as st

from radarval.dashboard.serving.preloading import wait_for_reading

st.set_page_config(page_title="radarval", layout="wide")
with st.spinner("Reading the study"):
    wait_for_reading()
    from radarval.dashboard.navigation import show_dashboard

show_dashboard()
