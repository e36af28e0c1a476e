"""Text that may hold users' words. Streamlit's own elements read Markdown, links and emoji codes; these do not."""

import re
from collections.abc import Iterable
from html import escape
from pathlib import Path

import streamlit as st

from .glossary import TERMS, meaning

STYLE = f"<style>{Path(__file__).with_name('style.css').read_text(encoding='utf-8')}</style>"
_IN_BACKTICKS = re.compile(r"`([^`]+)`")


def title(text: str) -> None:
    st.html(f'<h1 class="rv-title">{escape(text)}</h1>')


def heading(text: str) -> None:
    st.html(f'<h2 class="rv-heading">{term(text)}</h2>')


def note(text: str) -> None:
    st.html(f'<p class="rv-note">{sentence(text)}</p>')


def notice(tone: str, headline: str, details: Iterable[str] = ()) -> None:
    st.html(_notice(tone, headline, details))


def notices(boxes: Iterable[tuple[str, str, Iterable[str]]]) -> None:
    """Side by side."""
    st.html(f'<div class="rv-row">{"".join(_notice(*box) for box in boxes)}</div>')


def sentence(text: str) -> str:
    """As HTML. What a message for the terminal has in backticks is set as code."""
    return _IN_BACKTICKS.sub(r"<code>\1</code>", escape(text))


def term(label: str) -> str:
    """As HTML, with a tooltip on each word that the glossary explains."""
    return TERMS.sub(lambda found: f'<abbr title="{escape(meaning(found))}">{found[0]}</abbr>', escape(label))


def bullets(texts: Iterable[str], kind: str = "") -> str:
    """As HTML; empty if there are none."""
    items = "".join(f"<li>{sentence(text)}</li>" for text in texts)
    return f'<ul class="{kind}">{items}</ul>' if items else ""


def _notice(tone: str, headline: str, details: Iterable[str]) -> str:
    listed = bullets(details)
    body = f"<b>{sentence(headline)}</b>{listed}" if listed else sentence(headline)
    return f'<div class="rv-notice rv-{tone}">{body}</div>'
