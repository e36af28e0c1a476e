"""What the audit trail keeps of a run, so that a verdict can tell whether its variant was changed later.

Unlike a result's key, none of it changes with a release of radarval that gives the same estimates, nor with a table's
rows for other recordings.
"""

import inspect
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..study import InputError, Result, Study
from ..study.disk.hashing import settings_sha256
from ..study.disk.parquet import Columns
from ..study.own_variants import TIMING_KEYS
from ..study.result_cache import TABLE_PARAMETER
from ..study.trail.looks import RUN, RUN_START
from .keys import module_source
from .own.tables import TableVariant
from .registry import list_variants
from .tasks import Task
from .variant import Variant

Digests = dict[str, dict[str, str]]
_HASH_DIGITS = 8
_DECIMALS = 3  # Two runs of the same code can differ in the last bits.


def versions_of(study: Study, chosen: list[Variant]) -> dict[str, dict[str, Any]]:
    """By name. The protocol's variant is among them even if it does not run, since the others' results can guide it."""
    variants, named = list(chosen), study.protocol.acceptance.variant
    if named and all(variant.name != named for variant in chosen):
        with suppress(InputError):  # A fault in a declaration does not stop a run of other variants.
            variants += [variant for variant in list_variants(study, load=False) if variant.name == named]
    return {variant.name: _version(variant) for variant in variants}


def digest_of(result: Result, windows: Columns, readings: Columns | None = None) -> str:
    """Of the windows' estimates, then of a table's readings. Empty after a crash, and for rows yet to come."""
    if result.status == "failed" or (readings and not len(readings["estimate"])):
        return ""
    return " ".join(_digest(table) for table in (windows, readings) if table)


def unlogged_digests(study: Study, tasks: list[Task]) -> Digests:
    """Of the stored results that are about to be replaced, where the run that made them logged none."""
    runs = [entry.details.get("digests", {}) for entry in study.audit_trail() if entry.action in (RUN_START, RUN)]
    found: Digests = {}
    for task in tasks:
        take = task.recording.id
        unknown = [variant for variant in task.variants if not any(take in run.get(variant.name, ()) for run in runs)]
        stored = study.results.estimates(task.recording) if unknown else {}
        for variant in (variant for variant in unknown if variant.name in stored):
            result, table = stored[variant.name]
            if isinstance(variant, TableVariant) and _tells_nothing(result, table, variant):
                continue
            if digest := digest_of(result, {str(name): values for name, values in table.items()}):
                found.setdefault(variant.name, {})[take] = digest
    return found


def _tells_nothing(result: Result, windows: pd.DataFrame, table: TableVariant) -> bool:
    """The same file has the same rows, and a recording without a rate may still be waiting for its own."""
    return result.parameters.get(TABLE_PARAMETER) == table.file_sha256 or bool(windows["estimate"].isna().all())


def _version(variant: Variant) -> dict[str, Any]:
    if isinstance(variant, TableVariant):
        return {"code": "table"} | {key: variant.parameters[key] for key in TIMING_KEYS if key in variant.parameters}
    function, code = variant.function, variant.source_key
    if not code:
        is_builtin = getattr(inspect.getmodule(function), "__name__", "").startswith(f"{__package__}.")
        code = getattr(function, "__qualname__", "") + ("" if is_builtin else module_source(function))
    return {"code": _short_hash(code), "parameters": _short_hash(dict(variant.settings))}


def _digest(table: Columns) -> str:
    numbers = np.array([np.asarray(table[name], dtype=float) for name in ("start_s", "end_s", "estimate")])
    given = np.isfinite(numbers[-1])
    return _short_hash(np.asarray(table["vital"])[given].tolist(), numbers[:, given].round(_DECIMALS).tolist())


def _short_hash(*values: object) -> str:
    return settings_sha256(*values)[:_HASH_DIGITS]
