"""What the report says, in order: page one, the findings, and the appendices."""

from collections.abc import Callable, Iterator
from string import ascii_uppercase

from ...base.text import printable
from ...study.trail.audit import now
from .. import tables
from ..narrative.headlines import about_people
from ..scoring.results import Validation
from ..verdicts.acceptance import Verdict
from ..wording import SIMULATED_MEANS, VITAL_NAME, counted
from .appendices import conduct, every_variant, planning, provenance
from .beat_section import beat_section
from .blocks import Block, Box, Heading, Makers, Report, Table, Text, filled, makers_in
from .front_page import CAVEATS, front_page, verdict_notes
from .methods import TERMS, methods
from .night_section import night_section
from .scope import Scope, scope_of
from .vital_section import vital_section
from .ward_section import ward_section

_DISCLAIMER = (
    "Criteria are taken from standards where so marked. radarval certifies nothing and is not a medical device."
)


def report_of(
    validation: Validation,
    *,
    variant: str | None = None,
    vital: str | None = None,
    draw: Callable[[Makers], None] = lambda _: None,
) -> Report:
    """`draw` gets each block's figures as soon as they are known."""
    scope, blocks = scope_of(validation, variant, vital), list[Block]()
    for block in _blocks(scope):
        draw(makers_in(block))
        blocks.append(block)
    recordings, study = validation.recordings, validation.study
    subjects = {recording.subject for recording in recordings}
    sealed = len(subjects & validation.sealed)
    subtitle = [
        *[f"Study {study.name}"] * bool(scope.variant),
        f"Protocol {study.protocol.name}",
        counted(len(subjects), "subject") + (f" ({sealed} sealed)" if sealed else ""),
        counted(len({recording.scenario for recording in recordings}), "scenario"),
        counted(len(recordings), "recording"),
        *[counted(len(validation.variants), "variant")] * (not scope.variant),
        f"{now()[:16].replace('T', ' ')} UTC",
    ]
    about = (scope.variant or study.name) + (f", {VITAL_NAME[vital].lower()}" if vital else "")
    return Report(
        printable(f"{about}: accuracy report"),
        printable(" · ".join(subtitle)),
        ". ".join(scope.shown.labels),
        filled(blocks),
        SIMULATED_MEANS if validation.simulated else "",
        short=bool(scope.variant),
    )


def _blocks(scope: Scope) -> Iterator[Block]:
    validation, short = scope.shown, bool(scope.variant)
    yield front_page(scope)
    yield Heading("Findings", 1)
    yield from _verdict(scope)
    for vital in scope.vitals:
        yield from vital_section(validation, vital, scope.leader(vital), short=short)
    yield from ward_section(validation, scope.verdict.variant, scope.vitals, short=short)
    yield from night_section(validation, scope.verdict.variant, scope.vitals)
    if not short:
        yield from beat_section(validation)
    appendices = {
        "Every variant": None if short else every_variant(scope),
        "Subjects and data": conduct(scope),
        "Planning the next study": None if short else planning(scope),
        "Methods": _methods(scope),
        "Provenance": provenance(scope),
    }
    yield from _lettered({title: blocks for title, blocks in appendices.items() if blocks})
    yield Text(_DISCLAIMER)


def _lettered(appendices: dict[str, Iterator[Block]]) -> Iterator[Block]:
    """One without content takes no letter."""
    letters = iter(ascii_uppercase)
    for title, blocks in appendices.items():
        if (first := next(blocks, None)) is not None:
            yield from (Heading(f"Appendix {next(letters)}: {title}", 1), first)
            yield from blocks


def _verdict(scope: Scope) -> Iterator[Block]:
    found = scope.verdict
    shown = [(place, one) for place, one in enumerate(found.judgements, 1) if one.criterion.vital in scope.vitals]
    sources = "; ".join(f"{place}: {one.criterion.source}" for place, one in shown if one.criterion.source)

    def table(name: str, judged: Verdict, caption: str) -> Table:
        return Table(name, tables.verdict_table(judged).iloc[[place - 1 for place, _ in shown]], caption)

    yield Heading("The criteria", 2)
    yield from map(Text, [*scope.left_out, *about_people(found)])
    caption = f"The criteria for {found.variant}. Each passes or fails only if its whole interval does."
    yield table("verdict", found, f"{caption} {tables.PEOPLE_CAPTION}" + (f" Sources: {sources}." if sources else ""))
    if earlier := found.without_late_edits:
        caption = f"The same without the changes made after results could be seen: {earlier.outcome}."
        yield table("verdict-without-late-edits", earlier, caption)
    if caveats := (*found.doubts, *verdict_notes(scope), *scope.cautions):
        yield Box("caution", CAVEATS, caveats)


def _methods(scope: Scope) -> Iterator[Block]:
    yield Heading("The words of this report")
    yield from (Text(meaning, term) for term, meaning in TERMS.items())
    yield Heading("How it was computed")
    yield from map(Text, methods(scope.shown, scope.vitals, short=bool(scope.variant)))
