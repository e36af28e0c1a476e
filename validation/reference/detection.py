"""Reference events for a signal or a whole study, cached in the study."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from ...base import curves
from ...base.processes import DIED
from ...base.workers import work_through
from ...study import EventTimes, InputError, Recording, Study, Vital
from ...study.disk.hashing import code_sha256, settings_sha256
from ...study.signals import RATE_ROLES, VITALS, RateSeries, Reference, in_prose, roles_for
from .airflow import airflow_breaths
from .belt import belt_breaths
from .breaths import listed_breaths
from .capnogram import capnogram_breaths
from .ecg import ecg_beats
from .events import no_events
from .ppg import ppg_pulses
from .rhythm import listed_beats

_DETECTORS = {
    "ecg": ecg_beats,
    "ppg": ppg_pulses,
    "belt": belt_breaths,
    "co2": capnogram_breaths,
    "flow": airflow_breaths,
}
_WORTH_SHARING_S = 3600  # Less signal takes less time than importing NeuroKit2 in each worker.


def reference_events(signal: Reference, role: str) -> pd.DataFrame:
    """The events of an `ecg`, a `ppg`, a `belt`, a capnogram (`co2`), a `flow`, or a list of `beats` or `breaths`.

    Columns: `time_s`, `usable`, the `reason` if not, `ectopic` and `kind`; and for the interval that ends there,
    `interval_usable`, `rhythm` and `ambiguous`. A capnogram and a flow add `pause_s` and `since_pause_s`.
    docs/reference.md explains them.
    """
    if isinstance(signal, RateSeries):
        return no_events()
    if isinstance(signal, EventTimes):
        return listed_breaths(signal) if role == "breaths" else listed_beats(signal)
    if role not in _DETECTORS:
        raise InputError(f"A waveform is an ecg, a ppg, a belt, a co2 or a flow, not {role!r}.")
    return _DETECTORS[role](signal)


def reference_role(recording: Recording, vital: Vital) -> str | None:
    """Which of the recording's signals is the reference for a vital sign."""
    return next((role for role in roles_for(vital) if role in recording.signals), None)


def reference_kind(recording: Recording, vital: Vital) -> str | None:
    """What to call that reference: `ECG`, `PPG`, `beat list`, `belt`, `rate series` or `noted rate`."""
    role = reference_role(recording, vital)
    if role in RATE_ROLES:
        return "noted rate" if recording.sources[role].format == "noted" else "rate series"
    return in_prose(role) if role else None


def judged_signal(study: Study, recording: Recording, role: str) -> Reference:
    """The stored reference. A study of format 1 may hold a detector's annotations as labels that all say normal."""
    signal, source = study.load_reference(recording, role), recording.sources[role]
    if isinstance(signal, EventTimes) and signal.ectopic is not None:
        by_detector = source.format == "wfdb-annotations" and not source.file_name.endswith((".atr", ".ann"))
        if by_detector and signal.paced is None and not signal.ectopic.any():
            return replace(signal, ectopic=None)
    return signal


def stored_events(study: Study, recording: Recording, role: str) -> pd.DataFrame:
    if role in RATE_ROLES:
        return no_events()
    key = _key(recording, role)
    events = study.results.reference_events(recording, role, key)
    if events is None:
        events = reference_events(judged_signal(study, recording, role), role)
        with suppress(OSError):  # A read-only study still validates, only more slowly.
            study.results.save_reference_events(recording, role, key, events)
    return events


def prepare_references(
    study: Study,
    *,
    jobs: int | None = 1,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> None:
    """Find and store every recording's beats and breaths now, so that reports and the dashboard start fast.

    `jobs` and `scheduler` are as for `radarval.pipeline.run_study`.
    """
    pending = [
        (recording, role)
        for recording in study.results.settled(study.recordings)
        for role in (reference_role(recording, vital) for vital in VITALS)
        if role
        and role not in RATE_ROLES
        and not study.results.has_reference_events(recording, role, _key(recording, role))
    ]
    waveforms_s = sum(recording.duration_s for recording, role in pending if role in _DETECTORS)
    found = work_through(
        partial(_detect, study), pending, jobs=jobs if waveforms_s > _WORTH_SHARING_S else 1, scheduler=scheduler
    )
    for done, ((recording, role), keyed_events) in enumerate(found, start=1):
        if not isinstance(keyed_events, list):
            raise InputError(f"The {role} of {recording.id} could not be analysed: {DIED}. Try again with --jobs 1.")
        with suppress(OSError):
            for key, events in keyed_events:
                study.results.save_reference_events(recording, role, key, events)
        if on_progress:
            on_progress(done, len(pending))


def _detect(study: Study, signal: tuple[Recording, str]) -> list[tuple[str, pd.DataFrame]]:
    """With the worker's own key, so that events found by another version are never taken for current."""
    with study.results.unless_withdrawn(signal[0]):
        return [(_key(*signal), reference_events(judged_signal(study, *signal), signal[1]))]
    return []


def _key(recording: Recording, role: str) -> str:
    return settings_sha256(recording.signals[role].content_sha256, _detector_sha256())


@cache
def _detector_sha256() -> str:
    return settings_sha256(code_sha256(Path(__file__).parent), inspect.getsource(curves), version("neurokit2"))
