"""The parts that a report is made of, whatever its format."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import pandas as pd

from ...base.text import printable
from ..narrative.key_figures import KeyFigure
from ..tables.cells import NO_INTERVAL, NUMBERS, tidied

Makers = Mapping[str, Callable[[], Any]]


@dataclass(frozen=True)
class Heading:
    """Level 1 begins the findings or an appendix. Levels 1 and 2 are in the table of contents."""

    kind: ClassVar = "heading"
    text: str
    level: int = 3


@dataclass(frozen=True)
class Text:
    """`lead` stands before it in bold."""

    kind: ClassVar = "text"
    text: str
    lead: str = ""


@dataclass(frozen=True)
class Box:
    """`tone` is that of a `Finding`, or `caution`."""

    kind: ClassVar = "box"
    tone: str
    headline: str
    details: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Table:
    """`name` is that of its exported files. On a screen, a table with a `fold` hides behind those words.

    The files get the whole `frame`. A page leaves out what holds no value, and the names of methods.
    """

    kind: ClassVar = "table"
    name: str
    frame: pd.DataFrame
    caption: str
    fold: str = ""
    printed: bool = True

    @cached_property
    def _shown(self) -> pd.DataFrame:
        return tidied(self.frame.drop(columns="Method", errors="ignore"))

    @property
    def header(self) -> list[str]:
        return [printable(name) for name in self._shown.columns]

    @cached_property
    def rows(self) -> list[list[str]]:
        return [[printable(cell) for cell in row] for row in self._shown.to_numpy()]

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers alone. The first names the row."""
        columns = zip(*self.rows, strict=True)
        return [
            bool(i and re.search(r"\d", "".join(cells))) and all(map(NUMBERS.fullmatch, cells))
            for i, cells in enumerate(columns)
        ]

    @property
    def omissions(self) -> str:
        """What the page leaves out of the frame."""
        before, after = (
            sum(str(cell).endswith(NO_INTERVAL) for cell in frame.to_numpy().flat)
            for frame in (self.frame, self._shown)
        )
        intervals = " Where a bracket is missing, the interval is not estimable." if after < before else ""
        return intervals + (" Rows without a value are left out." if len(self._shown) < len(self.frame) else "")


@dataclass(frozen=True, eq=False)
class Figures:
    """Side by side, by the name of their exported files. They are made only by a format that shows them."""

    kind: ClassVar = "figures"
    makers: Makers
    caption: str = ""


class Cell(NamedTuple):
    """Of a heat map: a `value` in bold, and a `remark` in small."""

    value: str
    remark: str
    fill: str
    ink: str


@dataclass(frozen=True, eq=False)
class HeatMap:
    """A coloured table, which fits any page. `groups` span its `columns`, and each has its own `scale` of colours.

    `exported` are the figures that stand for it among the files.
    """

    kind: ClassVar = "heat-map"
    title: str
    caption: str
    groups: list[tuple[str, int]]
    columns: list[str]
    rows: list[tuple[str, list[Cell]]]
    scales: list[tuple[str, list[Cell]]]
    exported: Makers = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Panel:
    """One vital sign on page one. `caveats` qualify its numbers alone."""

    title: str
    answer: str
    key_figures: list[KeyFigure]
    remarks: list[str]
    caveats: list[str]
    plots: Figures


@dataclass(frozen=True, eq=False)
class FrontPage:
    """Each of the `criteria` is an outcome, a wording and a result. `unscored` tells of vital signs without a panel."""

    kind: ClassVar = "front-page"
    outcome: str
    verdict: Box
    criteria: list[tuple[str, str, str]]
    panels: list[Panel]
    unscored: list[str]
    heat_map: HeatMap | None
    caveats: list[str]


Block = Heading | Text | Box | Table | Figures | HeatMap | FrontPage


@dataclass(frozen=True)
class Report:
    """`label` marks every table and page of a study with simulated data or stale results."""

    title: str
    subtitle: str
    label: str
    blocks: list[Block]
    label_means: str = ""
    short: bool = False

    def caption(self, table: Table | HeatMap) -> str:
        text = table.caption + (table.omissions if isinstance(table, Table) else "")
        return printable(f"{self.label}. {text}" if self.label else text)

    def labelled(self, table: Table) -> pd.DataFrame:
        """For a file that has no caption."""
        return table.frame.assign(Study=self.label) if self.label else table.frame


def makers_in(block: Block) -> Makers:
    """The figures that a page shows of it."""
    parts = [panel.plots for panel in block.panels] if isinstance(block, FrontPage) else [block]
    return {name: make for part in parts if isinstance(part, Figures) for name, make in part.makers.items()}


def filled(blocks: Iterable[Block], drawn: Collection[str] | None = None) -> list[Block]:
    """Without empty tables, figures that are not among the `drawn`, and the headings that are then left bare."""
    kept: list[Block] = []
    for block in reversed(list(blocks)):
        if isinstance(block, Heading):
            has_content = bool(kept) and not (isinstance(kept[-1], Heading) and kept[-1].level <= block.level)
        elif isinstance(block, Table):
            has_content = bool(block.rows)
        else:
            has_content = drawn is None or not isinstance(block, Figures) or any(name in drawn for name in block.makers)
        if has_content:
            kept.append(block)
    return kept[::-1]
