"""Alarms, false readings, outages and the consequences of errors, with a way to the signals of each fault."""

from typing import Any

import pandas as pd
import streamlit as st

from ...study import Study
from ...study.signals import VITALS
from ...validation import figures
from ...validation.narrative.key_figures import KeyFigure
from ...validation.tables import ward
from ...validation.tables.cells import labelled, records
from ...validation.tables.times import moment_text, times_of_day, zone_note
from ...validation.ward.alarms import FALSE
from ...validation.ward.relevance import is_ward_study, variants_in_order
from ...validation.wording import VITAL_NAME
from ..serving.review import Review
from ..widgets import address
from ..widgets.answers import cautions_on, show_cards, show_caveats
from ..widgets.charts import clickable, figure_spec, show_chart, show_windows
from ..widgets.controls import chosen_variant, has_results, recording_links, section, show_table
from ..widgets.text import heading, note, notice

_ALL = "All"
_MOST_LINKS = 8
_MARGIN_S = 90.0


def show(review: Review) -> None:
    if not has_results(review):
        return
    if not review.get(is_ward_study):
        notice("none", "This page is for studies with alarms, an empty bed, apnoeas or long recordings.")
        return
    alarms = [alarm.id for alarm in review.study.protocol.alarms]
    with st.container(horizontal=True):
        variant = chosen_variant(review.get(variants_in_order))
        alarm = address.choice("Alarm", "alarm", [_ALL, *alarms]) if len(alarms) > 1 else _ALL
    show_caveats(dict.fromkeys(one.brief for vital in VITALS for one in cautions_on(review, vital, [variant])))
    if alarms:
        _show_alarms(review, variant, None if alarm == _ALL else alarm)
    if len(false_readings := review.get(ward.false_reading_table)):
        heading("Does it show a rate when there is none to measure?")
        _show_rows(review, false_readings, variant, "false-readings", ward.FALSE_READING_CAPTION, "False readings")
    if len(outages := review.get(ward.outage_table)):
        heading("How long does it stay silent?")
        _show_rows(review, outages, variant, "outages", ward.OUTAGE_CAPTION, "Outages")
        if longest := records(review.get(ward.longest_outages, variant)):
            note(f"The longest outages. {zone_note(review.validation)}")
            recording_links(
                _link(review, variant, f"{VITAL_NAME[row['vital']]}, for {row['duration_s']:.0f} s", row)
                for row in longest
            )
    for vital in VITALS:
        if review.validation.reporting_variants(vital):
            _show_consequences(review, vital, variant)


def _show_rows(review: Review, table: pd.DataFrame, variant: str, name: str, caption: str, label: str) -> None:
    """The variant's own, and every variant's on request."""
    own = table[table["Variant"] == labelled(review.validation, variant)]
    show_table(review, own, name, caption)
    if len(own) < len(table) and (part := section(f"{label} of every variant")).open:
        with part:
            show_table(review, table, f"{name}-of-all", caption)


def _show_alarms(review: Review, variant: str, alarm: str | None) -> None:
    heading("Does it raise the alarms that it should, and no others?")
    table = review.get(ward.alarm_table, variant)
    for row in records(table):
        if alarm in (None, row["Alarm"]):
            show_cards(_alarm_figures(row))
    faults = review.get(ward.alarm_faults, variant)
    faults = faults[faults["alarm"] == alarm] if alarm else faults
    picture, links = st.columns([3, 2], gap="medium") if len(faults) else (st.container(), st.container())
    with picture:
        if spec := figure_spec(review, figures.alarm_figure, variant, alarm):
            clickable(spec["layer"][-1], ["recording", "vital", "outcome", "start_s", "end_s"])
            show_chart(spec, "alarms", lambda event: address.go("recording", **view_of(review.study, variant, event)))
            note("Click a mark to see its signals.")
    with links:
        note("The longest missed episodes and false alarms:" if len(faults) else "No missed episode or false alarm.")
        recording_links(
            _link(
                review,
                variant,
                f"{'False alarm' if row['outcome'] == FALSE else 'Missed episode'} ({row['alarm']})",
                row,
            )
            for row in faults.head(_MOST_LINKS).to_dict("records")
        )
    show_table(review, table, "alarms", ward.alarm_caption(review.validation))
    if len(faults) and (part := section("Every missed episode and false alarm")).open:
        with part:
            listed = ward.fault_table(faults, times_of_day(review.validation))
            show_table(review, listed, "alarm-faults", ward.event_caption(review.validation))
    if (part := section("Alarms of every variant")).open:
        with part:
            show_table(review, review.get(ward.alarm_table), "alarms-of-all", "A bracket holds a 95 % interval.")


def _link(review: Review, variant: str, what: str, event: Any) -> tuple[str, dict[str, Any]]:
    moment = moment_text(times_of_day(review.validation).get(event["recording"]), event["start_s"])
    return f"{what}: {event['recording']} at {moment}", view_of(review.study, variant, event)


def _alarm_figures(row: Any) -> list[KeyFigure]:
    """From a row of the table of alarms."""
    detected = row["Episodes detected"]
    return [
        KeyFigure(f"Episodes detected: {row['Alarm']}", detected, "", f"Sensitivity {row['Sensitivity']}"),
        KeyFigure("False alarms", row["False alarms"], "", f"An hour: {row['False alarms an hour']}"),
        KeyFigure("On with no episode", row["On with no episode"], "of the time", f"{row['Hours']} hours are judged"),
    ]


def view_of(study: Study, variant: str, event: Any) -> dict[str, Any]:
    """The recording page around the event, at its middle. A false alarm is timed by its windows' ends."""
    start_s, end_s = float(event["start_s"]), float(event["end_s"])
    lead_s = study.protocol.analysis.window_s / (1 if event.get("outcome") == FALSE else 2)
    window_s = max(0, round((start_s + end_s) / 2 - lead_s))
    span_s = [max(0, round(start_s - _MARGIN_S)), round(end_s + _MARGIN_S)]
    chosen = {"recording": event["recording"], "vital": event["vital"], "variant": variant}
    return chosen | {"window": window_s, "span": span_s}


def _show_consequences(review: Review, vital: str, variant: str) -> None:
    heading(f"{VITAL_NAME[vital]}: would an error change a decision, and are changes followed?")
    if variant in review.validation.reporting_variants(vital):
        drawings = {"grid": figures.error_grid_figure, "changes": figures.four_quadrant_figure}
        specs = {key: spec for key, draw in drawings.items() if (spec := figure_spec(review, draw, vital, variant))}
        for column, (key, spec) in zip(st.columns(len(specs) or 1, gap="medium"), specs.items(), strict=False):
            with column:
                show_windows(spec, f"{vital}-{key}", vital=vital, variant=variant)
    else:
        note(f"{variant} gives no {VITAL_NAME[vital].lower()} that can be scored.")
    table, caption = review.get(ward.consequence_table, vital), ward.consequence_caption(review.validation, vital)
    _show_rows(review, table, variant, f"{vital}-consequences", caption, f"{VITAL_NAME[vital]} errors")
