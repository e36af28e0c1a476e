"""Commands that start a study and look after it."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...base.text import printable, quoted
from ...protocols import Protocol, builtin_protocols
from ..terminal.console import AsJson, StudyFolder, open_study, print_rows, progress, say
from ..terminal.output import print_json
from .subjects import Reason

if TYPE_CHECKING:
    from ...study.status import Status

DAMAGED = 1
_SUBJECTS_A_BLOCK = 5
_PROTOCOL_HELP = f"The scenarios and pass criteria: {', '.join(builtin_protocols())}, or your own TOML file."


def init(
    folder: StudyFolder,
    protocol: Annotated[
        str, typer.Option(metavar="NAME_OR_FILE", autocompletion=builtin_protocols, help=_PROTOCOL_HELP)
    ],
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Such as Europe/Oslo, for every time stamp without a zone.")
    ] = None,
) -> None:
    """Start a study in a new folder."""
    from ...study import Study

    study = Study.create(folder, protocol, timezone=timezone)
    say(
        f"Started {folder} with the protocol {printable(study.protocol.name)}. Log a session with "
        "`radarval session run`, or add recordings with `radarval ingest`."
    )
    _warn_of_plan(study.protocol)


def status(folder: StudyFolder, as_json: AsJson = False) -> None:
    """Show how far the study has come, and the next step.

    For each subject and scenario: logged, ingested, run, excluded or missing. Then deviations and amendments.
    """
    from ...study.reuse import reuse_warnings

    study = open_study(folder)
    found, amendments, withdrawals = study.status(), study.amendments(), study.withdrawals()
    reused = reuse_warnings(study)
    if as_json:
        cells = [{"subject": who, "scenario": what, "state": state} for (who, what), state in found.cells.items()]
        history = {"amendments": [a.model_dump() for a in amendments], "withdrawn": [w.subject for w in withdrawals]}
        history["reused"] = reused
        print_json(found.model_dump(exclude={"cells"}) | {"cells": cells} | history)
        return
    _print_grid(found)
    if withdrawals:
        print(f"Withdrawn: {', '.join(withdrawal.subject for withdrawal in withdrawals)}")
    places: dict[str, list[str]] = {}
    for deviation in found.deviations:
        places.setdefault(deviation.description, []).append(f"{deviation.scenario}/{deviation.subject}".lstrip("/"))
    _print_list("Used for two subjects", reused)
    _print_list("Deviations", [f"{', '.join(where)}: {what}" for what, where in places.items()])
    _print_list("Amendments", [f"{a.at[:10]}: {'; '.join(a.changes)} ({a.reason})" for a in amendments])
    print(f"\nNext: {found.next_step}")


def verify(folder: StudyFolder) -> None:
    """Check that nothing in the study is damaged or altered.

    It reads the audit trail and every stored signal, original and result, and exits with 0 only if all are whole.
    """
    from ...study import verify_study

    with progress("Verifying") as advance:
        found = verify_study(folder, on_progress=advance)
    for remark in found.remarks:
        say(f"note: {printable(remark)}")
    for problem in found.problems:
        print(printable(problem))
    if not found.ok:
        say(f"error: {folder} is not whole. Problems: {len(found.problems)}.")
        raise typer.Exit(DAMAGED)
    print(f"{folder} is whole. Log entries: {found.entries}. Files: {found.files}.\nLast entry: {found.last_sha256}")


def audit(
    folder: StudyFolder,
    subject: Annotated[str | None, typer.Option(metavar="ID", help="Only this subject's entries.")] = None,
    as_json: AsJson = False,
) -> None:
    """Print the audit trail: who did what, when and why."""
    from ...protocols.identifiers import checked_identifier

    wanted = subject and checked_identifier(subject, "subject")
    entries = [entry for entry in open_study(folder).audit_trail() if wanted in (None, entry.subject)]
    if as_json:
        print_json([entry.model_dump() for entry in entries])
        return
    rows = [[e.number, e.at[:19].replace("T", " "), e.by, e.action, e.subject, e.summary, e.reason] for e in entries]
    print_rows(["No.", "When (UTC)", "Who", "What", "Subject", "Details", "Why"], rows)


def amend(
    folder: StudyFolder,
    reason: Reason,
    protocol: Annotated[
        str | None, typer.Option(metavar="NAME_OR_FILE", help="The new protocol. Default: protocol.toml as edited.")
    ] = None,
) -> None:
    """Log a change of the protocol or its criteria."""
    study = open_study(folder)
    say(f"Logged: {printable('; '.join(study.amend(reason=reason, protocol=protocol).changes))}.")
    _warn_of_plan(study.protocol)


def deidentify(
    folder: StudyFolder,
    target: Annotated[Path, typer.Argument(metavar="COPY", help="A new folder.")],
    keep: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A further covariate to copy.")] = None,
    drop: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A covariate to leave out.")] = None,
) -> None:
    """Copy the study for sharing.

    The copy has shifted dates, and no original files, free text or paths.
    """
    from ...study import deidentify_study

    copy = deidentify_study(open_study(folder), target, keep=keep or (), drop=drop or ())
    kept = sorted({name for subject in copy.subject_records() for name in subject.covariates})
    say(f"Wrote {target}. It keeps the subjects' IDs, their signals and these covariates: {', '.join(kept) or 'none'}.")
    say(f"Check that those identify nobody: radarval subject list {quoted(target)}")


def _warn_of_plan(protocol: Protocol) -> None:
    if protocol.acceptance.criteria:  # The statistics are slow to import.
        from ...validation.planning.planner import planning_warnings

        for warning in planning_warnings(protocol):
            say(f"warning: {warning}")


def _print_grid(found: "Status") -> None:
    """Scenarios have long names, so they are the rows, and the subjects come in blocks that fit a terminal."""
    for first in range(0, len(found.subjects) if found.scenarios else 0, _SUBJECTS_A_BLOCK):
        block = found.subjects[first : first + _SUBJECTS_A_BLOCK]
        print_rows(
            ["Scenario", *block],
            [[what, *(found.cells.get((who, what), "") for who in block)] for what in found.scenarios],
        )
        print()
    tally = ", ".join(f"{count} {state}" for state, count in Counter(found.cells.values()).most_common())
    counts = f"Subjects: {len(found.subjects)}. Scenarios: {len(found.scenarios)}."
    print(f"{counts} In all: {tally}." if tally else counts)


def _print_list(title: str, lines: list[str]) -> None:
    if lines:
        print(f"\n{title}", *(f"  {printable(line)}" for line in lines), sep="\n")


COMMANDS = [init, status, verify, audit, amend, deidentify]
