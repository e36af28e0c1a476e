"""What a reader must know before trusting a study's numbers."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from ...base.errors import InputError, list_names
from ...protocols.ward import APNOEA, event_name, listed_events
from ...study import Recording, Study
from ...study.own_variants import unsure_takes_text
from ...study.result_cache import RAISED, UNSURE_TAKE
from ...study.reuse import reuse_warnings
from ...study.signals import VITALS
from ...study.trail.sets import TEST
from ..pairs.evidence import Evidence
from ..pairs.readings import OUTSIDE_RECORDING
from ..reference.apnoea import WITHIN
from ..reference.detection import reference_kind
from ..stats.intervals import LEAST_SUBJECTS
from ..sync.mismatch import mismatch_warnings
from ..wording import UNIT, VITAL_NAME, counted, number, percent
from .apnoeas import annotation_caveats
from .caveats import Caveat
from .own_reference import own_reference_caveats
from .subgroups import unmatched
from .timing_fit import better_timing

# Below this, one subject in ten who fails badly is more likely than not to be absent from the study.
_FEW_SUBJECTS = 7
_MOST_OUTSIDE = 0.5  # A device's first readings reach back before a short recording; most of them should not.
_SUSPECT_ERROR_BPM = 2.0
_MOST_SUSPECTS = 10
_REUSE = "The same data may count for two subjects."
_NO_FIT = "A subgroup of the protocol fits nobody."
_WEAKER_REFERENCES = {
    "PPG": "pulses stand in for R waves, so rates hold, but the HRV is pulse-rate variability",
    "rate series": "its own averaging and delay are part of the differences",
    "noted rate": "one value stands for the whole take, so the errors include real changes of rate",
}


def cautions(validation: Evidence, part: Evidence | None = None) -> tuple[Caveat, ...]:
    """With a `part` of the variants, nothing is said of the others."""
    study, recordings, shown = validation.study, validation.recordings, part or validation
    reuse = reuse_warnings(study, {recording.subject for recording in recordings})
    return (
        *(Caveat(text, kind="reused-data", about="subjects", brief=_REUSE) for text in reuse),
        *_about_pairs(validation),
        *own_reference_caveats(shown),
        *_about_currency(shown, also_removed=part is None),
        *_about_failures(shown),
        *_about_devices(shown),
        *_about_events(shown),
        *_about_silent_apnoeas(shown),
        *_about_sets(validation),
        *_about_data(study, recordings),
        *_about_references(study, recordings),
        *annotation_caveats(validation),
        *_about_conduct(study),
        *_about_subjects(validation),
        *(Caveat(text, kind="empty-subgroup", about="conduct", brief=_NO_FIT) for text in unmatched(validation)),
    )


def clock_of(study: Study, recording: Recording, role: str) -> str:
    """How a reference was put on the radar's clock, after any correction."""
    correction = study.clock_correction(recording, role)
    return str(correction.method or "stated") if correction else recording.sources[role].clock


def _about_pairs(validation: Evidence) -> Iterator[Caveat]:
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
                    yield Caveat(
                        text, kind="mismatch", about="reference", vital=vital, recordings=(suspect,), brief=brief
                    )


def _about_devices(validation: Evidence) -> Iterator[Caveat]:
    given = validation.readings.dropna(subset="estimate")
    for (name, sign), rows in given.groupby(["variant", "vital"]):
        if (share := (rows["reference_reason"] == OUTSIDE_RECORDING).mean()) > _MOST_OUTSIDE:
            brief = (
                f"{percent(share)} of the {VITAL_NAME[str(sign)].lower()} readings of {name} describe time outside "
                "their recording, and are not scored."
            )
            text = f"{brief} Check that its times, averaging_s and delay_s are in seconds."
            yield Caveat(text, kind="outside-recording", vital=str(sign), variants=(str(name),), brief=brief)
    for variant in validation.variants:
        for vital in VITALS:
            timing = validation.device_readings.timings.get((variant, vital))
            if timing and (better := better_timing(validation, variant, vital)):
                averaging = "" if timing.own_spans else f"averaging_s = {better.averaging_s:g} and "
                fits = f"The {VITAL_NAME[vital].lower()} of {variant} fits the reference clearly better with"
                text = (
                    f"{fits} {averaging}delay_s = {better.delay_s:g}: MAE {number(better.mae)} {UNIT[vital]}, against "
                    f"{number(better.mae_in_use)}. That is not applied. Take both from the device's manual."
                )
                brief = f"{fits} another timing than it is scored with."
                yield Caveat(text, kind="better-timing", vital=vital, variants=(variant,), brief=brief)


def _about_events(validation: Evidence) -> Iterator[Caveat]:
    declared = validation.device_readings.events
    cells = {*validation.windows["event"].unique(), *declared["event"][declared["variant"].isin(validation.variants)]}
    known = {APNOEA, *(event_name(alarm.id) for alarm in validation.study.protocol.alarms)}
    names_in = validation.study.protocol.annotations.event_names
    unknown = sorted({name for cell in cells for name in listed_events(cell) if not names_in(name) & known})
    if unknown and validation.study.protocol.alarms:
        text = f"These declared events are no alarm of the protocol, and are not scored: {list_names(unknown)}."
        yield Caveat(text, kind="unknown-events")


def _about_silent_apnoeas(validation: Evidence) -> Iterator[Caveat]:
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
        yield Caveat(text, kind="silent-alarm", vital="breath", variants=(variant,), brief=brief)


def _about_sets(validation: Evidence) -> Iterator[Caveat]:
    sets, recorded = validation.study.subject_sets(), {recording.subject for recording in validation.recordings}
    if validation.sealed:
        text = f"No estimate is computed or shown for {counted(len(validation.sealed), 'sealed test subject')}."
        yield Caveat(text, kind="sealed", about="subjects")
    elif TEST in sets.values() and any(sets.get(subject) != TEST for subject in recorded):
        text = "The verdict is on the test subjects alone. All other figures include the development subjects."
        yield Caveat(text, kind="both-sets", about="subjects")
    if sets and (unassigned := sorted(recorded - set(sets))):
        text = f"In neither set, and so taken as development subjects: {list_names(unassigned)}."
        yield Caveat(text, kind="no-set", about="subjects")


def _about_currency(validation: Evidence, *, also_removed: bool) -> Iterator[Caveat]:
    recordings, remedy = validation.open_recordings, "Use `radarval run` to bring them up to date."
    names = {name for recording in recordings for name in validation.study.results.variants_ever_run(recording)}
    stale = validation.stale
    if not also_removed:
        names, stale = names.intersection(validation.variants), stale.intersection(validation.variants)
    if stale:
        text = f"Stale results, from another version of the variant: {list_names(sorted(stale))}. {remedy}"
        yield Caveat(text, kind="stale", variants=tuple(sorted(stale)))
    if behind := {name: count for name in sorted(names) if (count := validation.missing_results(name))}:
        text = (
            f"Some of the {counted(len(recordings), 'recording')} have no current result, which counts against "
            f"coverage, for: {_with_counts(behind)}. {remedy}"
        )
        yield Caveat(text, kind="missing-results", variants=tuple(behind))


def _about_failures(validation: Evidence) -> Iterator[Caveat]:
    partly = {}
    for name, rows in validation.runs.groupby("variant"):
        variant = str(name)
        if len(failed := rows[rows["status"] == "failed"]):
            brief = f"{variant} failed on {counted(len(failed), 'recording')}, which counts against its coverage."
            text = f"{brief} On {failed['recording'].iloc[0]}: {failed['message'].iloc[0]}"
            yield Caveat(text, kind="failed", variants=(variant,), recordings=tuple(failed["recording"]), brief=brief)
        if len(unsure := rows.loc[rows["message"] == UNSURE_TAKE, "recording"]):
            text = f"Check the table of {variant}. {unsure_takes_text(unsure)}"
            brief = f"Some rows of the table of {variant} may be another take's."
            yield Caveat(text, kind="unsure-take", variants=(variant,), recordings=tuple(unsure), brief=brief)
        if 0 < (skipped := int((rows["status"] == "not applicable").sum())) < len(rows):
            partly[variant] = skipped
    raised = validation.windows[validation.windows["reason"].str.startswith(RAISED)]
    for name, rows in raised.drop_duplicates(["variant", "recording", "start_s"]).groupby("variant"):
        brief = f"{name} raised an exception in {counted(len(rows), 'window')}, which counts against its coverage."
        text = f"{brief} On {rows['recording'].iloc[0]}: {rows['reason'].iloc[0].removeprefix(RAISED).strip()}."
        hit = tuple(rows["recording"].unique())
        yield Caveat(text, kind="exception", variants=(str(name),), recordings=hit, brief=brief)
    if partly:
        text = f"These do not apply to some recordings, which counts against their coverage: {_with_counts(partly)}."
        yield Caveat(text, kind="not-applicable", variants=tuple(partly))


def _with_counts(counts: dict[str, int]) -> str:
    return list_names(f"{name} ({count})" for name, count in counts.items())


def _about_data(study: Study, recordings: list[Recording]) -> Iterator[Caveat]:
    if 0 < (simulated := sum(recording.simulated for recording in recordings)) < len(recordings):
        text = f"Simulated and real recordings are pooled: {simulated} of {len(recordings)} are simulated."
        yield Caveat(text, kind="partly-simulated", about="subjects")
    if short := [recording.id for recording in recordings if not len(study.windows(recording))]:
        text = f"Shorter than one window, and so not scored: {list_names(short)}."
        brief = f"Too short to be scored: {counted(len(short), 'recording')}."
        yield Caveat(text, kind="too-short", about="conduct", recordings=tuple(short), brief=brief)
    radars = {r.id: {(r.subject, r.signals[role].content_sha256) for role in r.radars} for r in recordings}
    uses = Counter(radar for own in radars.values() for radar in own)
    if twins := [name for name, own in radars.items() if any(uses[radar] > 1 for radar in own)]:
        text = f"The same radar data is counted more than once, in: {list_names(twins)}."
        brief = "The same radar data is counted more than once."
        yield Caveat(text, kind="counted-twice", about="conduct", recordings=tuple(twins), brief=brief)


def _about_references(study: Study, recordings: list[Recording]) -> Iterator[Caveat]:
    clocks = {r.id: {clock_of(study, r, role) for role in r.sources} for r in recordings}
    if assumed := tuple(name for name, own in clocks.items() if "assumed" in own):
        files = "radar and reference" if any(r.radars for r in recordings) else "the files"
        text = f"In {counted(len(assumed), 'recording')}, {files} share no clock and are assumed to start together."
        yield Caveat(text, kind="assumed-clock", about="reference", recordings=assumed)
    if fitted := tuple(name for name, own in clocks.items() if "fitted" in own):
        brief = f"In {counted(len(fitted), 'recording')}, the reference's clock is fitted from the physiology."
        text = f"{brief} The fit is the same for every variant."
        yield Caveat(text, kind="fitted-clock", about="reference", recordings=fitted, brief=brief)
    if attended := [
        r.id for r in recordings if study.protocol.is_vacant(r.scenario) and set(r.references) - {"annotations"}
    ]:
        text = f"These are vacant by the protocol, so their references are ignored: {list_names(attended)}."
        brief = "The references of vacant recordings are ignored."
        yield Caveat(text, kind="ignored-reference", about="reference", recordings=tuple(attended), brief=brief)
    for kind, weakness in _WEAKER_REFERENCES.items():
        uses = [(r.id, vital) for r in recordings for vital in VITALS if reference_kind(r, vital) == kind]
        if names := tuple(dict.fromkeys(name for name, _ in uses)):
            text = f"In {counted(len(names), 'recording')} the reference is a {kind}: {weakness}."
            vitals = {vital for _, vital in uses}
            only = vitals.pop() if len(vitals) == 1 else None
            yield Caveat(text, kind="weak-reference", about="reference", vital=only, recordings=names)


def _about_conduct(study: Study) -> Iterator[Caveat]:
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
        yield Caveat(f"The study was changed after it began ({'; '.join(listed)}).", kind="changed", about="conduct")


def _about_subjects(validation: Evidence) -> Iterator[Caveat]:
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
    yield Caveat(text, kind="few-subjects", about="subjects")
