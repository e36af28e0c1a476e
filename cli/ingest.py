"""The command that adds recordings to a study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..protocols import InputError
from .console import StudyFolder, key_values, say

if TYPE_CHECKING:
    from ..ingest import Ingested

ReaderOptions = Annotated[
    list[str] | None, typer.Option(metavar="KEY=VALUE", help="A reader option for that file. Repeat for more.")
]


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


COMMANDS = [ingest]
