"""Commands that show a study's results."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ...protocols import InputError
from ...protocols.acceptance import PRESETS
from ..terminal.completion import preset_names, table_names, variant_option
from ..terminal.console import AsJson, StudyFolder, open_study, say
from ..terminal.output import Engine, print_frame, print_json, print_rounded_csv

if TYPE_CHECKING:
    from ...validation import Validation


# 1 is a crash and 2 is bad input, so a script can tell either from a verdict.
EXIT_CODES = {"pass": 0, "fail": 3, "inconclusive": 4}


def report(
    folder: StudyFolder,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help=".html, .pdf or .xlsx. Default: report.html in the study.")
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write figures as SVG and PNG, tables as CSV and LaTeX.")
    ] = None,
    variant: Annotated[
        str | None, variant_option("A short report on this variant alone, by default in report-NAME.html.")
    ] = None,
    vital: Annotated[
        Literal["heart", "breath"] | None,
        typer.Option(
            help="A short report on this vital sign alone, by default for the protocol's variant or the best."
        ),
    ] = None,
) -> None:
    """Write the accuracy report, and print its path."""
    from ...validation import write_figures, write_report
    from ...validation.report.in_brief import in_brief
    from ...validation.report.scope import scope_of

    validation = validated(folder)
    path = write_report(validation, out, variant=variant, vital=vital)
    files = write_figures(validation, figures, variant=variant, vital=vital) if figures else []
    for line in in_brief(scope_of(validation, variant, vital)):
        say(line)
    if figures:
        say(f"Wrote {len(files)} files to {figures}.")
    print(path)


def export(
    folder: StudyFolder,
    table: Annotated[
        str, typer.Argument(metavar="TABLE", autocompletion=table_names, help=f"{', '.join(table_names())}.")
    ],
    engine: Engine = "scipy",
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write it there instead.")] = None,
) -> None:
    """Print a table of results as CSV.

    A terminal gets rounded numbers. A file or a pipe gets every digit.
    """
    from ...study.sharing.outputs import note_output, write_outputs
    from ...validation.export import as_csv, check_table, export_table

    check_table(table)
    if out and (out.suffix.lower() != ".csv" or out.is_dir()):
        raise InputError(f"{out} cannot hold a table. Name a file that ends in .csv.")
    validation, what = validated(folder), f"export of {table}"
    rows = export_table(validation, table, engine=engine)
    if sys.stdout.isatty() and not out:
        print_rounded_csv(rows)
        return
    text = as_csv(rows)
    if out:
        write_outputs(validation.study, what, {out: text.encode()}, validation.recordings)
        say(f"Wrote {out}.")
        return
    printed = text.replace("\n", os.linesep).encode()
    note_output(validation.study, what, printed, validation.recordings, _redirected_to())
    print(text, end="")


def _redirected_to() -> Path | None:
    """The file behind standard output, on systems that tell."""
    with suppress(OSError, ValueError):
        if (path := Path(f"/dev/fd/{sys.stdout.fileno()}").readlink()).is_file():
            return path
    return None


def gate(
    folder: StudyFolder,
    variant: Annotated[str | None, variant_option("Default: the one that the protocol names.")] = None,
    preset: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            autocompletion=preset_names,
            help=f"Instead of the protocol's criteria: {', '.join(PRESETS)}.",
        ),
    ] = None,
    vital: Annotated[Literal["heart", "breath"] | None, typer.Option(help="Only this vital sign's criteria.")] = None,
    as_json: AsJson = False,
    confirmatory: Annotated[bool, typer.Option("--confirmatory", help="An exploratory pass exits with 4.")] = False,
) -> None:
    """Judge a variant by the acceptance criteria.

    Exits with 0 for pass, 3 for fail, 4 for inconclusive.
    """
    from ...validation.narrative.headlines import verdict_finding
    from ...validation.tables import verdict_table
    from ...validation.verdicts.gate import gate, refuse_unlogged_edit
    from ...validation.wording import SIMULATED

    refuse_unlogged_edit(open_study(folder))  # Before scoring, which may write to the study and so log the edit.
    with _logged_warnings() as warnings:
        validation = validated(folder)
        found = gate(validation, variant, presets=preset or [], vital=vital)
        for caution in validation.cautions:
            if caution.qualifies(variants=[found.variant]):
                say(f"warning: {caution}")
    if as_json:
        notes = list(dict.fromkeys([*found.notes, *validation.cautions, *warnings]))
        print_json(found.as_dict() | {"notes": notes, "simulated": validation.simulated})
    else:
        print_frame(verdict_table(found))
        if found.without_late_edits:
            print("\nWithout the changes made after results could be seen:")
            print_frame(verdict_table(found.without_late_edits))
        finding, mark = verdict_finding(found), f" ({SIMULATED.lower()})" if validation.simulated else ""
        print(f"\n{finding.headline}{mark}", *finding.details, sep="\n  ")
    raise typer.Exit(EXIT_CODES[found.confirmed_outcome if confirmatory else found.outcome])


@contextmanager
def _logged_warnings() -> Iterator[list[str]]:
    messages: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        messages.append(record.getMessage())
        return True

    logging.getLogger("radarval").addFilter(keep)
    try:
        yield messages
    finally:
        logging.getLogger("radarval").removeFilter(keep)


def validated(folder: Path) -> "Validation":
    from ...validation import validate

    return validate(open_study(folder))


COMMANDS = [report, gate, export]
