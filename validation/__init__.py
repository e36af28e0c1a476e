"""Reference beats and breaths, pairing with estimates, accuracy, agreement, HRV and reports."""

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
