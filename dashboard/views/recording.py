"""The variants' rates against the reference, through one recording."""

import streamlit as st

from ...study.signals import VITALS
from ...validation import Validation
from ...validation.figures import recording_figure
from ...validation.tables import recording_table
from ..widgets import show_table


def show(validation: Validation) -> None:
    left, right = st.columns(2)
    recording = left.selectbox("Recording", [recording.id for recording in validation.recordings])
    names = sorted(validation.windows.loc[validation.windows["recording"] == recording, "variant"].unique())
    variants = right.multiselect("Variants", names, default=names[:4])
    for vital in VITALS:
        st.altair_chart(recording_figure(validation, vital, recording, variants), width="stretch", height=320)
    table = recording_table(validation)
    show_table(validation, table[table["Recording"] == recording])
