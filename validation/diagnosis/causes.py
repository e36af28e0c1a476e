"""What is known for and against the four causes of an error in one window: radar, algorithm, reference, clock."""

from typing import Any

import numpy as np
import pandas as pd

from ...study import Recording, Vital
from ...study.signals.roles import split_result_name
from ..narrative.headlines import Finding, Tone
from ..pairs.groups import tolerance_of
from ..pairs.sparse import BETWEEN_VALUES
from ..pairs.table import SPARSE
from ..reference.apnoea import WITHIN
from ..reference.corrected import VACANT_REASONS, scored_events
from ..reference.detection import reference_kind, reference_role
from ..scoring.cautions import clock_of
from ..scoring.false_readings import should_be_blank
from ..scoring.results import Validation
from ..sync import ClockFit
from ..wording import UNIT, counted, number, percent, tolerance_text
from .worst_cases import with_worst_readings

_NOTABLE_LOSS = 0.02
_HARMONIC_REACH_BPM, _HIGHEST_HARMONIC = 1.5, 8
_OCTAVE_REACH = 0.04
_CLOCK_AGREES_S, _CLOCK_DISAGREES_S = 0.5, 2.0
_CLOCKS = {
    "stamps": "Radar and reference are lined up by both files' time stamps.",
    "stated": "Radar and reference are lined up by an offset that was typed in.",
    "events": "Radar and reference are lined up by events marked in both.",
    "fitted": "Radar and reference are lined up by matching their signals.",
    "assumed": "The files share no clock, and are assumed to start together.",
}
_RUN_STATES = {"failed": "crashed on this recording", "not applicable": "does not suit this recording"}


def diagnose(
    validation: Validation,
    recording: Recording,
    vital: Vital,
    variant: str | None,
    start_s: float,
    lost_share: float,
    fit: ClockFit | None,
) -> list[Finding]:
    """A finding for each cause, in the window from `start_s`. `lost_share` is that of its radar frames.

    `good` means that nothing here points at the cause. `fit` is that of the vital sign's reference, if it was made.
    A take without a radar has no finding on one.
    """
    window = _rows(validation.references, recording, vital, start_s).iloc[0]
    rows = _rows(validation.windows, recording, vital, start_s)
    own = with_worst_readings(validation, rows[rows["variant"] == variant])
    found = [_algorithm(validation, recording, window, variant, own), _reference(validation, recording, window)]
    if not recording.radars:
        return [*found, _clock_without_radar(recording, vital)]
    _, radar = split_result_name(variant or "")
    if radar in recording.radars:  # Another radar's rates say nothing of this one's signal.
        rows = rows.loc[[split_result_name(name)[1] == radar for name in rows["variant"]]]
    signal = _radar(validation, recording, window, rows, variant, lost_share)
    return [signal, *found, _clock(validation, recording, window, fit)]


def rates_in_window(
    validation: Validation, recording: Recording, vital: Vital, variant: str, start_s: float
) -> tuple[float, float, bool, float]:
    """The true heart rate; the breathing rate, and whether it is the reference's; and the variant's estimate.

    Without a reference for breathing, its rate is the median of the variants'. What is not known is NaN.
    """
    heart, breath = (_rows(validation.references, recording, one, start_s)["reference"] for one in ("heart", "breath"))
    is_reference = bool(breath.notna().any())
    breath = breath if is_reference else _rows(validation.windows, recording, "breath", start_s)["estimate"]
    rows = _rows(validation.windows, recording, vital, start_s)
    return _median(heart), _median(breath), is_reference, _median(rows.loc[rows["variant"] == variant, "estimate"])


def _radar(
    validation: Validation, recording: Recording, window: Any, rows: pd.DataFrame, variant: str | None, lost: float
) -> Finding:
    """A signal from which this variant, the best one or most of them get the rate is not at fault."""
    details = [f"{percent(lost, 1)} of the radar's frames are lost." if lost else "No frame is lost."]
    marks = validation.study.events(recording)
    if logged := [mark for mark in marks if window["start_s"] <= mark.time_s <= window["end_s"]]:
        details.append(f"Logged: {', '.join(f'{mark.kind} at {mark.time_s:.0f} s' for mark in logged)}.")
    tone: Tone = "none"
    if np.isnan(window["reference"]):
        headline = "cannot be judged without a reference"
    elif window["apnoea"] == WITHIN:
        headline = "there is no rate to find in an apnoea"
    elif len(rows) < 2:
        headline = "cannot be judged without a second algorithm"
    else:
        tone, headline, evidence = _by_the_variants(validation, window, rows, variant)
        details.insert(0, evidence)
    if lost > _NOTABLE_LOSS:
        tone, headline = "poor", "part of the signal is missing" if lost < 1 else "there is no signal"
    return Finding(tone, f"Radar: {headline}", tuple(details))


def _by_the_variants(
    validation: Validation, window: Any, rows: pd.DataFrame, variant: str | None
) -> tuple[Tone, str, str]:
    """What the variants' rates say of the signal: a tone, a headline and the evidence."""
    vital, reference = window["vital"], window["reference"]
    tolerance = tolerance_of(validation.study.protocol, vital)
    right = list(rows.loc[tolerance.met(rows["estimate"].to_numpy() - reference, reference), "variant"])
    close = f"{tolerance_text(tolerance, vital)} of the reference"
    if not right:
        return "poor", "no algorithm finds the rate", f"None of the {len(rows)} that were run comes {close}."
    best = next(iter(validation.reporting_variants(vital)), None)
    witness = next((name for name in (variant, best) if name in right), None)
    evidence = f"{len(right)} of the {len(rows)} algorithms come{'s' * (len(right) == 1)} {close}"
    if witness or 2 * len(right) >= len(rows):
        return "good", "the signal holds the rate", f"{evidence}{f', including {witness}' * bool(witness)}."
    return "unsure", "few algorithms find the rate", f"Only {evidence}, which can happen by chance."


def _algorithm(
    validation: Validation, recording: Recording, window: Any, variant: str | None, rows: pd.DataFrame
) -> Finding:
    vital, runs = window["vital"], validation.runs
    run = runs[(runs["recording"] == recording.id) & (runs["variant"] == variant)]
    if run.empty and not recording.radars:
        return Finding("none", "Algorithm: no readings", ("With no radar, only a device's table can give rates here.",))
    if run.empty:
        return Finding("none", "Algorithm: not run", ("Use `radarval run` to get its rates.",))
    if (status := run["status"].iloc[0]) != "ok":
        tone: Tone = "poor" if status == "failed" else "none"
        return Finding(tone, f"Algorithm: {_RUN_STATES.get(status, status)}", (f"{variant}: {run['message'].iloc[0]}",))
    if rows.empty:
        return Finding("none", "Algorithm: no estimate", (f"{variant} does not estimate this rate.",))
    row, unit = rows.iloc[0], UNIT[vital]
    quality = "" if np.isnan(row["quality"]) else f", and rates its own quality {number(row['quality'])}"
    says = f"{variant} says {number(row['estimate'], 1)} {unit}{quality}."
    if row["reading"]:
        what = "its mean" if row["reference_reason"] == SPARSE else "its worst reading here,"
        says += f" That is {what} for {row['reading']}, against {number(row['reference'], 1)}."
    elif validation.has_readings(vital, str(variant)):
        says += " That is the mean of its readings in this window."
    if should_be_blank(rows).iloc[0]:
        if np.isnan(row["estimate"]):
            return Finding("good", "Algorithm: no reading, as it should be", (f"Reason: {row['reason']}.",))
        return Finding("poor", "Algorithm: a false reading", (f"{says} There is nothing to measure.",))
    if np.isnan(row["estimate"]):
        held = [f"{variant} held back {number(row['unfiltered_estimate'], 1)} {unit}{quality}."]
        details = [f"Reason: {row['reason']}.", *held * bool(np.isfinite(row["unfiltered_estimate"]))]
        return Finding("unsure", "Algorithm: gave no reading", tuple(details))
    details, error = [says], row["estimate"] - row["reference"]
    if np.isnan(error):
        return Finding("none", "Algorithm: no reference to compare with", tuple(details))
    headline = f"Algorithm: {number(abs(error), 1)} {unit} too {'high' if error > 0 else 'low'}"
    if tolerance_of(validation.study.protocol, vital).met(error, row["reference"]):
        return Finding("good", "Algorithm: within tolerance", (*details, f"Its error is {number(error, 1)} {unit}."))
    for factor, name in ((0.5, "half"), (2, "twice"), (3, "three times")):
        if abs(row["estimate"] / (factor * row["reference"]) - 1) <= _OCTAVE_REACH:
            details.append(f"That is about {name} the true rate.")
    _, breath, is_reference, _ = rates_in_window(validation, recording, vital, variant or "", window["start_s"])
    if vital == "heart" and np.isfinite(breath):
        multiple = round(row["estimate"] / breath)
        if 2 <= multiple <= _HIGHEST_HARMONIC and abs(row["estimate"] - multiple * breath) <= _HARMONIC_REACH_BPM:
            whose = "" if is_reference else "radar's "
            harmonic = f"{multiple} \u00d7 the {whose}breathing rate ({multiple * breath:.1f})"
            details.append(f"That is near {harmonic}, so it may have taken breathing for the heartbeat.")
    return Finding("poor", headline, tuple(details))


def _reference(validation: Validation, recording: Recording, window: Any) -> Finding:
    vital = window["vital"]
    kind, events = reference_kind(recording, vital), scored_events(validation.study, recording, vital)
    if validation.study.protocol.is_vacant(recording.scenario):
        return Finding("good", "Reference: nobody there", ("By the protocol, nobody is in front of the radar.",))
    if window["reference_reason"] in VACANT_REASONS:
        return Finding("good", f"Reference: {window['reference_reason']}", ("The scorer marked time out of bed.",))
    if kind is None:
        return Finding("none", "Reference: none", ("Add one with `radarval ingest` to score this rate.",))
    if window["reference_reason"] == BETWEEN_VALUES:
        return Finding(
            "none", "Reference: no value here", ("It is sparse, so only the times of its values are scored.",)
        )
    details, doubtful = [f"From the {kind}."], False
    if events is not None:
        inside = events[events["time_s"].between(window["start_s"], window["end_s"])]
        unusable = inside.loc[~inside["usable"], "reason"].value_counts()
        left_out = int((~inside["interval_usable"].iloc[1:]).sum())
        details = [f"{counted(len(inside), 'beat' if vital == 'heart' else 'breath')} in the {kind}."]
        details += [f"{count} of them cannot be used: {reason}." for reason, count in unusable.items()]
        details.append(f"The rate leaves out {counted(left_out, 'interval') if left_out else 'no interval'}.")
        doubtful = bool(left_out or len(unusable))
    if np.isnan(window["reference"]):
        return Finding("poor", f"Reference: not scored ({window['reference_reason']})", tuple(details))
    tone: Tone = "unsure" if doubtful or events is None else "good"
    return Finding(tone, f"Reference: {number(window['reference'], 1)} {UNIT[vital]}", tuple(details))


def _clock_without_radar(recording: Recording, vital: Vital) -> Finding:
    if reference_role(recording, vital) is None:
        return Finding("none", "Clock: nothing to check", ("This rate has no reference.",))
    detail = "Readings are placed by their own times and their declared delay. No signal can check that."
    return Finding("none", "Clock: not confirmed", (detail,))


def _clock(validation: Validation, recording: Recording, window: Any, fit: ClockFit | None) -> Finding:
    role = reference_role(recording, window["vital"])
    if role is None or (method := clock_of(validation.study, recording, role)) == "noted":
        return Finding("none", "Clock: nothing to check", ("No reference has a time axis to line up with the radar.",))
    details = [_CLOCKS.get(method, method)]
    if fit is None or fit.refusal:
        details.append("That is not checked yet." if fit is None else "The signals are too unclear to check that.")
        return Finding("unsure" if method == "assumed" else "none", "Clock: not confirmed", tuple(details))
    applied, middle_s = validation.study.clock_correction(recording, role), (window["start_s"] + window["end_s"]) / 2
    stored_s = applied.on_stored_clock(middle_s) if applied else middle_s
    shift_s = stored_s + fit.offset_s + fit.drift_ppm * 1e-6 * stored_s - middle_s
    details.append(f"Matching the signals would move the reference by {number(shift_s)} s here.")
    if abs(shift_s) <= _CLOCK_AGREES_S:
        return Finding("good", "Clock: agrees with the signals", tuple(details))
    tone: Tone = "poor" if abs(shift_s) > _CLOCK_DISAGREES_S else "unsure"
    return Finding(tone, f"Clock: {number(abs(shift_s), 1)} s off", (*details, "`radarval sync` corrects it."))


def _rows(table: pd.DataFrame, recording: Recording, vital: str, start_s: float) -> pd.DataFrame:
    rows = table[table["start_s"] == start_s]
    return rows[(rows["recording"] == recording.id) & (rows["vital"] == vital)]


def _median(values: "pd.Series[float]") -> float:
    return float(values.dropna().median()) if values.notna().any() else np.nan
