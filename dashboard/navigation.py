"""The frame around every page: the password, the choice of page, the study's labels and its downloads."""

from contextlib import suppress
from functools import partial
from importlib import import_module

import streamlit as st

from ..study import InputError
from ..validation.ward.relevance import is_ward_study
from ..validation.wording import SIMULATED, SIMULATED_MEANS
from .serving import password
from .serving.launch import Launch
from .serving.review import Review, current_review
from .widgets import address
from .widgets.answers import all_cautions
from .widgets.controls import refresh_results, show_last_change
from .widgets.downloads import show_downloads
from .widgets.text import STYLE, notice, title

_FIRST, _WARD = "overview", "ward"
# By path, which is also the name of the page's module in `views`. That is imported when the page is first opened.
_TITLES = {
    _FIRST: "Overview",
    "scenarios": "Scenarios",
    "agreement": "Agreement",
    _WARD: "Ward",
    "recording": "Recording",
    "hrv": "HRV",
    "compare": "Compare",
    "sessions": "Sessions and audit",
}


def show_dashboard() -> None:
    launch = Launch.current
    st.html(STYLE)
    admitted, review = password.is_admitted(launch.password), None
    with suppress(InputError), st.spinner("Reading the study"):  # The page meets the error again, and shows it.
        review = current_review(launch) if admitted else None
    has_ward = review is not None and review.get(is_ward_study)
    pages = {
        path: st.Page(
            partial(_show_page, launch, review, path),
            title=name,
            url_path=path,
            default=path == _FIRST,
            visibility="visible" if has_ward or path != _WARD else "hidden",  # A link to it must outlast the password.
        )
        for path, name in _TITLES.items()
    }
    st.session_state[address.PAGES] = pages
    page = st.navigation(list(pages.values()), position="top" if admitted else "hidden")
    if launch.password and not admitted:
        password.ask_for(launch.password)
    elif wanted := address.destination():
        st.switch_page(pages[wanted[0]], query_params=wanted[1])
    else:
        page.run()


def _show_page(launch: Launch, review: Review | None, path: str) -> None:
    try:
        review = review or current_review(launch)
        with st.container(gap="xsmall"):
            _show_header(review, _TITLES[path])
        with st.container(key=f"page-{path}"):
            import_module(f".views.{path}", __package__).show(review)
    except InputError as error:
        notice("poor", str(error))


def _show_header(review: Review, name: str) -> None:
    validation, refresh = review.validation, False
    with st.container(horizontal=True, vertical_alignment="center"):
        title(f"{review.study.name}: {name}")
        if validation.simulated:
            st.badge(SIMULATED, color="orange", help=SIMULATED_MEANS)
        if review.launch.read_only:
            st.badge("Read-only", color="gray", help="Nothing can be corrected, and nothing is written to the study.")
        if cautions := all_cautions(review):
            stale = ", stale results" if validation.stale else ""
            with st.popover(f"Cautions: {len(cautions)}{stale}", icon=":material/warning:"):
                notice("unsure", "What to know before you rely on these numbers", cautions)
        if validation.recordings and not review.launch.read_only:
            refresh = st.button("Refresh results", help="Run the variants whose results are missing or stale.")
        if not validation.runs.empty:
            show_downloads(review)
    if refresh:
        refresh_results(review)
    show_last_change()
