"""Exclusions and corrections. They are entries in the log, so recorded data never changes and each can be undone."""

import math
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from ...base.errors import InputError, choices_hint
from ..disk.atomic import atomic_path, discard, write_bytes
from ..disk.layout import Layout
from ..disk.records import ClockMethod, Correction, Kind, Recording
from ..signals import VITALS, Vital
from .audit import UNDO, add_entry, checked_reason
from .sessions import DISCARDED, PAUSED
from .view import read_trail

Draft = tuple[Kind, dict[str, Any]]
"""A correction that is checked and not yet logged, with its details."""
_MOST_DRIFT_PPM = 50_000


def read_corrections(layout: Layout, recording: str | None = None) -> list[Correction]:
    """The corrections come oldest first, and undone ones are among them."""
    return read_trail(layout).corrections_of(recording)


def add_correction(layout: Layout, recording: Recording, kind: Kind, reason: str, **given: Any) -> Correction:
    """Log it, unless the same is in force already. The caller holds the study's lock."""
    details = {key: value for key, value in given.items() if value is not None}
    standing = [c for c in read_corrections(layout, recording.id) if not c.undone]
    if kind == "clock":
        standing = [c for c in standing if c.kind == kind and c.role == details["role"]][-1:]
    elif kind.endswith("-beat"):  # Their order matters, so only the last can be a repeat.
        standing = standing[-1:]
    for earlier in standing:
        follows_log = earlier.reason in (PAUSED, DISCARDED) and earlier.reason != reason
        if earlier.kind == kind and not follows_log and all(getattr(earlier, key) == given[key] for key in given):
            return earlier
    note = {"reason": checked_reason(reason)}
    add_entry(layout, kind, {"recording": recording.id} | details, subject=recording.subject, note=note)
    return read_corrections(layout, recording.id)[-1]


def undo_correction(layout: Layout, number: int, reason: str) -> Correction:
    """The caller holds the study's lock."""
    correction = read_trail(layout).corrections.get(number)
    if correction is None:
        raise InputError(f"{layout.root} has no correction {number}. `radarval correct list` shows their numbers.")
    if not correction.undone:
        details = {"entry": number, "recording": correction.recording}
        add_entry(layout, UNDO, details, subject=correction.subject, note={"reason": checked_reason(reason)})
    return read_trail(layout).corrections[number]


def add_batch(
    layout: Layout, recording: Recording, drafts: Iterable[Draft], reason: str, batch: str
) -> list[Correction]:
    """Log all or none, unless a batch of that name is logged already. The caller holds the study's lock."""
    if not read_batch(layout, recording, batch):
        with _all_or_none(layout) as staged:
            for kind, details in drafts:
                add_correction(staged, recording, kind, reason, **details, batch=batch)
    return read_batch(layout, recording, batch)


def undo_batch(layout: Layout, recording: Recording, batch: str, reason: str) -> list[Correction]:
    """Undo all or none of what still stands of it. The caller holds the study's lock."""
    if not (members := read_batch(layout, recording, batch)):
        raise InputError(f"{recording.id} has no batch {batch!r}. `radarval correct list` shows its corrections.")
    with _all_or_none(layout) as staged:
        return [undo_correction(staged, member.number, reason) for member in members]


def read_batch(layout: Layout, recording: Recording, batch: str) -> list[Correction]:
    return [correction for correction in read_corrections(layout, recording.id) if correction.batch == batch]


@dataclass(frozen=True)
class _Staged(Layout):
    """The study with a copy of its log."""

    copy: Path

    @property
    def log(self) -> Path:
        return self.copy

    @property
    def log_head(self) -> Path:
        return self.copy.with_name(f"{self.copy.name}-head")


@contextmanager
def _all_or_none(layout: Layout) -> Iterator[Layout]:
    """Entries go to a copy of the log, which takes its place in one step. A note without its entry is never read."""
    with atomic_path(layout.log) as copy:
        staged = _Staged(layout.root, copy)
        try:
            shutil.copy(layout.log, staged.log)
            shutil.copy(layout.log_head, staged.log_head)
            yield staged
            head = staged.log_head.read_bytes()
        finally:
            discard(staged.log_head)
    with suppress(OSError):  # The entries stand, and a head that lags catches up with the next one.
        write_bytes(layout.log_head, head)


def checked_vital(vital: str) -> Vital:
    for known in VITALS:
        if vital == known:
            return known
    raise InputError(f"{vital!r} is no vital sign. {choices_hint(vital, VITALS)}")


def checked_span(recording: Recording, start_s: float | None, end_s: float | None) -> dict[str, float]:
    """An end that is not given is the recording's."""
    start_s, end_s = 0.0 if start_s is None else float(start_s), recording.duration_s if end_s is None else float(end_s)
    if not (0 <= start_s < end_s < math.inf and start_s < recording.duration_s):
        raise InputError(
            f"{start_s:g} to {end_s:g} s is no span of {recording.id}, which runs from 0 to "
            f"{recording.duration_s:g} s. Give a start within it and a later end."
        )
    return {"start_s": start_s, "end_s": end_s}


def checked_clock(
    recording: Recording, role: str, offset_s: float, drift_ppm: float, method: str, confidence: float | None
) -> dict[str, Any]:
    references = [name for name in recording.references if recording.sources[name].clock != "noted"]
    if role not in references:
        hint = choices_hint(role, references) if references else "It has none."
        raise InputError(f"{recording.id} has no reference {role!r} with a clock to correct. {hint}")
    if method not in get_args(ClockMethod):
        raise InputError(f"{method!r} is no way to find a clock. {choices_hint(method, get_args(ClockMethod))}")
    if not (math.isfinite(offset_s) and abs(drift_ppm) <= _MOST_DRIFT_PPM and math.isfinite(confidence or 0)):
        raise InputError(
            f"An offset of {offset_s:g} s with a drift of {drift_ppm:g} ppm is not possible. "
            f"Give numbers, and a drift within {_MOST_DRIFT_PPM} ppm."
        )
    source, scale = recording.sources[role], 1 + drift_ppm * 1e-6
    if source.end_s * scale + offset_s <= 0 or source.start_s * scale + offset_s >= recording.duration_s:
        what = "radar" if recording.radars else "take"
        raise InputError(f"Moved by {offset_s:g} s, the {role} of {recording.id} misses the {what}. Check the offset.")
    numbers = {"offset_s": offset_s, "drift_ppm": drift_ppm, "confidence": confidence}
    return {"role": role, "method": method} | {k: None if v is None else float(v) for k, v in numbers.items()}
