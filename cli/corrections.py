"""Commands that exclude data and correct a reference, and take that back."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from ..base.text import quoted
from .console import AsJson, StudyFolder, print_rows, say
from .subjects import Reason

if TYPE_CHECKING:
    from pathlib import Path

    from ..study import Correction

correct = typer.Typer(name="correct", help="Correct a reference's beats or clock; list and undo.", no_args_is_help=True)

RecordingId = Annotated[str, typer.Argument(metavar="RECORDING", help="As supine/007/1, or supine/007.")]
Seconds = Annotated[float, typer.Option(metavar="SECONDS", help="From the recording's first radar frame.")]
Vital = Annotated[str, typer.Option(metavar="heart|breath", help="`breath` corrects a breath, not a beat.")]


def exclude(
    folder: StudyFolder,
    recording: RecordingId,
    reason: Reason,
    start: Annotated[float | None, typer.Option(metavar="SECONDS", help="Exclude only from here on.")] = None,
    end: Annotated[float | None, typer.Option(metavar="SECONDS", help="Exclude only up to here.")] = None,
    vital: Annotated[str | None, typer.Option(metavar="heart|breath", help="Default: both.")] = None,
) -> None:
    """Leave a recording, or the windows that touch a span of it, out of all scoring."""
    from ..study import Study

    study = Study(folder)
    _tell(folder, study.exclude(study.recording(recording), reason=reason, start_s=start, end_s=end, vital=vital))


@correct.command()
def add_beat(folder: StudyFolder, recording: RecordingId, at: Seconds, reason: Reason, vital: Vital = "heart") -> None:
    """Add a reference beat that was missed."""
    from ..study import Study
    from ..validation.reference import corrections

    study = Study(folder)
    _tell(folder, corrections.add_beat(study, study.recording(recording), at, reason=reason, vital=vital))


@correct.command()
def remove_beat(
    folder: StudyFolder, recording: RecordingId, at: Seconds, reason: Reason, vital: Vital = "heart"
) -> None:
    """Remove a false reference beat."""
    from ..study import Study
    from ..validation.reference import corrections

    study = Study(folder)
    _tell(folder, corrections.remove_beat(study, study.recording(recording), at, reason=reason, vital=vital))


@correct.command()
def move_beat(
    folder: StudyFolder, recording: RecordingId, at: Seconds, to: Seconds, reason: Reason, vital: Vital = "heart"
) -> None:
    """Move a misplaced reference beat."""
    from ..study import Study
    from ..validation.reference import corrections

    study = Study(folder)
    _tell(folder, corrections.move_beat(study, study.recording(recording), at, to, reason=reason, vital=vital))


@correct.command()
def clock(
    folder: StudyFolder,
    recording: RecordingId,
    role: Annotated[str, typer.Argument(metavar="REFERENCE", help="ecg, belt, beats, ...")],
    offset: Annotated[float, typer.Option(metavar="SECONDS", help="Added to the reference's times as ingested.")],
    reason: Reason,
    drift_ppm: Annotated[float, typer.Option(metavar="PPM", help="Microseconds added for each second.")] = 0.0,
) -> None:
    """Move a reference in time. It replaces any earlier correction of that clock."""
    from ..study import Study

    study = Study(folder)
    found = study.recording(recording)
    _tell(folder, study.correct_clock(found, role, offset_s=offset, drift_ppm=drift_ppm, reason=reason))


@correct.command("list")
def list_(folder: StudyFolder, as_json: AsJson = False) -> None:
    """Print the exclusions and corrections, with their numbers."""
    from ..study import Study

    found = Study(folder).corrections()
    if as_json:
        print(json.dumps([each.model_dump(exclude_none=True) for each in found], indent=2, ensure_ascii=False))
        return
    print_rows(
        ["Number", "Recording", "What", "Why", "By", "Undone"],
        [[c.number, c.recording, c.description, c.reason, c.by, c.undo_reason] for c in found],
    )


@correct.command()
def undo(
    folder: StudyFolder, number: Annotated[int, typer.Argument(help="From `radarval correct list`.")], reason: Reason
) -> None:
    """Take back an exclusion or a correction."""
    from ..study import Study

    undone = Study(folder).undo(number, reason=reason)
    say(f"Undone in {undone.recording}: {undone.description}.")


def _tell(folder: "Path", correction: "Correction") -> None:
    say(f"{correction.recording}: {correction.description}.")
    say(f"To take it back: radarval correct undo {quoted(folder)} {correction.number} --reason TEXT")


COMMANDS = [exclude, correct]
