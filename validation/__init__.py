"""Reference beats and breaths, pairing with estimates, accuracy, agreement, HRV and reports."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .acceptance import Verdict, verdict
    from .beats import match_beats
    from .export import export_table
    from .hrv import Hrv, hrv_trend, measure_hrv
    from .reference import prepare_references, reference_events
    from .report import write_figures, write_report
    from .results import Validation, validate
    from .stats.accuracy import Accuracy, Tolerance, accuracy
    from .stats.agreement import Agreement, bland_altman
    from .stats.comparison import subjects_needed
    from .stats.concordance import icc, lin_ccc
    from .stats.description import agree
    from .stats.intervals import Estimate

__all__ = [
    "Accuracy",
    "Agreement",
    "Estimate",
    "Hrv",
    "Tolerance",
    "Validation",
    "Verdict",
    "accuracy",
    "agree",
    "bland_altman",
    "export_table",
    "hrv_trend",
    "icc",
    "lin_ccc",
    "match_beats",
    "measure_hrv",
    "prepare_references",
    "reference_events",
    "subjects_needed",
    "validate",
    "verdict",
    "write_figures",
    "write_report",
]

# Imported on first use, so that `radarval run` does without the statistics and the charts.
_NAMES = {
    ".acceptance": ("Verdict", "verdict"),
    ".beats": ("match_beats",),
    ".export": ("export_table",),
    ".hrv": ("Hrv", "hrv_trend", "measure_hrv"),
    ".reference": ("prepare_references", "reference_events"),
    ".report": ("write_figures", "write_report"),
    ".results": ("Validation", "validate"),
    ".stats.accuracy": ("Accuracy", "Tolerance", "accuracy"),
    ".stats.agreement": ("Agreement", "bland_altman"),
    ".stats.comparison": ("subjects_needed",),
    ".stats.concordance": ("icc", "lin_ccc"),
    ".stats.description": ("agree",),
    ".stats.intervals": ("Estimate",),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES.items():
        if name in names:
            return getattr(importlib.import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
