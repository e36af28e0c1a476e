"""The accuracy report, and its figures and tables as files."""

from os import PathLike
from pathlib import Path

from ...study import InputError, Study
from ...study.sharing.outputs import write_outputs
from ..scoring.results import Validation, validate
from .scope import scope_of

__all__ = ["write_figures", "write_report"]

_SUFFIXES = (".html", ".htm", ".pdf", ".xlsx")


def write_report(
    source: Study | Validation,
    out: str | PathLike[str] | None = None,
    *,
    variant: str | None = None,
    vital: str | None = None,
) -> Path:
    """Write the report as one self-contained .html, .pdf or .xlsx file (default: report.html in the study).

    A `variant`, a `vital` ("heart" or "breath") or both give the short report on one variant, which names no other. It
    goes to report-VARIANT.html or report-VARIANT-VITAL.html by default, and never over the study's report.html.
    """
    if out and (Path(out).suffix.lower() not in _SUFFIXES or Path(out).is_dir()):
        raise InputError(f"{out} cannot hold a report. Name a file that ends in .html, .pdf or .xlsx.")
    validation = _with_results(source)
    study, scope = validation.study, scope_of(validation, variant, vital)
    path = Path(out) if out else scope.default_path
    if path.is_dir():
        raise InputError(f"{path} is a folder, and cannot hold a report. Name a file with --out.")
    if scope.variant and path.resolve() == study.default_report_path.resolve():
        raise InputError(
            f"{path} is kept for the study's full report. Name another file, or none for {scope.default_path.name}."
        )
    content = rendered_report(validation, path.suffix.lower(), variant=variant, vital=vital)
    return write_outputs(study, "report", {path: content}, validation.recordings)[0]


def rendered_report(
    validation: Validation, suffix: str, *, variant: str | None = None, vital: str | None = None
) -> bytes:
    # Imported here, since the figure libraries are slow to load.
    if suffix == ".xlsx":
        from .xlsx import render
    elif suffix == ".pdf":
        from .pdf import render
    else:
        from .html import render
    return render(validation, variant=variant, vital=vital)


def write_figures(
    source: Study | Validation, folder: str | PathLike[str], *, variant: str | None = None, vital: str | None = None
) -> list[Path]:
    """Write each of the report's figures as SVG and PNG, and each of its tables as CSV and LaTeX.

    `variant` and `vital` are as in `write_report`.
    """
    from .files import render_files

    if Path(folder).is_file():
        raise InputError(f"{folder} is a file. Name a folder for the figures and tables.")
    validation = _with_results(source)
    contents = {
        Path(folder) / name: content for name, content in render_files(validation, variant=variant, vital=vital)
    }
    return write_outputs(validation.study, "set of figures", contents, validation.recordings)


def _with_results(source: Study | Validation) -> Validation:
    validation = validate(source) if isinstance(source, Study) else source
    validation.require_results()
    return validation
