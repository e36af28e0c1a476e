"""Forms that exclude a span, correct a reference beat, or undo either, through the study's audited functions."""

from typing import Any

import pandas as pd
import streamlit as st

from ..study import Correction, Vital
from ..study.signals import VITALS
from ..validation.reference.corrections import add_beat, move_beat, remove_beat
from ..validation.wording import VITAL_NAME
from . import address
from .reduction import Span
from .take import Take
from .text import heading, note
from .widgets import changing_the_study, show_table

_SECONDS: dict[str, Any] = {"step": 0.1, "format": "%.3f", "width": 150}


def show_corrections(take: Take, vital: Vital, window_s: Span, view: dict[str, Any]) -> None:
    """`view` goes into the address with each change, since a change can move what the page shows by default."""
    heading("Exclusions and corrections")
    made: list[Correction] = take.once("corrections", lambda: take.review.study.corrections(take.recording))
    if made:
        rows = [(c.number, c.description, c.reason, c.by, f"Undone: {c.undo_reason}" * c.undone) for c in made]
        table = pd.DataFrame(rows, columns=["Entry", "Change", "Reason", "By", "Undone"])
        show_table(take.review, table, "corrections")
    if take.review.launch.read_only:
        note("This dashboard is read-only. Start it without --read-only to exclude a span or correct a beat.")
        return
    note("Each change is logged with its reason, can be undone, and shows in every result at once.")
    form = f"{take.recording.id}-{vital}-{window_s[0]}-{len(made)}"
    left, right = st.columns(2)
    with left, st.form(f"exclude-{form}"):
        _exclude(take, window_s, view)
    if take.events(vital) is not None:
        with right, st.form(f"beat-{form}-{st.query_params.get('beat')}"):
            _correct_event(take, vital, address.number("beat", window_s[0]), view)
    if in_force := {c.number: f"{c.number}. {c.description}" for c in made if not c.undone}:
        with st.form(f"undo-{form}-{len(in_force)}"), st.container(horizontal=True, vertical_alignment="bottom"):
            number = st.selectbox("Change to undo", list(in_force)[::-1], format_func=in_force.__getitem__)
            reason = st.text_input("Reason for undoing it")
            if st.form_submit_button("Undo"):
                with changing_the_study() as done:
                    take.review.study.undo(number, reason=reason)
                    address.change(**view)
                    done.append(f"Entry {number} is undone, and the results are refreshed.")


def _exclude(take: Take, window_s: Span, view: dict[str, Any]) -> None:
    scopes = {"Both rates": None} | {f"{VITAL_NAME[vital]} only": vital for vital in VITALS}
    with st.container(horizontal=True):
        start_s = st.number_input("Exclude from (s)", value=window_s[0], **_SECONDS)
        end_s = st.number_input("Exclude to (s)", value=window_s[1], **_SECONDS)
        scope = st.selectbox("For", list(scopes))
    reason = st.text_input("Reason for the exclusion")
    if st.form_submit_button("Exclude the span"):
        with changing_the_study() as done:
            made = take.review.study.exclude(
                take.recording, reason=reason, start_s=start_s, end_s=end_s, vital=scopes[scope]
            )
            done.append(_logged(made, view))


def _correct_event(take: Take, vital: Vital, picked_s: float, view: dict[str, Any]) -> None:
    event = "beat" if vital == "heart" else "breath"
    with st.container(horizontal=True):
        action = st.selectbox(f"Reference {event}", ["Remove", "Add", "Move"])
        time_s = st.number_input("At (s)", value=picked_s, help=f"Or click a {event} in the window above.", **_SECONDS)
        to_s = st.number_input("If moved, to (s)", value=picked_s, **_SECONDS)
    reason = st.text_input("Reason for the correction")
    if st.form_submit_button(f"Correct the {event}"):
        with changing_the_study() as done:
            study, recording = take.review.study, take.recording
            if action == "Move":
                made = move_beat(study, recording, time_s, to_s, reason=reason, vital=vital)
            else:
                made = (add_beat if action == "Add" else remove_beat)(
                    study, recording, time_s, reason=reason, vital=vital
                )
            done.append(_logged(made, view))


def _logged(correction: Correction, view: dict[str, Any]) -> str:
    address.change(**view, beat=None)
    return f"{correction.description}. It is entry {correction.number} of the audit trail; the results are refreshed."
