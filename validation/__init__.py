"""Reference beats and breaths, pairing with estimates, accuracy, agreement and reports."""

from .agreement import Agreement, bland_altman
from .export import export_table
from .reference import prepare_references, reference_events
from .report import write_report
from .results import Validation, validate

__all__ = [
    "Agreement",
    "Validation",
    "bland_altman",
    "export_table",
    "prepare_references",
    "reference_events",
    "validate",
    "write_report",
]
