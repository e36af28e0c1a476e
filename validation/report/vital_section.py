"""What the findings and the appendix say of one vital sign."""

from collections.abc import Iterator
from functools import partial

from ...study import Vital
from .. import figures, tables
from ..narrative.headlines import finding
from ..narrative.key_figures import leading_variant
from ..pairs.table import VALUES
from ..scoring.apnoeas import apnoea_table, search_caveat
from ..scoring.comparisons import baseline_scenario, compare_variants
from ..scoring.results import Validation
from ..scoring.strata import RATE_BAND, groupings
from ..stats.intervals import LEAST_SUBJECTS
from ..tables.agreement import unmet_note
from ..wording import BRACKETS, UNIT, VITAL_NAME, counted
from .blocks import Block, Box, Figures, Heading, Table, Text
from .heat_maps import scenario_heat_maps

_MOST_VARIANTS_A_TIME_PLOT = 3


def vital_section(
    validation: Validation, vital: str, leader: str | None = None, *, short: bool = False
) -> Iterator[Block]:
    """The detail is about the `leader`: by default the protocol's variant, or else the best."""
    if not _is_scored(validation, vital):
        return
    yield Heading(VITAL_NAME[vital], 2)
    if not short:
        found = finding(validation, vital)
        yield Box(found.tone, found.headline, found.details)
        yield Figures({f"{vital}-ranking": partial(figures.ranking_figure, validation, vital)})
    if vital == "breath":
        yield Text(f"{_apnoea_count(validation)} {search_caveat(validation)}")
    if leader := leading_variant(validation, vital, leader):
        yield from _situations(validation, vital, leader, short)
        yield from _agreement(validation, vital, leader, short)
    if short:
        yield from _unscored(validation, vital)


def vital_appendix(validation: Validation, vital: Vital, leader: str | None) -> Iterator[Block]:
    if not _is_scored(validation, vital):
        return
    in_units = f"In {UNIT[vital]}. {BRACKETS}"
    yield Heading(f"{VITAL_NAME[vital]} of every variant", 2)
    yield from _ranking(validation, vital)
    yield Figures({f"{vital}-error-against-coverage": partial(figures.coverage_figure, validation, vital)})
    yield from scenario_heat_maps(validation, vital)
    everyone = tables.scenario_table(validation, vital)
    yield Table(f"{vital}-scenarios-all", everyone, in_units, fold="Every variant in every scenario", printed=False)
    yield Heading("Agreement")
    if len(validation.reporting_variants(vital)) > 1:
        yield Figures({f"{vital}-bland-altman-all": partial(figures.bland_altman_grid, validation, vital)})
    yield Table(f"{vital}-limits", tables.limits_table(validation, vital), in_units, fold="Every bias and its limits")
    if leader:
        yield from _comparisons(validation, vital, leader)
    yield from _unscored(validation, vital)


def _apnoea_count(validation: Validation) -> str:
    if (apnoeas := apnoea_table(validation)).empty:
        return "The references show no apnoea."
    recordings = counted(apnoeas["recording"].nunique(), "recording")
    return (
        f"The references show {counted(len(apnoeas), 'apnoea')} in {recordings}, the longest of "
        f"{apnoeas['duration_s'].max():.0f} s. Their windows are scored."
    )


def _is_scored(validation: Validation, vital: str) -> bool:
    ranking = validation.ranking(vital)
    return bool(((ranking["status"] == "ok") & ranking["variant"].isin(validation.variants)).any())


def _situations(validation: Validation, vital: str, leader: str, short: bool) -> Iterator[Block]:
    known, about = groupings(validation), f"{leader}, in {UNIT[vital]}. {BRACKETS}"
    counts = {"Windows": validation.basis(vital, leader).capitalize()}
    if len(scenarios := tables.scenario_table(validation, vital, leader)) > 1:
        yield Heading(f"{leader} in each scenario")
        yield Table(f"{vital}-scenarios", scenarios.rename(columns=counts), about)
    if not short and len(costs := tables.scenario_cost_table(validation, vital, leader)):
        yield Figures({f"{vital}-scenario-costs": partial(figures.scenario_cost_figure, validation, vital, leader)})
        caption = f"{about} Each scenario minus {baseline_scenario(validation)}, within each subject."
        yield Table(f"{vital}-scenario-costs", costs, caption, fold="The cost of each scenario, with its test")
    yield Heading(f"{leader} in each kind of person and situation")
    # A factor only regroups the scenarios, which the short report has shown, and one with a single level says nothing.
    factors = [name for name, by in known.items() if by.kind == "factor" and len(by.levels) > 1 and not short]
    names = [
        *(name for name, by in known.items() if by.kind in ("covariate", "serial", "state", "rhythm", "set")),
        RATE_BAND,
        *factors,
    ]
    if any(grouping.automatic for grouping in known.values()):
        about += " Groups that were cut by the data, and not by the protocol, can hide a subgroup's error."
    yield Table(
        f"{vital}-groups", tables.breakdown_table(validation, vital, leader, names).rename(columns=counts), about
    )
    others = [name for name in validation.reporting_variants(vital) if name != leader]
    shown, worst = [leader, *others][:_MOST_VARIANTS_A_TIME_PLOT], validation.worst_recording(vital, leader)
    yield Heading(f"The recording where {leader} does worst")
    yield Figures({f"{vital}-worst-recording": partial(figures.recording_figure, validation, vital, worst, shown)})


def _agreement(validation: Validation, vital: str, leader: str, short: bool) -> Iterator[Block]:
    yield Heading(f"How {leader} agrees with the reference")
    if not short:
        yield Figures({f"{vital}-scatter": partial(figures.scatter_figure, validation, vital, leader)})
    caption = (
        f"{leader}, in {UNIT[vital]}. If the bias or the spread changes with the rate, or the percentiles differ from "
        "the limits, one pair of limits describes the errors poorly: go by the percentiles or the ratios."
    )
    yield Table(f"{vital}-agreement", tables.agreement_table(validation, vital, leader), caption)
    subjects = validation.shown_by(vital, leader).dropna(subset="estimate")["subject"].nunique()
    if subjects >= LEAST_SUBJECTS:
        yield Text(unmet_note(subjects))


def _ranking(validation: Validation, vital: str) -> Iterator[Block]:
    ranking, in_units = validation.ranking(vital), f"In {UNIT[vital]}. {BRACKETS}"
    scored = (ranking["status"] == "ok").to_numpy()
    unit = "pair" if (validation.scored(vital)["basis"] == VALUES).any() else "window"
    common = f"All ranked variants report in {counted(ranking['n_common'].max(), unit)}."
    caption = f"{in_units} {common} {tables.basis_note(validation, vital)}".strip()
    yield Table(f"{vital}-ranking", tables.ranking_table(validation, vital)[scored], caption)
    absent = ranking[~scored].groupby("status")["variant"]
    if len(absent):
        yield Text(" ".join(f"{str(status).capitalize()}: {', '.join(names)}." for status, names in absent))
    caption = f"{in_units} These describe the reported windows, so read them beside the coverage above."
    yield Table(f"{vital}-metrics", tables.metrics_table(validation, vital), caption)


def _comparisons(validation: Validation, vital: str, leader: str) -> Iterator[Block]:
    tests = int(compare_variants(validation, vital)["p"].notna().sum())
    planned = leader == validation.study.protocol.acceptance.variant
    family = "these planned comparisons" if planned else f"all {counted(tests, 'tested pair')} of variants"
    yield Heading(f"{leader} against the others")
    caption = (
        f"Means of the subjects' MAEs on the windows that both report, in {UNIT[vital]}. A positive difference favours "
        f"{leader}."
    )
    caption += f" The corrected p allows for {family}; the 95 % intervals do not." if tests else ""
    caption = f"{caption} {tables.basis_note(validation, vital)}".strip()
    yield Table(f"{vital}-comparisons", tables.comparison_table(validation, vital, leader), caption)


def _unscored(validation: Validation, vital: str) -> Iterator[Block]:
    yield Heading("Windows that were not scored")
    yield Table(f"{vital}-unscored", tables.unscored_table(validation, vital), "By reason.")
