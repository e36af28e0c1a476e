"""The command that runs the variants on a study."""

from pathlib import Path
from typing import Annotated

import typer

from ...base.errors import InputError
from ...base.text import quoted
from ..terminal.completion import variant_option
from ..terminal.console import StudyFolder, open_study, progress, say
from .run_summary import named, summary

_FAILED, _INTERRUPTED = 1, 130
_VARIANT_HELP = "An algorithm to run, as listed by the command variants. Repeat for more. Default: all."


def run(
    folder: StudyFolder,
    variant: Annotated[list[str] | None, variant_option(_VARIANT_HELP)] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="How many processes to use. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, whose workers see the study's folder."),
    ] = None,
    forget: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only remove this variant's results. Repeat for more.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop a variant that takes longer on one recording.")
    ] = None,
) -> None:
    """Run the algorithms (variants) on every recording.

    It also finds the beats and breaths in the references. Results that are up to date are kept.
    It exits with 1 if a variant failed on every recording.
    """
    from ...pipeline.runner import forget_variants

    if forget:
        for name, count in forget_variants(open_study(folder), forget).items():
            say(f"{name}: results removed from {count} recordings")
        return
    run_variants(folder, variant, jobs, scheduler, time_limit)
    try:
        open_study(folder).refuse_uncut()
    except InputError as error:
        say(f"warning: {error}")
    else:
        say(f"Next: radarval report {quoted(folder)}")


def run_variants(
    folder: Path,
    variants: list[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit_s: float | None = None,
) -> None:
    from ...pipeline import run_study
    from ...pipeline.outcomes import failed_everywhere
    from ...validation.reference import prepare_references

    study = open_study(folder)
    at_first = {recording.id for recording in study.results.settled(study.recordings)}
    try:
        with progress("Running variants") as advance:
            outcomes = run_study(
                study,
                variants,
                jobs=jobs,
                scheduler=scheduler,
                time_limit_s=time_limit_s,
                on_progress=advance,
                on_activity=lambda pairs: advance.working_on([_activity(*pair) for pair in pairs]),
            )
        with progress("Finding beats and breaths") as advance:
            prepare_references(study, jobs=jobs, scheduler=scheduler, on_progress=advance)
    except KeyboardInterrupt:
        say("Stopped. What was finished is kept, and the same command goes on from there.")
        raise typer.Exit(_INTERRUPTED) from None
    if sealed := study.sealed_subjects():
        say(f"Test subjects that are sealed, and were not run: {len(sealed)}. `radarval unseal` opens them.")
    at_last = {recording.id for recording in study.results.settled(study.recordings)}
    if gone := at_first - at_last:
        say(f"Recordings that were withdrawn or replaced during the run, and are left out: {len(gone)}.")
    if new := at_last - at_first - {outcome.recording for outcome in outcomes}:
        say(f"Recordings that were added during the run: {len(new)}. Give the command again for them.")
    outcomes = [outcome for outcome in outcomes if outcome.recording in at_last]
    if not any(recording.radars for recording in study.recordings()) and not study.settings.get("variants"):
        say(
            "The study has no radar. To score a device, declare its export in study.toml: [variants.NAME] table = FILE."
        )
    for line in summary(outcomes):
        say(line)
    if failed := failed_everywhere(outcomes):
        say(f"error: {named(failed)} failed on every recording. Remove the cause above, and give the command again.")
        raise typer.Exit(_FAILED)


def _activity(variant: str, recording: str) -> str:
    return f"{variant} on {recording}" if recording else f"loading {variant}"


COMMANDS = [run]
