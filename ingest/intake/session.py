"""One long recording, cut into scenarios by the session's log."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace as changed
from typing import Any, Literal

import numpy as np

from ...study import InputError, Session, SessionLog, Signals, Source, Study, Waveform
from ...study.disk.records import SessionCut
from ...study.sessions.times import moment_s, shown_time
from ...study.signals import Reference
from ...study.signals.paging import pieces
from ...study.trail.sessions import PAUSED, Attempt
from ..reader_support.options import Options
from ..text.dates import DAY_S
from .recording import File, Ingested, RecordingRead, checking_reuse, read_recording, warn_of_doubts

_log = logging.getLogger("radarval")
REFERENCE_MARGIN_S = 30.0
"""Kept on either side of a scenario, so that its reference still covers it after a correction of the clock."""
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
) -> list[Ingested]:
    """Store a take for each completed scenario that the radar's file covers. `files` and `options` are keyed by role.

    The log is tied to the file by the file's own stamps, unless `radar_start` gives the time of its first frame on the
    log's clock, or `sync_tap_s` the second of the file at which the log's first sync tap shows.
    """
    logged = _chosen_session(study, subject, session)
    if files.get("radar") is None:
        raise InputError("There is no radar file. Name it with --radar.")
    read = read_recording(study, files, options or {})
    if any(source.clock == "noted" for source in read.sources.values()):
        raise InputError("One noted rate cannot stand for a whole session. Give a series of rates, or use `ingest`.")
    zero_s, placed_by = radar_start_s(read, logged, radar_start, sync_tap_s)
    _report_uncovered(study, read, logged, zero_s, [each for each in logged.completed if _frames(read, each, zero_s)])
    return store_cuts(study, logged, read, logged.completed, zero_s, placed_by, simulated=simulated, replace=replace)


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
) -> list[Ingested]:
    """A take for each of the attempts that the radar's file covers, which begins at `zero_s` of the log."""
    log, done = SessionLog(study, logged.subject), list[Ingested]()
    frames = {attempt: found for attempt in attempts if (found := _frames(read, attempt, zero_s))}
    for attempt, (first, stop) in frames.items():
        start_s, end_s = first / read.radar.rate_hz, stop / read.radar.rate_hz
        signals, sources = _cut(read, first, stop, attempt.scenario)
        cut = SessionCut(
            session=logged.number,
            logged_start_s=attempt.start_s,
            origin_s=round(zero_s + start_s, 6),
            file_start_s=round(start_s, 6),
            placed_by=placed_by,
            partial=attempt.length_s - (end_s - start_s) > _TOLERATED_LACK_S,
        )
        recording, added = study.add_recording(
            subject=logged.subject,
            scenario=attempt.scenario,
            signals=signals,
            sources=sources,
            files={role: read.files[role] for role in sources},
            simulated=simulated,
            replace=replace,
            cut=cut,
        )
        if cut.partial:
            _log.warning(
                "%s holds only %.0f s of the %.0f s of %s.",
                read.files["radar"],
                end_s - start_s,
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
    """The time of the radar's first frame on the log's clock."""
    file, first_s = read.files["radar"], session.completed[0].start_s
    if sync_tap_s is not None:
        if radar_start is not None:
            raise InputError("--radar-start and --sync-tap both place the log. Give one of them.")
        if session.first_tap_s is None:
            raise InputError(f"The session of {session.subject!r} has no sync tap. Give --radar-start instead.")
        if not 0 <= sync_tap_s <= read.radar.duration_s:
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


def _frames(read: RecordingRead, attempt: Attempt, zero_s: float) -> tuple[int, int] | None:
    radar = read.radar
    first = round((attempt.start_s - zero_s) * radar.rate_hz)
    stop = first + math.ceil(round(attempt.length_s * radar.rate_hz, 2))
    first, stop = max(first, 0), min(stop, len(radar.samples))
    enough = (stop - first) / radar.rate_hz > _TOLERATED_LACK_S and any(
        np.isfinite(part).any() for part in pieces(radar.samples[first:stop])
    )
    return (first, stop) if enough else None


def _report_uncovered(
    study: Study, read: RecordingRead, session: Session, zero_s: float, covered: list[Attempt]
) -> None:
    file, attempts = read.files["radar"], session.completed
    if not covered:
        hours = round((attempts[0].start_s - zero_s) / 3600)
        hint = (
            f" That is about {abs(hours)} h, as if the clocks were in different time zones."
            if 0 < abs(hours) <= 26
            else ""
        )
        times = [shown_time(session, s) for s in (zero_s, zero_s + read.radar.duration_s, attempts[0].start_s)]
        raise InputError(
            f"{file} runs from {times[0]} to {times[1]}, and holds no scenario of the session, which began at "
            f"{times[2]}.{hint} Check the file and --session, or give --radar-start."
        )
    stored = {r.cut.logged_start_s for r in study.recordings() if r.cut and r.subject == session.subject}
    if missing := [a.scenario for a in attempts if a not in covered and a.start_s not in stored]:
        _log.warning("%s does not cover %s. Ingest the file that does in the same way.", file, ", ".join(missing))


def _cut(read: RecordingRead, first: int, stop: int, scenario: str) -> tuple[Signals, dict[str, Source]]:
    whole = read.radar
    radar = changed(whole, samples=whole.samples[first:stop])
    signals: dict[str, Any] = {"radar": radar}
    facts = {"radar": {"start_s": 0.0, "end_s": radar.duration_s, "lost_s": float(radar.lost.sum() / radar.rate_hz)}}
    for role in list(read.sources)[1:]:
        part = _part_of(getattr(read.signals, role).shifted(-first / whole.rate_hz), radar.duration_s)
        if part is None:
            _log.warning("%s does not cover %s, which is stored without it.", read.files[role], scenario)
            continue
        lost_s = (~np.isfinite(part.samples)).sum() / part.rate_hz if isinstance(part, Waveform) else 0.0
        signals[role] = part
        facts[role] = {"start_s": float(part.span_s[0]), "end_s": float(part.span_s[1]), "lost_s": float(lost_s)}
    return Signals(**signals), {role: read.sources[role].model_copy(update=facts[role]) for role in signals}


def _part_of(reference: Reference, duration_s: float) -> Reference | None:
    start_s, end_s = -REFERENCE_MARGIN_S, duration_s + REFERENCE_MARGIN_S
    if reference.span_s[1] <= 0 or reference.span_s[0] >= duration_s:
        return None
    if isinstance(reference, Waveform):
        first, stop = (max(0, round((time_s - reference.start_s) * reference.rate_hz)) for time_s in (start_s, end_s))
        return changed(reference, samples=reference.samples[first:stop]).shifted(first / reference.rate_hz)
    if ((reference.times_s >= start_s) & (reference.times_s <= end_s)).sum() < 2:
        return None
    return reference.between(start_s, end_s)
