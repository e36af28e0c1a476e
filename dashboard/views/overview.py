"""Which variant is best, and how good it is."""

import streamlit as st

from ...study.signals import VITALS
from ...validation import Validation
from ...validation.export import as_csv
from ...validation.findings import finding
from ...validation.tables import ranking_table, unscored_table
from ...validation.wording import UNIT
from ..widgets import plain, show_table


def show(validation: Validation) -> None:
    for vital in VITALS:
        found = finding(validation, vital)
        box = st.error if found.tone == "poor" else st.info
        box("\n".join([f"**{plain(found.headline)}**", *(f"- {plain(detail)}" for detail in found.details)]))
        if found.tone != "none":
            show_table(validation, ranking_table(validation, vital), f"In {UNIT[vital]}.")
            if len(unscored := unscored_table(validation, vital)):
                with st.expander("Windows that were not scored"):
                    show_table(validation, unscored)
    with st.container(horizontal=True):
        st.download_button("Download summary.csv", lambda: as_csv(validation.summary), "summary.csv", "text/csv")
        st.download_button("Download windows.csv", lambda: as_csv(validation.windows), "windows.csv", "text/csv")
