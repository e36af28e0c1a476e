"""Cutting a session's files again, from the study's own copies, after its log has changed."""

import logging
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...base.errors import list_names
from ...study import InputError, Recording, Source, Study
from ...study.disk.atomic import scratch_folder
from ...study.disk.layout import Layout
from ...study.signals import RadarSignal, is_radar
from ...study.trail.cut_takes import LoggedTake, Uncut, uncut_attempts
from ...study.trail.takes import read_takes
from ..extraction.loading import load_radar_file
from .recording import Ingested, RecordingRead, read_recording
from .session import radar_start_s, store_cuts

_log = logging.getLogger("radarval")


def recut_sessions(study: Study) -> list[Ingested]:
    """Store a new take for each attempt whose times or scenario were changed after its ingest.

    The files are read, and tied to the log, as they were then. A move that was interrupted is finished first.
    """
    study.finish_moves()
    done, tried = list[Ingested](), set[tuple[str, int, str]]()
    for uncut in _uncut(study):
        for earlier in reversed(uncut.earlier):
            key = earlier.take.subject, earlier.cut.session, earlier.take.main_source.file_sha256
            if key not in tried:
                tried.add(key)
                done += _recut_file(study, earlier)
    if left := [f"{each.attempt.scenario}/{each.session.subject}" for each in _uncut(study)]:
        raise InputError(
            f"The files in the study do not cover {list_names(left)} as now logged. Correct the times, ingest the "
            "file that does with `radarval session ingest`, or discard the attempt."
        )
    return done


def _uncut(study: Study) -> list[Uncut]:
    layout = Layout(study.path.absolute())
    return list(uncut_attempts(layout, read_takes(layout)))


def _recut_file(study: Study, earlier: LoggedTake) -> list[Ingested]:
    take, cut, session = earlier.take, earlier.cut, earlier.history.now
    if not (attempts := [uncut.attempt for uncut in _uncut(study) if uncut.session == session]):
        return []
    zero_s, tap_s = cut.origin_s - cut.file_start_s, earlier.as_cut.first_tap_s
    sources = _sources(study, take)
    with scratch_folder() as folder, _told_by_own_names(folder):
        files = {role: _restored(study, source, folder / re.sub(r"\W", "_", role)) for role, source in sources.items()}
        options = {role: _options(source) for role, source in sources.items()}
        for role in filter(is_radar, sources):
            parts = len(sources[role].companions)
            if parts and len(load_radar_file(files[role], options[role]).files) <= parts:
                files[role] = files[role].parent  # It was a folder of parts.
        read = read_recording(study, files, options)
        _check_same_radar(study, read, earlier)
        placing = radar_start_s(
            read,
            session,
            zero_s if cut.placed_by == "stated" else None,
            tap_s - zero_s if cut.placed_by == "sync tap" and tap_s is not None else None,
        )
        return store_cuts(study, session, read, attempts, *placing, simulated=take.simulated, serial=take.serial)


@contextmanager
def _told_by_own_names(folder: Path) -> Iterator[None]:
    """Warnings must not name a folder that is about to go."""
    scratch = re.compile(re.escape(str(folder)) + r"[/\\]\w+[/\\](in[/\\])*")

    def shorten(record: logging.LogRecord) -> bool:
        record.msg, record.args = scratch.sub("", record.getMessage()), ()
        return True

    _log.addFilter(shorten)
    try:
        yield
    finally:
        _log.removeFilter(shorten)


def _sources(study: Study, take: Recording) -> dict[str, Source]:
    """A take lacks a reference that did not cover it, which its neighbours may have."""
    wanted = take.subject, take.main_source.file_sha256
    same = [each for each in study.recordings() if (each.subject, each.main_source.file_sha256) == wanted]
    return {role: source for each in [*same, take] if each.cut for role, source in each.sources.items()}


def _options(source: Source) -> Mapping[str, object]:
    """They hold the named device's options as these were at ingest."""
    return {name: value for name, value in source.options.items() if name != "device"}


def _restored(study: Study, source: Source, folder: Path) -> Path:
    """The file and its companions under their own names, by which formats are told and parts are found."""
    if not study.original_path(source).is_file():
        raise InputError(f"The study no longer has {source.file_name}. Give the files to `radarval session ingest`.")
    folder = folder.joinpath(*["in"] * max((name.count("../") for name in source.companions), default=0))
    for name, sha256 in {source.file_name: source.file_sha256, **source.companions}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(Layout(study.path).original(sha256), folder / name)
    return folder / source.file_name


def _check_same_radar(study: Study, read: RecordingRead, earlier: LoggedTake) -> None:
    for role in earlier.take.radars:
        stored, whole = study.load_radar(earlier.take, role), read.signals.by_role()[role]
        assert isinstance(whole, RadarSignal)
        began_s = earlier.cut.file_start_s + earlier.take.sources[role].start_s - read.sources[role].start_s
        first = round(began_s * whole.rate_hz)
        if not np.array_equal(whole.samples[first : first + len(stored.samples)], stored.samples, equal_nan=True):
            raise InputError(
                f"The radar's file of {earlier.take.id} no longer reads as it did at ingest. "
                "Give the files to `radarval session ingest` again."
            )
