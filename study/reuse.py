"""Files, and stretches of files or of the clock, that are used for two subjects."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.errors import InputError, list_names
from .disk.records import Correction, Recording, Source
from .reader import StudyReader
from .signals import RATE_ROLES, REFERENCE_ROLES, VITALS, EventTimes, Waveform, in_prose, is_radar
from .signals.outline import alike_outlines, outline

_TOLERATED_OVERLAP_S = 2.0
_CHOOSING_OPTIONS = ("sheet", "block", "angle_deg", "rows")  # Like the channel, they tell two people in a file apart.
_UNTELLING_ROLES = (*RATE_ROLES, "annotations")
_MOST_OUTLINED_AFTERWARDS = 100
_PROBE_VALUES = 16
_MOST_TOLD = 10
_Attempt = tuple[float, float, str, str]  # Its start, end, subject and scenario.
_NAMES = {"beats": "beat", "breaths": "breath", "heart_rate": "heart rate", "breath_rate": "breathing rate"}


@dataclass(frozen=True, eq=False)
class _Use:
    """The part of one signal that lies within a take. `shift_s` is a later correction of its clock."""

    study: StudyReader
    take: Recording
    role: str
    shift_s: float

    @property
    def source(self) -> Source:
        return self.take.sources[self.role]

    @cached_property
    def span_s(self) -> tuple[float, float]:
        """In the times of the stored signal."""
        return max(self.source.start_s, -self.shift_s), min(self.source.end_s, self.take.duration_s - self.shift_s)

    @cached_property
    def zeros_s(self) -> dict[str, float]:
        """Where the take's time 0 lies, on each scale that is known for it, the surest first."""
        cut, source = self.take.cut, self.source
        if cut is None:
            return {"file": source.trimmed_s - source.start_s}
        if source.clock != "stamps":
            return {"file": cut.file_start_s - source.options.get("offset_s", 0.0)}
        in_log = {} if cut.placed_by == "elapsed" else {"log": cut.origin_s}
        return {self.take.main_source.file_sha256 or self.take.id: cut.file_start_s} | in_log

    @cached_property
    def values(self) -> bytes:
        """Of a reference. Repeats are left out, since a flat line would be found anywhere."""
        signal = self.study.load_reference(self.take, self.role)
        if isinstance(signal, Waveform):
            first, stop = (round((time_s - signal.start_s) * signal.rate_hz) for time_s in self.span_s)
            values = signal.samples[first:stop]
        else:
            used = (signal.times_s >= self.span_s[0]) & (signal.times_s <= self.span_s[1])
            intervals_s = np.diff(signal.times_s[used]).round(4)
            values = intervals_s if isinstance(signal, EventTimes) else signal.rates_bpm[used]
        values = values[np.isfinite(values)].astype(np.float64)
        return bytes(values[np.diff(values, prepend=np.inf) != 0].tobytes())

    def overlaps(self, other: "_Use") -> bool:
        """Given that both come from the same data."""
        if (
            self.role not in _UNTELLING_ROLES
            and self.take.signals[self.role].content_sha256 == other.take.signals[other.role].content_sha256
        ):
            return _overlap(self.span_s, other.span_s)
        for scale, zero_s in self.zeros_s.items():
            if scale in other.zeros_s:
                apart_s = other.zeros_s[scale] - zero_s
                return _overlap(self.span_s, (other.span_s[0] + apart_s, other.span_s[1] + apart_s))
        if any(is_radar(role) or role == "annotations" for role in (self.role, other.role)):
            return False
        size = _PROBE_VALUES * np.dtype(np.float64).itemsize
        return any(len(a.values) >= size and a.values[:size] in b.values for a, b in ((self, other), (other, self)))


@dataclass(frozen=True)
class Reuse:
    """Takes of more than one subject that rest on the same data."""

    role: str
    takes: tuple[Recording, ...]
    file_names: tuple[str, ...]

    def __str__(self) -> str:
        files = f" ({list_names(self.file_names)})" * bool(self.file_names)
        other_remedy = "" if is_radar(self.role) else ", or `--replace` its reference"
        return (
            f"The same {_NAMES.get(self.role, in_prose(self.role))} data{files} is used for more than one subject, in: "
            f"{list_names(take.id for take in self.takes)}. Exclude the wrong take{other_remedy}."
        )


def reuse_warnings(study: StudyReader, subjects: Collection[str] | None = None) -> list[str]:
    """What counts for two subjects as the study stands; with `subjects`, only where one of those is concerned."""
    takes = study.recordings()
    found = [
        str(reuse)
        for reuse in find_reuse(study, takes)
        if subjects is None or any(take.subject in subjects for take in reuse.takes)
    ]
    found += [
        f"The session logs of {first} and {second} overlap in time. Unless there were two set-ups, check the IDs and "
        "times with `radarval session show`."
        for first, second in _logged_at_once(study, takes)
        if subjects is None or first in subjects or second in subjects
    ]
    untold = len(found) - _MOST_TOLD
    return found[:_MOST_TOLD] + [f"There are {untold} more cases of data used for two subjects."] * (untold > 0)


def find_reuse(study: StudyReader, takes: list[Recording], *, also_excluded: Collection[str] = ()) -> list[Reuse]:
    """Among `takes`. What is wholly excluded is no use, except in the takes whose IDs are `also_excluded`."""
    corrections: dict[str, list[Correction]] = defaultdict(list)
    for correction in study.corrections():
        corrections[correction.recording] += [correction] * (not correction.undone)
    uses = [
        _Use(study, take, role, _shift_s(corrections[take.id], role))
        for take in takes
        for role, source in take.sources.items()
        if source.clock != "noted" and (take.id in also_excluded or not _is_excluded(corrections[take.id], take, role))
    ]
    found = []
    for group in _of_same_data(uses):
        if len({use.take.subject for use in group}) > 1:
            shared = [a for a in group if any(a.take.subject != b.take.subject and a.overlaps(b) for b in group)]
            names = tuple(dict.fromkeys(use.source.file_name for use in shared if use.source.file_name))
            found += [Reuse(shared[0].role, tuple(use.take for use in shared), names)] if shared else []
    return found


def _shift_s(corrections: list[Correction], role: str) -> float:
    clocks = [correction for correction in corrections if correction.kind == "clock" and correction.role == role]
    return float(clocks[-1].on_radar_clock(0.0)) if clocks else 0.0


def _is_excluded(corrections: list[Correction], take: Recording, role: str) -> bool:
    served = [vital for vital in VITALS if is_radar(role) or REFERENCE_ROLES[role].vital in (None, vital)]
    whole = {
        correction.vital
        for correction in corrections
        if correction.kind.startswith("exclude")
        and (correction.start_s or 0) <= 0
        and (correction.end_s is None or correction.end_s >= take.duration_s)
    }
    return None in whole or whole.issuperset(served)


def _of_same_data(uses: list[_Use]) -> list[list[_Use]]:
    """Grouped by a file's bytes and channel, by the stored values, or by the outline."""
    leaders: dict[Hashable, Hashable] = {}

    def leader(key: Hashable) -> Hashable:
        while leaders.setdefault(key, key) != key:
            leaders[key] = leaders[leaders[key]]
            key = leaders[key]
        return key

    outlines = _outlines(uses)
    links: list[tuple[Hashable, Hashable]] = [*alike_outlines(outlines.values())]
    for use in uses:
        source = use.source
        chosen = (source.channel, *(source.options.get(key) for key in _CHOOSING_OPTIONS))
        in_file = source.file_sha256 and (source.file_sha256, *sorted(source.companions.values()), *chosen)
        # Two monitors can well show the same steady rate, and two people can have the same annotations.
        stored = use.role not in _UNTELLING_ROLES and use.take.signals[use.role].content_sha256
        outlined = "angle_deg" not in source.options and outlines[use]
        links += [(use, key) for key in (in_file, stored, outlined) if key]
    for one, other in links:
        leaders[leader(one)] = leader(other)
    groups = defaultdict(list)
    for use in uses:
        groups[leader(use)].append(use)
    return list(groups.values())


def _outlines(uses: list[_Use]) -> dict[_Use, str]:
    """A take of format 1 may have none. A few whole references that are as long as another are outlined now."""
    outlines = {use: use.source.outline or "" for use in uses}
    by_length = defaultdict(list)
    for use in uses:
        if not is_radar(use.role) and use.role not in _UNTELLING_ROLES:
            by_length[use.role, round(use.source.end_s - use.source.start_s, 1)].append(use)
    suspects = [use for group in by_length.values() if len({use.take.subject for use in group}) > 1 for use in group]
    lacking = [use for use in suspects if use.source.outline is None and use.take.cut is None]
    for use in lacking if len(lacking) <= _MOST_OUTLINED_AFTERWARDS else ():
        with suppress(InputError):  # A damaged file is for `verify` to name, and must not stop `status`.
            outlines[use] = outline(use.study.load_reference(use.take, use.role))
    return outlines


def _logged_at_once(study: StudyReader, takes: list[Recording]) -> list[tuple[str, str]]:
    """Once both have takes, their data tells one set-up from two, and the logs are no longer asked."""
    ingested = {(take.subject, take.scenario) for take in takes}
    attempts = sorted(
        (attempt.start_s, attempt.end_s or attempt.start_s, session.subject, attempt.scenario)
        for session in study.sessions()
        if session.utc_offset_s is not None
        for attempt in session.completed
    )
    return sorted(
        {
            (min(one[2], other[2]), max(one[2], other[2]))
            for one, other in _overlapping(attempts)
            if one[2] != other[2] and not {one[2:], other[2:]} <= ingested
        }
    )


def _overlapping(attempts: list[_Attempt]) -> Iterator[tuple[_Attempt, _Attempt]]:
    running: list[_Attempt] = []
    for attempt in attempts:
        running = [earlier for earlier in running if earlier[1] > attempt[0]]
        yield from ((earlier, attempt) for earlier in running if _overlap(earlier[:2], attempt[:2]))
        running.append(attempt)


def _overlap(one_s: tuple[float, float], other_s: tuple[float, float]) -> bool:
    return min(one_s[1], other_s[1]) - max(one_s[0], other_s[0]) > _TOLERATED_OVERLAP_S
