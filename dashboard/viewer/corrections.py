"""The saved exclusions and corrections of a recording, and the form that undoes one or a whole batch."""

from typing import Any

import pandas as pd
import streamlit as st

from ...study import Correction, Vital
from ..widgets import address
from ..widgets.controls import changing_the_study, show_table
from ..widgets.text import heading, note
from .reduction import Span
from .take import Take


def show_corrections(take: Take, vital: Vital, window_s: Span, view: dict[str, Any]) -> None:
    """`view` goes into the address with each change, since a change can move what the page shows by default."""
    study = take.review.study
    made = [_as_in_the_lanes(take, correction) for correction in take.corrections()]
    if made:
        heading("Saved exclusions and corrections")
        rows = [(c.number, c.description, c.reason, c.by, f"Undone: {c.undo_reason}" if c.undone else "") for c in made]
        table = pd.DataFrame(rows, columns=["Entry", "Change", "Reason", "By", "Undone"])
        moved = "Times are those of the lanes. The audit trail gives a beat's time before the clock was corrected."
        show_table(take.review, table, "corrections", moved * (made != take.corrections()))
    if take.review.launch.read_only:
        note("This dashboard is read-only. Start it without `--read-only` to exclude a span or correct a beat.")
    elif choices := _undoable([correction for correction in made if not correction.undone]):
        form = st.form(f"undo-{take.recording.id}-{len(made)}-{len(choices)}")
        with form, st.container(horizontal=True, vertical_alignment="bottom"):
            label = st.selectbox("Saved change to undo", list(choices))
            reason = st.text_input("Reason for undoing it")
            if st.form_submit_button("Undo the saved change"):
                with changing_the_study() as done:
                    if isinstance(chosen := choices[label], str):
                        study.undo_batch(take.recording, chosen, reason=reason)
                    else:
                        study.undo(chosen, reason=reason)
                    address.change(**{"vital": vital, "window": window_s[0]} | view)
                    done.append(f"Undone: {label}. All results follow.")


def _as_in_the_lanes(take: Take, correction: Correction) -> Correction:
    clock = take.clock(correction.role) if correction.role else None
    if clock is None:
        return correction
    stored_s = correction.model_dump(include={"time_s", "to_s"}, exclude_none=True)
    return correction.model_copy(update={name: clock.on_radar_clock(time_s) for name, time_s in stored_s.items()})


def _undoable(in_force: list[Correction]) -> dict[str, str | int]:
    """By label, the name of a batch or the number of an entry. The latest is first, and a batch before its entries."""
    choices: dict[str, str | int] = {}
    for correction in reversed(in_force):
        numbers = [other.number for other in in_force if other.batch == correction.batch]
        if correction.batch and len(numbers) > 1:
            choices[f"The batch of {len(numbers)} edits, entries {numbers[0]} to {numbers[-1]}"] = correction.batch
        choices[f"{correction.number}. {correction.description}"] = correction.number
    return choices
