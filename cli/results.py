"""Commands that show a study's results."""

from pathlib import Path
from typing import Annotated

import typer

from .console import StudyFolder, say


def report(
    folder: StudyFolder,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: report.html in the study.")] = None,
) -> None:
    """Write the accuracy report, and print its path."""
    from ..study import Study
    from ..study.signals import VITALS
    from ..validation import validate, write_report
    from ..validation.findings import finding
    from ..validation.wording import SIMULATED

    validation = validate(Study(folder))
    path = write_report(validation, out)
    for caution in validation.cautions:
        say(f"warning: {caution}")
    for vital in VITALS:
        found = finding(validation, vital)
        say("\n  ".join([found.headline + f" ({SIMULATED.lower()})" * validation.simulated, *found.details]))
    print(path)


def export(folder: StudyFolder, table: Annotated[str, typer.Argument(help="windows or summary.")]) -> None:
    """Print a table of results as CSV."""
    from ..study import Study
    from ..validation.export import as_csv, export_table

    print(as_csv(export_table(Study(folder), table)), end="")


COMMANDS = [report, export]
