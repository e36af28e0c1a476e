"""Commands that build a study: init, ingest and run."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..protocols import InputError, builtin_protocols
from .console import StudyFolder, key_values, progress, quoted, say

if TYPE_CHECKING:
    from ..ingest import Ingested

ReaderOptions = Annotated[
    list[str] | None, typer.Option(metavar="KEY=VALUE", help="A reader option for that file. Repeat for more.")
]


def init(
    folder: StudyFolder,
    protocol: Annotated[
        str, typer.Option(metavar="NAME_OR_FILE", help=f"{', '.join(builtin_protocols())}, or your own TOML file.")
    ],
) -> None:
    """Start a study."""
    from ..study import Study

    study = Study.create(folder, protocol)
    say(f"Started {folder} with the protocol {study.protocol.name}. Add recordings with `radarval ingest`.")


def ingest(
    folder: StudyFolder,
    subject: Annotated[str | None, typer.Option(metavar="ID", help="A new subject is registered.")] = None,
    scenario: Annotated[str | None, typer.Option(metavar="ID", help="A scenario of the protocol.")] = None,
    radar: Annotated[Path | None, typer.Option(metavar="FILE", help="The radar recording.")] = None,
    radar_opt: ReaderOptions = None,
    ecg: Annotated[Path | None, typer.Option(metavar="FILE", help="An ECG.")] = None,
    ecg_opt: ReaderOptions = None,
    belt: Annotated[Path | None, typer.Option(metavar="FILE", help="A breathing belt.")] = None,
    belt_opt: ReaderOptions = None,
    beats: Annotated[Path | None, typer.Option(metavar="FILE", help="Beat times or intervals.")] = None,
    beats_opt: ReaderOptions = None,
    manifest: Annotated[Path | None, typer.Option(metavar="FILE", help="A table with a row a recording.")] = None,
    simulated: Annotated[bool, typer.Option("--simulated", help="Label the data as simulated.")] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Let new options or references replace those of the same radar file.")
    ] = False,
) -> None:
    """Add one recording, or all those of a manifest."""
    from ..ingest import ingest_manifest, ingest_recording
    from ..study import Study

    study = Study(folder)
    if manifest:
        if any((subject, scenario, radar, ecg, belt, beats, radar_opt, ecg_opt, belt_opt, beats_opt)):
            raise InputError(f"{manifest}: a manifest holds its own IDs, files and options. Give it alone.")
        ingest_manifest(study, manifest, simulated=simulated, replace=replace, on_row=_announce)
        return
    if subject is None or scenario is None or radar is None:
        raise InputError("Give --subject, --scenario and --radar for one recording, or --manifest for many.")
    ingested = ingest_recording(
        study,
        subject=subject,
        scenario=scenario,
        radar=radar,
        ecg=ecg,
        belt=belt,
        beats=beats,
        radar_options=key_values(radar_opt),
        ecg_options=key_values(ecg_opt),
        belt_options=key_values(belt_opt),
        beats_options=key_values(beats_opt),
        simulated=simulated,
        replace=replace,
    )
    _announce(ingested)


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


def _announce(ingested: "Ingested") -> None:
    recording = ingested.recording
    if not ingested.added:
        say(f"{recording.id} is already in the study.")
        return
    references = [
        f"{role} from {source.start_s:.2f} s" for role, source in recording.sources.items() if role != "radar"
    ]
    radar = f"{recording.duration_s:.0f} s of {recording.kind} at {recording.rate_hz:.2f} Hz"
    say(f"Added {recording.id}: {', '.join([radar, *(references or ['no reference'])])}.")
