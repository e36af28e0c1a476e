"""The commands that add recordings to a study, and name its devices."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...base.errors import InputError
from ..terminal.console import Options, StudyFolder, key_values, open_study, print_table, say
from .enrolment import confirm_new_subjects

if TYPE_CHECKING:
    from ...ingest import Ingested
    from ...study import Recording, Study

ReaderOptions = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUE", help="How to read that file. Repeat for more."),
]
Rate = Annotated[str | None, typer.Option(metavar="BPM|FILE", help="One noted rate, or a monitor's series of rates.")]


def ingest(
    folder: StudyFolder,
    subject: Annotated[
        str | None, typer.Option(metavar="ID", help="Who was recorded. A new subject is registered.")
    ] = None,
    scenario: Annotated[str | None, typer.Option(metavar="ID", help="A scenario of the protocol.")] = None,
    radar: Annotated[Path | None, typer.Option(metavar="FILE", help="The radar's file, or its folder.")] = None,
    radar_opt: ReaderOptions = None,
    ecg: Annotated[Path | None, typer.Option(metavar="FILE", help="An ECG, as the reference for the heart.")] = None,
    ecg_opt: ReaderOptions = None,
    ppg: Annotated[Path | None, typer.Option(metavar="FILE", help="A PPG, to stand in for an ECG.")] = None,
    ppg_opt: ReaderOptions = None,
    belt: Annotated[Path | None, typer.Option(metavar="FILE", help="A breathing belt.")] = None,
    belt_opt: ReaderOptions = None,
    beats: Annotated[Path | None, typer.Option(metavar="FILE", help="Beat times or intervals.")] = None,
    beats_opt: ReaderOptions = None,
    heart_rate: Rate = None,
    heart_rate_opt: ReaderOptions = None,
    breath_rate: Rate = None,
    breath_rate_opt: ReaderOptions = None,
    manifest: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table with a row for each recording.")
    ] = None,
    simulated: Annotated[bool, typer.Option("--simulated", help="Label the data as simulated.")] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Let new options or references replace those of the same radar file.")
    ] = False,
) -> None:
    """Add a recording with its references, or many from a table.

    The command inspect shows what a file holds, and the options that it needs.
    """
    from ...ingest import ingest_manifest, ingest_recording
    from ...ingest.intake.manifest import manifest_subjects

    study = open_study(folder)
    references: dict[str, Any] = {
        "ecg": ecg,
        "ppg": ppg,
        "belt": belt,
        "beats": beats,
        "heart_rate": heart_rate,
        "breath_rate": breath_rate,
    }
    pairs = (radar_opt, ecg_opt, ppg_opt, belt_opt, beats_opt, heart_rate_opt, breath_rate_opt)
    options = {role: key_values(given) for role, given in zip(("radar", *references), pairs, strict=True)}
    if manifest:
        if any((subject, radar, *references.values())):
            raise InputError(f"{manifest}: a manifest holds its own subjects and files. Leave them off the command.")
        confirm_new_subjects(study, manifest_subjects(manifest, scenario), from_table=True)
        announce = partial(_announce, study)
        ingest_manifest(
            study, manifest, scenario=scenario, options=options, simulated=simulated, replace=replace, on_row=announce
        )
        return
    if subject is None or scenario is None or radar is None:
        raise InputError("Give --subject, --scenario and --radar for one recording, or --manifest for many.")
    confirm_new_subjects(study, [subject])
    option_arguments: dict[str, Any] = {f"{role}_options": given for role, given in options.items()}
    ingested = ingest_recording(
        study,
        subject=subject,
        scenario=scenario,
        radar=radar,
        **references,
        **option_arguments,
        simulated=simulated,
        replace=replace,
    )
    _announce(study, ingested)


def device(
    folder: StudyFolder,
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="A name for the device. Left out, all are listed.")
    ] = None,
    opt: Options = None,
) -> None:
    """Store a device's reader options under a name.

    The option device=NAME then stands for them.
    """
    from ...ingest import store_device
    from ...study.devices import read_devices

    study = open_study(folder)
    if name is not None:
        store_device(study, name, key_values(opt))
    elif opt:
        raise InputError("Give the device a name, as in `radarval device DIR belt --opt rate_hz=20`.")
    rows = [
        [known, " ".join(f"{key}={value}" for key, value in options.items())]
        for known, options in read_devices(study).items()
    ]
    print_table(["Device", "Options"], rows)


def warn_of_mismatch(study: "Study", recording: "Recording") -> None:
    from ...validation.sync.mismatch import mismatch_warnings

    for warning in mismatch_warnings(study, recording):
        say(f"warning: {warning}")


def _announce(study: "Study", ingested: "Ingested") -> None:
    recording = ingested.recording
    if not ingested.added:
        say(f"{recording.id} is already in the study.")
        return
    references = [
        f"noted {role}" if source.clock == "noted" else f"{role} from {source.start_s:.2f} s"
        for role, source in recording.sources.items()
        if role != "radar"
    ]
    radar = f"{recording.duration_s:.0f} s of {recording.kind} at {recording.rate_hz:.2f} Hz"
    say(f"Added {recording.id}: {', '.join([radar, *(references or ['no reference'])])}.")
    warn_of_mismatch(study, recording)


COMMANDS = [ingest, device]
