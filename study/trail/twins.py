"""Takes of one subject and scenario that would count the same time twice."""

from collections.abc import Mapping

from ..disk.records import Recording, Source
from ..signals import RATE_ROLES
from .takes import CUT_TOLERANCE_S, in_force

_SCORING_OPTIONS = ("hold_s", "averaging_s", "delay_s")


def contents_of(take: Recording) -> dict[str, str]:
    """The hash of each signal, by role."""
    return {role: stored.content_sha256 for role, stored in take.signals.items()}


def same_takes(draft: Recording, contents: Mapping[str, str], takes: list[Recording]) -> list[Recording]:
    """Those in force that hold the draft's radar data or part of it. Without a radar: its references, or its time."""
    own = [take for take in in_force(takes) if (take.subject, take.scenario) == (draft.subject, draft.scenario)]
    return [take for take in own if _are_twins(take, draft, contents)]


def is_unchanged(twin: Recording, draft: Recording, contents: Mapping[str, str]) -> bool:
    """Whether storing the draft would add nothing. An older release kept no start, even where the radar had one."""
    starts = [take.start and (take.start.seconds, take.start.is_utc) for take in (twin, draft)]
    same_start = starts[0] == starts[1] or (twin.start is None and draft.main_source.clock == "radar")
    return (
        contents_of(twin) == contents and _facts(twin) == _facts(draft) and draft.cut in (None, twin.cut) and same_start
    )


def _facts(take: Recording) -> object:
    """What decides the results, beside the signals."""
    options = {role: [source.options.get(key) for key in _SCORING_OPTIONS] for role, source in take.sources.items()}
    radar_starts_s = {role: take.sources[role].start_s for role in take.radars}
    return take.simulated, take.serial, round(take.duration_s, 6), options, radar_starts_s


def _are_twins(take: Recording, draft: Recording, contents: Mapping[str, str]) -> bool:
    if take.radars and draft.radars:
        pairs = [(one, other) for one in take.radars for other in draft.radars]
    else:
        pairs = [(role, role) for role in take.references if role in draft.sources]
        starts_s = [each.start.seconds for each in (take, draft) if each.start]
        starts_s = [
            each.cut.origin_s for each in (take, draft) if each.cut and each.cut.placed_by != "elapsed"
        ] or starts_s
        if len(starts_s) == 2 and _overlap(take, starts_s[0], draft, starts_s[1]):
            return True
    same_attempt = take.cut and draft.cut and take.cut.logged_start_s == draft.cut.logged_start_s
    for one, other in pairs:
        # Two monitors can show the same steady rate, and two nights can have the same annotations.
        if one not in (*RATE_ROLES, "annotations") and take.signals[one].content_sha256 == contents[other]:
            return True
        if _origin(take.sources[one]) == _origin(draft.sources[other]) and take.sources[one].clock != "noted":
            is_whole = take.radars and draft.radars and bool(take.cut) != bool(draft.cut)
            if same_attempt or is_whole or _overlap(take, _zero_s(take, one), draft, _zero_s(draft, other)):
                return True
    return False


def _origin(source: Source) -> object:
    return source.file_sha256, source.channel, source.options.get("rows")


def _zero_s(take: Recording, role: str) -> float:
    """Where time 0 lies in the file."""
    return take.cut.file_start_s if take.cut else take.sources[role].trimmed_s - take.sources[role].start_s


def _overlap(one: Recording, one_s: float, other: Recording, other_s: float) -> bool:
    return min(one_s + one.duration_s, other_s + other.duration_s) - max(one_s, other_s) > CUT_TOLERANCE_S
