"""Radar signal to estimates: stages, variants and the runner. Nothing here sees a reference."""

from .estimation import estimate
from .registry import get_variant, list_variants
from .runner import RunOutcome, run_study
from .variant import Estimates, Rates, Variant

__all__ = ["Estimates", "Rates", "RunOutcome", "Variant", "estimate", "get_variant", "list_variants", "run_study"]
