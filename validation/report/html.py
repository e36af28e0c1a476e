"""The report as one HTML page, with its figures inline and no scripts."""

import re
from collections.abc import Callable
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ..figures import Figure
from ..scoring.results import Validation
from .contents import report_of
from .pictures import as_svg


def render(validation: Validation) -> bytes:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return templates.get_template("report.html.jinja").render(report=report_of(validation), picture=_picture).encode()


def _picture(name: str, make: Callable[[], Figure]) -> Markup:
    """Every SVG numbers its clip paths from the start, and on one page they would clash."""
    return Markup(re.sub(r'( id="|="url\(#)', rf"\g<1>{name}-", as_svg(make())))
