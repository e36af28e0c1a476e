"""The methods, written from the settings that were really used."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ...study import Vital
from ...study.signals import VITALS
from ..beats.lag import MOST_DRIFT_PPM, MOST_LAG_S
from ..beats.matching import TOLERANCE_S
from ..hrv import spectra
from ..hrv.intervals import LEAST_NORMAL_SHARE, LONGEST_BRIDGE_S
from ..pairs.groups import LEAST_RANKED_COVERAGE
from ..pairs.table import VALUES
from ..reference.annotations import ANNOTATIONS
from ..reference.detection import reference_kind
from ..reference.rates import LEAST_USABLE_SHARE
from ..scoring.beat_results import beat_summary
from ..scoring.comparisons import baseline_scenario
from ..scoring.omissions import SPARSE_METHOD, timing_text
from ..scoring.results import Validation
from ..scoring.states import DEVICE, study_states
from ..stats import intervals
from ..ward.episodes import BRIDGED_S, LEAST_ALLOWANCE_S
from ..ward.relevance import is_ward_study
from ..wording import VITAL_NAME, counted, percent

TERMS = {
    "Variant": "One algorithm, or one device, that turns the radar's signal into rates.",
    "Reference": "The trusted rate that the radar is held against, as from an ECG, a breathing signal or a monitor.",
    "Window": "A stretch of a recording that gets one rate. A closed device is scored on its own readings instead.",
    "Coverage": "The share of the windows with a reference in which the variant gave a rate.",
    "MAE, RMSE and MAPE": "The mean absolute error, the root of the mean squared error, and the mean error in percent.",
    "Bias and limits of agreement": "The mean of radar minus reference, and the range of 95 % of such differences.",
    "95 % interval": "The range in which the value for all people like these probably lies. Few subjects make it wide.",
    "Constant guess": "Always answering the study's median rate. A radar has to do better than that.",
    "Verdict": (
        "Confirmatory if the protocol fixed the variant and the criteria before any result was seen, and otherwise "
        "exploratory. Inconclusive means that the study cannot tell whether a criterion is met."
    ),
}


def methods(validation: Validation, vitals: Sequence[Vital] = VITALS, *, short: bool = False) -> Iterator[str]:
    """A `short` report has no ranking, no comparisons and no beats."""
    yield _design(validation, vitals)
    ranking = (
        f"Variants that reported {percent(LEAST_RANKED_COVERAGE)} of the study's windows were ranked, beside a "
        "constant guess of the study's median reference rate, by how many others each beat in absolute error; a window "
        "that only the other reported cost the larger of that one's error and the guess's. "
    )
    yield (
        "A difference is estimate minus reference. Errors pool the reported windows unless marked as the mean of "
        f"subjects. {ranking * (not short)}"
        "Since windows overlap and repeat within people, the subject was the unit of "
        f"every interval and test, and none was computed from under {intervals.LEAST_SUBJECTS} subjects. Means have "
        f"studentised bootstrap intervals ({intervals.RESAMPLES:,} resamples, seed {intervals.SEED}), never narrower "
        f"than Student's t, which stands alone under {intervals.LEAST_SUBJECTS_FOR_TAILS} subjects; shares have Korn "
        "and Graubard's interval, from a jackknife over subjects, and quantiles Woodruff's."
    )
    several = len({recording.scenario for recording in validation.recordings}) > 1
    scenarios = f", and each scenario with {baseline_scenario(validation)}," if several else ""
    comparisons = (
        f"Variants were compared with each other{scenarios} by paired t tests on the subjects' own values, with "
        "Holm's correction. "
    )
    yield (
        "The limits of agreement are the bias ± 1.96 SD, with the variance between subjects added to that within them "
        "(Bland and Altman 2007). Their intervals are by MOVER (Zou 2013), widened to a bootstrap over subjects where "
        "that is wider. The limits of the ratio are the same on logarithms. The change of the bias and of the spread "
        "are the slopes of the differences, and of their absolute residuals, against the reference. Concordance is "
        "Lin's coefficient, and the intraclass correlation is that for absolute agreement of single measurements. "
        f"{comparisons * (not short)}A criterion passes or fails only if its whole two-sided 95 % interval does, "
        f"and a pass needs {validation.study.protocol.acceptance.least_subjects} subjects. The share of people for "
        "whom a criterion holds has Clopper and Pearson's exact interval."
    )
    for (variant, vital), timing in validation.device_readings.timings.items():
        if variant in validation.variants and vital in vitals and validation.basis(vital, variant) != VALUES:
            yield f"The {VITAL_NAME[vital].lower()} readings of {variant} were {timing_text(timing)}."
    if validation.values["vital"].isin(vitals).any():
        yield SPARSE_METHOD
    if marked := _marked(validation):
        yield marked
    if is_ward_study(validation):
        yield _ward(validation)
    if not short and len(beat_summary(validation)):
        yield _beats()


def _design(validation: Validation, vitals: Sequence[Vital]) -> str:
    analysis, recordings = validation.study.protocol.analysis, validation.open_recordings
    simulated = sum(recording.simulated for recording in recordings)
    sentences = [
        f"{counted(len(validation.variants), 'variant')} ran on {counted(len(recordings), 'recording')}"
        f"{f' ({simulated} simulated)' if simulated else ''} of "
        f"{counted(len({recording.subject for recording in recordings}), 'subject')}, "
        f"{sum(recording.duration_s for recording in recordings) / 60:.0f} minutes in all. The windows were "
        f"{analysis.window_s:g} s long, one every {analysis.step_s:g} s, and no variant saw the reference."
    ]
    kinds: set[str] = set()
    for vital in vitals:
        if used := Counter(filter(None, (reference_kind(recording, vital) for recording in recordings))):
            listed = ", ".join(f"{kind} in {counted(count, 'recording')}" for kind, count in used.items())
            sentences.append(f"The reference for {VITAL_NAME[vital].lower()} was: {listed}.")
            kinds |= used.keys()
    if kinds & {"ECG", "PPG", "belt", "capnogram", "airflow"}:
        helped = " (NeuroKit2 proposes a PPG's pulses)" if "PPG" in kinds else ""
        sentences.append(
            f"A waveform's beats or breaths were found by radarval's own detectors{helped}, and judged by it alone."
        )
    if kinds - {"rate series", "noted rate"}:
        sentences.append(
            "A window's reference rate is 60 over the mean of its usable intervals, with every ectopic beat, pause and "
            f"apnoea counted. They had to cover {percent(LEAST_USABLE_SHARE)} of it. Labelled beats were taken as they "
            "are; where a bare list of times could not tell a pause from a lost beat, the window had no reference."
        )
    if "rate series" in kinds:
        sentences.append("A rate series was averaged over each window, unless it was sparse.")
    if "noted rate" in kinds:
        sentences.append("A noted rate stood for every window of its take.")
    return " ".join(sentences)


def _marked(validation: Validation) -> str:
    """What a scorer's annotations and a device's flags were used for."""
    sentences = []
    if annotated := sum(ANNOTATIONS in recording.signals for recording in validation.open_recordings):
        sentences.append(
            f"A scorer's annotations were read for {counted(annotated, 'recording')}. As the protocol maps their "
            "labels, they gave apnoeas in the place of those found in a signal, exclusions, time with nobody there, "
            "and states. A window or reading had the level of a state that held most of it."
        )
    flags = [name for name, marker in study_states(validation).items() if marker == DEVICE]
    if shown := [name for name in flags if any(name in validation.states(one) for one in validation.variants)]:
        sentences.append(f"These states are the device's own flags, which nothing checked: {', '.join(shown)}.")
    return " ".join(sentences)


def _ward(validation: Validation) -> str:
    alarms = (
        "One rule found episodes in the reference's rate, taken each second, and alarms in what each variant "
        f"displayed; events that a variant declared counted too. Gaps of up to {BRIDGED_S:g} s were bridged. Episodes "
        f"and alarms were matched one to one, and an alarm could begin up to {LEAST_ALLOWANCE_S:g} s after its "
        "episode, or the variant's averaging and delay if longer. An episode in which a variant was silent was missed. "
        "An alarm that was already on for a minute of a clearly normal reference was false, and detected nothing. "
    )
    return alarms * bool(validation.study.protocol.alarms) + (
        "A number with nobody there, or a breathing rate wholly within an apnoea, was a false reading, and the latter "
        "was outside tolerance. Silence in a window that held part of an apnoea cost no coverage. Gaps in the data and "
        "a Clarke-type error grid are reported as by Breteler and others (Anesthesiology 2020), with this protocol's "
        "own zones, and changes of rate in four quadrants (Saugel and others, Anesthesia & Analgesia 2015)."
    )


def _beats() -> str:
    bands = ", ".join(
        f"{name.upper()} {low:g} to {high:g} Hz from {spectra.LEAST_LENGTH_S[name]:g} s"
        for name, (low, high) in spectra.BANDS_HZ.items()
    )
    return (
        f"Beats were matched one to one within {1e3 * TOLERANCE_S:g} ms, after one lag (up to about "
        f"{MOST_LAG_S:g} s) and "
        f"drift (up to {MOST_DRIFT_PPM:g} ppm) fitted for each recording and shared by all variants, each of which "
        "kept its own delay within the beat. The overall score is F1, the harmonic mean of the shares of beats found "
        "(sensitivity) and of found beats that are real (positive predictivity). "
        "HRV was computed alike for radar and reference, over the time that both "
        "cover, from sinus beats only, and withheld in an irregular rhythm or heavy ectopy. No successive difference "
        "spans a gap. "
        f"Gaps over {LONGEST_BRIDGE_S:g} s split a record. Spectra are means over linearly detrended blocks of about "
        f"{spectra.BLOCK_S:g} s, or a whole shorter stretch, that are {percent(LEAST_NORMAL_SHARE)} NN intervals: "
        f"Welch ({spectra.SEGMENT_S:g} s Hann segments, quintic spline at {spectra.RESAMPLING_HZ:g} Hz), Lomb-Scargle "
        f"(no interpolation) and AR (Yule-Walker, order {spectra.AR_ORDER} at {spectra.AR_RATE_HZ:g} Hz). "
        f"The bands, and the unbroken length that each needs, were {bands}."
    )
