"""The command that runs the variants on a study."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from .console import StudyFolder, progress, quoted, say


def run(
    folder: StudyFolder,
    variant: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Repeat for more. Default: all.")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, metavar="N", help="Processes. Default: one a core.")] = None,
) -> None:
    """Run the variants on every recording, and find the reference beats and breaths."""
    run_variants(folder, variant, jobs)
    say(f"Next: radarval report {quoted(folder)}")


def run_variants(folder: Path, variants: list[str] | None = None, jobs: int | None = None) -> None:
    from ..pipeline import run_study
    from ..study import Study
    from ..validation import prepare_references

    study = Study(folder)
    with progress("Running variants") as advance:
        outcomes = run_study(study, variants, jobs=jobs, on_progress=advance)
    with progress("Finding beats and breaths") as advance:
        prepare_references(study, on_progress=advance)
    tallies: dict[str, Counter[str]] = {}
    for outcome in outcomes:
        label = "up to date" if outcome.reused else "computed"
        if outcome.status != "ok":
            label = f"{outcome.status} ({outcome.message})"
        tallies.setdefault(outcome.variant, Counter())[label] += 1
    for name, tally in tallies.items():
        say(f"{name}: {', '.join(f'{count} {label}' for label, count in tally.items())}")


COMMANDS = [run]
