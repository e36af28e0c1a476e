"""What a page leads with: its answer, its key figures, and the caveats that belong beside them."""

import math
from collections.abc import Iterable, Sequence
from html import escape

import streamlit as st

from ...validation.narrative.key_figures import KeyFigure, key_figures
from ...validation.scoring.cautions import Caution, cautions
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
    """With every caution that bears on them."""
    show_cards(review.get(key_figures, vital, variant, part=part))
    show_caveats(caution.brief for caution in cautions_on(review, vital, [variant]))


def show_caveats(caveats: Iterable[str]) -> None:
    if listed := bullets(caveats, "rv-caveats"):
        st.html(listed)


def all_cautions(review: Review) -> tuple[Caution, ...]:
    return review.get(cautions)


def cautions_on(review: Review, vital: str, variants: Iterable[str]) -> list[Caution]:
    """Those that bear on any of these variants' figures for the vital sign."""
    names = set(variants)
    return [
        caution
        for caution in all_cautions(review)
        if caution.vital in (None, vital) and (not caution.variants or names.intersection(caution.variants))
    ]


def _card(figure: KeyFigure) -> str:
    value = f"<b>{escape(figure.value)}</b> {escape(figure.unit)}"
    warning = f'<mark class="rv-mark rv-unsure">{escape(figure.warning)}</mark>' * bool(figure.warning)
    beneath = f"<small>{escape(figure.note)}</small>{warning}"
    return f'<div class="rv-card">{term(figure.label)}<div>{value}</div>{beneath}</div>'
