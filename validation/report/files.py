"""The report's figures and tables, each as files of its own."""

from collections.abc import Iterator
from functools import partial

from ...study.signals import VITALS
from ..export import as_csv
from ..figures import bland_altman_figure
from ..scoring.results import Validation
from .blocks import Figures, Table
from .contents import report_of
from .latex import as_latex
from .pictures import as_png, as_svg


def render_files(validation: Validation) -> Iterator[tuple[str, bytes]]:
    """Names and contents. Every variant gets the full Bland-Altman plot that the report shows for one."""
    report = report_of(validation)
    plots = {
        f"{vital}-bland-altman-of-{variant}": partial(bland_altman_figure, validation, vital, variant)
        for vital in VITALS
        for variant in validation.reporting_variants(vital)
    }
    for block in [*report.blocks, Figures(dict(plots))]:
        if isinstance(block, Table):
            labelled = block.frame.assign(**({"Study": report.label} if report.label else {}))
            yield (
                f"{block.name}.csv",
                as_csv(labelled.replace({"\u2212": "-", "\u00a0": " "}, regex=True)).encode("utf-8-sig"),
            )
            yield f"{block.name}.tex", as_latex(block, report.caption(block)).encode()
        elif isinstance(block, Figures):
            for name, make in block.makers.items():
                svg = as_svg(make())
                yield f"{name}.svg", svg.encode()
                yield f"{name}.png", as_png(svg)
