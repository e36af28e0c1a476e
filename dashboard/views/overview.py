"""The verdict and each vital sign's key figures; below them the ranking, the criteria and how complete the study is."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd
import streamlit as st

from ...study.signals import VITALS
from ...validation import Validation, figures, tables, verdict
from ...validation.narrative.headlines import finding, verdict_finding
from ...validation.narrative.key_figures import key_figures, leading_variant
from ...validation.pairs.groups import LEAST_RANKED_COVERAGE
from ...validation.scoring.caveats import Caveat
from ...validation.stats.intervals import LEAST_SUBJECTS
from ...validation.tables.agreement import unmet_note
from ...validation.tables.cells import labelled
from ...validation.verdicts.acceptance import Verdict
from ...validation.wording import SIMULATED_MEANS, UNIT, VITAL_NAME, counted, percent
from ..serving.review import Review
from ..widgets import address
from ..widgets.answers import all_cautions, show_answer, show_cards, show_caveats
from ..widgets.charts import figure_spec, show_chart, show_windows
from ..widgets.controls import has_results, has_scores, is_scored, section, show_table
from ..widgets.text import heading, note, notice

_PLOT_PX = 190
_STATES = {
    "run": "analysed",
    "ingested": "not analysed yet",
    "logged": "awaiting files",
    "outdated": "to be ingested again",
    "missing": "not recorded",
}


def show(review: Review) -> None:
    is_ready = has_results(review)
    if is_ready:
        _show_results(review)
    if review.once("subjects", review.study.enrolled_subjects):
        with (part := section("How complete the study is", expanded=not is_ready)):
            if part.open:
                _show_completeness(review)


def _show_results(review: Review) -> None:
    scored = [vital for vital in VITALS if has_scores(review, vital)]
    found = review.get(verdict) if scored or review.study.protocol.acceptance.criteria else None
    judged = found.variant if found else None
    leaders = {vital: name for vital in scored if (name := leading_variant(review.validation, vital, judged))}
    beside = {vital: _own_caveats(review, vital, name) for vital, name in leaders.items()}
    if found:
        _show_verdict(review, found, shown_elsewhere=[caveat for own in beside.values() for caveat in own])
    for vital, variant in leaders.items():
        _show_leader(review, vital, variant, beside[vital])
    for vital in VITALS:
        is_scored(review, vital)
    if not scored:
        address.link("See the signals and the rates that the variants give", "recording")
    if found:
        _show_criteria(review, found)
    if scored:
        _show_rankings(review, scored)


def _own_caveats(review: Review, vital: str, variant: str) -> list[Caveat]:
    return [caveat for caveat in review.get(Validation.caveats, vital, [variant]) if not caveat.is_general]


def _show_verdict(review: Review, found: Verdict, shown_elsewhere: list[Caveat]) -> None:
    said = verdict_finding(found)
    caveats = [SIMULATED_MEANS] if review.validation.simulated else []
    caveats += [note for note in found.notes if note.severity != "routine" and note not in shown_elsewhere]
    caveats += [caution.brief for caution in all_cautions(review) if caution.is_general]
    show_answer(said.tone, said.headline, [text for text in said.details if text not in found.notes], caveats)


def _show_leader(review: Review, vital: str, variant: str, caveats: list[Caveat]) -> None:
    numbers, plot = st.columns(2, gap="medium")
    with numbers, st.container(gap="xsmall"):
        heading(f"{VITAL_NAME[vital]}: {labelled(review.validation, variant)}")
        show_cards(review.get(key_figures, vital, variant), rows=2)
        show_caveats(caveat.brief for caveat in caveats)
    with plot:
        spec = figure_spec(review, figures.bland_altman_figure, vital, variant)
        show_windows(spec, f"bland-altman-{vital}", height=_PLOT_PX, vital=vital, variant=variant)


def _show_criteria(review: Review, found: Verdict) -> None:
    heading(f"{found.variant} against each criterion")
    caption = " ".join([tables.PEOPLE_CAPTION, *(note for note in found.notes if note.severity == "routine")])
    show_table(review, tables.verdict_table(found), "verdict", caption)
    if earlier := found.without_late_edits:
        caption = f"Without the changes made after results could be seen: {earlier.outcome}."
        show_table(review, tables.verdict_table(earlier), "verdict-without-late-edits", caption)
    if (part := section("Every variant against the criteria")).open:
        with part:
            show_table(review, review.get(tables.verdict_matrix), "verdicts-of-all", "Criteria are numbered as above.")


def _show_rankings(review: Review, vitals: Sequence[str]) -> None:
    heading("How the variants rank")
    note(
        f"The best comes first, and one that gives a rate less than {percent(LEAST_RANKED_COVERAGE)} of the time comes "
        "last. The dashed line is the error of always guessing the study's median rate."
    )
    for column, vital in zip(st.columns(len(vitals), gap="medium"), vitals, strict=True):
        with column:
            show_chart(figure_spec(review, figures.ranking_figure, vital), f"ranking-{vital}")
    subjects = min(int(review.validation.ranking(vital)["n_subjects"].max()) for vital in vitals)
    caveats = [caution.brief for caution in all_cautions(review) if not caution.is_general]
    show_caveats([unmet_note(subjects)] * (subjects >= LEAST_SUBJECTS) + caveats)
    for vital in vitals:
        if (part := section(f"{VITAL_NAME[vital]}: the ranking in words and tables, and what was not scored")).open:
            with part:
                _show_ranking_in_full(review, vital)


def _show_ranking_in_full(review: Review, vital: str) -> None:
    found, caption = review.get(finding, vital), f"In {UNIT[vital]}. A bracket holds a 95 % interval."
    subjects = int(review.validation.ranking(vital)["n_subjects"].max())
    caveats = filter(None, [tables.basis_note(review.validation, vital), unmet_note(subjects)])
    notice(found.tone, found.headline, found.details)
    show_table(review, review.get(tables.ranking_table, vital), f"{vital}-ranking", " ".join([caption, *caveats]))
    show_table(review, review.get(tables.metrics_table, vital), f"{vital}-metrics", caption)
    show_table(review, review.get(tables.unscored_table, vital), f"{vital}-unscored", "Windows that were not scored.")


def _show_completeness(review: Review) -> None:
    status = review.once("status", review.study.status)
    states = {cell: _STATES.get(state, state) for cell, state in status.cells.items()}
    tally = ", ".join(f"{count:,} {state}" for state, count in Counter(states.values()).most_common())
    size = f"{counted(len(status.subjects), 'subject')} in {counted(len(status.scenarios), 'scenario')}"
    note(f"{size}: {tally or 'nothing recorded'}. {counted(len(status.deviations), 'deviation')} from the protocol.")
    rows = [[what, *(states.get((who, what), "") for who in status.subjects)] for what in status.scenarios]
    cells = pd.DataFrame(rows, columns=["Scenario / subject", *status.subjects])
    show_table(review, cells, "completeness", faint=_STATES["missing"], tidy=False)
    if review.validation.recordings:
        show_table(review, review.get(tables.flow_table), "flow", "From enrolment to the scored windows.")
