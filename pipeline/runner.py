"""Every variant on every recording of a study, reusing results that are still current."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Lock
from typing import Any

import pandas as pd

from ..base.errors import choices_hint
from ..base.processes import DIED
from ..base.steps import News, Overrun, Watch, listening
from ..base.workers import work_through, worker_count
from ..study import InputError, Recording, Result, Study
from ..study.own_variants import checked_name, forget_results, keep_table
from ..study.result_cache import TABLE_PARAMETER
from ..study.signals import RADAR, radar_name, result_name, split_result_name
from .keys import pipeline_sha256, variant_key
from .outcomes import RunOutcome, outcomes_of
from .own.declared import RESERVED, RateReader
from .own.functions import with_its_source
from .own.isolation import overran, time_limit
from .own.table_files import TableFile
from .own.tables import TableVariant
from .registry import list_variants, select
from .tasks import Computed, Task
from .variant import Variant
from .variants import BUILTIN
from .versions import Digests, digest_of, unlogged_digests, versions_of, with_judged_flags

_SMALLEST_SHARE_S = 3600  # Of signal over all variants: less is not worth another process.
Activity = Callable[[list[tuple[str, str]]], None]


def run_study(
    study: Study,
    variants: Iterable[str | Variant] | None = None,
    *,
    jobs: int | None = 1,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], None] | None = None,
    read_rates: RateReader | None = None,
    time_limit_s: float | None = None,
    on_activity: Activity | None = None,
) -> list[RunOutcome]:
    """Run `variants` (default: all, with the study's own) and store their estimates. Sealed subjects are left out.

    `jobs=None` uses every core, and `scheduler` the Dask cluster at that address. A variant that crashes is
    recorded as failed, and the run goes on. Results are stored as they come, so a run that was interrupted
    resumes. `on_progress` is given the work done and its total. `read_rates` replaces the reader of the study's
    tables of rates. A variant that takes longer than `time_limit_s` on a recording is stopped and recorded as failed.
    `on_activity` is given each variant and recording in progress on this machine, from any thread; the recording
    is empty while a function is loaded. Recordings that are withdrawn or replaced meanwhile have no outcome.
    """
    if time_limit_s is not None and not time_limit_s > 0:
        raise InputError(f"The time limit must be more than 0 seconds, not {time_limit_s:g}. Leave it out for none.")
    recordings = study.results.settled(study.recordings)
    if not recordings:
        raise InputError(f"{study.path} has no recordings. Add some with `radarval ingest`.")
    recordings = [recording for recording in recordings if not study.is_sealed(recording)]
    read_rates = read_rates or _read_rates
    with time_limit(time_limit_s), listening(partial(_name_loading, on_activity)):
        radars = list(dict.fromkeys(role for recording in study.recordings() for role in recording.radars))
        chosen = _chosen(study, list(variants or ()), read_rates, radars)
    keys = {variant.name: variant_key(variant) for variant in chosen}
    for variant in chosen:
        if isinstance(variant, TableVariant):
            for file in variant.files or [TableFile(variant.file, variant.file_sha256, {})]:
                keep_table(study, variant.name, file.path, file.sha256, file.holds, file.may_hold_withdrawn)
    if scheduler is not None:
        chosen = [with_its_source(variant) for variant in chosen]
    outcomes, tasks = [], []
    for recording in recordings:
        stored = study.results.current_results(recording)
        current = {r.variant: r for r in stored if _is_reusable(study, recording, r, keys)}
        outcomes += [(recording, result, True) for result in current.values()]
        if pending := [variant.for_recording(recording) for variant in chosen if variant.name not in current]:
            study.results.require_room(recording, max(keys, key=len))
            tasks.append(Task(study, recording, pending, keys, pipeline_sha256() if scheduler else "", time_limit_s))
    done, total, advance = 0, sum(task.size for task in tasks), on_progress or (lambda done, total: None)
    advance(done, total)
    digests: Digests = {}
    if tasks:
        study.results.log_start(sorted(keys), versions_of(study, chosen), unlogged_digests(study, tasks, read_rates))
    try:
        for task, results in _finished(tasks, jobs, scheduler, Watch(_reporter(on_activity), time_limit_s)):
            _keep_readings_and_digests(task, results, digests)
            study.results.save_all_estimates(task.recording, results)
            outcomes += [(task.recording, computed.result, False) for computed in results]
            done += task.size
            advance(done, total)
    finally:
        if fresh := [result.variant for _, result, reused in outcomes if not reused]:
            study.results.log_run(sorted(set(fresh)), len(fresh), digests)
    in_force = {recording.id for recording in study.results.settled(study.recordings)}
    return outcomes_of(study, (outcome for outcome in outcomes if outcome[0].id in in_force))


def forget_variants(study: Study, names: Iterable[str]) -> dict[str, int]:
    """Remove the variants' results, and return how many recordings each had.

    A sweep's name stands for its members, and a name without `@` for the results on every radar.
    """
    held = sorted({name for recording in study.recordings() for name in study.results.variants_ever_run(recording)})
    members = []
    for name in names:
        if not (found := [other for other in held if name in _names_for(other)]):
            raise InputError(f"{study.path} has no results of {name!r}. {choices_hint(name, held) if held else ''}")
        members += found
    return {member: forget_results(study, member) for member in dict.fromkeys(members)}


def _names_for(result: str) -> set[str]:
    """Its own name, its sweep's, and each of those without the radar's."""
    variant, radar = split_result_name(result)
    return {result_name(name, role) for name in (variant, variant.partition("(")[0]) for role in (radar, RADAR)}


def _name_loading(on_activity: Activity | None, variant: News) -> None:
    if on_activity and isinstance(variant, str):
        on_activity([(variant, "")] if variant else [])


def _reporter(on_activity: Activity | None) -> Callable[[Task, str], None]:
    steps: dict[Task, str] = {}
    changing = Lock()

    def on_step(task: Task, step: str) -> None:
        with changing:
            steps[task] = step
            if not step:
                del steps[task]
            if on_activity:
                on_activity([(variant, each.recording.id) for each, variant in steps.items()])

    return on_step


def _is_reusable(study: Study, recording: Recording, result: Result, keys: Mapping[str, str]) -> bool:
    if result.variant_key != keys.get(result.variant) or result.status == "failed":
        return False
    return TABLE_PARAMETER not in result.parameters or study.results.readings(recording, result) is not None


def _keep_readings_and_digests(task: Task, results: list[Computed], digests: Digests) -> None:
    tables = {variant.name: variant.readings() for variant in task.variants if isinstance(variant, TableVariant)}
    for result, windows, _ in results:
        if readings := tables.get(result.variant):
            task.study.results.save_readings(task.recording, result, readings)
        digest = digest_of(task.recording, result, windows, readings)
        digests.setdefault(result.variant, {})[task.recording.id] = with_judged_flags(digest, task.study, readings)


def _read_rates(file: Path, options: Mapping[str, Any]) -> pd.DataFrame:
    from ..ingest import read_rate_table  # Few studies have a table, and the readers are slow to import.

    return read_rate_table(file, options)


def _chosen(study: Study, asked: list[str | Variant], read_rates: RateReader, radars: list[str]) -> list[Variant]:
    """A variant that reads a radar comes once for each that the study has, under the name of its results there."""
    texts = [name for name in asked if isinstance(name, str)]
    names = [split_result_name(name)[0] for name in texts]
    builtin = {variant.name for variant in BUILTIN}
    known = list_variants(study, read_rates=read_rates) if not asked or set(names) - builtin else list(BUILTIN)
    named = [*select(names, known), *(variant for variant in asked if isinstance(variant, Variant))] or known
    chosen: dict[str, Variant] = {}
    for variant in named:
        if checked_name(variant.name).casefold() in RESERVED:
            raise InputError(f"The name {variant.name} is reserved for a row of the results. Choose another.")
        is_whole = not asked or any(variant is each for each in asked)
        if isinstance(variant, TableVariant) and not variant.rows:  # Listed without a reader.
            [variant] = select([variant.name], list_variants(study, read_rates=read_rates))
        on_each = (
            [variant.name] if isinstance(variant, TableVariant) else [result_name(variant.name, r) for r in radars]
        )
        chosen |= {name: replace(variant, name=name) for name in on_each if is_whole or _names_for(name) & set(texts)}
    found = {name for result in chosen for name in _names_for(result)}
    for name in (each if isinstance(each, str) else each.name for each in asked):
        if name not in found:
            held = ", ".join(radar_name(role) or "one with no name" for role in radars)
            why = f"Its radars: {held}." if radars else "It has no radar, so only a table of rates can be scored."
            raise InputError(f"{name} has nothing to run on in {study.path}. {why}")
    return list(chosen.values())


def _finished(
    tasks: list[Task], jobs: int | None, scheduler: str | None, watch: Watch
) -> Iterator[tuple[Task, list[Computed]]]:
    """The longest first, so that no worker is left alone at the end. A lost process fails only the variant at fault."""
    if tasks and scheduler is None:
        shares = -(-worker_count(jobs) // len(tasks))
        tasks = [part for task in tasks for part in _split(task, min(shares, task.size // _SMALLEST_SHARE_S))]
    is_retry = False
    while tasks or not is_retry:  # Even with no tasks, a wrong scheduler is reported.
        ordered, tasks = sorted(tasks, key=lambda task: -task.size), []
        for task, found in work_through(Task.run, ordered, jobs=jobs, scheduler=scheduler, apart=is_retry, watch=watch):
            if isinstance(found, Overrun):
                at = [variant.name for variant in task.variants].index(found.step)
                before, [slow, *after] = task.variants[:at], task.variants[at:]
                tasks += [replace(task, variants=others) for others in (before, after) if others]
                yield replace(task, variants=[slow]), [task.failure(slow, overran(watch.limit_s))]
            elif found is not None:
                yield task, found
            elif is_retry and len(task.variants) == 1:
                yield task, [task.failure(task.variants[0], DIED)]
            else:
                tasks += _split(task, len(task.variants))
        is_retry = True


def _split(task: Task, parts: int) -> list[Task]:
    """Neighbours stay together, since they are those that share stages."""
    each = -(-len(task.variants) // max(1, parts))
    return [replace(task, variants=task.variants[at : at + each]) for at in range(0, len(task.variants), each)]
