"""A study's tables of numbers, for other programs."""

import logging
from collections.abc import Callable, Iterable

import pandas as pd

from ..base.errors import InputError, choices_hint
from ..study import Study
from ..study.signals import VITALS
from .hrv.measures import check_engine
from .scoring import beat_results
from .scoring.apnoeas import apnoea_table as apnoea_table
from .scoring.apnoeas import search_caveat
from .scoring.comparisons import compare_scenarios, compare_variants
from .scoring.described_pairs import described_pairs
from .scoring.results import Validation, validate
from .scoring.strata import breakdown, coverage_curve, groupings
from .verdicts.acceptance import verdict
from .ward.alarms import alarm_events, alarm_scores
from .ward.consequences import concordance, error_grid
from .ward.nights import night_agreement, nights
from .ward.outages import outage_scores, outages

_log = logging.getLogger("radarval")


def _accuracy(validation: Validation) -> pd.DataFrame:
    """By subject or recording the two weightings are the same."""
    parts = [
        breakdown(validation, vital, by, weighting=weighting)
        for vital in VITALS
        for by in groupings(validation)
        for weighting in ("pooled", "subjects")
        if weighting == "pooled" or by not in ("subject", "recording")
    ]
    return _joined(parts)


def _scenario_costs(validation: Validation) -> pd.DataFrame:
    return _joined(compare_scenarios(validation, vital, name) for vital in VITALS for name in validation.variants)


def _verdicts(validation: Validation) -> pd.DataFrame:
    return pd.DataFrame(
        {"variant": found.variant, "verdict": found.outcome}
        | criterion
        | {"exploratory": found.exploratory, "simulated": validation.simulated}
        | {"verdict_without_late_edits": (found.without_late_edits or found).outcome, "notes": " ".join(found.notes)}
        for found in (verdict(validation, variant) for variant in validation.variants)
        for criterion in found.as_dict()["criteria"]
    )


TABLES: dict[str, Callable[[Validation, str], pd.DataFrame]] = {
    "summary": lambda validation, _: validation.summary,
    "verdicts": lambda validation, _: _verdicts(validation),
    "accuracy": lambda validation, _: _accuracy(validation),
    "comparisons": lambda validation, _: _joined(compare_variants(validation, vital) for vital in VITALS),
    "scenario-costs": lambda validation, _: _scenario_costs(validation),
    "coverage-curve": lambda validation, _: _joined(coverage_curve(validation, vital) for vital in VITALS),
    "beat-summary": lambda validation, _: beat_results.beat_summary(validation),
    "beat-scores": lambda validation, _: beat_results.beat_scores(validation),
    "hrv": beat_results.hrv_measures,
    "hrv-agreement": beat_results.hrv_agreement,
    "hrv-trend": beat_results.hrv_trends,
    "pairs": lambda validation, _: described_pairs(validation),
    "windows": lambda validation, _: validation.windows,
    "readings": lambda validation, _: validation.readings,
    "beats": lambda validation, _: beat_results.beat_pairs(validation),
    "apnoeas": lambda validation, _: apnoea_table(validation),
    "alarms": lambda validation, _: alarm_events(validation),
    "alarm-scores": lambda validation, _: alarm_scores(validation),
    "outages": lambda validation, _: outages(validation),
    "outage-scores": lambda validation, _: outage_scores(validation),
    "error-grid": lambda validation, _: error_grid(validation),
    "concordance": lambda validation, _: concordance(validation),
    "nights": lambda validation, _: nights(validation),
    "night-agreement": lambda validation, _: night_agreement(validation),
}
_FROM_THE_REFERENCE_ALONE = ("hrv", "hrv-trend", "beats", "apnoeas")


def export_table(source: Study | Validation, table: str, *, engine: str = "scipy") -> pd.DataFrame:
    """Return the table of that name, with the columns that docs/exports.md defines. `engine` is for HRV."""
    check_table(table)
    check_engine(engine)
    validation = validate(source) if isinstance(source, Study) else source
    if not validation.recordings or table not in _FROM_THE_REFERENCE_ALONE:
        validation.require_results()
    for caution in validation.cautions:
        _log.warning("%s", caution)
    if table.startswith("alarm") and not validation.study.protocol.alarms:
        _log.warning("The protocol defines no alarm. Add [[alarms]] tables to it; docs/ward.md lists the keys.")
    has_apnoea_alarm = any(alarm.apnoea for alarm in validation.study.protocol.alarms)
    if table.startswith(("apnoeas", "night")) or (table.startswith("alarm") and has_apnoea_alarm):
        _log.warning("%s", search_caveat(validation))
    return TABLES[table](validation, engine).copy()


def check_table(table: str) -> None:
    if table not in TABLES:
        raise InputError(f"There is no table {table!r}. {choices_hint(table, TABLES)}")


def as_csv(table: pd.DataFrame) -> str:
    """An empty cell means no value. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    texts = {name: table[name].map(_inert) for name in table.columns if table[name].dtype.kind not in "biufc"}
    return table.assign(**texts).to_csv(index=False, lineterminator="\n")


def _inert(cell: object) -> object:
    if not isinstance(cell, str) or not cell.lstrip().startswith(("=", "+", "-", "@")):
        return cell
    try:
        float(cell)
    except ValueError:
        return f"'{cell}"
    return cell


def _joined(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    parts = list(parts)
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
