"""One long recording, cut into scenarios by the session's log."""

import logging
import math
from collections.abc import Mapping
from typing import Literal

import numpy as np

from ...study import InputError, RadarSignal, Session, SessionLog, Signals, Study
from ...study.disk.records import SessionCut
from ...study.sessions.times import moment_s, shown_time
from ...study.signals import is_radar
from ...study.signals.paging import pieces
from ...study.trail.sessions import PAUSED, Attempt
from ..reader_support.options import Options
from ..text.dates import DAY_S
from .cutting import REFERENCE_MARGIN_S as REFERENCE_MARGIN_S
from .cutting import cut_signals
from .recording import File, Ingested, RecordingRead, checking_reuse, read_recording, warn_of_doubts

_log = logging.getLogger("radarval")
_TOLERATED_LACK_S = 1.0
Placement = Literal["stamps", "stated", "sync tap", "elapsed"]


def ingest_session(
    study: Study,
    subject: str,
    files: Mapping[str, File | None],
    *,
    options: Mapping[str, Options] | None = None,
    session: int | None = None,
    radar_start: str | None = None,
    sync_tap_s: float | None = None,
    simulated: bool = False,
    replace: bool = False,
    serial: str | None = None,
) -> list[Ingested]:
    """Store a take for each completed scenario that the files cover. `files` and `options` are keyed by role.

    The log is tied to the file by the file's own stamps, unless `radar_start` gives the time of its first frame on the
    log's clock, or `sync_tap_s` the second of the file at which the log's first sync tap shows. Without a radar, both
    are of the earliest reference.
    """
    logged = _chosen_session(study, subject, session)
    read = read_recording(study, files, options or {})
    if any(source.clock == "noted" for source in read.sources.values()):
        raise InputError("One noted rate cannot stand for a whole session. Give a series of rates, or use `ingest`.")
    zero_s, placed_by = radar_start_s(read, logged, radar_start, sync_tap_s)
    _report_uncovered(
        study, read, logged, zero_s, [each for each in logged.completed if _stretch_s(read, each, zero_s)]
    )
    return store_cuts(
        study, logged, read, logged.completed, zero_s, placed_by, simulated=simulated, replace=replace, serial=serial
    )


def store_cuts(
    study: Study,
    logged: Session,
    read: RecordingRead,
    attempts: list[Attempt],
    zero_s: float,
    placed_by: Placement,
    *,
    simulated: bool,
    replace: bool = False,
    serial: str | None = None,
) -> list[Ingested]:
    """A take for each of the attempts that the files cover, which begin at `zero_s` of the log."""
    log, done = SessionLog(study, logged.subject), list[Ingested]()
    for attempt in attempts:
        if not (stretch_s := _stretch_s(read, attempt, zero_s)):
            continue
        start_s, duration_s = stretch_s
        signals, sources = cut_signals(read.signals.by_role(), read.sources, start_s, duration_s)
        for role in (role for role in read.sources if role not in sources):
            _log.warning("%s does not cover %s, which is stored without it.", read.files[role], attempt.scenario)
        cut = SessionCut(
            session=logged.number,
            logged_start_s=attempt.start_s,
            origin_s=round(zero_s + start_s, 6),
            file_start_s=round(start_s, 6),
            placed_by=placed_by,
            partial=attempt.length_s - duration_s > _TOLERATED_LACK_S,
        )
        recording, added = study.add_recording(
            subject=logged.subject,
            scenario=attempt.scenario,
            signals=Signals.from_roles(signals),
            sources=sources,
            files={role: read.files[role] for role in sources},
            simulated=simulated,
            replace=replace,
            cut=cut,
            duration_s=duration_s,
            start=read.wall_clock(start_s) if logged.utc_offset_s is None else None,
            serial=serial,
        )
        if cut.partial:
            _log.warning(
                "%s holds only %.0f s of the %.0f s of %s.",
                read.main_file,
                duration_s,
                attempt.length_s,
                attempt.scenario,
            )
        if added and (not done or not len(study.windows(recording))):  # Doubts about the clocks hold for every take.
            warn_of_doubts(study, recording, read.files)
        log.warn_of_overrun(logged, attempt)
        for correction in study.corrections(recording) if added else ():
            if correction.reason == PAUSED:
                _log.warning("%s: %s, as it was %s.", recording.id, correction.description, PAUSED)
        done.append(Ingested(recording, added))
    with checking_reuse(study) as subjects:
        subjects.add(logged.subject)
    return done


def _chosen_session(study: Study, subject: str, number: int | None) -> Session:
    session = SessionLog(study, subject).numbered(number)
    if session.running:
        _log.warning(
            "%s has no end in the log, and is left out. Use `radarval session end --at`.", session.running.scenario
        )
    if not session.completed:
        raise InputError(f"Session {session.number} of {session.subject!r} has no completed scenario. Log one first.")
    return session


def radar_start_s(
    read: RecordingRead, session: Session, radar_start: str | float | None, sync_tap_s: float | None
) -> tuple[float, Placement]:
    """The time of the radar's first frame, or else of the earliest reference's start, on the log's clock."""
    file, first_s = read.main_file, session.completed[0].start_s
    if sync_tap_s is not None:
        if radar_start is not None:
            raise InputError("--radar-start and --sync-tap both place the log. Give one of them.")
        if session.first_tap_s is None:
            raise InputError(f"The session of {session.subject!r} has no sync tap. Give --radar-start instead.")
        if not 0 <= sync_tap_s <= read.duration_s:
            raise InputError(f"{file} has no second {sync_tap_s:g}. Give the tap's time from the file's first frame.")
        return session.first_tap_s - sync_tap_s, "sync tap"
    if session.utc_offset_s is None:
        if radar_start is not None:
            raise InputError("The paper log counts seconds from the radar's start. Leave --radar-start out.")
        return 0.0, "elapsed"
    if radar_start is not None:
        return moment_s(radar_start, first_s, session.utc_offset_s), "stated"
    if read.start is None or read.start.base == "relative":
        raise InputError(
            f"{file} does not say when it began, so the log cannot be placed on it. Give --radar-start with the time "
            "of its first frame, or --sync-tap with the second at which the first sync tap shows."
        )
    start_s = read.start.seconds - (0 if read.start.base == "unix" else session.utc_offset_s)
    if read.start.base == "time-of-day":
        start_s += DAY_S * round((first_s - start_s) / DAY_S)
    return start_s, "stamps"


def _stretch_s(read: RecordingRead, attempt: Attempt, zero_s: float) -> tuple[float, float] | None:
    """Where the attempt begins in the files, and how long its take lasts. None if they do not hold it."""
    start_s, signals = attempt.start_s - zero_s, read.signals.by_role()
    radars = [signal for signal in signals.values() if isinstance(signal, RadarSignal)]
    if not radars:  # The take lasts as logged, however few readings lie in it.
        parts, _ = cut_signals(signals, read.sources, start_s, attempt.length_s)
        return (start_s, attempt.length_s) if parts.keys() - {"annotations"} or parts.keys() == signals.keys() else None
    rate_hz = radars[0].rate_hz
    first = round(start_s * rate_hz)
    stop = first + math.ceil(round(attempt.length_s * rate_hz, 2))
    first, stop = max(first, 0), min(stop, round(read.duration_s * rate_hz))
    stretch_s = first / rate_hz, (stop - first) / rate_hz
    if stretch_s[1] <= _TOLERATED_LACK_S:
        return None
    parts, _ = cut_signals(signals, {role: read.sources[role] for role in filter(is_radar, signals)}, *stretch_s)
    frames = (piece for part in parts.values() if isinstance(part, RadarSignal) for piece in pieces(part.samples))
    return stretch_s if any(np.isfinite(piece).any() for piece in frames) else None


def _report_uncovered(
    study: Study, read: RecordingRead, session: Session, zero_s: float, covered: list[Attempt]
) -> None:
    file, attempts = read.main_file, session.completed
    if not covered:
        hours = round((attempts[0].start_s - zero_s) / 3600)
        hint = (
            f" That is about {abs(hours)} h, as if the clocks were in different time zones."
            if 0 < abs(hours) <= 26
            else ""
        )
        times = [shown_time(session, s) for s in (zero_s, zero_s + read.duration_s, attempts[0].start_s)]
        raise InputError(
            f"{file} runs from {times[0]} to {times[1]}, and holds no scenario of the session, which began at "
            f"{times[2]}.{hint} Check the file and --session, or give --radar-start."
        )
    stored = {r.cut.logged_start_s for r in study.recordings() if r.cut and r.subject == session.subject}
    if missing := [a.scenario for a in attempts if a not in covered and a.start_s not in stored]:
        _log.warning("%s does not cover %s. Ingest the file that does in the same way.", file, ", ".join(missing))
