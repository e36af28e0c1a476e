"""Each variant in each scenario, and behind each cell its subjects and worst recordings."""

from typing import Any

import streamlit as st

from ...validation import Validation, figures, tables
from ...validation.diagnosis.openings import leading_variants
from ...validation.diagnosis.worst_cases import recordings_by_error, worst_starts_s
from ...validation.pairs.groups import CONSTANT_GUESS
from ...validation.scoring.strata import RATE_BAND, groupings
from ...validation.wording import NO_RATE, UNIT, VITAL_NAME, coverage_text, number
from ..serving.review import Review
from ..widgets import address
from ..widgets.answers import cautions_on, show_caveats
from ..widgets.charts import PANELS_PX, Spec, clickable, figure_spec, show_chart
from ..widgets.controls import chosen_vital, has_results, has_scores, is_scored, recording_links, section, show_table
from ..widgets.glossary import spoken
from ..widgets.text import heading, note, notice

_MOST_RECORDINGS = 5
_ROW_PX, _LEAST_CELL_PX, _LETTER_PX = 34, 38, 6
_CELL = ("cell", "variant")


def show(review: Review) -> None:
    if not has_results(review):
        return
    known = {name: grouping for name, grouping in review.get(groupings).items() if name != RATE_BAND}
    factors = [name for name, grouping in known.items() if grouping.kind == "factor"]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        vital = chosen_vital(review, _CELL)
        usual = "scenario" if len(known["scenario"].levels) > 1 else "subject"
        by = address.choice("A row for each", "rows", list(known), usual, resets=_CELL, shown=spoken, width=190)
        factor = None
        if by == "scenario" and factors:
            factor = address.choice("Grouped by", "group", factors, shown=spoken, width=190)
        if has_scores(review, vital):
            note("Click a cell for its subjects and its worst recordings.")
    if not is_scored(review, vital):
        return
    if by == "scenario":
        spec = figure_spec(review, figures.scenario_figure, vital, factor)
    else:
        spec = figure_spec(review, figures.error_map, vital, by)
    show_chart(spec and _with_clicks(spec), "heat-map", _choose_cell)
    show_caveats(caution.brief for caution in cautions_on(review, vital, review.validation.variants))
    if (part := section("Every scenario and variant as a table")).open:
        with part:
            show_table(review, review.get(tables.scenario_table, vital), f"{vital}-scenarios", f"In {UNIT[vital]}.")
    if len(known["scenario"].levels) > 1 and (part := section("Each scenario against the baseline")).open:
        with part:
            _show_costs(review, vital)
    level = address.named("cell", known[by].levels)
    variant = address.named("variant", [*review.validation.variants, CONSTANT_GUESS])
    if level and variant:
        _show_cell(review, vital, variant, by, level)


def _with_clicks(spec: Spec) -> Spec:
    """Also with larger cells than on paper."""
    cells = spec.get("spec", spec)
    layers, columns = cells["layer"], cells["layer"][0]["encoding"]["x"]["sort"]
    step_px = max(_LEAST_CELL_PX, PANELS_PX // len(columns))
    cells |= {"width": step_px * len(columns), "height": {"step": _ROW_PX}}
    if _LETTER_PX * max(map(len, columns)) < step_px:
        for layer in layers:
            layer["encoding"]["x"]["axis"]["labelAngle"] = 0
    cover = {"mark": {"type": "rect", "fill": "transparent"}, "encoding": layers[0]["encoding"]}
    layers.append(clickable(cover, ["level", "variant"]))
    return spec


def _choose_cell(point: dict[str, Any]) -> None:
    address.change(cell=point["level"], variant=point["variant"])


def _show_costs(review: Review, vital: str) -> None:
    if variants := review.get(leading_variants, vital):
        variant = address.choice("Variant", "costs", variants)
        show_chart(figure_spec(review, figures.scenario_cost_figure, vital, variant), "costs")
        table = review.get(tables.scenario_cost_table, vital, variant)
        show_table(review, table, f"{vital}-scenario-costs", f"In {UNIT[vital]}.")


def _result(row: Any, vital: str) -> str:
    error = f"MAE {number(row['mae'])} {UNIT[vital]} at {coverage_text(row)}"
    return error if row["coverage"] else NO_RATE


@st.dialog("Behind this cell", width="medium", on_dismiss=lambda: address.change(**dict.fromkeys(_CELL)))
def _show_cell(review: Review, vital: str, variant: str, by: str, level: str) -> None:
    grouping = review.get(groupings)[by]
    rows = review.validation.shown_by(vital, variant) if grouping.kind == "state" else review.validation.references
    owners = rows.reindex(columns=[grouping.column])[grouping.column].fillna("")
    rows = rows[owners.map(grouping.level_of) == level]
    inside = list(rows["recording"].unique())
    part = {"recordings": inside}
    worst = review.get(recordings_by_error, vital, variant, part=part)
    is_within_takes = grouping.kind in ("rhythm", "state")
    heading(f"{VITAL_NAME[vital]} of {variant} {f'where {by} is' if grouping.kind == 'state' else 'in'} {level}")
    counts = {"Windows": review.validation.basis(vital, variant).capitalize()}
    if is_within_takes and len(cells := review.get(tables.breakdown_table, vital, variant, [by])):
        own = cells[cells["Level"] == level].drop(columns=["By", "Level"]).rename(columns=counts)
        show_table(review, own, f"{vital}-cell", f"The cell's own numbers, in {UNIT[vital]}.")
    if worst.empty:
        notice("none", "Nothing is scored here. Open a recording to see why.")
        texts = {name: name for name in inside}
    else:
        if is_within_takes:
            note("The numbers below are of whole recordings, with all their other time too.")
        note("The worst recordings. Each opens at its worst window.")
        texts = {row["recording"]: f"{row['recording']}: {_result(row, vital)}" for row in worst.to_dict("records")}
    view = {"vital": vital, "variant": None if variant == CONSTANT_GUESS else variant}
    starts_s = worst_starts_s(rows) if grouping.kind == "state" else {}
    links = [(text, {"recording": name, "window": starts_s.get(name)} | view) for name, text in texts.items()]
    recording_links(links[:_MOST_RECORDINGS])
    if not worst.empty:
        subjects = review.get(tables.breakdown_table, vital, variant, ["subject"], part=part)
        subjects = subjects.drop(columns=["By", "Subjects"]).rename(columns={"Level": "Subject"} | counts)
        show_table(review, subjects, f"{vital}-subjects-of-cell", f"In {UNIT[vital]}.")
        show_caveats(caveat.brief for caveat in review.get(Validation.caveats, vital, [variant], part=part))
