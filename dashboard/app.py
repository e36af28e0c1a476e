"""The script that Streamlit runs. `serve_dashboard` starts it, and has said which study to show."""

from radarval.dashboard.navigation import show_dashboard

show_dashboard()
