"""The one record for whatever qualifies a figure or a verdict."""

from collections.abc import Collection
from typing import Any, Literal, Self

ANOTHER_VARIANT = "another variant"
Topic = Literal["subjects", "reference", "results", "conduct"]
Severity = Literal["doubt", "warning", "note", "routine"]
"""A doubt makes a verdict exploratory. A warning says that a figure is less good than it looks. A note says what it
was scored on, and a routine one says that nothing is amiss."""


class Caveat(str):
    """A few sentences that qualify some figures. It can be used as any string is.

    Programs go by its `kind` and `severity`, never by its words. It qualifies the figures of its `vital` sign, its
    `variants` and its `recordings`; where it names none, it is about all. `brief` is a shorter text, to stand beside
    a number. `blinded` is the text for a report that names no other variant, where that differs.
    """

    kind: str
    severity: Severity
    about: Topic
    vital: str | None
    variants: tuple[str, ...]
    recordings: tuple[str, ...]
    brief: str
    blinded: str

    def __new__(
        cls,
        text: str,
        *,
        kind: str = "other",
        severity: Severity = "warning",
        about: Topic = "results",
        vital: str | None = None,
        variants: tuple[str, ...] = (),
        recordings: tuple[str, ...] = (),
        brief: str = "",
        blinded: str = "",
    ) -> Self:
        caveat = super().__new__(cls, text)
        caveat.kind, caveat.severity, caveat.about = kind, severity, about
        caveat.vital, caveat.variants, caveat.recordings = vital, variants, recordings
        caveat.brief, caveat.blinded = brief or text, blinded
        return caveat

    def reworded(self, text: str, brief: str = "") -> "Caveat":
        """The same caveat in other words."""
        facts: dict[str, Any] = vars(self) | {"brief": brief}
        return Caveat(text, **facts)

    @property
    def is_general(self) -> bool:
        """Whether it is about every vital sign and every variant."""
        return self.vital is None and not self.variants

    def qualifies(
        self,
        vital: str | None = None,
        variants: Collection[str] | None = None,
        recordings: Collection[str] | None = None,
    ) -> bool:
        """Whether it bears on a figure of that vital sign, and of any of those variants and recordings."""
        is_of_vital = vital is None or self.vital in (None, vital)
        return is_of_vital and _overlap(self.variants, variants) and _overlap(self.recordings, recordings)


def doubt_of(text: str, kind: str, blinded: str = "") -> Caveat:
    """A caveat on the conduct of the study that makes a verdict exploratory."""
    return Caveat(text, kind=kind, severity="doubt", about="conduct", blinded=blinded)


def _overlap(named: tuple[str, ...], wanted: Collection[str] | None) -> bool:
    return not named or wanted is None or not set(named).isdisjoint(wanted)
