"""The commands that add recordings to a study, and name its devices."""

import re
from collections.abc import Mapping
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
Radars = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FILE",
        help="The radar's file or folder, if there is one. Give each of several as NAME=FILE, and an option for one "
        "of them as NAME.KEY=VALUE.",
    ),
]
Serial = Annotated[str | None, typer.Option(metavar="TEXT", help="The serial number of the unit under test.")]


def ingest(
    folder: StudyFolder,
    subject: Annotated[
        str | None, typer.Option(metavar="ID", help="Who was recorded. A new subject is registered.")
    ] = None,
    scenario: Annotated[str | None, typer.Option(metavar="ID", help="A scenario of the protocol.")] = None,
    radar: Radars = None,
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
        bool, typer.Option("--replace", help="Let new options or references replace those of the same take.")
    ] = False,
    co2: Annotated[Path | None, typer.Option(metavar="FILE", help="A capnogram.")] = None,
    co2_opt: ReaderOptions = None,
    flow: Annotated[Path | None, typer.Option(metavar="FILE", help="Airflow, or nasal pressure.")] = None,
    flow_opt: ReaderOptions = None,
    breaths: Annotated[Path | None, typer.Option(metavar="FILE", help="Scored breath times.")] = None,
    breaths_opt: ReaderOptions = None,
    annotations: Annotated[Path | None, typer.Option(metavar="FILE", help="A scorer's events and stages.")] = None,
    annotations_opt: ReaderOptions = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="When the take began, as 2025-03-31T22:00.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="When it ended.")] = None,
    serial: Serial = None,
) -> None:
    """Add a recording with its references, or many from a table.

    The command inspect shows what a file holds, and the options that it needs.
    """
    files, options = files_and_options(locals())
    from ...ingest import ingest_manifest
    from ...ingest.intake.manifest import manifest_subjects
    from ...ingest.intake.recording import ingest_files

    study = open_study(folder)
    if manifest:
        if any((subject, start, end, serial, *files.values())):
            raise InputError(
                f"{manifest}: a manifest holds its own subjects, files, times and serials. Leave them off the command."
            )
        confirm_new_subjects(study, manifest_subjects(manifest, scenario), from_table=True)
        announce = partial(_announce, study)
        ingest_manifest(
            study, manifest, scenario=scenario, options=options, simulated=simulated, replace=replace, on_row=announce
        )
        return
    if subject is None or scenario is None or not files:
        raise InputError(
            "Give --subject, --scenario and --radar or a reference for one recording, or --manifest for many."
        )
    confirm_new_subjects(study, [subject])
    facts: dict[str, Any] = {"start": start, "end": end, "serial": serial, "simulated": simulated, "replace": replace}
    _announce(study, ingest_files(study, files, options, subject=subject, scenario=scenario, **facts))


def files_and_options(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, dict[str, str]]]:
    """By role, from the parameters of a command, which has ROLE and ROLE_opt for each."""
    from ...study.signals import RADAR, REFERENCE_ROLES

    radars = given[RADAR] if isinstance(given[RADAR], list) else [given[RADAR]]
    files: dict[str, Any] = {}
    for text in map(str, filter(None, radars)):
        named = None if Path(text).exists() else re.fullmatch(r"([^=/\\]+)=(.+)", text)
        role, file = (f"{RADAR}:{named[1]}", named[2]) if named else (RADAR, text)
        if role in files:
            raise InputError(
                f"--radar names both {files[role]} and {file}. Give each radar a name of its own, as in "
                "--radar left=FILE --radar right=FILE."
            )
        files[role] = Path(file).expanduser()
    files |= {role: given[role] for role in REFERENCE_ROLES if given[role] is not None}
    return files, {role: key_values(given[f"{role}_opt"]) for role in (RADAR, *REFERENCE_ROLES)}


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
    parts = [
        f"noted {role}" if source.clock == "noted" else f"{role} from {source.start_s:.2f} s"
        for role, source in recording.sources.items()
        if role != "radar"
    ]
    if not recording.references:
        parts.append("no reference")
    lead = f"{recording.duration_s:.0f} s"
    if recording.radars[:1] == ["radar"]:
        lead += f" of {recording.kind} at {recording.rate_hz:.2f} Hz"
    if recording.start:
        lead += f" from {recording.start.at():%Y-%m-%d %H:%M:%S %Z}".rstrip()
    say(f"Added {recording.id}: {', '.join([lead, *parts])}.")
    warn_of_mismatch(study, recording)


COMMANDS = [ingest, device]
