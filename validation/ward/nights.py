"""Each night as a sleep study reports it: events an hour and mean rates, and how those agree over the nights."""

from typing import Any

import numpy as np
import pandas as pd

from ...protocols.ward import APNOEA
from ...study import Recording, Study
from ...study.signals import VITALS
from ..pairs.evidence import Evidence, remembered
from ..pairs.groups import limit_columns
from ..pairs.table import IDENTITY, stacked
from ..reference.annotations import mapped_annotations
from ..reference.corrected import SCORER, apnoea_source, reference_apnoeas, searched_for_apnoeas
from ..scoring.metrics import share_over_subjects
from ..stats.agreement import Agreement, bland_altman
from ..stats.concordance import agreement_icc
from ..stats.intervals import LEAST_SUBJECTS, Estimate
from ..stats.spans import Spans
from .displays import display_of, displaying_variants

EVENTS = "events_per_hour"
MEASURES = (EVENTS, *(f"{vital}_rate_bpm" for vital in VITALS))
"""Each is a column of `nights`, with the reference's beside it as `reference_NAME`."""
SLEEP_TIME, SCORED_TIME = "sleep time", "scored time"
SEVERITIES, SEVERITY_EDGES_PER_HOUR = ("none", "mild", "moderate", "severe"), (5, 15, 30)
LEAST_NIGHT_H = 1.0  # In less, a few events decide the class.
_FULL_SOURCES = (SCORER, "flow", "co2")  # These show obstructive apnoeas too, as the classes need.
_AWAKE = {"w", "wake", "awake", "waking"}
_NOT_ASLEEP = {*_AWAKE, "0", "no", "false", "movement", "unscored", "unknown", "artefact", "artifact"}
_OF_SLEEP = {*_AWAKE, "sleep", "asleep", "nrem", "n2"}  # A state with such a level tells of sleep.
_COLUMNS = (
    IDENTITY
    | dict.fromkeys(("variant", "source", "time_basis"), str)
    | dict.fromkeys(("hours", "n_events", "reference_n_events"), float)
    | {prefix + measure: float for measure in MEASURES for prefix in ("", "reference_")}
    | {f"{vital}_coverage": float for vital in VITALS}
    | {"severity": str, "reference_severity": str, "stale": bool, "simulated": bool}
)


@remembered
def nights(validation: Evidence) -> pd.DataFrame:
    """A row for each variant and recording with somebody there; docs/ward.md defines the columns."""
    study, variants, rows = validation.study, displaying_variants(validation), []
    takes = [take for take in validation.open_recordings if not study.protocol.is_vacant(take.scenario)]
    declared = {(name, take.id): _declared_apnoeas(validation, name, take) for name in variants for take in takes}
    declaring = {name for (name, _), spans in declared.items() if spans}
    rates = {vital: _mean_rates(validation, vital) for vital in VITALS}
    for take in takes:
        (counted, time_basis), source = _counted_time(study, take), apnoea_source(study, take)
        hours, true = counted.lengths_s.sum() / 3600, Spans.of(reference_apnoeas(study, take))
        has_classes = hours >= LEAST_NIGHT_H and source in _FULL_SOURCES
        night = take.identifiers | {"source": source, "time_basis": time_basis, "hours": hours}
        night |= {f"reference_{key}": value for key, value in _event_index(true, counted, has_classes).items()}
        for name in variants:
            row = night | _event_index(declared[name, take.id] if name in declaring else None, counted, has_classes)
            for vital in VITALS:
                columns = (f"{vital}_rate_bpm", f"reference_{vital}_rate_bpm", f"{vital}_coverage")
                row |= dict(zip(columns, rates[vital].get((name, take.id), [np.nan] * 3), strict=True))
            rows.append(row | {"variant": name, "stale": name in validation.stale, "simulated": take.simulated})
    return stacked([pd.DataFrame(rows)], _COLUMNS).sort_values("variant", kind="stable", ignore_index=True)


@remembered
def night_agreement(validation: Evidence) -> pd.DataFrame:
    """A row for each variant and each of the `MEASURES` that some night has on both sides."""

    def row(variant: str, measure: str, own: pd.DataFrame) -> dict[str, Any]:
        own = comparable_nights(own, measure)
        both = own.dropna(subset=[measure, f"reference_{measure}"])
        graded = both[(both["severity"] != "") & (measure == EVENTS)]
        is_same = graded["severity"] == graded["reference_severity"]
        return (
            {"variant": variant, "measure": measure, "n_nights": len(both)}
            | {"n_missing": own[f"reference_{measure}"].count() - len(both)}
            | {"time_basis": " and ".join(sorted(set(both["time_basis"]))) if measure == EVENTS else ""}
            | _agreement(both[measure], both[f"reference_{measure}"], both["subject"])
            | share_over_subjects(graded["subject"], is_same, np.ones(len(graded))).columns("same_severity")
            | {"stale": variant in validation.stale, "simulated": validation.simulated}
        )

    table = nights(validation)
    rows = [row(str(variant), measure, own) for variant, own in table.groupby("variant") for measure in MEASURES]
    return pd.DataFrame([one for one in rows if one["n_nights"]], columns=list(row("", EVENTS, table[:0])))


def comparable_nights(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """A belt shows too few events, so its nights are not pooled with those of a fuller source."""
    is_full = table["source"].isin(_FULL_SOURCES)
    return table[is_full] if measure == EVENTS and is_full.any() else table


def _agreement(values: "pd.Series[float]", true: "pd.Series[float]", subject: "pd.Series[str]") -> dict[str, Any]:
    """The subject is the unit, also where each has several nights."""
    subjects, repeated = subject.nunique(), subject if subject.duplicated().any() else None
    found, icc = Agreement("", len(values), subjects, (values - true).mean()), Estimate()
    if subjects >= LEAST_SUBJECTS:
        found = bland_altman(values, true, subject=repeated)
        icc = agreement_icc(values, true, subject=repeated).estimate
    means = {"n_subjects": subjects, "mean": values.mean(), "reference_mean": true.mean()}
    return means | Estimate(found.bias, *found.bias_ci).columns("bias") | limit_columns(found) | icc.columns("icc")


def _counted_time(study: Study, recording: Recording) -> tuple[Spans, str]:
    """The time searched for apnoeas, or only that of it asleep, where the scorer's stages are mapped."""
    searched, marked = searched_for_apnoeas(study, recording), mapped_annotations(study, recording)
    for state, mapped in study.protocol.annotations.states.items():
        levels, stages = {level.casefold() for level in mapped}, marked[marked["state"] == state]
        if len(stages) and (levels & _OF_SLEEP or state.casefold() in ("sleep", "asleep")):
            is_awake = stages["level"].str.casefold().isin(_NOT_ASLEEP)
            unstaged = Spans.none() if levels <= _NOT_ASLEEP else searched.without(Spans.of(stages))
            return searched.without(unstaged.union(Spans.of(stages[is_awake]))), SLEEP_TIME
    return searched, SCORED_TIME if len(searched) else ""


def _declared_apnoeas(validation: Evidence, variant: str, recording: Recording) -> Spans | None:
    """At the times that they describe. None if the variant showed nothing at all that night."""
    displays = [display_of(validation, variant, vital, recording.id) for vital in ("breath", "heart")]
    if APNOEA in displays[0].events:
        return displays[0].events[APNOEA].moved(-displays[0].delay_s)
    return Spans.none() if any(np.isfinite(display.rate_bpm).any() for display in displays) else None


def _event_index(events: Spans | None, counted: Spans, has_classes: bool) -> dict[str, Any]:
    """An event counts if any of it lies in the counted time, as one does that ends in an awakening."""
    if events is None or not len(counted):
        return {"n_events": np.nan, EVENTS: np.nan, "severity": ""}
    count = counted.touch(events).sum()
    per_hour = round(3600 * count / counted.lengths_s.sum(), 9)
    severity = SEVERITIES[int(np.digitize(per_hour, SEVERITY_EDGES_PER_HOUR))] if has_classes else ""
    return {"n_events": count, EVENTS: per_hour, "severity": severity}


def _mean_rates(validation: Evidence, vital: str) -> dict[Any, Any]:
    """By variant and recording: its mean, the reference's, and the coverage. The means are of the same time."""
    rows = validation.shown(vital)
    rows = rows.assign(is_given=rows["estimate"].notna(), paired=rows["reference"].where(rows["estimate"].notna()))
    means = rows.groupby(["variant", "recording"])[["estimate", "paired", "reference", "is_given"]].mean()
    means["paired"] = means["paired"].fillna(means.pop("reference"))
    return dict(zip(means.index, means.to_numpy(dtype=float), strict=True))
