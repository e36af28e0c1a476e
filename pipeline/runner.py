"""Every variant on every recording of a study, reusing results that are still current."""

import inspect
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from ..study import InputError, RadarSignal, Recording, Result, Study, Windows
from ..study.hashing import code_sha256, settings_sha256
from ..study.own_variants import checked_name, keep_table
from ..study.records import Status
from ..study.signals import VITALS
from .estimation import describe_failure, reported
from .own.declared import RESERVED, RateReader
from .own.tables import TableVariant
from .registry import list_variants, select
from .variant import Estimates, Rates, Variant
from .variants import BUILTIN

_log = logging.getLogger("radarval")
_COLUMNS = {
    "vital": str,
    "start_s": float,
    "end_s": float,
    "estimate": float,
    "quality": float,
    "reason": str,
    "unfiltered_estimate": float,
}


@dataclass(frozen=True)
class RunOutcome:
    """What became of one variant on one recording. `reused` means that the stored result was current."""

    recording: str
    variant: str
    status: Status
    message: str
    reused: bool


def run_study(
    study: Study,
    variants: Iterable[str | Variant] | None = None,
    *,
    jobs: int | None = 1,
    on_progress: Callable[[int, int], None] | None = None,
    read_rates: RateReader | None = None,
) -> list[RunOutcome]:
    """Run `variants` (default: all, with the study's own) and store their estimates. `jobs=None` uses every core.

    A variant that crashes is recorded as failed, and the run goes on. `on_progress` is given the number
    of recordings done and their total. `read_rates` reads the study's tables of rates: pass
    `radarval.ingest.read_rate_table`.
    """
    recordings = study.recordings()
    if not recordings:
        raise InputError(f"{study.path} has no recordings. Add some with `radarval ingest`.")
    chosen = _chosen(study, list(variants or ()), read_rates)
    keys = {variant.name: _variant_key(variant) for variant in chosen}
    for variant in chosen:
        if isinstance(variant, TableVariant):
            keep_table(study, variant.name, variant.file, variant.file_sha256)
    outcomes, work = [], []
    for recording in recordings:
        stored = {name: result for name, (result, _) in study.results.estimates(recording).items()}
        current = [r for name, r in stored.items() if r.variant_key == keys.get(name) and r.status != "failed"]
        outcomes += [RunOutcome(recording.id, r.variant, r.status, r.message, reused=True) for r in current]
        if pending := [
            variant.for_recording(recording) for variant in chosen if variant.name not in {r.variant for r in current}
        ]:
            work.append(delayed(_run_recording)(study, recording, pending, keys))
    workers = max(1, min(jobs or cpu_count(), len(work)))
    finished = Parallel(n_jobs=workers, return_as="generator_unordered")(work)
    for done, (recording, results) in enumerate(finished, start=len(recordings) - len(work) + 1):
        for result, table, beats in results:
            study.results.save_estimates(recording, result, table, beats)
            outcomes.append(RunOutcome(recording.id, result.variant, result.status, result.message, reused=False))
        if on_progress:
            on_progress(done, len(recordings))
    if computed := [outcome.variant for outcome in outcomes if not outcome.reused]:
        study.results.log_run(sorted(set(computed)), len(computed))
    return sorted(outcomes, key=lambda outcome: (outcome.recording, outcome.variant))


def _chosen(study: Study, asked: list[str | Variant], read_rates: RateReader | None) -> list[Variant]:
    names = [name for name in asked if isinstance(name, str)]
    builtin = {variant.name for variant in BUILTIN}
    known = list_variants(study, read_rates=read_rates) if not asked or set(names) - builtin else list(BUILTIN)
    named = [*select(names, known), *(variant for variant in asked if isinstance(variant, Variant))] or known
    chosen = {}
    for variant in named:
        if checked_name(variant.name).casefold() == RESERVED:
            raise InputError(f"The name {RESERVED} is reserved for the baseline of every ranking. Choose another.")
        if isinstance(variant, TableVariant) and not variant.rows:
            _log.warning("%s is left out: a table needs read_rates=radarval.ingest.read_rate_table.", variant.name)
        else:
            chosen[variant.name] = variant
    return list(chosen.values())


def _run_recording(
    study: Study, recording: Recording, variants: list[Variant], keys: dict[str, str]
) -> tuple[Recording, list[tuple[Result, pd.DataFrame, pd.DataFrame | None]]]:
    radar, windows = study.load_radar(recording), study.windows(recording)
    results = []
    with threadpool_limits(1):  # The matrices are small, and the numbers must not depend on the thread count.
        for variant in variants:
            status, message, table, beats = _attempt(variant, radar, windows)
            result = Result(
                variant=variant.name,
                status=status,
                message=message,
                causal=variant.causal,
                has_beats=beats is not None,
                parameters=variant.parameters,
                input_key=study.results.input_key(recording),
                variant_key=keys[variant.name],
                radarval_version=version("radarval"),
            )
            results.append((result, table, beats))
    return recording, results


def _attempt(
    variant: Variant, radar: RadarSignal, windows: Windows
) -> tuple[Status, str, pd.DataFrame, pd.DataFrame | None]:
    if obstacle := variant.why_not(radar):
        return "not applicable", obstacle, _table(Estimates(), windows), None
    try:
        found = variant(radar, windows) if len(windows) else Estimates()
        beats = pd.DataFrame({"time_s": found.beats.times_s, "quality": found.beats.quality}) if found.beats else None
        return "ok", "", _table(found, windows), beats
    except (Exception, SystemExit) as error:
        nothing = Rates.blank(len(windows))
        nothing.reason[:] = "variant failed"
        return (
            "failed",
            describe_failure(error),
            _table(Estimates(heart=nothing, breath=nothing), windows),
            None,
        )


def _table(estimates: Estimates, windows: Windows) -> pd.DataFrame:
    parts = []
    for vital in VITALS:
        if rates := getattr(estimates, vital):
            shown_bpm, reason = reported(rates)
            unfiltered_bpm = np.where(np.isfinite(rates.bpm), rates.bpm, np.nan)
            values = (vital, windows.start_s, windows.end_s, shown_bpm, rates.quality, reason, unfiltered_bpm)
            parts.append(pd.DataFrame(dict(zip(_COLUMNS, values, strict=True))))
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=list(_COLUMNS))
    return table.astype(_COLUMNS)


def current_variant_keys(study: Study) -> dict[str, str]:
    """By name, the key that a run would store now. Nobody's code runs; declarations with a fault are left out."""
    try:
        variants = list_variants(study, load=False)
    except InputError:
        variants = list_variants(load=False)
    return {variant.name: _variant_key(variant) for variant in variants}


def _variant_key(variant: Variant) -> str:
    function, source = variant.function, ""
    if inspect.isfunction(function) or not variant.source_key:
        try:
            source = inspect.getsource(inspect.getmodule(function) or function)
        except (OSError, TypeError):  # Typed at a prompt: without its source, no result can be trusted to be current.
            source = str(np.random.default_rng().random())
    details = [variant.source_key, variant.settings] if variant.source_key else [variant.parameters, variant.needs]
    return settings_sha256(_pipeline_sha256(), source, getattr(function, "__qualname__", ""), *details)


@cache
def _pipeline_sha256() -> str:
    return code_sha256(Path(__file__).parent)
