"""Variants by name."""

from ..study import InputError, RadarSignal
from ..study.errors import choices_hint
from .variant import Variant
from .variants import BUILTIN, DEFAULT_PREFERENCE


def list_variants() -> list[Variant]:
    return list(BUILTIN)


def get_variant(name: str) -> Variant:
    by_name = {variant.name: variant for variant in list_variants()}
    if name not in by_name:
        raise InputError(f"There is no variant {name!r}. {choices_hint(name, by_name)}")
    return by_name[name]


def default_variant(radar: RadarSignal) -> Variant:
    """The most accurate built-in variant that applies to the signal."""
    preferred = [get_variant(name) for name in DEFAULT_PREFERENCE]
    return next((variant for variant in preferred if not variant.why_not(radar)), preferred[-1])
