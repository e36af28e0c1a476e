"""Commands that exclude data and correct a reference, and take that back."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...base.text import quoted
from ..terminal.console import AsJson, StudyFolder, open_study, print_rows, say
from ..terminal.output import print_json
from .enrolment import confirm_new_subjects
from .subjects import Reason

if TYPE_CHECKING:
    from ...study import Correction, Study

correct = typer.Typer(name="correct", help="Correct beats, a clock, or a mislabelled recording.", no_args_is_help=True)

RecordingId = Annotated[str, typer.Argument(metavar="RECORDING", help="As supine/007/1, or supine/007.")]
Seconds = Annotated[float, typer.Option(metavar="SECONDS", help="The beat's time, from the first radar frame.")]
NewTime = Annotated[float, typer.Option(metavar="SECONDS", help="Where it belongs, on the same clock.")]
Vital = Annotated[str, typer.Option(metavar="heart|breath", help="Whether it is a heartbeat or a breath.")]


def exclude(
    folder: StudyFolder,
    recording: RecordingId,
    reason: Reason,
    start: Annotated[float | None, typer.Option(metavar="SECONDS", help="Exclude only from here on.")] = None,
    end: Annotated[float | None, typer.Option(metavar="SECONDS", help="Exclude only up to here.")] = None,
    vital: Annotated[
        str | None, typer.Option(metavar="heart|breath", help="Only for this vital sign. Default: both.")
    ] = None,
) -> None:
    """Leave a recording, or a span of it, out of all scoring.

    Every window that touches the span is left out.
    """
    study = open_study(folder)
    tell_of_correction(
        folder, study.exclude(study.recording(recording), reason=reason, start_s=start, end_s=end, vital=vital)
    )


@correct.command()
def add_beat(folder: StudyFolder, recording: RecordingId, at: Seconds, reason: Reason, vital: Vital = "heart") -> None:
    """Add a reference beat that was missed."""
    from ...validation.reference import corrections

    study = open_study(folder)
    tell_of_correction(folder, corrections.add_beat(study, study.recording(recording), at, reason=reason, vital=vital))


@correct.command()
def remove_beat(
    folder: StudyFolder, recording: RecordingId, at: Seconds, reason: Reason, vital: Vital = "heart"
) -> None:
    """Remove a false reference beat."""
    from ...validation.reference import corrections

    study = open_study(folder)
    tell_of_correction(
        folder, corrections.remove_beat(study, study.recording(recording), at, reason=reason, vital=vital)
    )


@correct.command()
def move_beat(
    folder: StudyFolder, recording: RecordingId, at: Seconds, to: NewTime, reason: Reason, vital: Vital = "heart"
) -> None:
    """Move a misplaced reference beat."""
    from ...validation.reference import corrections

    study = open_study(folder)
    tell_of_correction(
        folder, corrections.move_beat(study, study.recording(recording), at, to, reason=reason, vital=vital)
    )


@correct.command()
def clock(
    folder: StudyFolder,
    recording: RecordingId,
    role: Annotated[str, typer.Argument(metavar="REFERENCE", help="Which one, such as ecg, belt or beats.")],
    offset: Annotated[float, typer.Option(metavar="SECONDS", help="Added to the reference's times as ingested.")],
    reason: Reason,
    drift_ppm: Annotated[float, typer.Option(metavar="PPM", help="Microseconds added for each second.")] = 0.0,
) -> None:
    """Move a reference in time. It replaces any earlier correction of that clock."""
    study = open_study(folder)
    found = study.recording(recording)
    tell_of_correction(folder, study.correct_clock(found, role, offset_s=offset, drift_ppm=drift_ppm, reason=reason))


@correct.command()
def take(
    folder: StudyFolder,
    recording: RecordingId,
    reason: Reason,
    to_subject: Annotated[str | None, typer.Option(metavar="ID", help="Whose it really is.")] = None,
    to_scenario: Annotated[str | None, typer.Option(metavar="ID", help="Which it really is.")] = None,
) -> None:
    """Correct the subject or scenario of a take that was ingested without a session."""
    study = open_study(folder)
    found = study.recording(recording)
    confirm_new_subjects(study, filter(None, [to_subject]), mistyped=found.subject)
    study.reassign(found, subject=to_subject, scenario=to_scenario, reason=reason)
    tell_of_correction(folder, study.log_corrections()[-1])
    say_what_follows(study)


@correct.command("list")
def list_(folder: StudyFolder, as_json: AsJson = False) -> None:
    """Print the exclusions and corrections, with their numbers."""
    study = open_study(folder)
    found = sorted([*study.corrections(), *study.log_corrections()], key=lambda each: each.number)
    if as_json:
        print_json([each.model_dump(exclude_none=True) for each in found])
        return
    print_rows(
        ["Number", "Recording", "What", "Why", "By", "Undone"],
        [[c.number, c.recording, c.description, c.reason, c.by, c.undo_reason] for c in found],
    )


@correct.command()
def undo(
    folder: StudyFolder,
    number: Annotated[int, typer.Argument(metavar="NUMBER", help="Its number in: radarval correct list DIR")],
    reason: Reason,
) -> None:
    """Take back an exclusion or a correction."""
    study = open_study(folder)
    undone = study.undo(number, reason=reason)
    say(f"{'Undone in ' if undone.undone else ''}{undone.recording}: {undone.description}.")
    if undone.kind == "log":
        say_what_follows(study)


def say_what_follows(study: "Study") -> None:
    """After a change of the log, the command that brings the results up to date, if any."""
    states = set(study.status().cells.values())
    if "outdated" in states:
        say(f"Nothing is scored until the takes follow the log:\n  radarval session recut {quoted(study.path)}")
    elif "ingested" in states:
        say(f"Next: radarval run {quoted(study.path)}")


def tell_of_correction(folder: Path, correction: "Correction") -> None:
    say(f"{correction.recording}: {correction.description}.")
    say(f"To take it back: radarval correct undo {quoted(folder)} {correction.number} --reason TEXT")


COMMANDS = [exclude, correct]
