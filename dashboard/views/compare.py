"""Two variants side by side, and where they differ most."""

import pandas as pd
import streamlit as st

from ...validation import figures, tables
from ...validation.diagnosis.openings import leading_variants
from ...validation.diagnosis.worst_cases import differing_recordings, differing_windows
from ...validation.narrative.headlines import comparison_finding
from ...validation.narrative.key_figures import key_figures
from ...validation.pairs.table import READINGS
from ...validation.tables.cells import labelled
from ...validation.wording import UNIT, counted, number, percent
from ..serving.review import Review
from ..widgets import address
from ..widgets.answers import cautions_on, show_answer, show_cards
from ..widgets.charts import figure_spec, show_chart, show_windows
from ..widgets.controls import (
    chosen_variant,
    chosen_vital,
    has_results,
    is_scored,
    recording_links,
    section,
    show_table,
)
from ..widgets.text import heading, note, notice

_MOST_LINKS = 5
_PLOT_PX = 220


def show(review: Review) -> None:
    if not has_results(review):
        return
    with st.container(horizontal=True):
        vital = chosen_vital(review, ("variant", "other"))
        variants = review.get(leading_variants, vital)
        if len(variants) > 1:
            variant = chosen_variant(variants, ("other",))
            other = address.choice("Against", "other", [name for name in variants if name != variant])
    if not is_scored(review, vital):
        return
    if len(variants) < 2:
        has_radar = any(recording.radars for recording in review.validation.recordings)
        remedy = "Use `radarval run` for the others." if has_radar else "With no radar, that takes two devices' tables."
        notice("none", f"A comparison needs two variants with scored estimates. {remedy}")
        return
    said = review.get(comparison_finding, vital, variant, other)
    caveats = [caveat.brief for caveat in cautions_on(review, vital, [variant, other])]
    show_answer(said.tone, said.headline, said.details, caveats)
    for column, name, key in zip(st.columns(2, gap="medium"), (variant, other), ("first", "second"), strict=True):
        with column:
            heading(labelled(review.validation, name))
            show_cards(review.get(key_figures, vital, name), rows=2)
            spec = figure_spec(review, figures.bland_altman_figure, vital, name)
            show_windows(spec, key, height=_PLOT_PX, vital=vital, variant=name)
    note("Each is shown on all the rates that it gives, and on its own scale. Click a point to see its signals.")
    if len(review.get(differing_windows, vital, variant, other)):
        _show_paired(review, vital, variant, other)
        _show_differences(review, vital, variant, other)


def _show_paired(review: Review, vital: str, variant: str, other: str) -> None:
    heading("Subject by subject, where both give a rate")
    plot, numbers = st.columns([1, 2], gap="medium")
    with plot:
        show_chart(figure_spec(review, figures.paired_figure, vital, variant, other, narrow=True), "paired")
    with numbers:
        caption = f"In {UNIT[vital]}, averaged over subjects. A positive difference favours {variant}."
        if READINGS in (review.validation.basis(vital, name) for name in (variant, other)):
            caption += " A closed device's readings are averaged over each window."
        show_table(review, review.get(tables.comparison_table, vital, variant, other), f"{vital}-paired", caption)


def _show_differences(review: Review, vital: str, variant: str, other: str) -> None:
    recordings = review.get(differing_recordings, vital, variant, other)
    windows = review.get(differing_windows, vital, variant, other)
    unit, view = UNIT[vital], {"vital": vital, "variant": variant, "also": other}
    left, right = st.columns(2, gap="medium")
    with left:
        heading("Recordings where they differ most")
        note(f"MAE of {variant} against {other}, in {unit}, on the windows that both report.")
        links = [
            (
                f"{row['recording']}: {number(row['mae'])} against {number(row['mae_other'])}, "
                f"in {counted(row['n_windows'], 'window')}",
                {"recording": row["recording"], "window": row["start_s"]} | view,
            )
            for row in recordings.head(_MOST_LINKS).to_dict("records")
        ]
        recording_links(links)
    with right:
        heading("Windows where they differ most")
        note(f"Rate of {variant} against {other}, in {unit}. One window from each recording.")
        links = [
            (
                f"{row['recording']} at {row['start_s']:g} s: {number(row['estimate'], 1)} against "
                f"{number(row['estimate_other'], 1)}; reference {number(row['reference'], 1)}",
                {"recording": row["recording"], "window": row["start_s"]} | view,
            )
            for row in windows.head(_MOST_LINKS).to_dict("records")
        ]
        recording_links(links)
    if (part := section("Every recording")).open:
        with part:
            columns = {"Recording": recordings["recording"], "Windows that both report": recordings["n_windows"]}
            for name, suffix in ((variant, ""), (other, "_other")):
                columns[f"MAE of {name}"] = recordings[f"mae{suffix}"].map(number)
                columns[f"Coverage of {name}"] = recordings[f"coverage{suffix}"].map(percent)
                if (excused := recordings[f"n_excused{suffix}"]).any():
                    columns[f"Excused at apnoeas for {name}"] = excused
            show_table(review, pd.DataFrame(columns), f"{vital}-differences", f"In {unit}.")
