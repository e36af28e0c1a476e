"""Released names that radarval itself does not use."""

from typing import Self

from .caveats import Caveat, Topic


class _AnyCaveat(type):
    def __instancecheck__(cls, instance: object) -> bool:
        return isinstance(instance, Caveat) if cls is Caution else super().__instancecheck__(instance)


class Caution(Caveat, metaclass=_AnyCaveat):
    """The earlier name and arguments of a `Caveat`."""

    def __new__(
        cls, text: str, brief: str = "", about: Topic = "results", vital: str | None = None, *variants: str
    ) -> Self:
        return super().__new__(cls, text, brief=brief, about=about, vital=vital, variants=variants)
