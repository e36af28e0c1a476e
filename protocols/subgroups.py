"""Subgroups that a protocol fixes beforehand: cut points, and the conditions that a criterion can be limited to."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ..base.errors import choices_hint

Factor = bool | int | float | str
RATE, RHYTHM = "rate", "rhythm"
RHYTHMS = ("regular", "ectopic", "irregular", "pause")  # The mildest first; the reference relies on this order.
_Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]


def _rising(points: tuple[float, ...]) -> tuple[float, ...]:
    if not points or any(low >= high for low, high in pairwise(points)):
        raise ValueError("cut points are a list of rising numbers, such as [25, 30]")
    return points


CutPoints = Annotated[tuple[_Number, ...], AfterValidator(_rising)]


class Band(BaseModel):
    """The numbers from `at_least` to just below `under`. Either end may be open."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    at_least: _Number | None = None
    under: _Number | None = None

    @model_validator(mode="after")
    def _holds_some_numbers(self) -> Self:
        if not self.edges:
            raise ValueError("a band needs at_least, under or both")
        if len(self.edges) == 2 and self.edges[0] >= self.edges[1]:
            raise ValueError("a band's at_least must be below its under")
        return self

    @property
    def edges(self) -> list[float]:
        return [edge for edge in (self.at_least, self.under) if edge is not None]

    @property
    def name(self) -> str:
        if self.under is None:
            return f"{self.at_least:g} and over"
        return f"under {self.under:g}" if self.at_least is None else f"{self.at_least:g} to under {self.under:g}"

    def holds(self, value: float) -> bool:
        return (self.at_least is None or value >= self.at_least) and (self.under is None or value < self.under)


Condition = Band | tuple[Factor, ...]


def bands_between(points: list[float]) -> list[Band]:
    """One more than there are cut points, the lowest first."""
    return [Band(at_least=low, under=high) for low, high in pairwise([None, *points, None])]


def _as_condition(given: object) -> object:
    """Told apart here, so that a fault gets one message and not one for each form."""
    if isinstance(given, dict):
        return Band.model_validate(given)
    levels = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not isinstance(given, Band) and not (levels and all(isinstance(level, Factor) for level in levels)):
        raise ValueError("a condition is a value, a list of values, or a band such as { at_least = 30 }")
    return given if isinstance(given, Band) else levels


def _suited(where: dict[str, Condition]) -> dict[str, Condition]:
    if RATE in where and not isinstance(where[RATE], Band):
        raise ValueError("rate takes a band, such as { at_least = 100 }")
    if isinstance(rhythms := where.get(RHYTHM, ()), Band):
        raise ValueError(f"rhythm takes names. {choices_hint('', RHYTHMS)}")
    for name in rhythms:
        if name not in RHYTHMS:
            raise ValueError(f"there is no rhythm {name!r}. {choices_hint(str(name), RHYTHMS)}")
    return where


Where = Annotated[dict[str, Annotated[Condition, BeforeValidator(_as_condition)]], AfterValidator(_suited)]
