"""The whole job on a simulated study, through the same steps as a real one."""

import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from ...base.text import quoted
from ..commands.results import validated
from ..commands.run import run_variants
from ..terminal.console import progress, say

_FULL_HELP = "A larger, slower study instead: every variant, on 5 subjects in the 22 scenarios of the bed protocol."


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the study.")] = Path("radarval-demo"),
    full: Annotated[bool, typer.Option("--full", help=_FULL_HELP)] = False,
) -> None:
    """Try the whole job on a small simulated study.

    It writes device files for 12 patients on a ward, then ingests, runs and reports them as it would yours.
    """
    from ...validation import write_report
    from . import studies
    from .summary import summary

    study = studies.demo_study(folder, full)
    is_ward = study.protocol.name == studies.WARD
    if is_ward:
        studies.record_ward(study)
    elif full:
        studies.record_bed(study)
    else:
        say(f"Bringing the earlier bed study in {folder} up to date. For the ward study, name a new folder.")
    say("Running the algorithms. After an install they are first compiled, which can take a minute.")
    run_variants(folder, [*studies.WARD_VARIANTS] if is_ward else None)
    with progress("Writing the report"):
        validation = validated(folder)
        path = write_report(validation)
        lines = summary(validation)
    say("\n".join(["", *lines, f"To explore the study: {_program()} dashboard {quoted(folder)}"]))
    say("To read the report, open this file in a browser:")
    print(path)


def _program() -> str:
    """How to start this very install, since `make demo` puts none on the PATH, and another may be there."""
    own, on_path = shutil.which("radarval", path=Path(sys.executable).parent), shutil.which("radarval")
    return quoted(own) if own and not (on_path and Path(own).samefile(on_path)) else "radarval"


COMMANDS = [demo]
