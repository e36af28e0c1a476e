"""What a page leads with: its answer, its key figures, and the caveats that belong beside them."""

import math
from collections.abc import Iterable, Sequence
from html import escape

import streamlit as st

from ...validation import Validation
from ...validation.narrative.key_figures import KeyFigure, key_figures
from ...validation.scoring.caveats import Caveat
from ..serving.review import Review
from .text import bullets, term

_LEAST_CARD_PX = 175


def show_answer(tone: str, headline: str, grounds: Iterable[str], caveats: Iterable[str] = ()) -> None:
    answer = f"<div><b>{term(headline)}</b>{bullets(grounds, 'rv-grounds')}</div>"
    st.html(f'<div class="rv-answer rv-{tone}">{answer}{bullets(caveats, "rv-caveats")}</div>')


def show_cards(figures: Sequence[KeyFigure], *, rows: int = 1) -> None:
    """In more rows if the window is narrow."""
    in_a_row = math.ceil(len(figures) / rows)
    least_width = f"max({_LEAST_CARD_PX}px, {100 / (in_a_row + 1):.0f}%)"
    if cards := "".join(map(_card, figures)):
        st.html(f'<div class="rv-cards" style="--least-width: {least_width}">{cards}</div>')


def show_key_figures(review: Review, vital: str, variant: str, *, part: dict[str, object] | None = None) -> None:
    """With every caveat that bears on them."""
    show_cards(review.get(key_figures, vital, variant, part=part))
    show_caveats(caveat.brief for caveat in review.get(Validation.caveats, vital, [variant], part=part))


def show_caveats(caveats: Iterable[str]) -> None:
    if listed := bullets(caveats, "rv-caveats"):
        st.html(listed)


def all_cautions(review: Review) -> tuple[Caveat, ...]:
    return review.validation.cautions


def cautions_on(review: Review, vital: str, variants: Iterable[str]) -> list[Caveat]:
    """The warnings on any of these variants' figures for the vital sign."""
    return [one for one in review.get(Validation.caveats, vital, list(variants)) if one.severity == "warning"]


def _card(figure: KeyFigure) -> str:
    value = f"<b>{escape(figure.value)}</b> {escape(figure.unit)}"
    warning = f'<mark class="rv-mark rv-unsure">{escape(figure.warning)}</mark>' if figure.warning else ""
    beneath = f"<small>{escape(figure.note)}</small>{warning}"
    return f'<div class="rv-card">{term(figure.label)}<div>{value}</div>{beneath}</div>'
