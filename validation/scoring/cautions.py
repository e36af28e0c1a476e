"""What a reader must know before trusting a study's numbers."""

from collections import Counter

from ...base.errors import list_names
from ...study import Recording, Study
from ...study.signals import VITALS
from ..reference.detection import reference_kind
from ..stats.intervals import LEAST_SUBJECTS
from ..wording import counted
from .evidence import Evidence

# Below this, one subject in ten who fails badly is more likely than not to be absent from the study.
_FEW_SUBJECTS = 7
_WEAKER_REFERENCES = {
    "PPG": "pulses stand in for R waves, so rates hold, but the HRV is pulse-rate variability",
    "rate series": "the monitor's own averaging and delay are part of the differences",
    "noted rate": "one value stands for the whole take, so the errors include real changes of rate",
}


def cautions(validation: Evidence) -> tuple[str, ...]:
    study, recordings = validation.study, validation.recordings
    return (
        *_about_results(validation),
        *_about_data(study, recordings),
        *_about_references(study, recordings),
        *_about_conduct(study),
        *_about_subjects(validation),
    )


def clock_of(study: Study, recording: Recording, role: str) -> str:
    """How a reference was put on the radar's clock, after any correction."""
    correction = study.clock_correction(recording, role)
    return str(correction.method or "stated") if correction else recording.sources[role].clock


def _about_results(validation: Evidence) -> list[str]:
    found, recordings = [], validation.recordings
    if validation.stale:
        found.append(
            f"Stale results, from another version of the variant: {list_names(sorted(validation.stale))}. "
            "Use `radarval run` to bring them up to date."
        )
    ever_run = {name for recording in recordings for name in validation.study.results.variants_ever_run(recording)}
    if behind := [f"{name} ({count})" for name in sorted(ever_run) if (count := validation.missing_results(name))]:
        found.append(
            f"Some of the {counted(len(recordings), 'recording')} have no current result and are left out for: "
            f"{list_names(behind)}. Use `radarval run` to bring them up to date."
        )
    partly = []
    for variant, rows in validation.runs.groupby("variant"):
        if len(failed := rows[rows["status"] == "failed"]):
            found.append(
                f"{variant} failed on {counted(len(failed), 'recording')}, which counts against its coverage. "
                f"On {failed['recording'].iloc[0]}: {failed['message'].iloc[0]}"
            )
        if 0 < (skipped := int((rows["status"] == "not applicable").sum())) < len(rows):
            partly.append(f"{variant} ({skipped})")
    if partly:
        found.append(f"These do not apply to some recordings, so they are scored on fewer: {list_names(partly)}.")
    return found


def _about_data(study: Study, recordings: list[Recording]) -> list[str]:
    found = []
    if 0 < (simulated := sum(recording.simulated for recording in recordings)) < len(recordings):
        found.append(f"Simulated and real recordings are pooled: {simulated} of {len(recordings)} are simulated.")
    if short := [recording.id for recording in recordings if not len(study.windows(recording))]:
        found.append(f"Shorter than one window, and so not scored: {list_names(short)}.")
    radars = Counter(recording.signals["radar"].content_sha256 for recording in recordings)
    if twins := [recording.id for recording in recordings if radars[recording.signals["radar"].content_sha256] > 1]:
        found.append(f"The same radar data is counted more than once, in: {list_names(twins)}.")
    return found


def _about_references(study: Study, recordings: list[Recording]) -> list[str]:
    found = []
    clocks = Counter(clock for r in recordings for clock in {clock_of(study, r, role) for role in r.sources})
    if clocks["assumed"]:
        found.append(
            f"In {counted(clocks['assumed'], 'recording')}, radar and reference share no clock and are assumed to "
            "start together."
        )
    if clocks["fitted"]:
        found.append(
            f"In {counted(clocks['fitted'], 'recording')}, the reference's clock is fitted from the physiology. "
            "The fit is the same for every variant."
        )
    kinds = Counter(kind for r in recordings for kind in {reference_kind(r, vital) for vital in VITALS})
    for kind, weakness in _WEAKER_REFERENCES.items():
        if kinds[kind]:
            found.append(f"In {counted(kinds[kind], 'recording')} the reference is a {kind}: {weakness}.")
    return found


def _about_conduct(study: Study) -> list[str]:
    in_force = Counter(correction.kind for correction in study.corrections() if not correction.undone)
    changes = {
        "excluded recording": in_force["exclude-recording"],
        "excluded span": in_force["exclude-span"],
        "corrected beat or breath": sum(count for kind, count in in_force.items() if kind.endswith("-beat")),
        "withdrawn subject": len(study.withdrawals()),
        "protocol amendment": len(study.amendments()),
    }
    listed = [f"{name}: {count}" for name, count in changes.items() if count]
    return [f"The study was changed after it began ({'; '.join(listed)})."] if listed else []


def _about_subjects(validation: Evidence) -> list[str]:
    subjects = validation.references.dropna(subset="reference")["subject"].nunique()
    if subjects == 1:
        return [
            "There is one subject, so intervals are not estimable. The limits of agreement describe that person "
            "only, and the constant guess, being their own median rate, is hard to beat."
        ]
    if 0 < subjects < LEAST_SUBJECTS:
        return [f"Intervals are not estimable from {subjects} subjects; they need {LEAST_SUBJECTS}."]
    if 0 < subjects < _FEW_SUBJECTS:
        return [f"With {subjects} subjects, a failure that strikes one person in ten has probably not been seen."]
    return []
