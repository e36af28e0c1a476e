"""Radar signal to estimates: stages, variants and the runner. Nothing here sees a reference."""

from ..base.moves import forward_moved
from .chain import chain_variant
from .estimation import estimate, estimate_beats, explain
from .keys import current_variant_keys
from .outcomes import RunOutcome
from .registry import get_variant, list_variants, load_variant
from .runner import run_study
from .variant import Beats, Estimates, Rates, Variant

__all__ = [
    "Beats",
    "Estimates",
    "Rates",
    "RunOutcome",
    "Variant",
    "chain_variant",
    "current_variant_keys",
    "estimate",
    "estimate_beats",
    "explain",
    "get_variant",
    "list_variants",
    "load_variant",
    "run_study",
]
forward_moved(__name__)
