"""One recording, from its files into a study."""

import logging
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...protocols.identifiers import refuse_case_twin
from ...study import InputError, Recording, Signals, Source, Study
from ...study.devices import read_devices, write_device
from ...study.disk.hashing import file_sha256
from ...study.disk.records import Clock, WallClock, leading_role
from ...study.reuse import reuse_warnings
from ...study.signals import (
    RADAR,
    RATE_ROLES,
    REFERENCE_ROLES,
    Annotations,
    RateSeries,
    Signal,
    in_prose,
    is_radar,
    radar_name,
)
from ...study.signals.outline import outline
from ..annotations import load_annotations
from ..extraction.loading import LoadedSignal, load_radar_file, load_reference_file
from ..extraction.reference_rates import noted_bpm
from ..reader_support.contents import Instant
from ..reader_support.options import Options, parse_options
from ..reader_support.presets import with_device
from .cutting import cut_signals, lost_s
from .take_clock import TakeClock, take_clock
from .times_of_day import loaded_with_dates
from .typed_times import TypedTime

_log = logging.getLogger("radarval")
File = str | PathLike[str]
ROLES = (RADAR, *REFERENCE_ROLES)
_NOTED_LACK_S = 1.0
_batch: ContextVar[set[str] | None] = ContextVar("subjects whose takes are being added", default=None)


class Ingested(NamedTuple):
    """`added` is False when the study already held the recording."""

    recording: Recording
    added: bool


@dataclass(frozen=True, eq=False)
class RecordingRead:
    """Signals on the take's clock, as `Study.add_recording` takes them. `start` is the instant of time 0."""

    signals: Signals
    sources: dict[str, Source]
    files: dict[str, Path]
    start: Instant | None
    duration_s: float = 0.0
    timezone: str | None = None

    def __post_init__(self) -> None:
        if not self.duration_s and self.signals.radar:
            object.__setattr__(self, "duration_s", self.signals.radar.duration_s)

    @property
    def main_file(self) -> Path | None:
        return self.files.get(leading_role(self.sources))

    def wall_clock(self, time_s: float = 0.0) -> WallClock | None:
        if self.start is None or self.start.base not in ("unix", "local"):
            return None
        seconds = round(self.start.seconds + time_s, 6)
        return WallClock(seconds=seconds, is_utc=self.start.base == "unix", timezone=self.timezone)


def ingest_recording(
    study: Study,
    *,
    subject: str,
    scenario: str,
    radar: File | Mapping[str, File] | None = None,
    ecg: File | None = None,
    ppg: File | None = None,
    belt: File | None = None,
    beats: File | None = None,
    heart_rate: File | float | None = None,
    breath_rate: File | float | None = None,
    co2: File | None = None,
    flow: File | None = None,
    breaths: File | None = None,
    annotations: File | None = None,
    radar_options: Options = None,
    ecg_options: Options = None,
    ppg_options: Options = None,
    belt_options: Options = None,
    beats_options: Options = None,
    heart_rate_options: Options = None,
    breath_rate_options: Options = None,
    co2_options: Options = None,
    flow_options: Options = None,
    breaths_options: Options = None,
    annotations_options: Options = None,
    start: TypedTime = None,
    end: TypedTime = None,
    serial: str | None = None,
    simulated: bool = False,
    replace: bool = False,
) -> Ingested:
    """Read the files, put them on one clock and store them. On an error nothing is stored.

    `radar` is a file, several files by name, or None. A key of `radar_options` such as `left.rate_hz` serves one of
    several. `heart_rate` and `breath_rate` are each a monitor's rate series in a file, or one noted rate a minute.
    `start` and `end` are dates with times, and `serial` names the unit under test.
    `replace` lets new options or references take the place of an earlier take of the same data.
    """
    given = dict(locals())
    radars = {f"{RADAR}:{name}": file for name, file in radar.items()} if isinstance(radar, Mapping) else {RADAR: radar}
    files = radars | {role: given[role] for role in REFERENCE_ROLES}
    options = {role: given[f"{role}_options"] for role in ROLES}
    facts = {key: given[key] for key in ("subject", "scenario", "start", "end", "serial", "simulated", "replace")}
    return ingest_files(study, files, options, **facts)


def ingest_files(
    study: Study,
    files: Mapping[str, File | float | None],
    options: Mapping[str, Options],
    *,
    subject: str,
    scenario: str,
    start: TypedTime = None,
    end: TypedTime = None,
    serial: str | None = None,
    simulated: bool = False,
    replace: bool = False,
) -> Ingested:
    """As `ingest_recording`, with the files and their options keyed by role."""
    subject, scenario = study.checked_ids(subject, scenario)
    read = read_recording(study, files, options, start, end)
    recording, added = study.add_recording(
        subject=subject,
        scenario=scenario,
        signals=read.signals,
        sources=read.sources,
        files=read.files,
        simulated=simulated,
        replace=replace,
        duration_s=read.duration_s,
        start=read.wall_clock(),
        serial=serial,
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
    study: Study,
    files: Mapping[str, File | float | None],
    options: Mapping[str, Options],
    start: TypedTime = None,
    end: TypedTime = None,
) -> RecordingRead:
    """Read the files, which are keyed by role, and put them on one clock. Nothing is stored."""
    noted = {role: rate for role in RATE_ROLES if (rate := noted_bpm(files.get(role), role)) is not None}
    given = sorted((role for role in files if files[role] is not None), key=lambda role: not is_radar(role))
    paths = {role: Path(str(files[role])) for role in given if role not in noted}
    if not given:
        raise InputError("A take needs a radar, a reference or annotations. Name a file.")
    _check_options_have_files(paths, options)
    _check_radar_names(study, [radar_name(role) for role in paths if ":" in role])
    # Hashed first, so that a file which is still growing is noticed when it is copied.
    hashes = {path: file_sha256(path) for path in set(paths.values()) if path.is_file()}
    loaded = _loaded(study, paths, options, start)
    try:
        _check_lone_radar([each for role, each in loaded.items() if is_radar(role)], start)
        clock = take_clock(loaded, start, end, study.timezone)
    finally:  # Afterwards, since aligning uses options too.
        for each in loaded.values():
            each.reported()
    sources = {role: _source(each, hashes, clock.clocks[role], clock.spans_s[role]) for role, each in loaded.items()}
    is_radars_own = start is None and end is None and [*filter(is_radar, loaded)] == [RADAR]
    signals, sources = _within_take(clock, sources, keep_whole=is_radars_own)
    for role, rate_bpm in noted.items():
        signals[role] = RateSeries(times_s=np.array([0.0, clock.duration_s]), rates_bpm=np.full(2, rate_bpm))
        sources[role] = Source(
            file_name="",
            file_sha256="",
            format="noted",
            channel="",
            options={"rate_bpm": rate_bpm},
            clock="noted",
            start_s=0.0,
            end_s=clock.duration_s,
        )
    stored = {role: each.main_file for role, each in loaded.items() if role in sources}
    return RecordingRead(Signals.from_roles(signals), sources, stored, clock.start, clock.duration_s, clock.timezone)


def _within_take(
    clock: TakeClock, sources: Mapping[str, Source], *, keep_whole: bool
) -> tuple[dict[str, Signal], dict[str, Source]]:
    """Even with `keep_whole`, annotations are cut to the take, and so is a sheet that can hold other takes."""
    signals, kept = dict[str, Signal](), dict[str, Source]()
    for role, source in sources.items():
        whole, is_sheet = clock.signals[role], "rows" in source.options
        if keep_whole and not (is_sheet or isinstance(whole, Annotations)):
            signals[role], kept[role] = whole, source
            continue
        parts, described = cut_signals(clock.signals, {role: source}, 0.0, clock.duration_s)
        signals, kept, part = signals | parts, kept | described, parts.get(role)
        if part is None and is_sheet and not all("rows" in other.options for other in sources.values()):
            _log.warning("%s has no %s within the take, which is stored without it.", source.file_name, in_prose(role))
        elif part is None:
            raise InputError(f"{source.file_name} has no value within the take. Check the times, and their zones.")
        elif (
            isinstance(whole, Annotations)
            and isinstance(part, Annotations)
            and whole.label.size
            and not part.label.size
        ):
            _log.warning(
                "%s: none of its annotations lies within the take. Check its clock and zone.", source.file_name
            )
    return signals, kept


def _check_radar_names(study: Study, names: list[str]) -> None:
    """They become part of file names, so they must be safe and differ on Windows too."""
    for name in names:
        if not re.fullmatch(r"[^\W_][\w-]{0,23}", name):
            raise InputError(f"{name!r} cannot name a radar. Use up to 24 letters, digits, - and _, as in left.")
        known = [radar_name(role) for take in study.recordings() for role in take.radars]
        refuse_case_twin(name, [*known, *names], "radar")


def options_for(role: str, options: Mapping[str, Options]) -> dict[str, Any]:
    """Those of `radar` serve each named radar too, but for a key such as `left.rate_hz`, which serves that one."""
    if not is_radar(role):
        return dict(options.get(role) or {})
    shared = [(*key.rpartition(".")[::2], value) for key, value in (options.get(RADAR) or {}).items()]
    own = {key: value for wanted in ("", radar_name(role)) for name, key, value in shared if name == wanted}
    return own if role == RADAR else own | dict(options.get(role) or {})


def _check_options_have_files(paths: Mapping[str, Path], options: Mapping[str, Options]) -> None:
    named = [f"{RADAR}:{key.rpartition('.')[0]}" for key in options.get(RADAR) or {} if "." in key]
    for role in [*(role for role in options if options[role]), *named]:
        if role not in paths and not (role == RADAR and any(map(is_radar, paths))):
            raise InputError(f"There are options for the {role}, but no {role} file. Name it, or drop them.")


def _loaded(
    study: Study, paths: Mapping[str, Path], options: Mapping[str, Options], start: TypedTime
) -> dict[str, LoadedSignal[Any]]:
    """By the role that each turned out to have."""
    devices, found = read_devices(study), dict[str, LoadedSignal[Any]]()
    zone = {"default_timezone": study.timezone} if study.timezone else {}
    settings = {
        role: zone | with_device(options_for(role, options), RADAR if is_radar(role) else role, path, devices)
        for role, path in paths.items()
    }

    def load(role: str, own: dict[str, Any]) -> LoadedSignal[Any]:
        if role == "annotations":
            return load_annotations(paths[role], own)
        return load_radar_file(paths[role], own) if is_radar(role) else load_reference_file(paths[role], role, own)

    for role, loaded in loaded_with_dates(load, settings, paths, start).items():
        found_role = role if is_radar(role) else loaded.role
        if found_role != role and found_role in paths:
            raise InputError(f"{paths[role]} is a {found_role}, and so is {paths[found_role]}. Give only one of them.")
        found[found_role] = loaded
    return found


def _check_lone_radar(radars: list[LoadedSignal[Any]], start: TypedTime) -> None:
    if start is None and len(radars) == 1 and (radars[0].options.offset_s or radars[0].options.drift_ppm):
        raise InputError(
            f"{radars[0].path}: the radar sets the clock, so it takes no offset_s or drift_ppm. "
            "Set it on the reference."
        )


def store_device(study: Study, name: str, options: Mapping[str, Any]) -> None:
    """Keep a set of reader options in the study, to be used as the option `device`."""
    if not options or "device" in map(str.lower, options):
        raise InputError(f"The device {name} needs options of its own, such as rate_hz=20. Give at least one.")
    write_device(study, name, parse_options(options, study.path).model_dump(exclude_none=True))


def _source(loaded: LoadedSignal[Any], hashes: Mapping[Path, str], clock: Clock, span_s: tuple[float, float]) -> Source:
    signal, main = loaded.signal, loaded.main_file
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
        lost_s=lost_s(signal),
        notes=loaded.notes + loaded.options.unused_notes(),
        outline=outline(signal),
    )


def warn_of_doubts(study: Study, recording: Recording, files: Mapping[str, Path]) -> None:
    lead = leading_role(recording.sources)
    for role, source in recording.sources.items():
        if source.clock == "assumed":
            _log.warning(
                "%s shares no clock with the %s, so both are taken to start together. "
                "If they did not, set the option offset_s, or use `radarval sync`.",
                files[role],
                "radar" if lead == RADAR and recording.sources[lead].clock == "radar" else "take",
            )
        if is_radar(role) and (lack_s := recording.duration_s - (source.end_s - source.start_s)) > _NOTED_LACK_S:
            _log.warning(
                "%s lacks %.0f s of the take, which count against the coverage of its variants.", files[role], lack_s
            )
    if not len(study.windows(recording)):
        _log.warning(
            "%s lasts %.1f s, less than one window of %g s, so it will give no rates.",
            files.get(lead, recording.id),
            recording.duration_s,
            study.protocol.analysis.window_s,
        )
