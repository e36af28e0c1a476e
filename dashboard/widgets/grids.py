"""Drawing a table. A short one is plain HTML, whose cells wrap; a long one scrolls and can be searched."""

from html import escape

import pandas as pd
import streamlit as st

from ...validation.figures.style import GREY
from ...validation.ward.consequences import ZONES
from .glossary import explained
from .text import term

_ROW_PX, _MOST_ROWS, _HEADER_PX = 28, 30, 38
METHOD = "Method"
_TONES = {"pass": "good", "fail": "poor", "inconclusive": "unsure"}
_HEADERS = {zone: f"{zone}: {meaning}" for zone, meaning in ZONES.items()}
_COLUMNS_OF_TERMS = ("Variant", "Measure", "Other")  # Other columns hold numbers, or the users' own words.


def draw_table(table: pd.DataFrame, methods: list[str], faint: str) -> None:
    """Cells that equal `faint` are grey. The method of a row becomes a tooltip. No cell is read as Markdown."""
    if len(table) <= _MOST_ROWS:
        st.html(_as_html(table, methods, faint))
        return
    st.dataframe(
        table.style.map(lambda cell: f"color: {GREY}" if cell == faint else "") if faint else table,
        hide_index=True,
        row_height=_ROW_PX,
        height=_ROW_PX * _MOST_ROWS + _HEADER_PX,
        placeholder="",
        column_config={name: st.column_config.Column(help=explained(name) or None) for name in table.columns},
    )


def _as_html(table: pd.DataFrame, methods: list[str], faint: str) -> str:
    header = "".join(f"<th>{term(_HEADERS.get(name, name))}</th>" for name in table.columns)
    rows = []
    for values, method in zip(table.fillna("").astype(str).to_numpy(), methods, strict=True):
        cells = [_cell(text, column, faint) for column, text in zip(table.columns, values, strict=True)]
        if method:
            cells[0] = f'<abbr title="{METHOD}: {escape(method)}">{escape(values[0])}</abbr>'
        rows.append(f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>")
    return f'<div class="rv-table"><table><tr>{header}</tr>{"".join(rows)}</table></div>'


def _cell(text: str, column: str, faint: str) -> str:
    if text in _TONES:
        return f'<mark class="rv-mark rv-{_TONES[text]}">{text}</mark>'
    if faint and text == faint:
        return f'<span class="rv-faint">{escape(text)}</span>'
    return term(text) if column in _COLUMNS_OF_TERMS else escape(text)
