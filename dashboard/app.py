"""The script that Streamlit runs, with the study's folder as its argument."""

import sys

from radarval.dashboard.navigation import show_study

show_study(sys.argv[1])
