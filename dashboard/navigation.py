"""The frame around every page: loading the study, its labels, and the choice of page."""

from functools import partial

import streamlit as st

from ..study import InputError, Study
from ..validation import Validation, validate
from ..validation.wording import SIMULATED
from .views import agreement, overview, recording, scenarios
from .widgets import plain

_PAGES = {"Overview": overview, "Scenarios": scenarios, "Agreement": agreement, "Recording": recording}


def show_study(path: str) -> None:
    st.set_page_config(page_title="radarval", layout="wide")
    try:
        study = Study(path)
        validation = _validated(path, study.results.revision())
        validation.require_results()
    except InputError as error:
        st.title("radarval")
        st.info(plain(str(error)))
        return
    pages = [
        st.Page(partial(view.show, validation), title=title, url_path=title.lower(), default=view is overview)
        for title, view in _PAGES.items()
    ]
    page = st.navigation(pages, position="top")
    st.subheader(plain(f"{study.name}: {page.title.lower()}"), anchor=False)
    if validation.simulated:
        st.warning(f"**{SIMULATED}.** Results on simulated recordings do not show how a variant performs on people.")
    for caution in validation.cautions:
        st.warning(plain(caution))
    page.run()


@st.cache_resource(max_entries=1, show_spinner="Reading the study")
def _validated(path: str, revision: str) -> Validation:
    """`revision` is here so that the cache ends when the study changes."""
    return validate(Study(path))
