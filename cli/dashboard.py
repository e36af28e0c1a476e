"""The command that opens the dashboard."""

from typing import Annotated

import typer

from .console import StudyFolder, say


def dashboard(
    folder: StudyFolder,
    port: Annotated[int | None, typer.Option(min=1, max=65535, metavar="N", help="Default: 8501 if free.")] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in your browser.")] = True,
) -> None:
    """Review the study in a browser. Only this computer can reach it."""
    from ..dashboard import serve_dashboard
    from ..study import Study

    serve_dashboard(
        Study(folder),
        port=port,
        browser=browser,
        on_ready=lambda address: say(f"The dashboard is at {address}. Press Ctrl-C to stop it."),
    )


COMMANDS = [dashboard]
