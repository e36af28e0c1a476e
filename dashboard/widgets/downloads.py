"""The report and the exported tables, made when they are asked for and outside the study's folder."""

from functools import partial
from pathlib import Path

import streamlit as st

from ...study.sharing.outputs import note_output
from ...validation import Validation, export_table
from ...validation.export import TABLES, as_csv
from ..serving.read_only import ReadOnlyStudy
from ..serving.review import Review

_REPORTS = {
    "report.pdf": "application/pdf",
    "report.html": "text/html",
    "report.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def show_downloads(review: Review) -> None:
    with st.popover("Download"):
        st.caption("The report, which takes a moment to make.")
        with st.container(horizontal=True):
            for name, mime in _REPORTS.items():
                st.download_button(name, partial(_report, review.validation, name), name, mime, on_click="ignore")
        st.caption("The whole study's numbers, as tables for a spreadsheet or a script.")
        with st.container(horizontal=True, width=480):
            for table in TABLES:
                name, content = f"{table}.csv", partial(_table, review.validation, table)
                st.download_button(name, content, name, "text/csv", on_click="ignore")


def _report(validation: Validation, name: str) -> bytes:
    from ...validation.report import rendered_report  # Its libraries would delay the first page.

    validation.require_results()
    return _noted(validation, name, rendered_report(validation, Path(name).suffix))


def _table(validation: Validation, table: str) -> bytes:
    return _noted(validation, f"{table}.csv", as_csv(export_table(validation, table)).encode())


def _noted(validation: Validation, name: str, content: bytes) -> bytes:
    if not isinstance(validation.study, ReadOnlyStudy):
        note_output(validation.study, f"download of {name}", content, validation.recordings)
    return content
