"""Two variants side by side, and where they differ most."""

import pandas as pd
import streamlit as st

from ...validation import figures, tables
from ...validation.diagnosis.worst_cases import differing_recordings, differing_windows
from ...validation.tables.cells import labelled
from ...validation.wording import UNIT, counted, number, percent
from .. import address
from ..charts import figure_spec, show_chart, show_windows
from ..review import Review
from ..text import heading, note, notice
from ..widgets import chosen_vital, has_results, is_scored, recording_links, section, show_table

_MOST_LINKS = 5


def show(review: Review) -> None:
    if not has_results(review):
        return
    with st.container(horizontal=True):
        vital = chosen_vital(review, ("variant", "other"))
        variants = review.validation.reporting_variants(vital)
        if len(variants) > 1:
            variant = address.choice("Variant", "variant", variants, resets=("other",))
            other = address.choice("Against", "other", [name for name in variants if name != variant])
    if not is_scored(review, vital):
        return
    if len(variants) < 2:
        notice("none", "A comparison needs two variants with scored estimates. Use `radarval run` for the others.")
        return
    ranking, unit = review.get(tables.ranking_table, vital), UNIT[vital]
    both = pd.concat(ranking[ranking["Variant"] == labelled(review.validation, name)] for name in (variant, other))
    show_table(review, both, f"{vital}-two-variants", f"In {unit}, each on what it reports.")
    paired = f"In {unit}: means of subjects, on the windows that both report. A positive difference favours {variant}."
    paired += " A closed device enters with its window means." * bool(tables.basis_note(review.validation, vital))
    show_table(review, review.get(tables.comparison_table, vital, variant, other), f"{vital}-paired", paired)
    first, second, third = st.columns(3)
    for column, name, key in ((first, variant, "first"), (second, other, "second")):
        with column:
            show_windows(figure_spec(review, figures.bland_altman_figure, vital, name), key, vital=vital, variant=name)
    with third:
        if spec := figure_spec(review, figures.paired_figure, vital, variant, other):
            show_chart(spec | {"height": 280}, "paired")
    note("The two Bland-Altman plots each have their own scale. Click a point to open its window.")
    _show_differences(review, vital, variant, other)


def _show_differences(review: Review, vital: str, variant: str, other: str) -> None:
    recordings = review.get(differing_recordings, vital, variant, other)
    windows = review.get(differing_windows, vital, variant, other)
    if windows.empty:
        notice("none", "They report no window in common.")
        return
    unit, view = UNIT[vital], {"vital": vital, "variant": variant, "also": other}
    left, right = st.columns(2)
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
            show_table(review, pd.DataFrame(columns), f"{vital}-differences", f"In {unit}.")
