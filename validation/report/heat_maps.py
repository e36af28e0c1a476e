"""Heat maps of error by scenario or by subject, as coloured tables."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import pandas as pd

from ...base.errors import list_names
from ...base.text import printable
from ...study import Vital
from .. import figures
from ..figures.accuracy import ERROR_COLOURS, ERROR_STEPS, error_text
from ..pairs.groups import CONSTANT_GUESS, LEAST_RANKED_COVERAGE
from ..scoring.results import Validation
from ..scoring.strata import breakdown
from ..tables.cells import records
from ..wording import EXCUSED_MARK, EXCUSED_MEANS, UNIT, VITAL_NAME, marked_coverage, percent
from .blocks import Cell, HeatMap, Makers

_MOST_COLUMNS = 8
_MOST_FRONT_ROWS = 24
_MOST_FRONT_SUBJECTS = 12
_FIRST_DARK_STEP = 3
_FALSE_STEPS = [0.02, 0.05, 0.1, 0.5]
_INK, _GREY_FILL, _GREY_INK = "#1D232A", "#D9DCE0", "#454E58"
_READING = "A cell gives the mean absolute error, at its coverage."
Columns = Mapping[Vital, list[str]]  # The variants of each vital sign.


def scored_variants(validation: Validation, vital: str) -> list[str]:
    """In the ranking's order, with the constant guess. Some may have been scored for false readings alone."""
    ranking = validation.ranking(vital)
    return list(ranking.loc[(ranking["status"] == "ok") | (ranking["n_blank_due"] > 0), "variant"])


def leading_columns(validation: Validation, leaders: Mapping[Vital, str]) -> Columns:
    """For each vital sign its leader, the best of the others that there is room for, and the constant guess."""
    columns = {}
    for vital, leader in leaders.items():
        others = [name for name in scored_variants(validation, vital) if name not in (leader, CONSTANT_GUESS)]
        columns[vital] = [*[leader, *others][: _MOST_COLUMNS // len(leaders) - 1], CONSTANT_GUESS]
    return columns


def front_heat_map(validation: Validation, columns: Columns) -> HeatMap | None:
    """With one scenario it shows the subjects too, and with too many, those in which the first column does worst."""
    rows, title, caption = _by_scenario(validation, columns), "Error by scenario", _READING
    if len(rows) == 1 and 1 < len(subjects := _by_subject(validation, columns)) <= _MOST_FRONT_SUBJECTS:
        rows, title = rows + [(f"subject {name}", cells) for name, cells in subjects], f"{title} and subject"
    if len(rows) > _MOST_FRONT_ROWS:
        vital, names = next(iter(columns.items()))
        own = validation.by_scenario(vital).loc[lambda table: table["variant"] == names[0]].set_index("scenario")
        worst = own["mae"].sort_values(ascending=False, na_position="first").index.map(printable)
        kept = set(worst.intersection([name for name, _ in rows], sort=False)[:_MOST_FRONT_ROWS])
        caption += f" These are the {len(kept)} hardest of {len(rows)} scenarios; the findings have all."
        rows = [row for row in rows if row[0] in kept]
    if any(set(validation.reporting_variants(vital)) - set(names) for vital, names in columns.items()):
        caption += " Appendix A has the other variants."
    exported = {f"{vital}-by-scenario": partial(figures.scenario_figure, validation, vital) for vital in columns}
    return _heat_map(title, caption, columns, rows, exported) if rows else None


def scenario_heat_maps(validation: Validation, vital: Vital) -> Iterator[HeatMap]:
    """Of every variant that gives a rate, in as many parts as a page's width needs. One scenario needs none."""
    ranking = validation.ranking(vital).set_index("variant")
    scored = scored_variants(validation, vital)
    silent = [name for name in scored if not ranking["n_reported"][name] + ranking["n_false_readings"][name]]
    names = [name for name in scored if name not in silent]
    parts = -(-len(names) // _MOST_COLUMNS)
    caption = _READING + (f" No rate at all is given by {list_names(silent)}." if silent else "")
    for part in range(parts):
        columns = {vital: names[part * len(names) // parts : (part + 1) * len(names) // parts]}
        if len(rows := _by_scenario(validation, columns)) > 1:
            yield _heat_map(
                "Error by scenario" + (f" ({part + 1} of {parts})" if parts > 1 else ""), caption, columns, rows, {}
            )


def subject_heat_map(validation: Validation, columns: Columns) -> Iterator[HeatMap]:
    exported = {f"{vital}-by-subject": partial(figures.error_map, validation, vital, "subject") for vital in columns}
    if len(rows := _by_subject(validation, columns)) > 1:
        yield _heat_map("Error by subject", _READING, columns, rows, exported)


def _by_scenario(validation: Validation, columns: Columns) -> list[tuple[str, list[Cell]]]:
    tables = {vital: validation.by_scenario(vital).rename(columns={"scenario": "level"}) for vital in columns}
    return _rows(tables, columns)


def _by_subject(validation: Validation, columns: Columns) -> list[tuple[str, list[Cell]]]:
    tables = {vital: breakdown(validation, vital, "subject", variants=names) for vital, names in columns.items()}
    return sorted(_rows(tables, columns))


def _rows(tables: Mapping[Vital, pd.DataFrame], columns: Columns) -> list[tuple[str, list[Cell]]]:
    """Only the levels at which something was scored."""
    found = {(vital, row["variant"], row["level"]): row for vital, table in tables.items() for row in records(table)}
    wanted = [(vital, name) for vital, names in columns.items() for name in names]
    scored = [key for key, row in found.items() if key[:2] in wanted and (row["n_windows"] or row.get("n_blank_due"))]
    return [
        (printable(level), [_cell(found.get((vital, name, level), {}), vital) for vital, name in wanted])
        for level in dict.fromkeys(level for _, _, level in scored)
    ]


def _cell(row: Mapping[str, Any], vital: str) -> Cell:
    if row.get("n_reported"):
        value, remark = error_text(row["mae"]), f"at {marked_coverage(row)}"
        step = bisect_right(ERROR_STEPS[vital], row["mae"])
        if row["coverage"] < LEAST_RANKED_COVERAGE and step < _FIRST_DARK_STEP:  # Silence must not look like success.
            return Cell(value, remark, _GREY_FILL, _GREY_INK)
        return _shaded(value, remark, step)
    if row.get("n_windows"):
        return Cell("", "gives no rate", _GREY_FILL, _GREY_INK)
    if row.get("n_blank_due"):
        return _shaded(percent(row["false_readings"]), "false", bisect_right(_FALSE_STEPS, row["false_readings"]))
    return Cell("", row.get("status", "not scored"), _GREY_FILL, _GREY_INK)


def _shaded(value: str, remark: str, step: int) -> Cell:
    return Cell(value, remark, ERROR_COLOURS[step], "#FFFFFF" if step >= _FIRST_DARK_STEP else _INK)


def _heat_map(
    title: str, caption: str, columns: Columns, rows: list[tuple[str, list[Cell]]], exported: Makers
) -> HeatMap:
    if any(cell.value and cell.fill == _GREY_FILL for _, cells in rows for cell in cells):
        caption += f" A small error is grey if its coverage is under {percent(LEAST_RANKED_COVERAGE)}."
    if any(cell.remark == "false" for _, cells in rows for cell in cells):
        caption += " With nobody there, a cell gives the share of false readings."
    if any(EXCUSED_MARK in cell.remark for _, cells in rows for cell in cells):
        caption += f" {EXCUSED_MEANS}."
    groups = [(f"{VITAL_NAME[vital]} ({UNIT[vital]})", len(names)) for vital, names in columns.items()]
    names = [printable(name) for names in columns.values() for name in names]
    return HeatMap(title, caption, groups, names, rows, [(UNIT[vital], _scale(vital)) for vital in columns], exported)


def _scale(vital: str) -> list[Cell]:
    steps = ERROR_STEPS[vital]
    labels = [
        f"under {steps[0]:g}",
        *(f"{low:g} to {high:g}" for low, high in pairwise(steps)),
        f"{steps[-1]:g} or more",
    ]
    return [_shaded("", label, step) for step, label in enumerate(labels)]
