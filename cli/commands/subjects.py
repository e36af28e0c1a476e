"""Commands that add, change and withdraw subjects."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ...base.errors import InputError
from ...base.text import quoted
from ..terminal.console import AsJson, Options, StudyFolder, key_values, open_study, print_rows, say
from ..terminal.output import print_json

if TYPE_CHECKING:
    from ...study.disk.records import Covariate

subject = typer.Typer(name="subject", help="Add, import, list, edit and withdraw subjects.", no_args_is_help=True)

SubjectId = Annotated[str, typer.Argument(metavar="ID", help="A pseudonym, never a name.")]
Consent = Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The day that consent was given.")]
Covariates = Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Such as age=54. Repeat for more.")]
SubjectSet = Annotated[
    Literal["development", "test"] | None,
    typer.Option("--set", help="Test subjects get no results until the command unseal."),
]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the audit trail.")]


@subject.command()
def add(
    folder: StudyFolder,
    subject_id: SubjectId,
    consent_date: Consent = None,
    covariate: Covariates = None,
    subject_set: SubjectSet = None,
) -> None:
    """Register a subject."""
    added = open_study(folder).add_subject(
        subject_id, consent_date=consent_date, covariates=_typed(covariate), set=subject_set
    )
    say(f"{added.id} is registered{'' if added.consent_date else ', with no consent date'}.")


@subject.command("import")
def import_(
    folder: StudyFolder,
    sheet: Annotated[Path, typer.Argument(metavar="SHEET", help="A REDCap export or a spreadsheet, a row a person.")],
    id_column: Annotated[str, typer.Option(metavar="NAME", help="The column of subject IDs.")],
    consent_column: Annotated[str | None, typer.Option(metavar="NAME", help="Default: consent_date.")] = None,
    disposition_column: Annotated[str | None, typer.Option(metavar="NAME", help="Default: disposition.")] = None,
    keep: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Take in this column after all.")] = None,
    drop: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Leave out this column.")] = None,
    opt: Options = None,
) -> None:
    """Register or update the subjects of a sheet.

    Its other columns become covariates. Give the command again whenever the sheet has changed.
    """
    from ...ingest.intake.subject_import import import_subjects

    imported = import_subjects(
        open_study(folder),
        sheet,
        id_column=id_column,
        consent_column=consent_column,
        disposition_column=disposition_column,
        keep=keep or (),
        drop=drop or (),
        options=key_values(opt),
    )
    added, changed = [each for each in imported if each.added], [each for each in imported if each.changes]
    for each in changed:
        say(f"{each.id}: {'; '.join(each.changes)}")
    say(f"Subjects: {len(added)} added, {len(changed)} changed, {len(imported) - len(added) - len(changed)} unchanged.")


@subject.command("list")
def list_(folder: StudyFolder, as_json: AsJson = False) -> None:
    """Print the subjects, with their consent dates and covariates."""
    study = open_study(folder)
    subjects, sets = study.subject_records(), study.subject_sets()
    if as_json:
        print_json([each.model_dump(mode="json") | {"set": sets.get(each.id)} for each in subjects])
    else:
        names = list(dict.fromkeys(name for each in subjects for name in each.covariates))
        rows = []
        for each in subjects:
            own_set = [sets.get(each.id)] if sets else []
            rows.append([each.id, each.consent_date, *own_set, *map(each.covariates.get, names)])
        print_rows(["Subject", "Consent", *(["Set"] if sets else []), *names], rows)
    if withdrawn := study.withdrawals():
        say(f"Withdrawn: {', '.join(each.subject for each in withdrawn)}.")


@subject.command()
def edit(
    folder: StudyFolder,
    subject_id: SubjectId,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why, for the audit trail. Not needed for --set alone.")
    ] = None,
    consent_date: Consent = None,
    covariate: Covariates = None,
    remove: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A covariate to take away.")] = None,
    subject_set: SubjectSet = None,
) -> None:
    """Change a subject's consent date, covariates or set."""
    if not (consent_date or covariate or remove or subject_set):
        raise InputError("There is nothing to change. Give --consent-date, --covariate, --remove or --set.")
    if reason is None and (consent_date or covariate or remove):
        raise InputError("The audit trail needs to know why. Add --reason TEXT.")
    edited = open_study(folder).edit_subject(
        subject_id,
        reason="no reason given" if reason is None else reason,
        consent_date=consent_date,
        covariates=_typed(covariate),
        remove=remove or (),
        set=subject_set,
    )
    say(f"{edited.id} is up to date.")


@subject.command()
def withdraw(
    folder: StudyFolder,
    subject_id: SubjectId,
    reason: Reason,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False,
) -> None:
    """Delete a subject's data for good.

    That is their signals, originals, results, notes and reports. The log keeps the ID and the reason.
    """
    from ...validation import withdraw_subject

    study = open_study(folder)
    if not yes and not sys.stdin.isatty():
        raise InputError(f"Withdrawal deletes the data of {subject_id!r} from {folder} for good. Add --yes to do so.")
    if not yes:
        typer.confirm(f"Delete all data of {subject_id} from {folder} for good?", abort=True, err=True)
    withdrawal = withdraw_subject(study, subject_id, reason=reason)
    say(
        f"{withdrawal.subject} is withdrawn. Recordings deleted: {withdrawal.recordings}. Backups, the devices' own "
        "files and whatever you copied or saved yourself are yours to delete."
    )


def unseal(folder: StudyFolder, reason: Reason) -> None:
    """Let the test subjects be run and shown.

    Settle the variant and the criteria first: this cannot be undone.
    """
    unsealed = open_study(folder).unseal(reason=reason)
    say(f"Unsealed: {', '.join(unsealed)}." if unsealed else "No subject is sealed.")
    say(f"Next: radarval run {quoted(folder)}")


def _typed(pairs: list[str] | None) -> dict[str, "Covariate"]:
    from ...study.trail.subjects import typed_covariate

    return {name: typed_covariate(value.strip()) for name, value in key_values(pairs).items()}


COMMANDS = [subject, unseal]
