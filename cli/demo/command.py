"""The whole job on a simulated study, through the same steps as a real one."""

import shutil
import sys
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...base.errors import InputError
from ...base.text import quoted
from ..commands.results import validated
from ..commands.run import run_variants
from ..terminal.console import progress, say

if TYPE_CHECKING:
    from ...study import Study

_FULL_HELP = "A larger, slower study instead: every variant, on 5 subjects in the 22 scenarios of the bed protocol."


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the study.")] = Path("radarval-demo"),
    full: Annotated[bool, typer.Option("--full", help=_FULL_HELP)] = False,
) -> None:
    """Try the whole job on a small simulated study.

    It writes device files for 12 patients on a ward, then ingests, runs and reports them as it would yours.
    """
    from ...validation import write_report
    from . import studies
    from .summary import summary

    study = _demo_study(folder, full)
    is_ward = study.protocol.name == studies.WARD
    if is_ward:
        studies.record_ward(study)
    elif full:
        studies.record_bed(study)
    else:
        say(f"Bringing the earlier bed study in {folder} up to date. For the ward study, name a new folder.")
    say("Running the algorithms. After an install they are first compiled, which can take a minute.")
    run_variants(folder, [*studies.WARD_VARIANTS] if is_ward else None)
    with progress("Writing the report"):
        validation = validated(folder)
        path = write_report(validation)
        lines = summary(validation)
    say("\n".join(["", *lines, f"To explore the study: {_program()} dashboard {quoted(folder)}"]))
    say("To read the report, open this file in a browser:")
    print(path)


def _program() -> str:
    """How to start this very install, since `make demo` puts none on the PATH, and another may be there."""
    own, on_path = shutil.which("radarval", path=Path(sys.executable).parent), shutil.which("radarval")
    return quoted(own) if own and not (on_path and Path(own).samefile(on_path)) else "radarval"


def _demo_study(folder: Path, full: bool) -> "Study":
    """A new study, or an earlier demo to bring up to date. Simulated data never joins a user's own."""
    from ...study import Study
    from .studies import BED, DEVICE_FILES, WARD

    protocol = BED if full else WARD
    if not folder.is_dir() or not any(folder.iterdir()):
        return _started(folder, protocol)
    try:
        study = Study(folder)
    except InputError:
        study = None
    if not study or not (folder / DEVICE_FILES).is_dir() or not all(r.simulated for r in study.recordings()):
        raise InputError(f"{folder} is not empty and is no earlier demo. Name a new folder.")
    if study.protocol.name == protocol or (not full and study.recordings()):
        return study
    say(f"The earlier demo in {folder} has another protocol, so it is now in {_moved_aside(folder)}.")
    return _started(folder, protocol)


def _started(folder: Path, protocol: str) -> "Study":
    """The folder of device files marks it as a demo, so that one which is interrupted at once can go on."""
    from ...study import Study
    from .studies import DEVICE_FILES

    study = Study.create(folder, protocol)
    (folder / DEVICE_FILES).mkdir()
    return study


def _moved_aside(folder: Path) -> Path:
    """The folder itself stays, since a shell may be in it."""
    names = (Path(f"{folder.resolve()}-{number}") for number in count(1))
    aside = next(name for name in names if not name.exists())
    aside.mkdir()
    for entry in list(folder.iterdir()):
        shutil.move(entry, aside)
    return aside


COMMANDS = [demo]
