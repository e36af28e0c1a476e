"""How the demo ends: the verdict, a small ranking, and then what qualifies them."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

from ...study.signals import VITALS
from ...validation import Validation, verdict
from ...validation.narrative.headlines import failures
from ...validation.pairs.groups import CONSTANT_GUESS, LEAST_RANKED_COVERAGE
from ...validation.wording import NO_VALUE, counted, number, percent

_MOST_VARIANTS = 4
_HEADER = ["Mean error (time covered)", "Heart, bpm", "Breaths/min", "False readings"]
_UNRANKED = "*"
_UNRANKED_NOTE = (
    f"{_UNRANKED} Not ranked, since it gives a heart rate less than {percent(LEAST_RANKED_COVERAGE)} of the time."
)
_COLUMN_GAP = "   "
_Row = Mapping[Hashable, Any]


def summary(validation: Validation) -> list[str]:
    cautions = f" The report has {counted(len(validation.cautions), 'warning')}." if validation.cautions else ""
    return [
        *_verdict(validation),
        "",
        *_ranking(validation),
        "",
        f"Simulated data, so no evidence about people.{cautions}",
    ]


def _verdict(validation: Validation) -> list[str]:
    found = verdict(validation)
    outcomes = Counter(one.outcome for one in found.judgements)
    tally = ", ".join(f"{count} {outcome}" for outcome, count in sorted(outcomes.items()))
    headline = (
        f"{'Exploratory verdict' if found.exploratory else 'Verdict'} for {found.variant} "
        f"on {counted(len(found.subjects), 'subject')}: {found.outcome.upper()}. Criteria: {tally}."
    )
    return [headline, *(f"  {failure}" for failure in failures(found))]


def _ranking(validation: Validation) -> list[str]:
    """In the heart's order. The constant guess is always there."""
    heart, breath = ({row["variant"]: row for row in validation.ranking(v).to_dict("records")} for v in VITALS)
    shown = {*[name for name in heart if name != CONSTANT_GUESS][:_MOST_VARIANTS], CONSTANT_GUESS}
    rows = [
        [
            f"{place if heart[name]['ranked'] else _UNRANKED} {name}{_remark(validation, name)}",
            _error(heart[name]),
            _error(breath[name]),
            _false_readings(heart[name], breath[name]),
        ]
        for place, name in enumerate(heart, 1)
        if name in shown
    ]
    table = [_HEADER, *rows]
    if all(row[-1] == NO_VALUE for row in rows):
        table = [row[:-1] for row in table]
    lines = _aligned(table)
    if not all(heart[name]["ranked"] for name in shown):
        lines.append(_UNRANKED_NOTE)
    if left_out := len(heart) - len(shown):
        lines.append(f"This leaves out {counted(left_out, 'variant')}. The report has them all.")
    return lines


def _remark(validation: Validation, name: str) -> str:
    if name == CONSTANT_GUESS:
        return " (no radar)"
    return " (offline)" if name in validation.offline else ""


def _error(row: _Row) -> str:
    coverage = f"({percent(row['coverage'])})"
    return NO_VALUE if math.isnan(row["coverage"]) else f"{number(row['mae'])} {coverage:>8}"


def _false_readings(*rows: _Row) -> str:
    due = sum(row["n_blank_due"] for row in rows)
    return percent(sum(row["n_false_readings"] for row in rows) / due) if due else NO_VALUE


def _aligned(rows: list[list[str]]) -> list[str]:
    name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [_COLUMN_GAP.join([name.ljust(name_width), *map(str.rjust, cells, widths)]) for name, *cells in rows]
