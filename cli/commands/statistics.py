"""Commands for statistics on one file, and for planning a study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ...base.errors import InputError
from ..terminal.console import AsJson, Options, key_values, say
from ..terminal.output import print_frame, print_json
from .hrv import hrv

if TYPE_CHECKING:
    import pandas as pd


_METHODS = "As published: independent, zou-nested, zou-replicates or bland-altman-2007. Default: as in a study."
_ASSUMED = "Assume of the heart rate: noise, bias, between (bpm); coverage, gross, failing (0 to 1). May be repeated."


def agree(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table with a row for each pair.")],
    test: Annotated[str, typer.Option(metavar="COLUMN", help="The column of the method under test.")],
    reference: Annotated[str, typer.Option(metavar="COLUMN", help="The column of the reference.")],
    subject: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Who was measured, if anyone was twice.")
    ] = None,
    method: Annotated[str | None, typer.Option(metavar="NAME", help=_METHODS)] = None,
    within: Annotated[float, typer.Option(min=0, metavar="X", help="Also give the share of errors up to X.")] = 0,
    within_percent: Annotated[float, typer.Option(min=0, metavar="P", help="Or up to P %, if that is greater.")] = 0,
    opt: Options = None,
    as_json: AsJson = False,
) -> None:
    """Accuracy and agreement of two columns of any table."""
    from ... import validation
    from ...validation.stats.agreement import METHODS
    from ...validation.stats.intervals import LEAST_SUBJECTS
    from ...validation.tables import described_table
    from ...validation.tables.agreement import unmet_note
    from ...validation.wording import counted

    table = _read_pairs(file, test, reference, subject, key_values(opt))
    if not subject and method in METHODS and method != "independent":
        raise InputError(f"{file}: the method {method} needs to know who was measured. Give --subject COLUMN.")
    tolerance = validation.Tolerance(within, within_percent) if within or within_percent else None
    subjects = table[subject] if subject else None
    found = validation.agree(table[test], table[reference], subject=subjects, method=method, tolerance=tolerance)
    if as_json:
        print_json(found)
        return
    by_subject = found["method"] != "independent"
    people = f" from {counted(found['n_subjects'], 'subject')}" if by_subject else ""
    print(f"{test} minus {reference}: {counted(found['n'], 'pair')}{people}, as {METHODS[found['method']]}.")
    print_frame(described_table(found))
    if by_subject and found["n_subjects"] >= LEAST_SUBJECTS:
        print(unmet_note(found["n_subjects"]))


def sample_size(
    sd: Annotated[
        float | None,
        typer.Option(metavar="X", help="The SD of the subjects' own values; for a limit, of the differences."),
    ] = None,
    half_width: Annotated[
        float | None, typer.Option(metavar="X", help="Half the wanted width of the 95 % interval, in the same unit.")
    ] = None,
    of: Annotated[
        Literal["mean", "limit"], typer.Option(help="A mean such as the MAE, or a limit of agreement.")
    ] = "mean",
    source: Annotated[
        str | None,
        typer.Argument(metavar="PROTOCOL|DIR", help="A protocol's name or file, or a study."),
    ] = None,
    heart: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help=_ASSUMED)] = None,
    breath: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="The same for breathing.")] = None,
    variant: Annotated[str | None, typer.Option(metavar="NAME", help="Whose spread in the study to go by.")] = None,
    chance: Annotated[float, typer.Option(metavar="SHARE", help="The wanted chance of passing.")] = 0.8,
    minutes: Annotated[
        list[float] | None,
        typer.Option(metavar="N", help="A subject's minutes in all. Default: the usual, half and twice that."),
    ] = None,
    subjects: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Also give the chance with this many.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say how many subjects and minutes a study needs.

    Give a protocol or a study to plan for its criteria, or --sd and --half-width for a wanted precision.
    """
    if source is not None and sd is None and half_width is None:
        from .planning import planner_for, print_plans

        planner, basis = planner_for(source, {"heart": heart, "breath": breath}, variant)
        return print_plans(planner, basis, chance, minutes, subjects, as_json)
    if source or heart or breath or variant or minutes or subjects or sd is None or half_width is None:
        raise InputError("Give a protocol or a study to plan for its criteria, or else only --sd and --half-width.")
    from ...validation import subjects_needed

    needed = subjects_needed(sd, half_width, of=of)
    return print_json({"subjects": needed}) if as_json else print(needed)


def _read_pairs(file: Path, test: str, reference: str, subject: str | None, options: dict[str, str]) -> "pd.DataFrame":
    from unicodedata import normalize

    from ...ingest import read_columns
    from ...ingest.extraction.columns import look_alikes
    from ...ingest.text.rows import named_lines
    from ...validation.wording import counted

    if test == reference or subject in (test, reference):
        raise InputError(f"{file}: --test, --reference and --subject must name different columns.")
    table = read_columns(file, numbers=[test, reference], labels=[subject] if subject else [], options=options)
    incomplete = table.index[table[[test, reference]].isna().any(axis=1)].tolist()
    if len(incomplete) == len(table):
        raise InputError(f"{file} has no row with both {test!r} and {reference!r}. Check the columns' names.")
    if incomplete:
        rows = f"{counted(len(incomplete), 'row')} of {len(table):,}"
        say(f"warning: {file}: {rows} hold no complete pair, and were left out: {named_lines(incomplete)}.")
    table = table.dropna(subset=[test, reference], how="all")
    if subject and len(nameless := table.index[table[subject] == ""]):
        raise InputError(f"{file}: line {nameless[0]} has no {subject!r}. Fill it in on every row.")
    for alike in look_alikes(table[subject]) if subject else []:
        shown = [
            ascii(label) if len({normalize("NFKC", one) for one in alike}) < len(alike) else repr(label)
            for label in alike
        ]
        say(
            f"warning: {file}: {' and '.join(shown)} in {subject!r} differ only by letter case, Unicode form or a "
            "trailing mark, and count as different subjects. If they are one, spell them alike."
        )
    return table


COMMANDS = [agree, hrv, sample_size]
