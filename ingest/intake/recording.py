"""One recording, from its files into a study."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...study import InputError, RadarSignal, Recording, Signals, Source, Study, Waveform
from ...study.devices import read_devices, write_device
from ...study.disk.hashing import file_sha256
from ...study.disk.records import Clock
from ...study.reuse import reuse_warnings
from ...study.signals import RATE_ROLES, RateSeries
from ...study.signals.outline import outline
from ..extraction.loading import LoadedSignal, load_radar_file, load_reference_file
from ..extraction.reference_rates import noted_bpm
from ..reader_support.contents import Instant
from ..reader_support.options import Options, parse_options
from ..reader_support.presets import with_device
from .alignment import aligned

_log = logging.getLogger("radarval")
File = str | PathLike[str]
ROLES = ("radar", "ecg", "ppg", "belt", "beats", *RATE_ROLES)
_batch: ContextVar[set[str] | None] = ContextVar("subjects whose takes are being added", default=None)


class Ingested(NamedTuple):
    """`added` is False when the study already held the recording."""

    recording: Recording
    added: bool


@dataclass(frozen=True, eq=False)
class RecordingRead:
    """Signals on the radar's clock, as `Study.add_recording` takes them. `start` is the first radar frame's instant."""

    signals: Signals
    sources: dict[str, Source]
    files: dict[str, Path]
    start: Instant | None

    @property
    def radar(self) -> RadarSignal:
        assert self.signals.radar
        return self.signals.radar


def ingest_recording(
    study: Study,
    *,
    subject: str,
    scenario: str,
    radar: File,
    ecg: File | None = None,
    ppg: File | None = None,
    belt: File | None = None,
    beats: File | None = None,
    heart_rate: File | float | None = None,
    breath_rate: File | float | None = None,
    radar_options: Options = None,
    ecg_options: Options = None,
    ppg_options: Options = None,
    belt_options: Options = None,
    beats_options: Options = None,
    heart_rate_options: Options = None,
    breath_rate_options: Options = None,
    simulated: bool = False,
    replace: bool = False,
) -> Ingested:
    """Read the files, put them on the radar's clock and store them. On an error nothing is stored.

    `heart_rate` and `breath_rate` are each a monitor's rate series in a file, or one noted rate a minute.
    `replace` lets new options or references take the place of an earlier take of the same radar file.
    """
    subject, scenario = study.checked_ids(subject, scenario)
    files = (radar, ecg, ppg, belt, beats, heart_rate, breath_rate)
    options = (radar_options, ecg_options, ppg_options, belt_options, beats_options)
    read = read_recording(
        study,
        dict(zip(ROLES, files, strict=True)),
        dict(zip(ROLES, (*options, heart_rate_options, breath_rate_options), strict=True)),
    )
    recording, added = study.add_recording(
        subject=subject,
        scenario=scenario,
        signals=read.signals,
        sources=read.sources,
        files=read.files,
        simulated=simulated,
        replace=replace,
    )
    if added:
        warn_of_doubts(study, recording, read.files)
        with checking_reuse(study) as subjects:
            subjects.add(recording.subject)
    return Ingested(recording, added)


@contextmanager
def checking_reuse(study: Study) -> Iterator[set[str]]:
    """Warns of data that the subjects put in the set share with others. Nested, it goes through the study once."""
    if (subjects := _batch.get()) is not None:
        yield subjects
        return
    token = _batch.set(subjects := set())
    try:
        yield subjects
    finally:
        _batch.reset(token)
    for warning in reuse_warnings(study, subjects) if subjects else ():
        _log.warning("%s", warning)


def read_recording(
    study: Study, files: Mapping[str, File | float | None], options: Mapping[str, Options]
) -> RecordingRead:
    """Read the files, which are keyed by role, and put them on the radar's clock. Nothing is stored."""
    noted = {role: rate for role in RATE_ROLES if (rate := noted_bpm(files.get(role), role)) is not None}
    paths = {role: Path(str(file)) for role, file in files.items() if file is not None and role not in noted}
    for role in options:
        if options[role] and role not in paths:
            raise InputError(f"There are options for the {role}, but no {role} file. Name it, or drop them.")
    devices = read_devices(study)
    settings = {role: with_device(options.get(role), role, path, devices) for role, path in paths.items()}
    # Hashed first, so that a file which is still growing is noticed when it is copied.
    hashes = {path: file_sha256(path) for path in set(paths.values()) if path.is_file()}

    radar = load_radar_file(paths.pop("radar"), settings["radar"])
    if radar.options.offset_s or radar.options.drift_ppm:
        raise InputError(
            f"{radar.path}: the radar sets the clock, so it takes no offset_s or drift_ppm. Set it on the reference."
        )
    span_s = (0.0, radar.signal.duration_s)
    signals: dict[str, Any] = {"radar": radar.reported()}
    sources, stored = {"radar": _source(radar, hashes, "radar", span_s)}, {"radar": radar.main_file}
    for given_role, path in paths.items():
        loaded = load_reference_file(path, given_role, settings[given_role])
        role = loaded.role
        if role != given_role and role in paths:
            raise InputError(f"{path} is a {role}, and so is {paths[role]}. Give only one of them.")
        try:
            signals[role], clock = aligned(loaded, radar)
        finally:  # Afterwards, since aligning uses options too.
            loaded.reported()
        sources[role], stored[role] = _source(loaded, hashes, clock, signals[role].span_s), loaded.main_file
    for role, rate_bpm in noted.items():
        signals[role] = RateSeries(times_s=np.array(span_s), rates_bpm=np.full(2, rate_bpm))
        sources[role] = Source(
            file_name="",
            file_sha256="",
            format="noted",
            channel="",
            options={"rate_bpm": rate_bpm},
            clock="noted",
            start_s=span_s[0],
            end_s=span_s[1],
        )
    return RecordingRead(Signals(**signals), sources, stored, radar.start)


def store_device(study: Study, name: str, options: Mapping[str, Any]) -> None:
    """Keep a set of reader options in the study, to be used as the option `device`."""
    if not options or "device" in map(str.lower, options):
        raise InputError(f"The device {name} needs options of its own, such as rate_hz=20. Give at least one.")
    write_device(study, name, parse_options(options, study.path).model_dump(exclude_none=True))


def _source(loaded: LoadedSignal[Any], hashes: Mapping[Path, str], clock: Clock, span_s: tuple[float, float]) -> Source:
    signal, lost_s, main = loaded.signal, 0.0, loaded.main_file
    if isinstance(signal, RadarSignal):
        lost_s = signal.lost.sum() / signal.rate_hz
    elif isinstance(signal, Waveform):
        lost_s = (~np.isfinite(signal.samples)).sum() / signal.rate_hz
    return Source(
        file_name=main.name,
        file_sha256=hashes.get(main) or file_sha256(main),
        companions={
            Path(os.path.relpath(file, main.parent)).as_posix(): file_sha256(file) for file in loaded.files[1:]
        },
        format=loaded.format,
        channel=loaded.channel,
        options=loaded.options.model_dump(exclude_none=True),
        clock=clock,
        start_s=span_s[0],
        end_s=span_s[1],
        lost_s=float(lost_s),
        notes=loaded.notes + loaded.options.unused_notes(),
        outline=outline(signal),
    )


def warn_of_doubts(study: Study, recording: Recording, files: Mapping[str, Path]) -> None:
    for role, source in recording.sources.items():
        if source.clock == "assumed":
            _log.warning(
                "%s shares no clock with the radar, so both are taken to start together. "
                "If they did not, set the option offset_s, or use `radarval sync`.",
                files[role],
            )
    if not len(study.windows(recording)):
        _log.warning(
            "%s lasts %.1f s, less than one window of %g s, so it will give no rates.",
            files["radar"],
            recording.duration_s,
            study.protocol.analysis.window_s,
        )
