"""Text that may hold users' words. Streamlit's own elements read Markdown, links and emoji codes; these do not."""

from collections.abc import Iterable
from html import escape

import streamlit as st

_TONES = {"good": "0, 158, 115", "poor": "213, 94, 0", "unsure": "230, 159, 0", "none": "125, 125, 125"}
STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding: 4.2rem 2rem 3rem }
.rv-title { font-size: 1.5rem; font-weight: 600; margin: 0; padding: 0; overflow-wrap: anywhere }
.rv-heading { font-size: 1.15rem; font-weight: 600; margin: .6rem 0 0; padding: 0 }
.rv-note { font-size: .875rem; opacity: .75; margin: 0; overflow-wrap: anywhere }
.rv-notice { border-left: 4px solid rgb(var(--tone)); background: rgba(var(--tone), .1); border-radius: 4px;
  padding: .45rem .8rem; font-size: .925rem; overflow-wrap: anywhere; flex: 1 1 0; min-width: 14rem }
.rv-notice ul { margin: .2rem 0 0; padding-left: 1.1rem; font-size: .875rem }
.rv-notice li { margin: 0; padding: 0 }
.rv-row { display: flex; flex-wrap: wrap; gap: .6rem }
</style>"""


def title(text: str) -> None:
    st.html(f'<h1 class="rv-title">{escape(text)}</h1>')


def heading(text: str) -> None:
    st.html(f'<h2 class="rv-heading">{escape(text)}</h2>')


def note(text: str) -> None:
    st.html(f'<p class="rv-note">{escape(text)}</p>')


def notice(tone: str, headline: str, details: Iterable[str] = ()) -> None:
    st.html(_notice(tone, headline, details))


def notices(boxes: Iterable[tuple[str, str, Iterable[str]]]) -> None:
    """Side by side."""
    st.html(f'<div class="rv-row">{"".join(_notice(*box) for box in boxes)}</div>')


def _notice(tone: str, headline: str, details: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(detail)}</li>" for detail in details)
    body = f"<b>{escape(headline)}</b><ul>{items}</ul>" if items else escape(headline)
    return f'<div class="rv-notice" style="--tone: {_TONES[tone]}">{body}</div>'
