"""The report's section on one vital sign."""

from collections.abc import Iterator
from functools import partial

from .. import figures, tables
from ..export import apnoea_table
from ..scoring.comparisons import baseline_scenario, compare_variants
from ..scoring.results import Validation
from ..scoring.strata import RATE_BAND, coverage_curve, groupings
from ..tables.agreement import unmet_note
from ..wording import UNIT, VITAL_NAME, counted
from .blocks import Block, Figures, Heading, Table, Text

_MOST_VARIANTS_A_TIME_PLOT = 3
_BRACKETS = "Brackets hold 95 % intervals over subjects."


def vital_section(validation: Validation, vital: str) -> Iterator[Block]:
    """The detail is about one variant: the protocol's, or else the best."""
    ranking, reporting = validation.ranking(vital), validation.reporting_variants(vital)
    if not (ranking["status"] == "ok").any():
        return
    yield Heading(VITAL_NAME[vital], 2)
    yield from _ranking(validation, vital)
    if vital == "breath" and len(apnoeas := apnoea_table(validation)):
        recordings = counted(apnoeas["recording"].nunique(), "recording")
        yield Text(
            f"The belts show {counted(len(apnoeas), 'apnoea')} in {recordings}, the longest of "
            f"{apnoeas['duration_s'].max():.0f} s. Their windows are scored, and `radarval export` lists them."
        )
    if reporting:
        named = validation.study.protocol.acceptance.variant
        leader = named if named in reporting else reporting[0]
        yield from _situations(validation, vital, leader)
        yield from _agreement(validation, vital, leader)
        yield from _comparisons(validation, vital, leader)
    if len(unscored := tables.unscored_table(validation, vital)):
        yield Heading("Windows that were not scored")
        yield Table(f"{vital}-unscored", unscored, "By reason.")


def _ranking(validation: Validation, vital: str) -> Iterator[Block]:
    ranking, unit = validation.ranking(vital), f"In {UNIT[vital]}."
    scored = (ranking["status"] == "ok").to_numpy()
    yield Figures({f"{vital}-ranking": partial(figures.ranking_figure, validation, vital)})
    common = f"Common windows are the {ranking['n_common'].max():,} that every ranked variant reports."
    common = f"{common} {tables.basis_note(validation, vital)}".strip()
    yield Table(f"{vital}-ranking", tables.ranking_table(validation, vital)[scored], f"{unit} {_BRACKETS} {common}")
    absent = ranking[~scored].groupby("status")["variant"]
    if len(absent):
        yield Text(" ".join(f"{str(status).capitalize()}: {', '.join(names)}." for status, names in absent))
    caption = f"{unit} {_BRACKETS} These describe the reported windows, so read them beside the coverage above."
    caption += f" {unmet_note(int(ranking['n_subjects'].max()))}"
    yield Table(f"{vital}-metrics", tables.metrics_table(validation, vital), caption)
    if len(coverage_curve(validation, vital)):
        yield Figures({f"{vital}-error-against-coverage": partial(figures.coverage_figure, validation, vital)})


def _situations(validation: Validation, vital: str, leader: str) -> Iterator[Block]:
    known, about = groupings(validation), f"{leader}, in {UNIT[vital]}. {_BRACKETS}"
    yield Heading("By scenario")
    yield Figures({f"{vital}-by-scenario": partial(figures.scenario_figure, validation, vital)})
    yield Table(f"{vital}-scenarios", tables.scenario_table(validation, vital, leader), about)
    everyone = tables.scenario_table(validation, vital)
    caption = f"In {UNIT[vital]}. {_BRACKETS}"
    yield Table(f"{vital}-scenarios-all", everyone, caption, fold="Every variant in every scenario", printed=False)
    if len(costs := tables.scenario_cost_table(validation, vital, leader)):
        yield Figures({f"{vital}-scenario-costs": partial(figures.scenario_cost_figure, validation, vital, leader)})
        caption = f"{about} Each scenario minus {baseline_scenario(validation)}, paired by subject."
        yield Table(f"{vital}-scenario-costs", costs, caption, fold="The cost of each scenario, with its test")
    yield Heading("By factor, covariate, rhythm, rate and subject")
    names = [*(name for name, by in known.items() if by.kind in ("factor", "covariate", "rhythm", "set")), RATE_BAND]
    if any(grouping.automatic for grouping in known.values()):
        about += " Groups cut by the data can hide a subgroup's error: give cut_points in the protocol."
    yield Table(f"{vital}-groups", tables.breakdown_table(validation, vital, leader, names), about)
    if len(known["subject"].levels) > 1:
        yield Figures({f"{vital}-by-subject": partial(figures.error_map, validation, vital, "subject")})
    others = [name for name in validation.reporting_variants(vital) if name != leader]
    shown, worst = [leader, *others][:_MOST_VARIANTS_A_TIME_PLOT], validation.worst_recording(vital, leader)
    yield Heading(f"The recording where {leader} does worst")
    yield Figures({f"{vital}-worst-recording": partial(figures.recording_figure, validation, vital, worst, shown)})


def _agreement(validation: Validation, vital: str, leader: str) -> Iterator[Block]:
    yield Heading("Agreement")
    yield Text(
        f"A point is a {validation.basis(vital, leader).removesuffix('s')}. The solid line is the bias, the dashed "
        "lines are the 95 % limits of agreement, and the bands are their 95 % intervals."
    )
    yield Figures(
        {
            f"{vital}-bland-altman": partial(figures.bland_altman_figure, validation, vital, leader),
            f"{vital}-scatter": partial(figures.scatter_figure, validation, vital, leader),
        }
    )
    caption = (
        f"{leader}, in {UNIT[vital]}. If a slope differs from zero, or the percentiles from the limits, one pair of "
        "limits describes the errors poorly: go by the percentiles or the ratios."
    )
    yield Table(f"{vital}-agreement", tables.agreement_table(validation, vital, leader), caption)
    if len(validation.reporting_variants(vital)) > 1:
        yield Figures({f"{vital}-bland-altman-all": partial(figures.bland_altman_grid, validation, vital)})
    caption = f"In {UNIT[vital]}. {_BRACKETS}"
    yield Table(
        f"{vital}-limits", tables.limits_table(validation, vital), caption, fold="Every variant's bias and limits"
    )


def _comparisons(validation: Validation, vital: str, leader: str) -> Iterator[Block]:
    tests = int(compare_variants(validation, vital)["p"].notna().sum())
    planned = leader == validation.study.protocol.acceptance.variant
    family = "these planned comparisons" if planned else f"all {counted(tests, 'tested pair')} of variants"
    yield Heading(f"{leader} against the others")
    caption = (
        f"Means of the subjects' MAEs on the windows that both report, in {UNIT[vital]}. A positive difference favours "
        f"{leader}. Holm's correction covers {family}; the 95 % intervals are not corrected."
    )
    caption += " A closed device enters with window means of its readings." * bool(tables.basis_note(validation, vital))
    yield Table(f"{vital}-comparisons", tables.comparison_table(validation, vital, leader), caption)
    caption = (
        f"For a 95 % interval of that half-width, if new subjects vary under {leader} as these do. "
        "This assumes normal errors, and for a limit one window a subject. Rare large errors call for more people."
    )
    yield Table(f"{vital}-subjects-needed", tables.precision_table(validation, vital, leader), caption)
