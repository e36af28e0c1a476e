"""The command that opens the dashboard."""

import os
import sys
from typing import Annotated

import typer

from ...base.errors import InputError
from ..terminal.console import StudyFolder, open_study, say

_PASSWORD_VARIABLE = "RADARVAL_DASHBOARD_PASSWORD"
_HOST_HELP = (
    "Listen on this address, such as 0.0.0.0, so that other computers can reach it. "
    f"Asks for a password, or takes it from {_PASSWORD_VARIABLE}."
)


def dashboard(
    folder: StudyFolder,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, metavar="N", help="The port to listen on. Default: 8501 if free.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Whether to open the page in your browser. Default: yes.")] = True,
    read_only: Annotated[bool, typer.Option("--read-only", help="Allow no corrections, and write nothing.")] = False,
    host: Annotated[str | None, typer.Option(metavar="ADDRESS", help=_HOST_HELP)] = None,
) -> None:
    """Review the study in a browser.

    Unless you give --host, only this computer can reach it.
    """
    from ...dashboard import serve_dashboard

    study = open_study(folder)
    password = os.environ.pop(_PASSWORD_VARIABLE, None) or (None if host is None else _asked_password())

    def announce(address: str) -> None:
        say(f"The dashboard is at {address}. Press Ctrl-C to stop it.")
        if host:
            say(f"It listens on {host}. The connection is not encrypted, so use it on a network that you trust.")

    serve_dashboard(
        study, port=port, browser=browser, read_only=read_only, host=host, password=password, on_ready=announce
    )


def _asked_password() -> str:
    if not sys.stdin.isatty():
        raise InputError(f"--host needs a password. Set {_PASSWORD_VARIABLE}, or start it in a terminal to be asked.")
    return str(typer.prompt("Password for the dashboard", hide_input=True, confirmation_prompt=True, err=True))


COMMANDS = [dashboard]
