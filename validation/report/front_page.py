"""Page one: the verdict, the key figures and a plot for each vital sign, the heat map, and what qualifies them."""

from collections.abc import Mapping
from functools import partial
from math import isnan

from ...study import Vital
from ...study.signals import VITALS
from .. import figures
from ..narrative.headlines import about_people, criteria_tally, result_text, variant_finding, verdict_finding
from ..narrative.key_figures import key_figures
from ..scoring.caveats import Caveat
from ..scoring.omissions import scoring_notes
from ..tables.cells import NO_INTERVAL
from ..verdicts.acceptance import judged_part
from ..verdicts.criteria import Judgement
from ..wording import VITAL_NAME, counted, criterion_text, percent
from .blocks import Box, Figures, FrontPage, Panel
from .heat_maps import front_heat_map, leading_columns, scored_variants
from .scope import Scope

CAVEATS = "What qualifies these results"
_MOST_CRITERIA = 8
_MOST_CAVEATS = 10
_MOST_DOUBTS = 4
_WORST_FIRST = ("fail", "inconclusive", "pass")


def front_page(scope: Scope) -> FrontPage:
    found, validation = scope.verdict, scope.shown
    subjects = {vital: name for vital in scope.vitals if (name := _subject_of_panel(scope, vital))}
    alone = {vital: [name] for vital, name in subjects.items()}
    columns = alone if scope.variant else leading_columns(validation, subjects)
    on_the_page = {found.variant, *(name for names in columns.values() for name in names)}
    caveats = _caveats(scope, subjects, on_the_page)
    panels = [
        _panel(scope, vital, name, [text for text, about in caveats.items() if about == vital])
        for vital, name in subjects.items()
    ]
    unscored = [scope.answer(vital) for vital in scope.vitals if vital not in subjects]
    judged = [one for one in found.judgements if one.criterion.vital in scope.vitals]
    if hidden := max(0, len(judged) - _MOST_CRITERIA):
        judged = sorted(judged, key=lambda one: _WORST_FIRST.index(one.outcome))[:_MOST_CRITERIA]
    tally = criteria_tally(found) + (f" The findings list {hidden} more than fit here." if hidden else "")
    said, doubts = verdict_finding(found), _at_most(list(found.doubts), _MOST_DOUBTS)
    reversal = scope.reversal if len(found.doubts) > _MOST_DOUBTS else []
    return FrontPage(
        found.outcome,
        Box(said.tone, said.headline, (tally, *reversal, *scope.left_out, *doubts, *about_people(found))),
        [(one.outcome, criterion_text(one.criterion), _result(one)) for one in judged],
        panels,
        [f"{one.headline}. {one.details[0]}" for one in unscored],
        front_heat_map(validation, columns),
        _at_most([text for text, about in caveats.items() if about not in subjects], _MOST_CAVEATS),
    )


def verdict_notes(scope: Scope) -> list[Caveat]:
    """Those that qualify it without making it exploratory."""
    found = scope.verdict
    return [note for note in found.notes if note.severity in ("warning", "note")]


def _subject_of_panel(scope: Scope, vital: str) -> str | None:
    """A variant that gives no rate still has its coverage or its false readings to show."""
    scored = [name for name in scored_variants(scope.shown, vital) if name in scope.shown.variants]
    return scope.leader(vital) or min(scored, key=lambda name: name != scope.verdict.variant, default=None)


def _panel(scope: Scope, vital: str, variant: str, caveats: list[str]) -> Panel:
    validation, answer = scope.shown, scope.answer(vital)
    own = variant_finding(validation, vital, variant)
    best = answer.headline.removeprefix(f"{VITAL_NAME[vital]}: ").replace("no variant ", "No variant ")
    caveats = [*(note for note in scoring_notes(validation, variant, vital) if note.severity != "routine"), *caveats]
    if variant != scope.verdict.variant:
        caveats = [f"The verdict's variant, {scope.verdict.variant}, gives no such rate that can be scored.", *caveats]
    makers = {f"{vital}-bland-altman": partial(figures.bland_altman_figure, validation, vital, variant)}
    return Panel(
        f"{VITAL_NAME[vital]} from {variant}",
        f"{best}." if len(validation.variants) > 1 and answer.tone != "none" else "",
        key_figures(validation, vital, variant),
        list(own.details),
        caveats,
        Figures(makers),
    )


def _caveats(scope: Scope, subjects: Mapping[Vital, str], variants: set[str]) -> dict[str, str | None]:
    """Each with the vital sign whose panel it belongs in, if any. Those of variants not on the page can wait."""
    found: dict[str, str | None] = {}
    judged, variant = judged_part(scope.whole), scope.verdict.variant
    of_scoring = {note for vital in VITALS for note in scoring_notes(judged, variant, vital)}  # Each panel has its own.
    notes = [note for note in verdict_notes(scope) if note.kind != "state-leaves-out"]  # That is beside its criterion.
    found |= {note: note.vital for note in notes if note not in of_scoring}
    for one in scope.cautions:
        in_panel = any(one.vital == vital and name in one.variants for vital, name in subjects.items())
        if in_panel or one.qualifies(variants=[variant]):
            found[one.brief] = one.vital
        elif one.qualifies(variants=variants):
            found[one.brief] = None
    return found


def _at_most(sentences: list[str], most: int) -> list[str]:
    if len(sentences) <= most:
        return sentences
    return [*sentences[: most - 1], f"{counted(len(sentences) - most + 1, 'more such point')} follow in the findings."]


def _result(one: Judgement) -> str:
    if isnan(one.estimate.value):
        return "No result"
    left_out = f", leaving out {percent(one.left_out_share)} of the time" if one.left_out_share else ""
    return f"Result: {result_text(one).replace(NO_INTERVAL, ' (no interval)')}{left_out}"
