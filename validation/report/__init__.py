"""The accuracy report."""

from os import PathLike
from pathlib import Path

from ...study import InputError, Study
from ...study.atomic import write_text
from ..results import Validation, validate

__all__ = ["write_report"]


def write_report(source: Study | Validation, out: str | PathLike[str] | None = None) -> Path:
    """Write the report as one self-contained HTML file (default: report.html in the study)."""
    from .html import render_html  # The figure libraries are slow to import.

    study = source if isinstance(source, Study) else source.study
    path = Path(out) if out else study.default_report_path
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"{path}: a report is written as HTML. Name a file that ends in .html.")
    validation = validate(source) if isinstance(source, Study) else source
    validation.require_results()
    write_text(path, render_html(validation))
    return path
