"""What a reader must know before trusting a study's numbers."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Literal, Self

from ...base.errors import InputError, list_names
from ...protocols.ward import APNOEA, event_name, event_names, listed_events
from ...study import Recording, Study
from ...study.own_variants import unsure_takes_text
from ...study.result_cache import RAISED, UNSURE_TAKE
from ...study.reuse import reuse_warnings
from ...study.signals import VITALS
from ...study.trail.sets import TEST
from ..pairs.evidence import Evidence
from ..pairs.readings import OUTSIDE_RECORDING, Timing
from ..reference.apnoea import WITHIN
from ..reference.detection import reference_kind
from ..stats.intervals import LEAST_SUBJECTS
from ..sync.mismatch import mismatch_warnings
from ..wording import UNIT, VITAL_NAME, counted, number, percent
from .subgroups import unmatched
from .timing_fit import better_timing

Topic = Literal["subjects", "reference", "results", "conduct"]
# Below this, one subject in ten who fails badly is more likely than not to be absent from the study.
_FEW_SUBJECTS = 7
_MOST_OUTSIDE = 0.5  # A device's first readings reach back before a short recording; most of them should not.
_SUSPECT_ERROR_BPM = 2.0
_MOST_SUSPECTS = 10
_WEAKER_REFERENCES = {
    "PPG": "pulses stand in for R waves, so rates hold, but the HRV is pulse-rate variability",
    "rate series": "the monitor's own averaging and delay are part of the differences",
    "noted rate": "one value stands for the whole take, so the errors include real changes of rate",
}


class Caution(str):
    """Its sentences, which say what they qualify. `brief` is the same in a few words, to stand beside a number.

    One without a `vital` is about both, and one without `variants` about all.
    """

    brief: str
    about: Topic
    vital: str | None
    variants: tuple[str, ...]

    def __new__(
        cls, text: str, brief: str = "", about: Topic = "results", vital: str | None = None, *variants: str
    ) -> Self:
        caution = super().__new__(cls, text)
        caution.brief, caution.about, caution.vital, caution.variants = brief or text, about, vital, variants
        return caution


def cautions(validation: Evidence, part: Evidence | None = None) -> tuple[Caution, ...]:
    """With a `part` of the variants, nothing is said of the others."""
    study, recordings, shown = validation.study, validation.recordings, part or validation
    reuse = reuse_warnings(study, {recording.subject for recording in recordings})
    return (
        *(Caution(text, "The same data may count for two subjects.", "subjects") for text in reuse),
        *_about_pairs(validation),
        *_about_currency(shown, also_removed=part is None),
        *_about_failures(shown),
        *_about_devices(shown),
        *_about_events(shown),
        *_about_silent_apnoeas(shown),
        *_about_sets(validation),
        *_about_data(study, recordings),
        *_about_references(study, recordings),
        *_about_conduct(study),
        *_about_subjects(validation),
        *(Caution(text, "A subgroup of the protocol fits nobody.", "conduct") for text in unmatched(validation)),
    )


def clock_of(study: Study, recording: Recording, role: str) -> str:
    """How a reference was put on the radar's clock, after any correction."""
    correction = study.clock_correction(recording, role)
    return str(correction.method or "stated") if correction else recording.sources[role].clock


def timing_text(timing: Timing) -> str:
    """Such as `due every 1 s, each against the reference over 60 s ending 5 s before it`."""
    due = f"due every {timing.interval_s:.3g} s{' (going by the table)' * ('interval_s' not in timing.declared)}"
    if timing.own_spans:
        moved = f", moved back by {timing.delay_s:g} s" * bool(timing.delay_s)
        return f"{due}, each against the reference over its own span (usually {timing.averaging_s:.3g} s){moved}"
    side = "before" if timing.delay_s > 0 else "after"
    end = f"ending {abs(timing.delay_s):g} s {side} it" if timing.delay_s else "before it"
    default = " (the default, since no averaging_s is declared)" * ("averaging_s" not in timing.declared)
    return f"{due}, each against the reference over the {timing.averaging_s:.3g} s {end}{default}"


def _about_pairs(validation: Evidence) -> Iterator[Caution]:
    """Reading a radar takes time, so only the recordings that even their best variant misses most are looked into."""
    by_id = {recording.id: recording for recording in validation.open_recordings}
    for vital in VITALS:
        rows = validation.windows[validation.windows["vital"] == vital]
        errors = (rows["estimate"] - rows["reference"]).abs().astype(float)
        least = errors.groupby([rows["recording"], rows["variant"]]).median().groupby(level=0).min()
        for suspect in least[least > _SUSPECT_ERROR_BPM].nlargest(_MOST_SUSPECTS).index:
            with suppress(InputError):  # Scoring needs no radar file, and `verify` names one that is damaged.
                for text in mismatch_warnings(validation.study, by_id[suspect], [vital]):
                    brief = f"In {suspect}, radar and reference may not belong together."
                    yield Caution(text, brief, "reference", vital)


def _about_devices(validation: Evidence) -> Iterator[Caution]:
    given = validation.readings.dropna(subset="estimate")
    for (name, sign), rows in given.groupby(["variant", "vital"]):
        if (share := (rows["reference_reason"] == OUTSIDE_RECORDING).mean()) > _MOST_OUTSIDE:
            brief = (
                f"{percent(share)} of the {VITAL_NAME[str(sign)].lower()} readings of {name} describe time outside "
                "their recording, and are not scored."
            )
            text = f"{brief} Check that its times, averaging_s and delay_s are in seconds."
            yield Caution(text, brief, "results", str(sign), str(name))
    for variant in validation.variants:
        for vital in VITALS:
            timing = validation.device_readings.timings.get((variant, vital))
            if timing and (better := better_timing(validation, variant, vital)):
                averaging = f"averaging_s = {better.averaging_s:g} and " * (not timing.own_spans)
                fits = f"The {VITAL_NAME[vital].lower()} of {variant} fits the reference clearly better with"
                text = (
                    f"{fits} {averaging}delay_s = {better.delay_s:g}: MAE {number(better.mae)} {UNIT[vital]}, against "
                    f"{number(better.mae_in_use)}. That is not applied. Take both from the device's manual."
                )
                yield Caution(text, f"{fits} another timing than it is scored with.", "results", vital, variant)


def _about_events(validation: Evidence) -> Iterator[Caution]:
    declared = validation.device_readings.events
    cells = {*validation.windows["event"].unique(), *declared["event"][declared["variant"].isin(validation.variants)]}
    known = {APNOEA, *(event_name(alarm.id) for alarm in validation.study.protocol.alarms)}
    unknown = sorted({name for cell in cells for name in listed_events(cell) if not event_names(name) & known})
    if unknown and validation.study.protocol.alarms:
        yield Caution(f"These declared events are no alarm of the protocol, and are not scored: {list_names(unknown)}.")


def _about_silent_apnoeas(validation: Evidence) -> Iterator[Caution]:
    """Many devices show 0 for an apnoea, and as many show it for no reading."""
    if not any(alarm.is_for_slow_breathing for alarm in validation.study.protocol.alarms):
        return
    within = validation.readings[validation.readings["apnoea"] == WITHIN]
    silent = set(within.loc[within["estimate"].isna(), "variant"]) - set(validation.device_readings.events["variant"])
    for variant in sorted(silent):
        empty = within.loc[within["variant"] == variant, "estimate"].isna()
        brief = (
            f"{variant} is empty or 0 during apnoeas in {empty.sum():,} of {counted(len(empty), 'reading')}, which is "
            "silence and raises no alarm."
        )
        text = f"{brief} If the device alarms there, write apnoea in a column event of its table."
        yield Caution(text, brief, "results", "breath", variant)


def _about_sets(validation: Evidence) -> Iterator[Caution]:
    sets, recorded = validation.study.subject_sets(), {recording.subject for recording in validation.recordings}
    if validation.sealed:
        text = f"No estimate is computed or shown for {counted(len(validation.sealed), 'sealed test subject')}."
        yield Caution(text, about="subjects")
    elif TEST in sets.values() and any(sets.get(subject) != TEST for subject in recorded):
        text = "The verdict is on the test subjects alone. All other figures include the development subjects."
        yield Caution(text, about="subjects")
    if sets and (unassigned := sorted(recorded - set(sets))):
        text = f"In neither set, and so taken as development subjects: {list_names(unassigned)}."
        yield Caution(text, about="subjects")


def _about_currency(validation: Evidence, *, also_removed: bool) -> Iterator[Caution]:
    recordings, remedy = validation.open_recordings, "Use `radarval run` to bring them up to date."
    names = {name for recording in recordings for name in validation.study.results.variants_ever_run(recording)}
    stale = validation.stale
    if not also_removed:
        names, stale = names.intersection(validation.variants), stale.intersection(validation.variants)
    if stale:
        text = f"Stale results, from another version of the variant: {list_names(sorted(stale))}. {remedy}"
        yield Caution(text, text, "results", None, *sorted(stale))
    if behind := {name: count for name in sorted(names) if (count := validation.missing_results(name))}:
        text = (
            f"Some of the {counted(len(recordings), 'recording')} have no current result, which counts against "
            f"coverage, for: {_with_counts(behind)}. {remedy}"
        )
        yield Caution(text, text, "results", None, *behind)


def _about_failures(validation: Evidence) -> Iterator[Caution]:
    partly = {}
    for name, rows in validation.runs.groupby("variant"):
        variant = str(name)
        if len(failed := rows[rows["status"] == "failed"]):
            brief = f"{variant} failed on {counted(len(failed), 'recording')}, which counts against its coverage."
            text = f"{brief} On {failed['recording'].iloc[0]}: {failed['message'].iloc[0]}"
            yield Caution(text, brief, "results", None, variant)
        if len(unsure := rows.loc[rows["message"] == UNSURE_TAKE, "recording"]):
            text = f"Check the table of {variant}. {unsure_takes_text(unsure)}"
            yield Caution(text, f"Some rows of the table of {variant} may be another take's.", "results", None, variant)
        if 0 < (skipped := int((rows["status"] == "not applicable").sum())) < len(rows):
            partly[variant] = skipped
    raised = validation.windows[validation.windows["reason"].str.startswith(RAISED)]
    for name, rows in raised.drop_duplicates(["variant", "recording", "start_s"]).groupby("variant"):
        brief = f"{name} raised an exception in {counted(len(rows), 'window')}, which counts against its coverage."
        text = f"{brief} On {rows['recording'].iloc[0]}: {rows['reason'].iloc[0].removeprefix(RAISED).strip()}."
        yield Caution(text, brief, "results", None, str(name))
    if partly:
        text = f"These do not apply to some recordings, which counts against their coverage: {_with_counts(partly)}."
        yield Caution(text, text, "results", None, *partly)


def _with_counts(counts: dict[str, int]) -> str:
    return list_names(f"{name} ({count})" for name, count in counts.items())


def _about_data(study: Study, recordings: list[Recording]) -> Iterator[Caution]:
    if 0 < (simulated := sum(recording.simulated for recording in recordings)) < len(recordings):
        text = f"Simulated and real recordings are pooled: {simulated} of {len(recordings)} are simulated."
        yield Caution(text, about="subjects")
    if short := [recording.id for recording in recordings if not len(study.windows(recording))]:
        text = f"Shorter than one window, and so not scored: {list_names(short)}."
        yield Caution(text, f"Too short to be scored: {counted(len(short), 'recording')}.", "conduct")
    radars = Counter((r.subject, r.signals["radar"].content_sha256) for r in recordings)
    if twins := [r.id for r in recordings if radars[r.subject, r.signals["radar"].content_sha256] > 1]:
        text = f"The same radar data is counted more than once, in: {list_names(twins)}."
        yield Caution(text, "The same radar data is counted more than once.", "conduct")


def _about_references(study: Study, recordings: list[Recording]) -> Iterator[Caution]:
    clocks = Counter(clock for r in recordings for clock in {clock_of(study, r, role) for role in r.sources})
    if clocks["assumed"]:
        text = (
            f"In {counted(clocks['assumed'], 'recording')}, radar and reference share no clock and are assumed to "
            "start together."
        )
        yield Caution(text, about="reference")
    if clocks["fitted"]:
        brief = f"In {counted(clocks['fitted'], 'recording')}, the reference's clock is fitted from the physiology."
        yield Caution(f"{brief} The fit is the same for every variant.", brief, "reference")
    if attended := [r.id for r in recordings if study.protocol.is_vacant(r.scenario) and set(r.signals) != {"radar"}]:
        text = f"These are vacant by the protocol, so their references are ignored: {list_names(attended)}."
        yield Caution(text, "The references of vacant recordings are ignored.", "reference")
    for kind, weakness in _WEAKER_REFERENCES.items():
        uses = [[vital for vital in VITALS if reference_kind(recording, vital) == kind] for recording in recordings]
        if vitals := {vital for own in uses for vital in own}:
            text = f"In {counted(sum(map(bool, uses)), 'recording')} the reference is a {kind}: {weakness}."
            yield Caution(text, text, "reference", vitals.pop() if len(vitals) == 1 else None)


def _about_conduct(study: Study) -> Iterator[Caution]:
    in_force = Counter(correction.kind for correction in study.corrections() if not correction.undone)
    changes = {
        "excluded recording": in_force["exclude-recording"],
        "excluded span": in_force["exclude-span"],
        "corrected beat or breath": sum(count for kind, count in in_force.items() if kind.endswith("-beat")),
        "correction of the log": sum(not correction.undone for correction in study.log_corrections()),
        "withdrawn subject": len(study.withdrawals()),
        "protocol amendment": len(study.amendments()),
    }
    if listed := [f"{name}: {count}" for name, count in changes.items() if count]:
        yield Caution(f"The study was changed after it began ({'; '.join(listed)}).", about="conduct")


def _about_subjects(validation: Evidence) -> Iterator[Caution]:
    subjects = len(set(validation.references.dropna(subset="reference")["subject"]) - validation.sealed)
    if subjects == 1:
        text = (
            "There is one subject, so intervals are not estimable. The limits of agreement describe that person "
            "only, and the constant guess, being their own median rate, is hard to beat."
        )
    elif 0 < subjects < LEAST_SUBJECTS:
        text = f"Intervals are not estimable from {subjects} subjects; they need {LEAST_SUBJECTS}."
    elif 0 < subjects < _FEW_SUBJECTS:
        text = f"With {subjects} subjects, a failure that strikes one person in ten has probably not been seen."
    else:
        return
    yield Caution(text, about="subjects")
