"""The report as a workbook: its words, then every table of numbers unrounded, then how the study was conducted."""

import io
import math
from typing import Any

import pandas as pd
import xlsxwriter

from ..export import TABLES
from ..scoring.results import Validation
from .blocks import Box, Report, Table
from .contents import report_of
from .methods import methods

_MOST_ROWS = 1_048_575
_TEXT_TABLES = ("flow", "subjects", "changes", "deviations", "software", "variants", "recordings", "files")


def render(validation: Validation) -> bytes:
    report, file = report_of(validation), io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        styles = {
            "bold": book.add_format({"bold": True, "text_wrap": True, "valign": "top"}),
            "wrapped": book.add_format({"text_wrap": True, "valign": "top"}),
            "decimal": book.add_format({"num_format": "0.000"}),
        }
        _write_overview(book.add_worksheet("overview"), report, list(methods(validation)), styles)
        # A row for each beat is left to `export`: it would be most of the file.
        tables = {name: make(validation, "scipy") for name, make in TABLES.items() if name != "beats"}
        for block in report.blocks:
            if isinstance(block, Table) and block.name in _TEXT_TABLES:
                tables[block.name] = block.frame.assign(**({"Study": report.label} if report.label else {}))
        for name, table in tables.items():
            for part, first in enumerate(range(0, len(table), _MOST_ROWS), start=1):
                sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
                _write_table(sheet, table.iloc[first : first + _MOST_ROWS], styles)
    return file.getvalue()


def _write_overview(sheet: Any, report: Report, paragraphs: list[str], styles: dict[str, Any]) -> None:
    lines = [(report.title, "bold"), (report.subtitle, "wrapped")]
    for box in (block for block in report.blocks if isinstance(block, Box)):
        lines += [("", "wrapped"), (box.headline, "bold"), *((detail, "wrapped") for detail in box.details)]
    lines += [("", "wrapped"), ("Methods", "bold"), *((paragraph, "wrapped") for paragraph in paragraphs)]
    sheet.set_column(0, 0, 140)
    for row, (text, style) in enumerate(lines):
        sheet.write_string(row, 0, text, styles[style])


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
