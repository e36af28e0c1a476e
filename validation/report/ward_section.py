"""What the findings and the appendix say of alarms, false readings, outages and the consequences of errors."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from ...study.signals import VITALS
from .. import figures
from ..narrative.key_figures import leading_variant
from ..scoring.results import Validation
from ..tables import ward
from ..tables.cells import labelled
from ..tables.times import times_of_day, zone_note
from ..ward.displays import displaying_variants
from ..ward.relevance import is_ward_study, variants_in_order
from ..wording import VITAL_NAME, counted
from .blocks import Block, Figures, Heading, Table

_MOST_FAULTS = 40


def ward_section(
    validation: Validation, leader: str | None = None, vitals: Sequence[str] = VITALS, *, short: bool = False
) -> Iterator[Block]:
    """About the `leader`: by default the protocol's variant, or else the best."""
    if not is_ward_study(validation):
        return
    known = variants_in_order(validation)
    variant = leader if leader in known else known[0]
    yield Heading("Alarms, false readings and outages", 2)
    yield from _alarms(validation, variant, vitals, short)
    yield Heading(f"False readings of {variant}")
    own = _rows_of(ward.false_reading_table(validation), validation, variant, vitals)
    yield Table("false-readings", own, ward.FALSE_READING_CAPTION)
    yield Heading(f"Outages of {variant}")
    yield Table("outages", _rows_of(ward.outage_table(validation), validation, variant, vitals), ward.OUTAGE_CAPTION)
    caption = f"The longest outages of over a minute. {zone_note(validation)}".strip()
    yield Table("longest-outages", ward.longest_outage_table(validation, variant, vitals), caption)
    for vital in vitals:
        if reporting := leading_variant(validation, vital, variant):
            yield from _consequences(validation, vital, reporting)


def ward_appendix(validation: Validation) -> Iterator[Block]:
    if not is_ward_study(validation) or len(displaying_variants(validation)) < 2:
        return
    yield Heading("Alarms and outages of every variant", 2)
    if validation.study.protocol.alarms:
        yield Table("alarms-of-all", ward.alarm_table(validation), ward.alarm_caption(validation), fold="Alarms")
    yield Table(
        "false-readings-of-all", ward.false_reading_table(validation), ward.FALSE_READING_CAPTION, fold="False readings"
    )
    yield Table("outages-of-all", ward.outage_table(validation), ward.OUTAGE_CAPTION, fold="Outages")
    for vital in (vital for vital in VITALS if validation.reporting_variants(vital)):
        table, caption = ward.consequence_table(validation, vital), ward.consequence_caption(validation, vital)
        fold = f"{VITAL_NAME[vital]}: what errors would lead to"
        yield Table(f"{vital}-consequences-of-all", table, f"{VITAL_NAME[vital]}. {caption}", fold)


def _rows_of(table: pd.DataFrame, validation: Validation, variant: str, vitals: Sequence[str] = ()) -> pd.DataFrame:
    if table.empty:
        return table
    own = table[table["Variant"] == labelled(validation, variant)]
    return (
        own[own["Vital sign"].isin([VITAL_NAME[vital] for vital in vitals])].drop(columns="Variant") if vitals else own
    )


def _alarms(validation: Validation, variant: str, vitals: Sequence[str], short: bool) -> Iterator[Block]:
    if not (alarms := [alarm.id for alarm in validation.study.protocol.alarms if alarm.vital in vitals]):
        return
    yield Heading(f"Alarms of {variant}")
    if len(scores := ward.alarm_table(validation, variant)):
        yield Table("alarms", scores[scores["Alarm"].isin(alarms)], ward.alarm_caption(validation, vitals))
    if short:
        return
    faults = ward.alarm_faults(validation, variant)
    caption = f"{variant}'s missed episodes and false alarms, the longest first. {ward.event_caption(validation)}"
    if len(faults) > _MOST_FAULTS:
        caption += f" These are {_MOST_FAULTS} of {len(faults):,}; the Excel report lists all."
    fold = f"What {variant} got wrong: {counted(len(faults), 'event')}"
    yield Table(
        "alarm-faults", ward.fault_table(faults.head(_MOST_FAULTS), times_of_day(validation)), caption, fold=fold
    )


def _consequences(validation: Validation, vital: str, variant: str) -> Iterator[Block]:
    yield Heading(f"{VITAL_NAME[vital]}: what an error would lead to, and whether changes are followed")
    yield Figures(
        {
            f"{vital}-error-grid": partial(figures.error_grid_figure, validation, vital, variant),
            f"{vital}-four-quadrants": partial(figures.four_quadrant_figure, validation, vital, variant),
        }
    )
    own = _rows_of(ward.consequence_table(validation, vital), validation, variant)
    yield Table(f"{vital}-consequences", own, ward.consequence_caption(validation, vital))
