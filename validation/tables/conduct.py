"""Tables of who and what was scored, what was left out, and what was changed."""

from collections import Counter

import pandas as pd

from ...study.disk.records import DISPOSITION, Subject
from ...study.sharing.covariates import oldest_age
from ...study.signals import VITALS
from ..pairs.table import SPARSE
from ..reference.corrected import EXCLUDED, NOBODY, VACANT_REASONS
from ..scoring.results import Validation
from ..wording import NO_VALUE, VITAL_NAME, level_text


def flow_table(validation: Validation) -> pd.DataFrame:
    """From enrolment to the windows that are scored. What is left out is taken from the row above it."""
    study, recordings = validation.study, validation.open_recordings
    scored = pd.concat(validation.unanswered(vital) for vital in VITALS)
    withdrawals, enrolled = study.withdrawals(), set(study.enrolled_subjects())
    recorded, scored_ids = {recording.subject for recording in recordings}, set(scored["recording"])
    unrecorded = enrolled - recorded - validation.sealed
    rows = _stage(
        "Subjects",
        "enrolled",
        {
            "withdrawn": len(withdrawals),
            "sealed": len(validation.sealed & enrolled),
            **Counter(_why_unrecorded(each) for each in study.subject_records() if each.id in unrecorded),
            "without a scored window": len(recorded) - scored["subject"].nunique(),
        },
        scored["subject"].nunique(),
    )
    losses = {"removed with withdrawn subjects": sum(withdrawal.recordings for withdrawal in withdrawals)}
    losses["sealed"] = len(validation.recordings) - len(recordings)
    losses["replaced by a later take"] = len({earlier for r in recordings for earlier in r.predecessors})
    reasons = validation.references.groupby("recording")["reference_reason"].agg(set).to_dict()
    for recording in (recording for recording in recordings if recording.id not in scored_ids):
        cause = _why_unscored(reasons.get(recording.id, set()))
        losses[cause] = losses.get(cause, 0) + 1
    rows += _stage("Recordings", "collected", losses, len(scored_ids))
    for vital in VITALS:
        windows = validation.open_references(vital)
        pairs = validation.windows[validation.windows["vital"] == vital]
        is_sparse = windows["recording"].isin(pairs.loc[pairs["reference_reason"] == SPARSE, "recording"])
        why = windows["reference_reason"].mask(is_sparse, SPARSE)
        left_out = why[windows["reference"].isna() | is_sparse].value_counts().sort_index()
        causes = {str(reason): int(count) for reason, count in left_out.items()}
        rows += _stage(f"{VITAL_NAME[vital]} windows", "in the recordings", causes, len(windows) - sum(causes.values()))
        values = validation.values[validation.values["vital"] == vital].drop_duplicates(["recording", "start_s"])
        if len(values):
            excluded = {"excluded": int(values["reference"].isna().sum())}
            unit = f"{VITAL_NAME[vital]} values of sparse references"
            rows += _stage(unit, "in the recordings", excluded, int(values["reference"].count()))
    return pd.DataFrame(rows, columns=["Unit", "Step", "Count"])


def unscored_table(validation: Validation, vital: str) -> pd.DataFrame:
    """Windows without a reference, and referenced windows that a variant withheld, by reason."""
    references, scored = validation.open_references(vital), validation.shown(vital)
    parts = [
        ("every variant", references.loc[references["reference"].isna(), "reference_reason"], "left out of coverage")
    ]
    for variant, reasons in scored[scored["estimate"].isna()].groupby("variant")["reason"]:
        parts.append((str(variant), reasons, "counts against coverage"))
    for variant, reasons in validation.excused(vital).groupby("variant")["reason"]:
        parts.append((str(variant), reasons, "at an apnoea, so it costs no coverage"))
    rows = [
        (name, f"{len(reasons):,}", "; ".join(f"{why} ({n:,})" for why, n in reasons.value_counts().items()), effect)
        for name, reasons, effect in parts
        if len(reasons)
    ]
    return pd.DataFrame(rows, columns=["Variant", "Windows", "Reasons", "Effect"])


def change_table(validation: Validation) -> pd.DataFrame:
    """Exclusions, corrections, withdrawals and amendments, in the order they were made."""
    study = validation.study
    rows = [
        (c.at, c.by, c.recording, c.description + (f" Undone: {c.undo_reason}" if c.undone else ""), c.reason)
        for c in [*study.corrections(), *study.log_corrections()]
    ]
    rows += [
        (w.at, w.by, w.subject, f"Withdrawn; recordings removed: {w.recordings}.", w.reason)
        for w in study.withdrawals()
    ]
    rows += [
        (
            a.at,
            a.by,
            "protocol",
            " ".join(a.changes),
            a.reason if a.logged else "Edited by hand, with no reason logged.",
        )
        for a in study.amendments()
    ]
    shown = [
        ((at or "")[:16].replace("T", " "), by or "", *rest)
        for at, by, *rest in sorted(rows, key=lambda row: row[0] or "~")
    ]
    return pd.DataFrame(shown, columns=["When (UTC)", "By", "Of", "Change", "Reason"])


def deviation_table(validation: Validation) -> pd.DataFrame:
    rows = [(d.subject, d.scenario or NO_VALUE, d.description) for d in validation.study.deviations()]
    return pd.DataFrame(rows, columns=["Subject", "Scenario", "Deviation from the protocol"])


def subject_table(validation: Validation) -> pd.DataFrame:
    """The covariates of the recorded subjects, summed up, so that the report singles nobody out by them."""
    recorded = {recording.subject for recording in validation.recordings}
    covariates = [record.covariates for record in validation.study.subject_records() if record.id in recorded]
    rows = []
    for name in dict.fromkeys(name for own in covariates for name in own):
        given = [own[name] for own in covariates if name in own]
        if any(isinstance(value, bool | str) for value in given):
            counts = pd.Series([level_text(value) for value in given]).value_counts().sort_index()
            described = "; ".join(f"{level}: {count}" for level, count in counts.items())
        else:
            values = pd.Series(given, dtype=float)
            described = f"median {values.median():g}, range {values.min():g} to {values.max():g}"
            if validation.study.settings.get("deidentified") and values.max() == oldest_age(name):
                described += " or over"
        rows.append((name, described, f"{len(given)} of {len(recorded)}"))
    return pd.DataFrame(rows, columns=["Covariate", "Values", "Given for"])


def _why_unscored(reasons: set[str]) -> str:
    """Of a recording, from the reasons of its windows."""
    if not reasons:
        return "shorter than a window"
    if reasons - {"no reference"} == {EXCLUDED}:
        return "excluded"
    if NOBODY in reasons and reasons <= {EXCLUDED, *VACANT_REASONS}:
        return "with nobody there, and scored for false readings alone"
    return "without a usable reference"


def _why_unrecorded(subject: Subject) -> str:
    disposition = subject.covariates.get(DISPOSITION)
    return "without a recording" if disposition is None else f"without a recording ({level_text(disposition)})"


def _stage(unit: str, first: str, losses: dict[str, int], left: int) -> list[tuple[str, str, str]]:
    rows = [(unit, f"left out: {cause}", f"\u2212{count:,}") for cause, count in losses.items() if count]
    if not rows:
        return [(unit, f"{first}, and all scored", f"{left:,}")]
    return [(unit, first, f"{left + sum(losses.values()):,}"), *rows, (unit, "scored", f"{left:,}")]
