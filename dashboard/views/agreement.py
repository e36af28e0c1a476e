"""Bland-Altman, scatter and error against coverage, for any part of the study."""

from typing import Any

import streamlit as st

from ...validation import figures, tables
from ...validation.diagnosis.openings import leading_variants
from ...validation.scoring.strata import groupings
from ...validation.wording import UNIT, counted
from ..serving.review import Review
from ..widgets import address
from ..widgets.answers import show_key_figures
from ..widgets.charts import PANELS_PX, figure_spec, show_chart, show_windows
from ..widgets.controls import chosen_variant, chosen_vital, has_results, is_scored, section, show_table
from ..widgets.glossary import spoken
from ..widgets.text import heading, note, notice

_MOST_CURVES = 7
_GRID_PLOT_PX = 130


def show(review: Review) -> None:
    if not has_results(review):
        return
    with st.container(horizontal=True):
        vital = chosen_vital(review, ("variant",))
        variants = review.get(leading_variants, vital)
        variant = chosen_variant(variants) if variants else ""
        part = _chosen_part(review)
    if not is_scored(review, vital):
        return
    if variant not in review.part(part).reporting_variants(vital):
        notice("none", "No estimate is scored in this selection. Widen the filters, or choose another variant.")
        return
    with st.container(gap="xsmall"):
        show_key_figures(review, vital, variant, part=part)
    plots = {"bland-altman": figures.bland_altman_figure, "scatter": figures.scatter_figure}
    for column, (key, draw) in zip(st.columns(2, gap="medium"), plots.items(), strict=True):
        with column:
            show_windows(figure_spec(review, draw, vital, variant, part=part), key, vital=vital, variant=variant)
    drawn = review.part(part).shown_by(vital, variant).dropna(subset="estimate")
    extent = counted(drawn["recording"].nunique(), "recording")
    note(f"The points come from {extent}{' within the filters' * bool(part)}. Click a point to see its signals.")
    heading("Agreement in numbers")
    caption = f"In {UNIT[vital]}, except changes, ratios and correlations. Point at a name for its method."
    show_table(review, review.get(tables.agreement_table, vital, variant, part=part), f"{vital}-agreement", caption)
    _show_groups(review, vital, variant, part)
    rivals = list(dict.fromkeys([variant, *variants]))[:_MOST_CURVES]
    if curves := figure_spec(review, figures.coverage_figure, vital, part=part | {"variants": rivals}):
        heading("Would giving fewer rates lower the error?")
        show_chart(curves, "coverage")
    if (every := section("Every variant")).open:
        with every:
            if grid := figure_spec(review, figures.bland_altman_grid, vital, part=part):
                grid["spec"] |= {"width": PANELS_PX // grid["columns"], "height": _GRID_PLOT_PX}
                show_chart(grid, "grid")
            limits = review.get(tables.limits_table, vital, part=part)
            show_table(review, limits, f"{vital}-limits", f"In {UNIT[vital]}. A bracket holds a 95 % interval.")


def _show_groups(review: Review, vital: str, variant: str, part: dict[str, Any]) -> None:
    """A state changes within a recording, so the filters, which keep whole recordings, cannot choose it."""
    names = [name for name, one in review.get(groupings, part=part).items() if one.kind in ("state", "serial")]
    if len(table := review.get(tables.breakdown_table, vital, variant, names, part=part)):
        heading(f"By {', '.join(names)}")
        table = table.rename(columns={"Windows": review.part(part).basis(vital, variant).capitalize()})
        show_table(review, table, f"{vital}-by-state-and-serial", f"In {UNIT[vital]}. A bracket holds a 95 % interval.")


def _chosen_part(review: Review) -> dict[str, Any]:
    """The filters that are set, as `Validation.subset` takes them."""
    known = review.get(groupings)
    wanted = {
        "subject": address.choices("Subjects", "subject", known["subject"].levels, width=170),
        "scenario": address.choices("Scenarios", "scenario", known["scenario"].levels, width=190),
    }
    if others := [
        name for name, grouping in known.items() if grouping.kind in ("factor", "covariate", "set", "serial")
    ]:
        factor = address.choice("Also filter by", "factor", others, resets=("level",), shown=spoken, width=150)
        wanted[factor] = address.choices("Its values", "level", known[factor].levels, width=150)
    filters = [(known[name], levels) for name, levels in wanted.items() if levels]
    kept = [
        recording.id
        for recording in review.validation.recordings
        if all(grouping.level_of[recording.identifiers[grouping.column]] in levels for grouping, levels in filters)
    ]
    return {"recordings": kept} if filters else {}
