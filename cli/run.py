"""The command that runs the variants on a study."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from ..base.errors import InputError, choices_hint
from ..base.text import quoted
from .console import StudyFolder, progress, say

_INTERRUPTED = 130


def run(
    folder: StudyFolder,
    variant: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Repeat for more. Default: all.")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, metavar="N", help="Processes. Default: one a core.")] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, whose workers see the study's folder."),
    ] = None,
    forget: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only remove this variant's results. Repeat for more.")
    ] = None,
) -> None:
    """Run the variants on every recording, and find the reference beats and breaths."""
    if forget:
        _forget(folder, forget)
        return
    run_variants(folder, variant, jobs, scheduler)
    say(f"Next: radarval report {quoted(folder)}")


def _forget(folder: Path, names: list[str]) -> None:
    from ..study import Study
    from ..study.own_variants import forget_results

    study = Study(folder)
    held = sorted({name for recording in study.recordings() for name in study.results.variants_ever_run(recording)})
    members = {name: [other for other in held if name in (other, other.partition("(")[0])] for name in names}
    for name in names:
        if not members[name]:
            raise InputError(f"{folder} has no results of {name!r}. {choices_hint(name, held) if held else ''}")
    for member in dict.fromkeys(member for name in names for member in members[name]):
        say(f"{member}: results removed from {forget_results(study, member)} recordings")


def run_variants(
    folder: Path, variants: list[str] | None = None, jobs: int | None = None, scheduler: str | None = None
) -> None:
    from ..pipeline import run_study
    from ..study import Study
    from ..validation.reference import prepare_references

    study = Study(folder)
    try:
        with progress("Running variants") as advance:
            outcomes = run_study(study, variants, jobs=jobs, scheduler=scheduler, on_progress=advance)
        with progress("Finding beats and breaths") as advance:
            prepare_references(study, jobs=jobs, scheduler=scheduler, on_progress=advance)
    except KeyboardInterrupt:
        say("Stopped. What was finished is kept, and the same command goes on from there.")
        raise typer.Exit(_INTERRUPTED) from None
    if sealed := study.sealed_subjects():
        say(f"Test subjects that are sealed, and were not run: {len(sealed)}. `radarval unseal` opens them.")
    tallies: dict[str, Counter[str]] = {}
    for outcome in outcomes:
        label = "up to date" if outcome.reused else "computed"
        if outcome.status != "ok":
            label = f"{outcome.status} ({outcome.message})"
        tallies.setdefault(outcome.variant, Counter())[label] += 1
    for name, tally in tallies.items():
        say(f"{name}: {', '.join(f'{count} {label}' for label, count in tally.items())}")


COMMANDS = [run]
