"""Bland-Altman, scatter and error against coverage, for any part of the study."""

from typing import Any

import streamlit as st

from ...validation import figures, tables
from ...validation.scoring.strata import groupings
from ...validation.wording import UNIT, counted
from .. import address
from ..charts import figure_spec, show_chart, show_windows
from ..review import Review
from ..text import note, notice
from ..widgets import chosen_vital, has_results, is_scored, section, show_table


def show(review: Review) -> None:
    if not has_results(review):
        return
    with st.container(horizontal=True):
        vital = chosen_vital(review, ("variant",))
        variants = review.validation.reporting_variants(vital)
        variant = address.choice("Variant", "variant", variants) if variants else ""
        part = _chosen_part(review)
    if not is_scored(review, vital):
        return
    if variant not in review.part(part).reporting_variants(vital):
        notice("none", "No estimate is scored in this selection. Widen the filters, or choose another variant.")
        return
    extent = counted(len(review.part(part).recordings), "recording")
    note(f"{'Filtered to' if part else 'All'} {extent}. Click a point to open its window.")
    plots = {"bland-altman": figures.bland_altman_figure, "scatter": figures.scatter_figure}
    for column, (key, draw) in zip(st.columns(2), plots.items(), strict=True):
        with column:
            show_windows(figure_spec(review, draw, vital, variant, part=part), key, vital=vital, variant=variant)
    caption = f"In {UNIT[vital]}, except slopes, ratios and correlations."
    show_table(review, review.get(tables.agreement_table, vital, variant, part=part), f"{vital}-agreement", caption)
    rivals = list(dict.fromkeys([variant, *variants]))[:7]
    curves = figure_spec(review, figures.coverage_figure, vital, part=part | {"variants": rivals})
    show_chart(curves, "coverage")
    if curves is None:
        note("There is no plot of error against coverage, since these variants give no quality.")
    if (every := section("Every variant")).open:
        with every:
            show_chart(figure_spec(review, figures.bland_altman_grid, vital, part=part), "grid", width="content")
            limits = review.get(tables.limits_table, vital, part=part)
            show_table(review, limits, f"{vital}-limits", f"In {UNIT[vital]}.")


def _chosen_part(review: Review) -> dict[str, Any]:
    """The filters that are set, as `Validation.subset` takes them."""
    known = review.get(groupings)
    wanted = {
        "subject": address.choices("Subjects", "subject", known["subject"].levels),
        "scenario": address.choices("Scenarios", "scenario", known["scenario"].levels),
    }
    if others := [name for name, grouping in known.items() if grouping.kind in ("factor", "covariate", "set")]:
        factor = address.choice("Factor", "factor", others, resets=("level",), width=160)
        wanted[factor] = address.choices("Its levels", "level", known[factor].levels, width=190)
    filters = [(known[name], levels) for name, levels in wanted.items() if levels]
    kept = [
        recording.id
        for recording in review.validation.recordings
        if all(grouping.level_of[recording.identifiers[grouping.column]] in levels for grouping, levels in filters)
    ]
    return {"recordings": kept} if filters else {}
