"""The command that writes simulated scenes as device files."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ...base.text import quoted
from ...protocols import InputError, builtin_protocols, load_protocol
from ..terminal.console import key_values, progress, say

_PERSON_HELP = "textbook (the default, with the ranges above), realistic (drawn from real recordings) or infant."
_EPISODE_HELP = (
    "KIND=NUMBER@FROM-TO in seconds, such as heart=140@60-120, apnoea@30-50 or fibrillation. Repeat for more. Kinds: "
    "heart, fibrillation, ectopy, atrial-ectopy, bigeminy, trigeminy, block, wenckebach, complete-block, "
    "ventricular-tachycardia, pause, breathing, shallow, apnoea, move, talk, absent."
)
_CLOSED_HELP = "Instead of raw signals, a ward's files: a device's export, a monitor's numerics and nurses' counts."
_BEATS_HELP = "The heart beats as in this list of times or intervals, or these WFDB annotations."


def _option(panel: str, text: str, *names: str, metavar: str = "N") -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, metavar=metavar)


_of_devices = partial(_option, "The devices")
_of_subject = partial(_option, "The subject")
_of_lifelike = partial(_option, "Lifelike subjects")


def _span(text: str) -> Any:
    return _of_subject(f"{text}, in seconds. Repeat for more.", metavar="FROM-TO")


def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder for the files.")],
    protocol: Annotated[
        str, typer.Option(metavar="NAME_OR_FILE", autocompletion=builtin_protocols, help="Whose scenarios to simulate.")
    ] = "bed",
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A scenario, or all. Repeat for more. Default: the first.")
    ] = None,
    subjects: Annotated[int, typer.Option(min=1, max=999, metavar="N", help="How many people take part.")] = 1,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same files.")] = 0,
    duration_s: Annotated[
        float | None, typer.Option(metavar="N", help="Each take's length. Default: the scenario's.")
    ] = None,
    radar: Annotated[str | None, _of_devices("baseband, rf or cw. Default: the protocol's.", metavar="KIND")] = None,
    receivers: Annotated[int | None, _of_devices("In a row, half a wavelength apart.")] = None,
    rate_hz: Annotated[float | None, _of_devices("Frames a second.")] = None,
    snr_db: Annotated[float | None, _of_devices("Signal to noise of the chest's echo in one frame.")] = None,
    clock_offset_s: Annotated[float, _of_devices("How far the references' clock is ahead.")] = 0.0,
    clock_drift_ppm: Annotated[float, _of_devices("How much faster it runs.")] = 0.0,
    heart_bpm: Annotated[float | None, _of_subject("The heart rate. Default: drawn from 58 to 84.")] = None,
    heart_end_bpm: Annotated[float | None, _of_subject("The heart rate changes steadily to this.")] = None,
    breath_bpm: Annotated[float | None, _of_subject("Breaths a minute. Default: drawn from 12 to 20.")] = None,
    heart_mm: Annotated[float | None, _of_subject("A beat's size, peak to peak. Default: 0.2 to 0.5.")] = None,
    breath_mm: Annotated[float | None, _of_subject("A breath's size, peak to peak. Default: 4 to 12.")] = None,
    heart_shape: Annotated[str | None, _of_subject("pulse (default), sine or decay.", metavar="SHAPE")] = None,
    lf_ms2: Annotated[float | None, _of_subject("Beat intervals' power at 0.1 Hz. Default: 200.")] = None,
    hf_ms2: Annotated[float | None, _of_subject("Their power at the breathing rate. Default: 150.")] = None,
    breath_hold: Annotated[list[str] | None, _span("Holds the breath")] = None,
    move: Annotated[list[str] | None, _span("Shifts about")] = None,
    talk: Annotated[list[str] | None, _span("Talks")] = None,
    empty: Annotated[bool, _of_subject("Nobody is there.", "--empty")] = False,
    person: Annotated[str | None, _of_lifelike(_PERSON_HELP, metavar="KIND")] = None,
    episode: Annotated[list[str] | None, _of_lifelike(_EPISODE_HELP, metavar="TEXT")] = None,
    beats: Annotated[Path | None, _of_lifelike(_BEATS_HELP, metavar="FILE")] = None,
    beats_opt: Annotated[
        list[str] | None, _of_lifelike("How to read that file. Repeat for more.", metavar="KEY=VALUE")
    ] = None,
    closed_device: Annotated[bool, _of_devices(_CLOSED_HELP, "--closed-device")] = False,
) -> None:
    """Write scenes with known truth as radar, ECG and belt files, with a manifest."""
    from ...ingest import read_beats
    from ...simulation import Changes, Episode, write_study, write_ward_study
    from ...simulation.ward import WARD_ZONE

    if beats_opt and not beats:
        raise InputError("--beats-opt is for a file of beats. Name it with --beats.")
    changes = Changes.checked(
        radar=radar,
        receivers=receivers,
        rate_hz=rate_hz,
        snr_db=snr_db,
        duration_s=duration_s,
        clock_offset_s=clock_offset_s,
        clock_drift_ppm=clock_drift_ppm,
        heart_bpm=heart_bpm,
        heart_end_bpm=heart_end_bpm,
        breath_bpm=breath_bpm,
        heart_mm=heart_mm,
        breath_mm=breath_mm,
        heart_shape=heart_shape,
        lf_ms2=lf_ms2,
        hf_ms2=hf_ms2,
        breath_holds_s=[_span_s(text) for text in breath_hold or ()],
        movements_s=[_span_s(text) for text in move or ()],
        talking_s=[_span_s(text) for text in talk or ()],
        empty=empty,
        episodes=[Episode.parse(text) for text in episode or ()],
        beats=read_beats(beats, key_values(beats_opt)) if beats else None,
    )
    first = [listed.id for listed in load_protocol(protocol).scenarios[:1]]
    scenarios = None if scenario and "all" in scenario else scenario or first
    write = write_ward_study if closed_device else partial(write_study, overwrite=False)
    with progress("Simulating"):
        manifest = write(
            folder,
            protocol,
            subjects=subjects,
            scenarios=scenarios,
            seed=seed,
            changes=changes,
            person=person,
        )
    print(manifest)
    zone = f" --timezone {WARD_ZONE}" if closed_device else ""
    say(
        f"Wrote simulated files. To study them:\n  radarval init STUDY --protocol {quoted(Path(protocol))}{zone}\n"
        f"  radarval ingest STUDY --manifest {quoted(manifest)}"
    )


def _span_s(text: str) -> tuple[float, float]:
    try:
        start_s, end_s = map(float, text.split("-"))
    except ValueError:
        raise InputError(f"{text!r} is not FROM-TO in seconds. Write it like 30-50.") from None
    return start_s, end_s


COMMANDS = [simulate]
