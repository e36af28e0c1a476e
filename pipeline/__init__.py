"""Radar signal to estimates: stages, variants and the runner. Nothing here sees a reference."""

from .estimation import estimate, estimate_beats, explain
from .registry import get_variant, list_variants
from .runner import RunOutcome, run_study
from .variant import Beats, Estimates, Rates, Variant

__all__ = [
    "Beats",
    "Estimates",
    "Rates",
    "RunOutcome",
    "Variant",
    "estimate",
    "estimate_beats",
    "explain",
    "get_variant",
    "list_variants",
    "run_study",
]
