"""The keys that say whether a stored result is still current."""

import inspect
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from ..base import curves
from ..study import InputError, Study
from ..study.disk.hashing import code_sha256, file_sha256, settings_sha256
from ..study.signals import RADAR, result_name
from .consensus.network import WEIGHTS_FILE
from .own.declared import declared_variants
from .registry import list_variants
from .variant import Variant

_log = logging.getLogger("radarval")


def current_variant_keys(study: Study) -> dict[str, str]:
    """The key that a run would store now, by variant. Nobody's code runs. A declaration with a fault is left out."""

    def warn(fault: InputError) -> None:
        _log.warning("%s Until then, radarval cannot tell whether its results are up to date.", fault)

    known = list_variants(load=False)
    own = declared_variants(study, known, load=False, on_fault=warn)
    keys = {variant.name: variant_key(variant) for variant in (*known, *own)}
    radars = {RADAR, *(role for recording in study.recordings() for role in recording.radars)}
    return {result_name(name, role): key for name, key in keys.items() for role in radars}


def variant_key(variant: Variant) -> str:
    function = variant.function
    source = module_source(function) if inspect.isfunction(function) or not variant.source_key else ""
    details = [variant.source_key, variant.settings] if variant.source_key else [variant.parameters, variant.needs]
    return settings_sha256(pipeline_sha256(), source, getattr(function, "__qualname__", ""), *details)


def module_source(function: Callable[..., object]) -> str:
    try:
        return inspect.getsource(inspect.getmodule(function) or function)
    except (OSError, TypeError):  # Typed at a prompt: without its source, no result can be trusted to be current.
        return str(np.random.default_rng().random())


@cache
def pipeline_sha256() -> str:
    return settings_sha256(code_sha256(Path(__file__).parent), inspect.getsource(curves), file_sha256(WEIGHTS_FILE))
