"""Commands that start a study and look after it."""

from typing import Annotated

import typer

from ..protocols import builtin_protocols
from .console import StudyFolder, say


def init(
    folder: StudyFolder,
    protocol: Annotated[
        str, typer.Option(metavar="NAME_OR_FILE", help=f"{', '.join(builtin_protocols())}, or your own TOML file.")
    ],
) -> None:
    """Start a study."""
    from ..study import Study

    study = Study.create(folder, protocol)
    say(f"Started {folder} with the protocol {study.protocol.name}. Add recordings with `radarval ingest`.")


COMMANDS = [init]
