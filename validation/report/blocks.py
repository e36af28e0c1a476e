"""The parts that a report is made of, whatever its format."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd

from ...base.text import printable
from ..wording import NOT_ESTIMABLE

_NUMBERS = re.compile(rf"([-+\u2212\u2013\d.,%()<?\s]|to|of|{NOT_ESTIMABLE})*")


@dataclass(frozen=True)
class Heading:
    kind: ClassVar = "heading"
    text: str
    level: int = 3


@dataclass(frozen=True)
class Text:
    kind: ClassVar = "text"
    text: str


@dataclass(frozen=True)
class Box:
    """`tone` is that of a `Finding`, or `caution`."""

    kind: ClassVar = "box"
    tone: str
    headline: str
    details: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Table:
    """`name` is that of its exported files. On a screen, a table with a `fold` hides behind those words."""

    kind: ClassVar = "table"
    name: str
    frame: pd.DataFrame
    caption: str
    fold: str = ""
    printed: bool = True

    @property
    def header(self) -> list[str]:
        return [printable(name) for name in self.frame.columns]

    @cached_property
    def rows(self) -> list[list[str]]:
        return [[printable(cell) for cell in row] for row in self.frame.to_numpy()]

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers alone. The first names the row."""
        columns = zip(*self.rows, strict=True)
        return [
            bool(i and re.search(r"\d", "".join(cells))) and all(map(_NUMBERS.fullmatch, cells))
            for i, cells in enumerate(columns)
        ]


@dataclass(frozen=True, eq=False)
class Figures:
    """Side by side, by the name of their exported files. They are made only by a format that shows them."""

    kind: ClassVar = "figures"
    makers: dict[str, Callable[[], Any]]


Block = Heading | Text | Box | Table | Figures


@dataclass(frozen=True)
class Report:
    """`label` marks every table and page of a study with simulated data or stale results."""

    title: str
    subtitle: str
    label: str
    blocks: list[Block]

    def caption(self, table: Table) -> str:
        return printable(f"{self.label}. {table.caption}" if self.label else table.caption)
