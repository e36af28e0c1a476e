"""The report as a workbook: its words, then every table of numbers unrounded, then how the study was conducted."""

import io
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
import xlsxwriter

from ..beats.series import REFERENCE
from ..export import TABLES
from ..narrative.key_figures import KeyFigure
from ..scoring.results import Validation
from .blocks import Box, FrontPage, Report, Table, Text
from .contents import report_of
from .scope import Scope, scope_of

_MOST_ROWS = 1_048_575
_TEXT_TABLES = ("flow", "subjects", "changes", "deviations", "software", "variants", "recordings", "files")


def render(validation: Validation, *, variant: str | None = None, vital: str | None = None) -> bytes:
    report, file = report_of(validation, variant=variant, vital=vital), io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        styles = {
            "bold": book.add_format({"bold": True, "text_wrap": True, "valign": "top"}),
            "wrapped": book.add_format({"text_wrap": True, "valign": "top"}),
            "decimal": book.add_format({"num_format": "0.000"}),
        }
        _write_overview(book.add_worksheet("overview"), report, styles)
        tables = dict(_numbers(scope_of(validation, variant, vital)))
        for block in report.blocks:
            if isinstance(block, Table) and block.name in _TEXT_TABLES:
                tables[block.name] = report.labelled(block)
        for name, table in tables.items():
            for part, first in enumerate(range(0, len(table), _MOST_ROWS), start=1):
                sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
                _write_table(sheet, table.iloc[first : first + _MOST_ROWS], styles)
    return file.getvalue()


def _numbers(scope: Scope) -> Iterator[tuple[str, pd.DataFrame]]:
    """Beats are left to `export`, since they would be most of the file. So are the pairs, which hold personal data."""
    for name, make in TABLES.items():
        if name in ("beats", "pairs") or (
            scope.variant and (name == "comparisons" or _vital_of(name) not in (None, *scope.vitals))
        ):
            continue
        # A verdict on a part of the study would call itself chosen after the fact.
        table = make(scope.whole if name == "verdicts" else scope.shown, "scipy")
        yield name, _within(scope, table) if scope.variant else table


def _vital_of(table: str) -> str | None:
    return "heart" if table.startswith(("beat", "hrv")) else "breath" if table == "apnoeas" else None


def _within(scope: Scope, table: pd.DataFrame) -> pd.DataFrame:
    for column, wanted in (("variant", (scope.variant, REFERENCE)), ("vital", scope.vitals)):
        if column in table:
            table = table[table[column].isin(wanted)]
    if "notes" in table:
        table = table.assign(notes=" ".join([*scope.left_out, *scope.verdict.notes]))
    return table.drop(columns=["n_common", "mae_common"], errors="ignore")


def _write_overview(sheet: Any, report: Report, styles: dict[str, Any]) -> None:
    sheet.set_column(0, 0, 140)
    lines = []
    for heading, *rest in _overview(report):
        lines += [(heading, "bold"), *((line, "wrapped") for line in rest if line), ("", "wrapped")]
    for row, (text, style) in enumerate(lines):
        sheet.write_string(row, 0, text, styles[style])


def _overview(report: Report) -> Iterator[list[str]]:
    """Paragraphs, each with its heading first."""
    yield [report.title, report.subtitle, report.label, report.label_means]
    for block in report.blocks:
        if isinstance(block, FrontPage):
            criteria = (f"{text}. {result}; {outcome}." for outcome, text, result in block.criteria)
            yield [block.verdict.headline, *block.verdict.details, *criteria]
            for panel in block.panels:
                yield [panel.title, panel.answer, *map(_key_figure, panel.key_figures), *panel.remarks, *panel.caveats]
            yield from ([text] for text in block.unscored)
        elif isinstance(block, Box):
            yield [block.headline, *block.details]
    texts = (block for block in report.blocks if isinstance(block, Text))
    yield ["Notes and methods", *(f"{text.lead}: {text.text}" if text.lead else text.text for text in texts)]


def _key_figure(figure: KeyFigure) -> str:
    value = f"{figure.value} {figure.unit}".strip()
    return f"{figure.label}: {value} ({'; '.join(filter(None, [figure.note, figure.warning]))})"


def _write_table(sheet: Any, table: pd.DataFrame, styles: dict[str, Any]) -> None:
    """Text is written as text, so a cell that looks like a formula, a link or a number stays what it was."""
    for column, name in enumerate(table.columns):
        values = table[name].tolist()
        longest = max((len(value) for value in values if isinstance(value, str)), default=0)
        sheet.set_column(column, column, min(70, max(9, longest, len(name)) + 3))
        sheet.write_string(0, column, name, styles["bold"])
        for row, value in enumerate(values, start=1):
            if isinstance(value, str):
                sheet.write_string(row, column, value)
            elif isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif value is not None and math.isfinite(value):
                sheet.write_number(row, column, value, styles["decimal"] if isinstance(value, float) else None)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
