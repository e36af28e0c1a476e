"""What happens to a simulated subject, and when."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple, Self

import numpy as np

from ..base.errors import InputError
from ..study.signals import Array, true_runs

Span = tuple[float, float]


class _Number(NamedTuple):
    """The one number that a kind of episode takes."""

    field: str
    lowest: float
    highest: float
    usual: float | None = None
    needed: bool = False


_HEART_BPM = _Number("bpm", 20, 260)
_SHARE = _Number("share", 0.001, 0.5)
RHYTHMS = {
    "fibrillation": _HEART_BPM,
    "ectopy": _SHARE._replace(usual=0.1),
    "atrial-ectopy": _SHARE._replace(usual=0.1),
    "bigeminy": None,
    "trigeminy": None,
    "block": _SHARE._replace(usual=0.5),
    "wenckebach": _SHARE._replace(usual=0.25),
    "complete-block": _HEART_BPM._replace(usual=35.0),
    "ventricular-tachycardia": _HEART_BPM._replace(usual=170.0),
}
_KINDS = RHYTHMS | {
    "heart": _HEART_BPM._replace(needed=True),
    "pause": None,
    "breathing": _Number("bpm", 2, 100, needed=True),
    "shallow": _Number("share", 0.01, 1, usual=0.3),
    "apnoea": None,
    "move": None,
    "talk": None,
    "absent": None,
}
_WRITTEN = re.compile(r"(?P<kind>[a-z-]+)(=(?P<number>\d*\.?\d+))?(@(?P<start>\d*\.?\d+)-(?P<end>\d*\.?\d+)?)?")


@dataclass(frozen=True)
class Episode:
    """Something that lasts from `start_s` to `end_s`, or throughout. docs/simulation.md lists the kinds."""

    kind: str
    start_s: float = -math.inf
    end_s: float = math.inf
    _: KW_ONLY
    bpm: float | None = None
    share: float | None = None

    def __post_init__(self) -> None:
        number = _number_of(self.kind)
        if not self.start_s < self.end_s:
            raise InputError(f"The episode {self.kind} ends at {self.end_s:g} s. Make it end after it starts.")
        for field in ("bpm", "share"):
            if getattr(self, field) is not None and (number is None or field != number.field):
                raise InputError(f"The episode {self.kind} takes no {field}. Leave it out.")
        if number is None:
            return
        given = getattr(self, number.field)
        if given is None and not number.needed:
            object.__setattr__(self, number.field, number.usual)
        elif given is None or not number.lowest <= given <= number.highest:
            raise InputError(
                f"The episode {self.kind} needs a {number.field} from {number.lowest:g} to {number.highest:g}. "
                f"Write it like {self.kind}={number.usual or 40:g}@60-120."
            )
        if self.kind in ("block", "wenckebach") and self.share:  # One P wave is blocked in every so many.
            object.__setattr__(self, "share", 1 / round(1 / self.share))

    @classmethod
    def parse(cls, text: str) -> Self:
        """From KIND[=NUMBER][@FROM-[TO]], such as `fibrillation`, `pause@30-38` or `heart=140@60-120`."""
        written = _WRITTEN.fullmatch(text.strip().lower())
        if not written:
            raise InputError(
                f"{text!r} is not KIND[=NUMBER][@FROM-TO], in seconds and with no spaces. "
                "Write it like heart=140@60-120, or heart=140@60- to last to the end."
            )
        kind = written["kind"].replace("apnea", "apnoea")
        number = _number_of(kind)
        if written["number"] and number is None:
            raise InputError(f"The episode {kind} takes no number. Write it like {kind}@60-120.")
        numbers = {number.field: float(written["number"])} if number and written["number"] else {}
        return cls(kind, float(written["start"] or -math.inf), float(written["end"] or math.inf), **numbers)


def _number_of(kind: str) -> _Number | None:
    if kind not in _KINDS:
        raise InputError(f"There is no episode {kind!r}. Choose from {', '.join(_KINDS)}.")
    return _KINDS[kind]


class Timetable:
    """Which episode of some kinds holds at a time. Where they overlap, the one that began last does."""

    def __init__(self, episodes: Iterable[Episode], *kinds: str) -> None:
        chosen = sorted((episode for episode in episodes if episode.kind in kinds), key=lambda one: one.start_s)
        self._edges_s = sorted({-math.inf, *(edge for one in chosen for edge in (one.start_s, one.end_s))})
        self._holding: list[Episode | None] = [None] * len(self._edges_s)
        for episode in chosen:
            first, last = (bisect_right(self._edges_s, edge) - 1 for edge in (episode.start_s, episode.end_s))
            self._holding[first:last] = [episode] * (last - first)

    def at(self, time_s: float) -> Episode | None:
        return self._holding[bisect_right(self._edges_s, time_s) - 1]

    def next_change_s(self, time_s: float) -> float:
        following = bisect_right(self._edges_s, time_s)
        return self._edges_s[following] if following < len(self._edges_s) else math.inf

    @property
    def spans_s(self) -> list[Span]:
        """When any of the episodes holds."""
        ends_s = [*self._edges_s[1:], math.inf]
        runs = true_runs(np.array([one is not None for one in self._holding]))
        return [(self._edges_s[first], ends_s[stop - 1]) for first, stop in runs]

    def covers(self, time_s: Array, kind: str | None = None) -> Array:
        """Whether an episode holds at each time, or one of that `kind`."""
        holds = np.array([one is not None and kind in (None, one.kind) for one in self._holding])
        return np.asarray(holds[np.searchsorted(self._edges_s, time_s, side="right") - 1])
