"""What the audit trail keeps of a run, so that a verdict can tell whether its variant was changed later.

Unlike a result's key, none of it changes with a release of radarval that gives the same estimates, nor with a table's
rows for other recordings.
"""

import inspect
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ..study import InputError, Recording, Result, Study
from ..study.disk.hashing import settings_sha256
from ..study.disk.layout import Layout
from ..study.disk.parquet import Columns
from ..study.own_variants import TIMING_KEYS, read_declarations
from ..study.result_cache import STATE
from ..study.signals import split_result_name
from ..study.trail.results_seen import LOST
from ..study.trail.view import Run
from .keys import module_source
from .own.declared import RateReader
from .own.placement import rows_by_recording
from .own.tables import TableVariant
from .registry import list_variants
from .tasks import Task
from .variant import Variant

Digests = dict[str, dict[str, str]]
_COLUMNS = ("vital", "start_s", "end_s", "estimate")
_HASH_DIGITS = 8
_DECIMALS = 3  # Two runs of the same code can differ in the last bits.


def versions_of(study: Study, chosen: list[Variant]) -> dict[str, dict[str, Any]]:
    """By name. The protocol's variant is among them even if it does not run, since the others' results can guide it."""
    variants, named = list(chosen), study.protocol.acceptance.variant
    if named and all(variant.name != named for variant in chosen):
        with suppress(InputError):  # A fault in a declaration does not stop a run of other variants.
            known = list_variants(study, load=False)
            variants += [replace(each, name=named) for each in known if each.name == split_result_name(named)[0]]
    return {variant.name: _version(variant) for variant in variants}


def digest_of(recording: Recording, result: Result, windows: Columns, readings: Columns | None = None) -> str:
    """Of a table's readings, or else of the windows' estimates. Empty after a crash, and for a table with none."""
    if result.status == "failed":
        return ""
    if readings is not None:
        return _readings_digest(recording, readings)
    rows = pd.DataFrame({name: np.asarray(windows[name]) for name in _COLUMNS})
    return _with_events(_digest(recording, rows[rows["estimate"].notna()]), windows)


def with_judged_flags(digest: str, study: Study, readings: Columns | None) -> str:
    """A flag that a criterion names decides which readings count. Any other can be added without a doubt."""
    named = {name.partition(" (")[0] for criterion in study.protocol.acceptance.criteria for name in criterion.where}
    flags = [
        np.asarray(readings[STATE + name]).tolist() for name in sorted(named) if readings and STATE + name in readings
    ]
    return _short_hash(digest, flags) if digest and flags else digest


def unlogged_digests(study: Study, tasks: list[Task], read_rates: RateReader) -> Digests:
    """Of what could be seen and is about to be replaced, where the run that made it logged none."""
    trail, found = study.trail, Digests()
    logged = [run.digests for run in trail.runs.values() if run.digests]
    undigested = [run for run in trail.runs.values() if run.digests is None]
    kept_rows = cache(partial(_kept_rows, study, read_rates))

    def of_table(table: TableVariant, recording: Recording, run: Run) -> str:
        kept = trail.as_of(run.number).tables.get(table.name)
        sha256 = kept[-1] if kept else ""
        if sha256 != table.file_sha256:
            if not (rows := kept_rows(table.name, sha256)):
                return LOST
            table = replace(table, rows=rows).for_recording(recording)
        return _readings_digest(recording, table.readings())

    for task in tasks:
        take = task.recording
        unknown = [each for each in task.variants if all(take.id not in run.get(each.name, ()) for run in logged)]
        stored = study.results.estimates(take) if unknown else {}
        for variant in unknown:
            runs = [
                run for run in undigested if variant.name in run.variants and run.number > trail.takes[take.id].number
            ]
            if isinstance(variant, TableVariant):
                digest = next(filter(None, (of_table(variant, take, run) for run in runs)), "")
            elif variant.name in stored:
                result, windows = stored[variant.name]
                digest = digest_of(take, result, {name: windows[name] for name in _COLUMNS})
            else:
                digest = LOST if runs else ""
            if digest:
                found.setdefault(variant.name, {})[take.id] = digest
    return found


def _kept_rows(study: Study, read_rates: RateReader, name: str, sha256: str) -> dict[str, pd.DataFrame]:
    """By recording, of an earlier version of a table. Empty if it is gone or cannot be read."""
    file = Layout(study.path).original(sha256)
    with suppress(InputError):
        if file.is_file():
            return rows_by_recording(read_rates(file, read_declarations(study)[name].options), study, file)
    return {}


def _version(variant: Variant) -> dict[str, Any]:
    if isinstance(variant, TableVariant):
        return {"code": "table", "delay_s": 0.0} | {k: v for k, v in variant.parameters.items() if k in TIMING_KEYS}
    function, code = variant.function, variant.source_key
    if not code:
        is_builtin = getattr(inspect.getmodule(function), "__name__", "").startswith(f"{__package__}.")
        code = getattr(function, "__qualname__", "") + ("" if is_builtin else module_source(function))
    return {"code": _short_hash(code), "parameters": _short_hash(dict(variant.settings))}


def _readings_digest(recording: Recording, readings: Columns) -> str:
    """Empty rows count, since they show when a reading was due. A vital sign with nothing else does not."""
    rows = pd.DataFrame({name: np.asarray(readings[name]) for name in _COLUMNS})
    rows = rows[rows["vital"].isin(rows.loc[rows["estimate"].notna(), "vital"])]
    return _with_events(_digest(recording, rows) if len(rows) else "", readings)


def _with_events(digest: str, rows: Columns) -> str:
    """Declared events decide alarms, so other events are other results."""
    events = zip(np.asarray(rows["end_s"]).tolist(), np.asarray(rows.get("event", ())).tolist(), strict=False)
    declared = [(end_s, event) for end_s, event in events if event]
    return _short_hash(digest, declared) if declared else digest


def _digest(recording: Recording, rows: pd.DataFrame) -> str:
    """The signals' hash is deleted with a subject who withdraws, and without it no rate can be guessed from this."""
    numbers = rows.drop(columns="vital").to_numpy(float).round(_DECIMALS)
    return _short_hash(recording.input_sha256, rows["vital"].tolist(), str(numbers.tolist()))


def _short_hash(*values: object) -> str:
    return settings_sha256(*values)[:_HASH_DIGITS]
