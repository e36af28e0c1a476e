"""The whole job on a simulated study, through the same steps as a real one."""

import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..base.errors import InputError
from ..base.text import quoted
from .console import progress, say
from .results import report
from .run import run_variants

if TYPE_CHECKING:
    from ..study import Study

_SMALL_SCENARIOS = ("supine", "left-lateral", "prone", "sitting", "visitor-talking-head", "visitor-100cm-foot")
_SMALL_SUBJECTS, _FULL_SUBJECTS = 3, 5


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put the study.")] = Path("radarval-demo"),
    full: Annotated[bool, typer.Option("--full", help="5 subjects in all 22 scenarios, not 3 in 6.")] = False,
) -> None:
    """Simulate a bed study as device files, then ingest, run and report it."""
    from ..ingest import ingest_manifest
    from ..simulation import write_bed_study

    study = _demo_study(folder)
    subjects, scenarios = (_FULL_SUBJECTS, None) if full else (_SMALL_SUBJECTS, _SMALL_SCENARIOS)
    say(f"Simulating {subjects} subjects in {len(scenarios or study.protocol.scenarios)} scenarios of 3 minutes.")
    with progress("Writing XeThru, ECG and belt files"):
        manifest = write_bed_study(folder / "device-files", subjects=subjects, scenarios=scenarios)
    say(f"Ingesting {manifest}.")
    with progress("Ingesting"):
        ingest_manifest(study, manifest)
    run_variants(folder)
    report(folder)
    program = "radarval" if shutil.which("radarval") else quoted(Path(sys.executable).with_name("radarval"))
    say(f"Open that report in a browser, or review the study with:\n  {program} dashboard {quoted(folder)}")


def _demo_study(folder: Path) -> "Study":
    """A new study, or an earlier demo to bring up to date. Simulated data never joins a user's own."""
    from ..study import Study

    if not folder.is_dir() or not any(folder.iterdir()):
        return Study.create(folder, "bed")
    try:
        study = Study(folder)
    except InputError:
        study = None
    if not study or not (folder / "device-files").is_dir() or not all(r.simulated for r in study.recordings()):
        raise InputError(f"{folder} is not empty and is no earlier demo. Name a new folder.")
    return study


COMMANDS = [demo]
