"""One recording, from its files into a study."""

import logging
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..study import InputError, RadarSignal, Recording, Signals, Source, Study, Waveform
from ..study.hashing import file_sha256
from ..study.records import Clock
from .alignment import aligned
from .options import Options
from .reading import Reading, beats_reading, radar_reading, waveform_reading

_log = logging.getLogger("radarval")
File = str | PathLike[str]
ROLES = ("radar", "ecg", "belt", "beats")


class Ingested(NamedTuple):
    """`added` is False when the study already held the recording."""

    recording: Recording
    added: bool


def ingest_recording(
    study: Study,
    *,
    subject: str,
    scenario: str,
    radar: File,
    ecg: File | None = None,
    belt: File | None = None,
    beats: File | None = None,
    radar_options: Options = None,
    ecg_options: Options = None,
    belt_options: Options = None,
    beats_options: Options = None,
    simulated: bool = False,
    replace: bool = False,
) -> Ingested:
    """Read the files, put them on the radar's clock and store them. On an error nothing is stored.

    `replace` lets new options or references take the place of an earlier take of the same radar file.
    """
    subject, scenario = study.checked_ids(subject, scenario)
    given = {"ecg": (ecg, ecg_options), "belt": (belt, belt_options), "beats": (beats, beats_options)}
    for role, (file, options) in given.items():
        if options and file is None:
            raise InputError(f"There are options for the {role}, but no {role} file. Name it, or drop them.")
    files = {"radar": Path(radar)} | {role: Path(file) for role, (file, _) in given.items() if file is not None}
    # Hashed before reading, so that a file which is still growing is noticed when it is copied.
    hashes = {role: file_sha256(path) for role, path in files.items() if path.is_file()}

    radar_read = radar_reading(files["radar"], radar_options)
    if radar_read.options.offset_s:
        raise InputError(f"{radar}: the radar sets time 0, so it takes no offset_s. Set it on the reference.")
    signals: dict[str, Any] = {"radar": radar_read.reported()}
    sources = {"radar": _source(radar_read, hashes["radar"], "radar", (0.0, radar_read.signal.duration_s))}
    for role, path in list(files.items())[1:]:
        options = given[role][1]
        reading: Reading[Any] = (
            beats_reading(path, options) if role == "beats" else waveform_reading(path, role, options)
        )
        reading.reported()
        signals[role], clock = aligned(reading, radar_read)
        sources[role] = _source(reading, hashes[role], clock, signals[role].span_s)

    recording, added = study.add_recording(
        subject=subject,
        scenario=scenario,
        signals=Signals(**signals),
        sources=sources,
        files=files,
        simulated=simulated,
        replace=replace,
    )
    if added:
        _warn_of_doubts(study, recording, files)
    return Ingested(recording, added)


def _source(reading: Reading[Any], sha256: str, clock: Clock, span_s: tuple[float, float]) -> Source:
    signal, lost_s = reading.signal, 0.0
    if isinstance(signal, RadarSignal):
        lost_s = signal.lost.sum() / signal.rate_hz
    elif isinstance(signal, Waveform):
        lost_s = (~np.isfinite(signal.samples)).sum() / signal.rate_hz
    return Source(
        file_name=reading.path.name,
        file_sha256=sha256,
        format=reading.format,
        channel=reading.channel,
        options=reading.options.model_dump(exclude_none=True),
        clock=clock,
        start_s=span_s[0],
        end_s=span_s[1],
        lost_s=float(lost_s),
        notes=reading.notes,
    )


def _warn_of_doubts(study: Study, recording: Recording, files: dict[str, Path]) -> None:
    for role, source in recording.sources.items():
        if source.clock == "assumed":
            _log.warning(
                "%s shares no clock with the radar, so both are taken to start together. "
                "If they did not, set the option offset_s.",
                files[role],
            )
    if not len(study.windows(recording)):
        _log.warning(
            "%s lasts %.1f s, less than one window of %g s, so it will give no rates.",
            files["radar"],
            recording.duration_s,
            study.protocol.analysis.window_s,
        )
