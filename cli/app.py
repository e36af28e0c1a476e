"""The list of commands, and how their errors and warnings reach the user."""

import functools
import logging
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated, Any

import typer

from ..base.errors import InputError
from ..base.garbage import collect_garbage_seldom
from .commands import (
    algorithms,
    corrections,
    dashboard,
    files,
    ingest,
    monitor,
    results,
    run,
    session,
    simulate,
    statistics,
    study,
    subjects,
    sync,
)
from .demo import command as demo
from .terminal.console import say
from .terminal.help import Command, Group

BAD_INPUT = 2
_WIDEST_HELP = 100
# Each module's COMMANDS holds functions, and Typer apps for commands that have subcommands.
_STUDY_MODULES = [demo, study, subjects, session, ingest, sync, corrections, run, results, dashboard]
_FILE_MODULES = [files, algorithms, monitor, statistics, simulate]

app = typer.Typer(
    help="Validate contactless vital-sign radar against ECG and a breathing belt.",
    no_args_is_help=True,
    cls=Group,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": _WIDEST_HELP},
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"warning: {record.getMessage()}")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(version("radarval"))
        raise typer.Exit


@app.callback()
def _before_any_command(
    _: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    log = logging.getLogger("radarval")
    if not any(isinstance(handler, _Warnings) for handler in log.handlers):
        log.addHandler(_Warnings(logging.WARNING))


def _with_plain_errors(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(*args: Any, **kwargs: Any) -> None:
        try:
            return command(*args, **kwargs)
        except BrokenPipeError:  # As after `| head`; Typer ends quietly.
            raise
        except InputError as error:
            say(f"error: {error}")
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            say(f"error: {place}{error.strerror or error}. Check the path, its permissions and the free space.")
        raise typer.Exit(BAD_INPUT)

    return guarded


def _register(command: Callable[..., None] | typer.Typer) -> None:
    if isinstance(command, typer.Typer):
        for subcommand in command.registered_commands:
            subcommand.cls = Command
            subcommand.callback = subcommand.callback and _with_plain_errors(subcommand.callback)
        app.add_typer(command, cls=Group)
    else:
        app.command(cls=Command)(_with_plain_errors(command))


for _module in [*_STUDY_MODULES, *_FILE_MODULES]:
    for _command in _module.COMMANDS:
        _register(_command)


def main() -> None:
    collect_garbage_seldom()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")  # CSV is UTF-8 whatever the system's code page.
    app(prog_name="radarval")
