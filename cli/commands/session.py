"""Commands that log a session, and cut its files into scenarios."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...base.errors import InputError
from ...base.text import quoted
from ..terminal.console import AsJson, StudyFolder, open_study, print_rows, say
from ..terminal.output import print_json
from .corrections import say_what_follows, tell_of_correction
from .enrolment import confirm_new_subjects
from .ingest import Radars, ReaderOptions, Serial, files_and_options, warn_of_mismatch
from .subjects import Reason

if TYPE_CHECKING:
    from ...study import Session, SessionLog

session = typer.Typer(name="session", help="Log a session at the bedside, and ingest its files.", no_args_is_help=True)

Subject = Annotated[str, typer.Option(metavar="ID", help="The subject's pseudonym.")]
At = Annotated[str | None, typer.Option(metavar="TIME", help="When, as 14:05:10 or 2025-03-31T14:05:10. Default: now.")]
Scenarios = Annotated[
    list[str] | None, typer.Option(metavar="ID", help="A scenario to record. Repeat for more. Default: all.")
]
Randomise = Annotated[bool, typer.Option("--randomise", "--randomize", help="Shuffle the order, and record the seed.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Shuffle the order with this seed.")]
New = Annotated[bool, typer.Option("--new", help="Begin a further session of this subject.")]
Number = Annotated[
    int | None, typer.Option("--session", metavar="N", help="Which session. Default: the subject's latest.")
]


def _whole(reference: str) -> Any:
    return typer.Option(metavar="FILE", help=f"{reference} of the whole session.")


@session.command()
def run(
    folder: StudyFolder,
    subject: Subject,
    scenario: Scenarios = None,
    randomise: Randomise = False,
    seed: Seed = None,
    new: New = False,
) -> None:
    """Walk through the protocol with a countdown and single keys.

    Run it again to go on after any stop.
    """
    from ..bedside.keyboard import keyboard
    from ..bedside.walk import Bedside

    log = _log(folder, subject)
    if not sys.stdin.isatty():
        raise InputError("`session run` needs a terminal. In a script, use `radarval session start` and `end`.")
    if not (scenario or log.study.protocol.scenarios or (log.study.sessions(log.subject) and not new)):
        raise InputError(f"The protocol of {folder} lists no scenarios. Name each with --scenario.")
    confirm_new_subjects(log.study, [log.subject])
    log.open(scenarios=scenario or (), randomise=randomise, seed=seed, new=new)
    with suppress(KeyboardInterrupt), keyboard() as read_keys:
        Bedside(log, read_keys).run()
    where, left = f"{quoted(folder)} --subject {quoted(Path(log.subject))}", log.session
    if left.running or left.remaining:
        still = f" {left.running.scenario} is still running." if left.running else ""
        say(f"The log is saved.{still} Go on with:\n  radarval session run {where}")
    else:
        say(f"The log is saved. Stop the devices, then:\n  radarval session ingest {where} --radar FILE --ecg FILE")


@session.command("open")
def open_(
    folder: StudyFolder,
    subject: Subject,
    scenario: Scenarios = None,
    randomise: Randomise = False,
    seed: Seed = None,
    new: New = False,
) -> None:
    """Fix a session's order, and print it.

    It is only needed for an order other than the protocol's, or a second session.
    """
    opened = _enrolling_log(folder, subject).open(scenarios=scenario or (), randomise=randomise, seed=seed, new=new)
    seeded = "" if opened.seed is None else f", seed {opened.seed}"
    say(f"Session {opened.number} of {opened.subject}{seeded}.")
    print(*opened.order, sep="\n")


@session.command()
def start(
    folder: StudyFolder,
    subject: Subject,
    scenario: Annotated[str | None, typer.Option(metavar="ID", help="Which scenario. Default: the next one.")] = None,
    at: At = None,
) -> None:
    """Stamp a scenario's start."""
    _tell(_enrolling_log(folder, subject).start(scenario, at=at))


@session.command()
def end(folder: StudyFolder, subject: Subject, at: At = None) -> None:
    """Stamp the running scenario's end."""
    _tell(_log(folder, subject).end(at=at))


@session.command()
def note(
    folder: StudyFolder,
    text: Annotated[str, typer.Argument(metavar="TEXT", help="The note, in quotes.")],
    subject: Subject,
    at: At = None,
) -> None:
    """Add a note."""
    _tell(_log(folder, subject).note(text, at=at))


@session.command()
def event(
    folder: StudyFolder,
    kind: Annotated[str, typer.Argument(metavar="KIND", help="cough, movement or sync-tap.")],
    subject: Subject,
    at: At = None,
) -> None:
    """Mark a cough, a movement or a sync tap."""
    _tell(_log(folder, subject).event(kind, at=at))


@session.command()
def redo(
    folder: StudyFolder,
    subject: Subject,
    scenario: Annotated[
        str | None, typer.Option(metavar="ID", help="Which scenario. Default: the last one started.")
    ] = None,
    reason: Reason = "",
    at: At = None,
) -> None:
    """Discard an attempt, so that its scenario comes up again."""
    _tell(_log(folder, subject).redo(scenario, reason=reason, at=at))


@session.command()
def skip(
    folder: StudyFolder,
    subject: Subject,
    scenario: Annotated[str, typer.Option(metavar="ID", help="The scenario to leave out.")],
    reason: Reason,
    at: At = None,
) -> None:
    """Leave a scenario out."""
    log = _enrolling_log(folder, subject)
    if not log.study.sessions(log.subject):
        log.study.checked_scenario(scenario)
        log.open(at=at)
    _tell(log.skip(scenario, reason=reason, at=at))


@session.command()
def pause(folder: StudyFolder, subject: Subject, at: At = None) -> None:
    """Begin a pause. It is not scored."""
    _tell(_log(folder, subject).pause(at=at))


@session.command()
def resume(folder: StudyFolder, subject: Subject, at: At = None) -> None:
    """End a pause."""
    _tell(_log(folder, subject).resume(at=at))


@session.command()
def undo(folder: StudyFolder, subject: Subject, reason: Reason = "") -> None:
    """Take back the latest step. Repeat it to go further back."""
    log = _log(folder, subject)
    left = log.undo(reason=reason)
    entry = log.study.audit_trail()[-1]
    for each in log.study.log_corrections():
        if each.number in (entry.number, entry.details.get("entry")):
            say(f"{'Undone: ' if each.undone else ''}{each.description}.")
    _tell(left)
    say_what_follows(log.study)


@session.command()
def correct(
    folder: StudyFolder,
    subject: Subject,
    reason: Reason,
    scenario: Annotated[str | None, typer.Option(metavar="ID", help="The scenario as it is logged.")] = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="When it really began.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="When it really ended.")] = None,
    to_scenario: Annotated[str | None, typer.Option(metavar="ID", help="Which it really was.")] = None,
    attempt: Annotated[
        int | None, typer.Option(metavar="N", help="Which attempt. Default: the one that was kept.")
    ] = None,
    mark: Annotated[
        int | None, typer.Option(metavar="N", help="A note, event or pause, by its number in session show.")
    ] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="When that mark really was.")] = None,
    to_subject: Annotated[str | None, typer.Option(metavar="ID", help="Whose session it really is.")] = None,
    number: Number = None,
) -> None:
    """Correct a logged time or scenario, or the subject of a whole session."""
    log = _log(folder, subject)
    entries = len(log.study.audit_trail())
    groups = [(scenario, start, end, to_scenario, attempt), (mark, at), (to_subject,)]
    is_one_kind = sum(any(option is not None for option in group) for group in groups) == 1
    if is_one_kind and scenario:
        log.correct(
            scenario, start=start, end=end, to_scenario=to_scenario, attempt=attempt, session=number, reason=reason
        )
    elif is_one_kind and mark is not None and at:
        log.correct_mark(mark, at=at, session=number, reason=reason)
    elif is_one_kind and to_subject:
        confirm_new_subjects(log.study, [to_subject], mistyped=log.subject)
        log.reassign(to_subject, session=number, reason=reason)
    else:
        raise InputError(
            "Give one of: --scenario with --start, --end or --to-scenario; --mark with --at; or --to-subject."
        )
    if made := [each for each in log.study.log_corrections() if each.number > entries]:
        tell_of_correction(folder, made[-1])
    else:
        say("The log says so already.")
    say_what_follows(log.study)


@session.command()
def recut(folder: StudyFolder) -> None:
    """Cut again, from the study's own copies of the files, each scenario whose log has changed since ingest."""
    from ...ingest.intake.recut import recut_sessions

    study = open_study(folder)
    before = {take.id for take in study.recordings()}
    done = recut_sessions(study)
    for recording, _ in done:
        say(f"Added {recording.id}, {recording.duration_s:.1f} s long.")
    if gone := sorted(before - {take.id for take in study.recordings()}):
        say(f"No longer scored, and kept on disk: {', '.join(gone)}.")
    if not done:
        say("Every take is cut as the log says.")
    say_what_follows(study)


@session.command()
def show(
    folder: StudyFolder,
    subject: Annotated[str | None, typer.Option(metavar="ID", help="Only this subject's. Default: all.")] = None,
    as_json: AsJson = False,
) -> None:
    """Print the sessions' logs."""

    study = open_study(folder)
    sessions = study.sessions(_log(folder, subject).session.subject if subject else None)
    if as_json:
        print_json([each.model_dump(mode="json") for each in sessions])
    else:
        print_rows(["Subject", "Session", "Time", "What", "Detail"], [row for each in sessions for row in _rows(each)])


@session.command("import")
def import_(
    folder: StudyFolder,
    table: Annotated[Path, typer.Argument(metavar="FILE", help="Columns: subject, scenario, start, end, and more.")],
    date: Annotated[str | None, typer.Option("--date", metavar="DATE", help="For times that have none.")] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Such as Europe/Oslo. Default: this computer's.")
    ] = None,
    date_order: Annotated[str | None, typer.Option(metavar="dmy|mdy", help="For dates such as 01/02/2025.")] = None,
    new: New = False,
    replace: Annotated[bool, typer.Option("--replace", help="Correct a paper log that was entered before.")] = False,
) -> None:
    """Enter a paper log from a table."""
    from ...ingest.intake.paper_log import import_session_log, table_subjects
    from ...study.sessions.times import shown_time

    confirm_new_subjects(open_study(folder), table_subjects(table), from_table=True)
    for entered in import_session_log(
        open_study(folder), table, date=date, timezone=timezone, date_order=date_order, new=new, replace=replace
    ):
        began = f" from {shown_time(entered, entered.attempts[0].start_s)}" if entered.attempts else ""
        if began and entered.utc_offset_s is not None:
            began += f" (UTC{entered.utc_offset_s / 3600:+g})"
        say(f"Session {entered.number} of {entered.subject}{began}: {_tally(entered)}.")
    if replace:
        say_what_follows(open_study(folder))


@session.command()
def ingest(
    folder: StudyFolder,
    subject: Subject,
    radar: Radars = None,
    radar_opt: ReaderOptions = None,
    ecg: Annotated[Path | None, _whole("An ECG")] = None,
    ecg_opt: ReaderOptions = None,
    ppg: Annotated[Path | None, _whole("A PPG")] = None,
    ppg_opt: ReaderOptions = None,
    belt: Annotated[Path | None, _whole("A breathing belt's signal")] = None,
    belt_opt: ReaderOptions = None,
    beats: Annotated[Path | None, _whole("Beat times or intervals")] = None,
    beats_opt: ReaderOptions = None,
    heart_rate: Annotated[Path | None, _whole("A monitor's heart rates")] = None,
    heart_rate_opt: ReaderOptions = None,
    breath_rate: Annotated[Path | None, _whole("A monitor's breathing rates")] = None,
    breath_rate_opt: ReaderOptions = None,
    number: Number = None,
    radar_start: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the radar's file begins, on the log's clock.")
    ] = None,
    sync_tap: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Where the log's first sync tap shows in the radar's file.")
    ] = None,
    simulated: Annotated[bool, typer.Option("--simulated", help="Label the data as simulated.")] = False,
    replace: Annotated[bool, typer.Option("--replace", help="Replace earlier cuts of the same files.")] = False,
    co2: Annotated[Path | None, _whole("A capnogram")] = None,
    co2_opt: ReaderOptions = None,
    flow: Annotated[Path | None, _whole("Airflow")] = None,
    flow_opt: ReaderOptions = None,
    breaths: Annotated[Path | None, _whole("Scored breath times")] = None,
    breaths_opt: ReaderOptions = None,
    annotations: Annotated[Path | None, _whole("A scorer's events and stages")] = None,
    annotations_opt: ReaderOptions = None,
    serial: Serial = None,
) -> None:
    """Cut one long radar file and its references into scenarios, by the log.

    Without a radar, --radar-start and --sync-tap are of the earliest reference.
    """
    files, options = files_and_options(locals())
    from ...ingest.intake.session import ingest_session

    study = open_study(folder)
    for recording, added in ingest_session(
        study,
        subject,
        files,
        options=options,
        serial=serial,
        session=number,
        radar_start=radar_start,
        sync_tap_s=sync_tap,
        simulated=simulated,
        replace=replace,
    ):
        start_s = recording.cut.file_start_s if recording.cut else 0.0
        span = f"{start_s:.1f} to {start_s + recording.duration_s:.1f} s of the file"
        references = ", ".join(recording.references) or "no reference"
        say(
            f"Added {recording.id}: {span}, with {references}." if added else f"{recording.id} is already in the study."
        )
        if added:
            warn_of_mismatch(study, recording)


def _log(folder: Path, subject: str) -> "SessionLog":
    from ...study import SessionLog

    return SessionLog(open_study(folder), subject)


def _enrolling_log(folder: Path, subject: str) -> "SessionLog":
    log = _log(folder, subject)
    confirm_new_subjects(log.study, [log.subject])
    return log


def _tally(logged: "Session") -> str:
    return f"{len(logged.completed)} completed, {len(logged.skipped)} skipped, {len(logged.remaining)} to go"


def _tell(logged: "Session") -> None:
    state = f" Next: {logged.remaining[0]}." if logged.remaining else ""
    if logged.running:
        state = f" {logged.running.scenario} is {'paused' if logged.paused else 'running'}."
    say(f"{logged.subject}: {_tally(logged)}.{state}")


def _rows(logged: "Session") -> list[list[object]]:
    from ...study.sessions.times import shown_time

    lines = [(mark.time_s, f"{mark.kind} (mark {n})", mark.text) for n, mark in enumerate(logged.marks, start=1)]
    for attempt in logged.attempts:
        length = "running" if attempt.end_s is None else f"{attempt.end_s - attempt.start_s:.1f} s"
        detail = f"{length}, discarded: {attempt.reason}" if attempt.discarded else length
        lines.append((attempt.start_s, attempt.scenario, detail))
    rows = [[shown_time(logged, time_s), what, detail] for time_s, what, detail in sorted(lines)]
    rows += [["", scenario, f"skipped: {reason}"] for scenario, reason in logged.skipped.items()]
    if logged.seed is not None:
        rows.append(["", "order", f"randomised with seed {logged.seed}"])
    return [[logged.subject, logged.number, *row] for row in rows]


COMMANDS = [session]
