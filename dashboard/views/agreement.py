"""A Bland-Altman plot for each variant."""

import streamlit as st

from ...validation import Validation
from ...validation.figures import bland_altman_figure
from ..widgets import chosen_vital


def show(validation: Validation) -> None:
    if vital := chosen_vital(validation):
        st.caption("The solid line is the bias, and the dashed lines are the 95 % limits of agreement.")
        with st.container(horizontal=True):
            for variant in validation.reporting_variants(vital):
                st.altair_chart(bland_altman_figure(validation, vital, variant), width=370, height=380)
