"""The results in plain sentences, the same in the terminal, the report and the dashboard."""

from dataclasses import dataclass
from typing import Any, Literal

from .cautions import counted
from .results import LEAST_RANKED_COVERAGE, Validation
from .summary import CONSTANT_GUESS, constant_guess_bpm
from .wording import UNIT, VITAL_NAME, number, percent

Tone = Literal["good", "poor", "none"]


@dataclass(frozen=True)
class Finding:
    """`tone` is `good` only if some variant beats the constant guess; it is no verdict of fitness for use."""

    tone: Tone
    headline: str
    details: tuple[str, ...] = ()


def finding(validation: Validation, vital: str) -> Finding:
    ranking = validation.ranking(vital)
    name, unit = VITAL_NAME[vital], UNIT[vital]
    variants: list[Any] = list(
        ranking[(ranking["variant"] != CONSTANT_GUESS) & (ranking["status"] == "ok")].itertuples()
    )
    if not variants:
        return Finding("none", f"{name}: not scored", (_why_unscored(validation, vital),))
    ranked = [row for row in variants if row.coverage >= LEAST_RANKED_COVERAGE]
    details = [_against_guess(row, unit) for row in variants if row not in ranked or row.mae >= row.mae_constant]
    guess = f"The constant guess always answers {number(constant_guess_bpm(validation.references, vital), 1)} {unit}"
    better = [row for row in ranked if row.mae < row.mae_constant]
    if not better:
        headline = "no variant beats a constant guess" if ranked else "no variant reports even half of the windows"
        return Finding("poor", f"{name}: {headline}", (*details, f"{guess}, the study's median."))
    best = better[0]
    headline = (
        f"{name}: {best.variant} is best, with MAE {number(best.mae)} {unit} at {percent(best.coverage)} coverage"
    )
    beaten = f"{guess}, the study's median, and has MAE {number(best.mae_constant)} on the same windows."
    return Finding("good", headline, (*_weakest_scenario(validation, vital, best.variant), *details, beaten))


def _against_guess(row: Any, unit: str) -> str:
    if not row.n_reported:
        return f"{row.variant} reports none of the {counted(row.n_windows, 'window')}."
    result = f"MAE {number(row.mae)} {unit} at {percent(row.coverage)} coverage"
    if row.mae < row.mae_constant:
        return f"{row.variant} reports too few windows to be ranked: {result}."
    guessed = f"{number(row.mae_constant)} for the constant guess"
    return f"{row.variant} is no better than guessing: {result}, against {guessed}."


def _weakest_scenario(validation: Validation, vital: str, variant: str) -> list[str]:
    rows = validation.by_scenario(vital)
    rows = rows[(rows["variant"] == variant) & (rows["status"] == "ok")]
    if len(rows) < 2:
        return []
    worst = rows.sort_values("mae", ascending=False, na_position="first").iloc[0]
    result = (
        f"MAE {number(worst['mae'])} at {percent(worst['coverage'])} coverage"
        if worst["n_reported"]
        else "nothing reported"
    )
    return [f"It does worst in the scenario {worst['scenario']}: {result}."]


def _why_unscored(validation: Validation, vital: str) -> str:
    references = validation.references[validation.references["vital"] == vital]
    if references["reference"].notna().any():
        return "No variant that was run estimates it on these recordings."
    if references.empty:
        return "No recording is as long as one window."
    if (references["reference_reason"] == "no reference").all():
        return "No recording has an ECG or beat times." if vital == "heart" else "No recording has a breathing belt."
    return "No window has a usable reference. Check the reference's channel, rate and offset."
