"""The report as one HTML page, with its figures inline and no scripts."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import vl_convert
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ...study.audit import now
from ...study.signals import VITALS
from .. import figures, tables
from ..cautions import counted
from ..findings import finding
from ..reference.rates import LEAST_USABLE_SHARE
from ..results import Validation
from ..wording import SIMULATED, UNIT, VITAL_NAME, percent

_MOST_VARIANTS_A_TIME_PLOT = 4


def render_html(validation: Validation) -> str:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    recordings = validation.recordings
    findings = [finding(validation, vital) for vital in VITALS]
    return templates.get_template("report.html.jinja").render(
        study=validation.study,
        simulated=SIMULATED if validation.simulated else "",
        size=[
            counted(len({recording.subject for recording in recordings}), "subject"),
            counted(len({recording.scenario for recording in recordings}), "scenario"),
            counted(len(recordings), "recording"),
        ],
        cautions=validation.cautions,
        findings=findings,
        sections=[_section(validation, v) for v, found in zip(VITALS, findings, strict=True) if found.tone != "none"],
        recordings=tables.recording_table(validation),
        variants=tables.variant_table(validation),
        least_usable_share=percent(LEAST_USABLE_SHARE),
        versions={name: version(name) for name in ("radarval", "neurokit2", "numpy", "scipy")},
        written_at=now()[:16].replace("T", " "),
    )


def _section(validation: Validation, vital: str) -> dict[str, Any]:
    ranking = validation.ranking(vital)
    reporting = validation.reporting_variants(vital)
    worst = None
    if reporting:
        recording = validation.worst_recording(vital, reporting[0])
        worst = _svg(figures.recording_figure(validation, vital, recording, reporting[:_MOST_VARIANTS_A_TIME_PLOT]))
    return {
        "name": VITAL_NAME[vital],
        "unit": UNIT[vital],
        "ranking": tables.ranking_table(validation, vital),
        "common_windows": counted(int(ranking["n_common"].max()), "window"),
        "ranking_figure": _svg(figures.ranking_figure(validation, vital)),
        "scenario_figure": _svg(figures.scenario_figure(validation, vital)),
        "scenarios": tables.scenario_table(validation, vital),
        "bland_altman": [_svg(figures.bland_altman_figure(validation, vital, name)) for name in reporting],
        "first_variant": reporting[0] if reporting else None,
        "worst_recording": worst,
        "unscored": tables.unscored_table(validation, vital),
    }


def _svg(figure: figures.Figure) -> Markup:
    # Vega escapes all text. Without `aria`, each point would carry a description that triples the file.
    return Markup(vl_convert.vegalite_to_svg(figure.configure_mark(aria=False).to_dict(), allowed_base_urls=[]))
