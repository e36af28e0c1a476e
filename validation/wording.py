"""Names, units and number formats, the same wherever a result is shown."""

import math
import re
from collections.abc import Callable
from typing import Any

from ..base.text import printable
from ..protocols import Criterion
from ..protocols.acceptance import FALSE_READINGS, SHARES
from ..protocols.subgroups import Band, Condition, Factor
from ..protocols.ward import Alarm
from .stats.accuracy import Tolerance
from .stats.intervals import Estimate

VITAL_NAME = {"heart": "Heart rate", "breath": "Breathing rate"}
UNIT = {"heart": "bpm", "breath": "breaths/min"}
METRIC_NAME = {
    "mae": "MAE",
    "rmse": "RMSE",
    "mape": "MAPE",
    "median_error": "median error",
    "bias": "size of the bias",
    "limits": "wider limit of agreement",
    "coverage": "coverage",
    FALSE_READINGS: "false readings",
    "sensitivity": "sensitivity",
    "ppv": "positive predictivity",
    "false_alarms_per_hour": "false alarms",
    "median_delay_s": "median delay",
}
_LIMIT_UNIT = {"mape": "%", "false_alarms_per_hour": "an hour", "median_delay_s": "s"}
NIGHT_MEASURE_NAME = {
    "events_per_hour": "Events an hour",
    "heart_rate_bpm": "Mean heart rate (bpm)",
    "breath_rate_bpm": "Mean breathing rate (breaths/min)",
}
SPECTRUM_NAME = {"welch": "Welch", "lomb": "Lomb-Scargle", "ar": "AR"}
BAND_NAME = {"vlf_ms2": "VLF (ms²)", "lf_ms2": "LF (ms²)", "hf_ms2": "HF (ms²)", "lf_hf": "LF/HF"}
HRV_NAME = {
    "mean_nn_ms": "Mean NN (ms)",
    "mean_hr_bpm": "Mean rate (bpm)",
    "sdnn_ms": "SDNN (ms)",
    "rmssd_ms": "RMSSD (ms)",
    "sdsd_ms": "SDSD (ms)",
    "pnn50_percent": "pNN50 (%)",
    "sd1_ms": "SD1 (ms)",
    "sd2_ms": "SD2 (ms)",
} | {f"{m}_{band}": f"{SPECTRUM_NAME[m]} {BAND_NAME[band]}" for m in SPECTRUM_NAME for band in BAND_NAME}
SIMULATED = "Simulated data"
SIMULATED_MEANS = "Results on simulated recordings do not show how a variant performs on people."
STALE = "Includes stale results"
NOT_ESTIMABLE = "not estimable"
NO_VALUE = "\u2013"
NO_RATE = "no rate given"
NOTABLE_SHARE = 0.05
"""Time that a figure leaves out is named beside it from this share on."""
EXCUSED_MARK = "\u2020"
EXCUSED_MEANS = f"{EXCUSED_MARK} More time is silent at apnoeas, which costs no coverage"
BRACKETS = "Brackets hold 95 % intervals."


def without_backticks(text: str) -> str:
    """A message for the terminal, as a page shows it: its commands stand in quotation marks."""
    return re.sub(r"`(radarval [^`]*)`", "\u201c\\1\u201d", text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def number(value: float, decimals: int = 2) -> str:
    return NO_VALUE if math.isnan(value) else f"{value:z.{decimals}f}".replace("-", "\u2212")


def percent(share: float, decimals: int = 0) -> str:
    """Never rounded up to all or down to none: such a share gets one more decimal."""
    if math.isnan(share):
        return NO_VALUE
    if not 0 < share < 1:
        return f"{100 * share:.0f}\u00a0%"
    decimals += round(100 * share, decimals) in (0, 100)
    step = 10.0**-decimals
    return f"{min(max(100 * share, step), 100 - step):.{decimals}f}\u00a0%"


def is_much_excused(row: Any) -> bool:
    """Whether the coverage in a row of results leaves out a notable share of silence at apnoeas."""
    excused = row.get("n_excused", 0)
    return bool(excused > 0 and excused >= NOTABLE_SHARE * (excused + row["n_windows"]))


def marked_coverage(row: Any) -> str:
    """A row's coverage where there is little room. `EXCUSED_MEANS` explains its mark."""
    return percent(row["coverage"]) + (EXCUSED_MARK if is_much_excused(row) else "")


def coverage_text(row: Any, of_what: str = "") -> str:
    """Such as `100 % coverage (15 more windows excused at apnoeas)`."""
    text = f"{percent(row['coverage'])} coverage{of_what}"
    if is_much_excused(row):
        more = counted(row["n_excused"], f"more {row['basis'].removesuffix('s')}")
        text += f" ({more} excused at apnoeas)"
    return text


def interval(estimate: Estimate, shown: Callable[[float], str] = number) -> str:
    if math.isnan(estimate.lower) and math.isnan(estimate.upper):
        return NO_VALUE if math.isnan(estimate.value) else NOT_ESTIMABLE
    if math.isnan(estimate.upper):
        return f"at least {shown(estimate.lower)}; upper bound {NOT_ESTIMABLE}"
    if math.isnan(estimate.lower):
        return f"at most {shown(estimate.upper)}; lower bound {NOT_ESTIMABLE}"
    unit = "\u00a0%"
    return f"{shown(estimate.lower).removesuffix(unit)} to {shown(estimate.upper)}"


def with_interval(estimate: Estimate, shown: Callable[[float], str] = number) -> str:
    """Such as `1.32 (1.10 to 1.61)`."""
    return NO_VALUE if math.isnan(estimate.value) else f"{shown(estimate.value)} ({interval(estimate, shown)})"


def p_value(p: float) -> str:
    return "<\u00a00.001" if p < 0.001 else number(p, 3)


def level_text(value: Factor) -> str:
    """The value of a factor or covariate."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return printable(value) if isinstance(value, str) else f"{value:.10g}"


def tolerance_text(tolerance: Tolerance, vital: str) -> str:
    parts = [f"{tolerance.percent:g}\u00a0%"] * bool(tolerance.percent)
    parts += [f"{tolerance.absolute:g}\u00a0{UNIT[vital]}"] * bool(tolerance.absolute)
    return "within " + " or ".join(parts)


def criterion_text(criterion: Criterion) -> str:
    """Such as `Heart rate: MAPE ≤ 10 %`."""
    tolerance = Tolerance(criterion.tolerance_bpm, criterion.tolerance_percent)
    metric = METRIC_NAME.get(criterion.metric) or f"share {tolerance_text(tolerance, criterion.vital)}"
    if criterion.at_least is not None:
        limit = f"≥\u00a0{100 * criterion.at_least:g}\u00a0%"
    elif criterion.metric == FALSE_READINGS:
        limit = f"≤\u00a0{100 * (criterion.at_most or 0):g}\u00a0%"
    else:
        limit = f"≤\u00a0{criterion.at_most:g}\u00a0{_LIMIT_UNIT.get(criterion.metric, UNIT[criterion.vital])}"
    where = f" in {', '.join(criterion.scenarios)}" if criterion.scenarios else ""
    if criterion.where:
        where += " where " + " and ".join(_condition_text(*item) for item in sorted(criterion.where.items()))
    people = f", for ≥\u00a0{100 * criterion.people_at_least:g}\u00a0% of people" if criterion.people_at_least else ""
    about = f"Alarm {criterion.alarm}" if criterion.alarm else VITAL_NAME[criterion.vital]
    return f"{about}: {metric} {limit}{where}{people}"


def alarm_text(alarm: Alarm) -> str:
    """Such as `heart rate above 130 bpm for 30 s`."""
    if alarm.apnoea:
        return f"no breath for {alarm.for_s:g}\u00a0s"
    side = "above" if alarm.above_bpm else "at or below" if alarm.includes_limit else "below"
    limit = f"{side} {alarm.above_bpm or alarm.below_bpm:g}"
    return f"{VITAL_NAME[alarm.vital].lower()} {limit}\u00a0{UNIT[alarm.vital]} for {alarm.for_s:g}\u00a0s"


def _condition_text(name: str, condition: Condition) -> str:
    levels = condition.name if isinstance(condition, Band) else " or ".join(map(level_text, condition))
    return f"{printable(name)} is {levels}"


def metric_format(metric: str) -> Callable[[float], str]:
    if metric in (*SHARES, FALSE_READINGS):
        return lambda share: percent(share, 1)
    return (
        (lambda value: percent(value / 100, 1) if value < 100 else f"{value:.0f}\u00a0%")
        if metric == "mape"
        else number
    )
