"""Each variant in each scenario."""

import streamlit as st

from ...validation import Validation
from ...validation.figures import scenario_figure
from ...validation.tables import scenario_table
from ...validation.wording import UNIT
from ..widgets import chosen_vital, show_table


def show(validation: Validation) -> None:
    if vital := chosen_vital(validation):
        st.altair_chart(scenario_figure(validation, vital), width="content")
        show_table(validation, scenario_table(validation, vital), f"In {UNIT[vital]}.")
