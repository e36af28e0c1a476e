"""Pieces that several pages use."""

import re

import pandas as pd
import streamlit as st

from ..study.signals import VITALS
from ..validation import Validation
from ..validation.findings import finding
from ..validation.wording import SIMULATED, VITAL_NAME


def plain(text: str) -> str:
    """Markdown that shows `text` as it is."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", text)


def chosen_vital(validation: Validation) -> str | None:
    """The vital sign that the reviewer picks; None, after saying why, if it cannot be scored."""
    vital = st.radio("Vital sign", VITALS, format_func=VITAL_NAME.__getitem__, horizontal=True)
    found = finding(validation, vital)
    if found.tone == "none":
        st.info(plain(f"{found.headline}. {' '.join(found.details)}"))
        return None
    return vital


def show_table(validation: Validation, table: pd.DataFrame, caption: str = "") -> None:
    st.dataframe(table, hide_index=True)  # Unlike st.table, it never reads cells as Markdown.
    st.caption(plain(f"{SIMULATED}. " * validation.simulated + caption))
