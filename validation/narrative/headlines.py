"""The results in plain sentences, the same in the terminal, the report and the dashboard."""

from collections import Counter
from dataclasses import dataclass
from math import isnan
from typing import Any, Literal

from ...base.errors import list_names
from ..pairs.groups import CONSTANT_GUESS, estimate_in
from ..pairs.table import MIXED, READINGS, VALUES
from ..reference.corrected import NOBODY
from ..scoring.comparisons import compared_with, winner_of
from ..scoring.results import Validation
from ..verdicts.acceptance import Verdict
from ..verdicts.criteria import Judgement
from ..ward.alarms import scored_alarm
from ..ward.relevance import variants_in_order
from ..wording import (
    UNIT,
    VITAL_NAME,
    counted,
    coverage_text,
    criterion_text,
    interval,
    metric_format,
    number,
    p_value,
    percent,
    with_interval,
)

Tone = Literal["good", "poor", "unsure", "none"]
_MOST_SENTENCES_OF_A_KIND = 3
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Finding:
    """For a vital sign, `good` only means that some variant beats the constant guess."""

    tone: Tone
    headline: str
    details: tuple[str, ...] = ()


def finding(validation: Validation, vital: str) -> Finding:
    """Which variant is best, how good it is, where it fails, and which are no better than guessing."""
    name, unit = VITAL_NAME[vital], UNIT[vital]
    rows = validation.ranking(vital).to_dict("records")
    variants = [row for row in rows if row["variant"] != CONSTANT_GUESS and row["status"] == "ok"]
    if not variants:
        return Finding("none", f"{name}: not scored", (_why_unscored(validation, vital), *_false_readings(rows)))
    ranked = [row for row in variants if row["ranked"]]
    better = [row for row in ranked if row["mae"] < row["mae_constant"]]
    details = [*_about_the_rest(variants, unit), *_false_readings(rows), *_alarms(validation, vital)]
    guess = f"The constant guess always answers {number(validation.guess_bpm[vital], 1)} {unit}, the study's median"
    if not better:
        headline = "no variant beats a constant guess" if ranked else "no variant reports even half of the windows"
        (guessed,) = (row for row in rows if row["variant"] == CONSTANT_GUESS)
        return Finding("poor", f"{name}: {headline}", (*details, f"{guess}, and has MAE {number(guessed['mae'])}."))
    best = better[0]
    leads = [] if validation.has_readings(vital, best["variant"]) else _lead(validation, vital, best["variant"])
    by_means = (
        " For that test, a closed device's readings are averaged over each window."
        if any(row["basis"] in (READINGS, MIXED) and validation.has_readings(vital, row["variant"]) for row in variants)
        else ""
    )
    return Finding(
        "good",
        f"{name}: {best['variant']} {'is best, with' if len(variants) > 1 else 'has'} {_result(best, unit)}",
        (
            _precision(best),
            *_offline(validation, best),
            *(lead + by_means for lead in leads),
            *_fuller_rival(better, unit),
            *_weakest_scenarios(validation, vital, best["variant"]),
            *details,
            f"{guess}, and has MAE {number(best['mae_constant'])} on the same {best['basis']}.",
        ),
    )


def variant_finding(validation: Validation, vital: str, variant: str) -> Finding:
    """How good one variant is, where it does worst, and what a guess would do. It names no other variant."""
    name, unit = VITAL_NAME[vital], UNIT[vital]
    (row,) = (row for row in validation.ranking(vital).to_dict("records") if row["variant"] == variant)
    alarms = _alarms(validation, vital, variant)
    if row["status"] != "ok":
        has_reference = validation.open_references(vital)["reference"].notna().any()
        why = (
            f"{variant} does not estimate it on these recordings."
            if has_reference
            else _why_unscored(validation, vital)
        )
        return Finding("none", f"{name}: not scored", (why, *alarms))
    if not row["n_reported"]:
        return Finding("poor", f"{name}: {variant} never gives a rate", tuple(alarms))
    guess = (
        f"Always guessing {number(validation.guess_bpm[vital], 1)} {unit} has MAE {number(row['mae_constant'])} on the "
        f"same {row['basis']}."
    )
    return Finding(
        "good" if row["ranked"] and row["mae"] < row["mae_constant"] else "poor",
        f"{name}: {variant} has {_result(row, unit)}",
        (*_weakest_scenarios(validation, vital, variant), *alarms, guess, *_offline(validation, row)),
    )


def comparison_finding(validation: Validation, vital: str, variant: str, other: str) -> Finding:
    """Which of two variants has the smaller error, if the study can tell."""
    (pair,) = compared_with(validation, vital, variant).loc[lambda rows: rows["other"] == other].to_dict("records")
    if not pair["n_windows"]:
        return Finding("none", "They never give a rate at the same time")
    errors = (
        f"Where both give a rate, the mean error is {number(pair['mae'])} {UNIT[vital]} for {variant} and "
        f"{number(pair['mae_other'])} for {other}, averaged over {counted(pair['n_subjects'], 'subject')}. "
        "Each subject counts equally here; in the figures below, each rate does."
    )
    if isnan(pair["p_holm"]):
        return Finding("none", "There are too few subjects to tell which is better", (errors,))
    grounds = errors, f"Allowing for the number of pairs that can be compared, p is {p_value(pair['p_holm'])}."
    if winner := winner_of(pair):
        return Finding("good", f"{winner} has the smaller error", grounds)
    return Finding("unsure", "This study cannot tell which has the smaller error", grounds)


def verdict_finding(found: Verdict) -> Finding:
    tone: Tone = (
        "poor" if found.outcome == "fail" else "good" if found.outcome == "pass" and not found.exploratory else "unsure"
    )
    headline = f"Verdict for {found.variant}: {found.outcome} (confirmatory)"
    if found.exploratory:
        headline = f"Exploratory verdict for {found.variant}: {found.outcome}"
    return Finding(tone, headline, (criteria_tally(found), *failures(found), *about_people(found), *found.notes))


def criteria_tally(found: Verdict) -> str:
    passed = sum(one.outcome == "pass" for one in found.judgements)
    tally = f"Criteria passed: {passed} of {len(found.judgements)}."
    if reasons := Counter(one.reason for one in found.judgements if one.reason):
        tally += f" Inconclusive: {'; '.join(f'{count} ({reason})' for reason, count in reasons.items())}."
    return tally


def failures(found: Verdict) -> list[str]:
    failed = (one for one in found.judgements if one.outcome == "fail")
    return [f"Failed: {criterion_text(one.criterion)}. It is {result_text(one)}." for one in failed]


def result_text(one: Judgement) -> str:
    """With the people for whom it holds, if the criterion asks for a share of them."""
    value = with_interval(one.estimate, metric_format(one.criterion.metric))
    people = f", and holds for {one.people.holding} of {one.people.total} people"
    return value + people * bool(one.criterion.people_at_least)


def about_people(found: Verdict) -> list[str]:
    """A pooled pass says little about the next person."""
    if found.outcome != "pass":
        return []
    weakest = min((one.people for one in found.judgements), key=lambda people: people.share.lower)
    return [
        f"Person by person, the weakest criterion holds for {weakest.holding} of {weakest.total}, so for at least "
        f"{percent(weakest.share.lower)} of such people (exact 95 % interval)."
    ]


def _offline(validation: Validation, row: Any) -> list[str]:
    if row["variant"] not in validation.offline:
        return []
    looks_ahead = "is offline: it looks ahead, so it cannot run live"
    is_device = validation.has_readings(row["vital"], row["variant"])
    return [f"{row['variant']} {'is not declared to work live' if is_device else looks_ahead}."]


def _precision(row: Any) -> str:
    bounds, subjects = interval(estimate_in(row, "mae")), counted(row["n_subjects"], "subject")
    limits = f"{number(row['loa_lower'])} to {number(row['loa_upper'])}"
    return f"From {subjects}, the MAE's 95 % interval is {bounds}. Bias {number(row['bias'])}, limits {limits}."


def _result(row: Any, unit: str) -> str:
    of_what = {READINGS: " of its readings", VALUES: " of the reference's values"}.get(row["basis"], "")
    return f"MAE {number(row['mae'])} {unit} at {coverage_text(row, of_what)}"


def _about_the_rest(variants: list[Any], unit: str) -> list[str]:
    guessing = [row for row in variants if row["mae"] >= row["mae_constant"]]
    sparse = [row for row in variants if not row["ranked"] and row["mae"] < row["mae_constant"]]
    sentences = []
    if len(guessing) > _MOST_SENTENCES_OF_A_KIND:
        listed = list_names(f"{row['variant']} (MAE {number(row['mae'])})" for row in guessing)
        sentences.append(f"{len(guessing)} variants are no better than guessing: {listed}.")
    else:
        sentences += [
            f"{row['variant']} is no better than guessing: {_result(row, unit)}, "
            f"against {number(row['mae_constant'])} for the constant guess."
            for row in guessing
        ]
    if sparse:
        listed = list_names(f"{row['variant']} ({_result(row, unit)})" for row in sparse)
        sentences.append(f"Not ranked, for reporting under half of the study's windows: {listed}.")
    if silent := [row["variant"] for row in variants if not row["n_reported"]]:
        sentences.append(f"No window is reported by {list_names(silent)}.")
    return sentences


def _false_readings(rows: list[Any]) -> list[str]:
    rows = [row for row in rows if row["n_blank_due"] and row["variant"] != CONSTANT_GUESS]
    listed = list_names(f"{row['variant']} {row['n_false_readings']:,} of {row['n_blank_due']:,}" for row in rows)
    return [f"False readings, where there was nothing to measure: {listed}."] if rows else []


def _alarms(validation: Validation, vital: str, variant: str | None = None) -> list[str]:
    """By default of the protocol's variant, or else of the best."""
    sentences = []
    for alarm in (alarm for alarm in validation.study.protocol.alarms if alarm.vital == vital):
        variant = variant or variants_in_order(validation)[0]
        total = scored_alarm(validation, variant, alarm).tallies[["n_detected", "n_episodes", "n_false", "hours"]].sum()
        if total["hours"]:
            sentences.append(
                f"Alarm {alarm.id}: {variant} detects {total['n_detected']:,.0f} of "
                f"{counted(int(total['n_episodes']), 'episode')}, with {counted(int(total['n_false']), 'false alarm')} "
                f"in {number(total['hours'], 1)} h."
            )
    return sentences


def _lead(validation: Validation, vital: str, variant: str) -> list[str]:
    rivals = compared_with(validation, vital, variant).dropna(subset="p_holm")
    if rivals.empty:
        return []
    winners = {pair["other"]: winner_of(pair) for pair in rivals.to_dict("records")}
    if worse := [other for other, winner in winners.items() if winner == other]:
        return [f"On the windows that both report, it is significantly worse than {list_names(worse)}."]
    unproven = [other for other, winner in winners.items() if winner is None]
    if not unproven:
        return ["Its lead over each of the others is statistically significant."]
    if len(unproven) == len(rivals):
        return ["None of its leads is statistically significant."]
    whom = list_names(unproven) if len(unproven) <= 4 else f"{len(unproven)} of the {len(rivals)} others"
    guess = ", the constant guess among them" if len(unproven) > 4 and CONSTANT_GUESS in unproven else ""
    return [f"Its lead is not statistically significant over {whom}{guess}."]


def _fuller_rival(better: list[Any], unit: str) -> list[str]:
    """Withholding the hard windows lowers an MAE, so the best of those that hardly withhold is named too."""
    fuller = next((row for row in better if row["coverage"] >= _NEARLY_ALL), better[0])
    if fuller is better[0]:
        return []
    return [f"The best that reports nearly every window is {fuller['variant']}, with {_result(fuller, unit)}."]


def _weakest_scenarios(validation: Validation, vital: str, variant: str) -> list[str]:
    rows = validation.by_scenario(vital)
    rows = rows[(rows["variant"] == variant) & (rows["status"] == "ok")]
    if len(rows) < 2:
        return _weakest_subject(validation, vital, variant)
    worst = rows.sort_values("mae", ascending=False, na_position="first").iloc[0]
    result = _result(worst, UNIT[vital]) if worst["n_reported"] else "nothing reported"
    sentence = f"It does worst in the scenario {worst['scenario']}: {result}."
    thinnest = rows.sort_values("coverage").iloc[0]
    if thinnest["coverage"] < min(_NEARLY_ALL, worst["coverage"]):
        sentence += f" Its coverage is lowest in {thinnest['scenario']}: {percent(thinnest['coverage'])}."
    return [sentence]


def _weakest_subject(validation: Validation, vital: str, variant: str) -> list[str]:
    windows = validation.shown_by(vital, variant)
    errors = (windows["estimate"] - windows["reference"]).abs().groupby(windows["subject"])
    excused = validation.excused(vital).loc[lambda rows: rows["variant"] == variant, "subject"].value_counts()
    rows = errors.mean().to_frame("mae").assign(coverage=errors.count() / errors.size(), n_windows=errors.size())
    rows = rows.assign(n_excused=excused.reindex(rows.index, fill_value=0), basis=validation.basis(vital, variant))
    if len(rows) < 2:
        return []
    worst = rows.sort_values("mae", ascending=False, na_position="first").iloc[0]
    result = _result(worst, UNIT[vital]) if worst["coverage"] else "nothing reported"
    return [f"It does worst on the subject {worst.name}: {result}."]


def _why_unscored(validation: Validation, vital: str) -> str:
    references = validation.open_references(vital)
    if references["reference"].notna().any():
        return "No variant that was run estimates it on these recordings."
    if references.empty:
        return "No recording is as long as one window."
    reasons = set(references["reference_reason"])
    if reasons - {"excluded"} == {NOBODY}:
        return "Nobody is there in any recording, so there is no rate to get right."
    if reasons - {"excluded", NOBODY} == {"no reference"}:
        return (
            "No recording has an ECG or beat times." if vital == "heart" else "No recording has a breathing reference."
        )
    if reasons == {"excluded"}:
        return "Every window is excluded."
    return "No window has a usable reference. Check the reference's channel, rate and offset."
