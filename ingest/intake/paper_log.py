"""A paper log, typed into a table with a row for each scenario, event or note."""

import logging
import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ...base.errors import InputError, choices_hint
from ...protocols.identifiers import refuse_case_twin
from ...study import Session, SessionLog, Study
from ...study.sessions.log import event_kind
from ...study.trail.audit import checked_reason
from ...study.trail.sessions import Step
from ..clock.stamps import spreadsheet_instant, zone_offset_at
from ..clock.zones import unix_seconds
from ..reader_support.contents import Instant
from ..text.cells import DATE, is_stamp
from ..text.dates import DAY_S, parse_stamps
from ..text.numbers import BadCellError
from ..text.records import read_records

_log = logging.getLogger("radarval")
_COLUMNS = ("subject", "scenario", "date", "start", "end", "status", "reason", "event", "note")
_OTHER_NAMES = {
    **{f"{name}_{ending}": name for name in ("start", "end") for ending in ("s", "time")},
    **dict.fromkeys(("notes", "comment", "comments"), "note"),
    "stop": "end",
}
_STATUSES = {"done": "end", "ok": "end", "redo": "redo", "redone": "redo", "skip": "skip", "skipped": "skip"}
_SECONDS = re.compile(r"\d{1,6}([.,]\d+)?")
_CLOCK = re.compile(r"(^|[ T])([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?(?![\d:])")
_LONGEST_SCENARIO_S = 16 * 3600


def import_session_log(
    study: Study,
    table: str | PathLike[str],
    *,
    date: str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    new: bool = False,
    replace: bool = False,
) -> list[Session]:
    """Store a session for each subject in the table, once all rows are sound. docs/sessions.md has the columns.

    `date` serves rows that have none, and `timezone` is by default the study's, or else this computer's.
    """
    path = Path(table)
    if date_order not in (None, "dmy", "mdy"):
        raise InputError(f"The date order {date_order!r} is unknown. Write dmy or mdy.")
    by_subject: dict[str, dict[int, dict[str, str]]] = {}
    for line, row in _rows(path).items():
        try:
            subject = SessionLog(study, row.get("subject", "")).subject
            refuse_case_twin(subject, by_subject, "subject")
            by_subject.setdefault(subject, {})[line] = row
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    clocks = {subject: _Clock(path, date, timezone or study.timezone, date_order) for subject in by_subject}
    steps = {subject: _steps(study, path, rows, clocks[subject]) for subject, rows in by_subject.items()}
    return [
        SessionLog(study, subject).enter(own, utc_offset_s=clocks[subject].utc_offset_s, new=new, replace=replace)
        for subject, own in steps.items()
    ]


@dataclass
class _Clock:
    """Reads one subject's times in the order of the table, so that a date carries on and midnight is passed."""

    path: Path
    date: str | None
    timezone: str | None
    date_order: str | None
    utc_offset_s: float | None = None
    elapsed: bool | None = None
    last_s: float | None = None

    def times_s(self, rows: dict[int, dict[str, str]]) -> dict[int, dict[str, float]]:
        """By line, each row's start and end. They are converted together, since their order tells a repeated hour."""
        written: dict[tuple[int, str], Instant] = {}
        for line, row in rows.items():
            self.date = row.get("date", self.date)
            is_skipped = _STATUSES.get(row.get("status", "").lower()) == "skip" and "scenario" in row
            midnight_after_s = {"start": math.inf if "date" in row else DAY_S / 2}
            if "scenario" in row:
                midnight_after_s["end"] = DAY_S - _LONGEST_SCENARIO_S
            try:
                for column in [] if is_skipped else filter(row.get, midnight_after_s):
                    written[line, column] = self._instant(row[column], midnight_after_s[column])
            except InputError as error:
                raise InputError(f"{self.path}, line {line}: {error}") from None
        seconds = np.array([instant.seconds for instant in written.values()])
        is_local = np.array([instant.base == "local" for instant in written.values()], dtype=bool)
        seconds[is_local] = unix_seconds(self.path, seconds[is_local], self.timezone)
        if is_local[:1].any():
            self.utc_offset_s = self._offset_s(seconds[0])
        times_s: dict[int, dict[str, float]] = {line: {} for line in rows}
        for (line, column), time_s in zip(written, seconds.tolist(), strict=True):
            times_s[line][column] = time_s
        return times_s

    def _instant(self, cell: str, midnight_after_s: float) -> Instant:
        """A time with no date that lies `midnight_after_s` before the last one is on the next day."""
        elapsed = bool(_SECONDS.fullmatch(cell))
        if self.elapsed not in (None, elapsed):
            raise InputError(f"{cell!r} is not like the times above it. Use clock times or seconds, not both.")
        self.elapsed = elapsed
        if elapsed:
            if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}|[012]?\d[.,][0-5]\d", cell):
                raise InputError(
                    f"{cell!r} can be read in two ways. Write a time as 14:05, and seconds as 1250 or 14.5."
                )
            return Instant(float(cell.replace(",", ".")), "relative")
        dated = bool(re.match(DATE, cell))
        if not _CLOCK.search(cell):
            raise InputError(f"{cell!r} is no time. Write it as 14:05:10, or as seconds from the radar's start.")
        if not dated and self.date is None:
            raise InputError(f"{cell!r} has no date. Add a column date, or give --date.")
        day = re.sub(r"[T ]00:00[0:.]*$", "", self.date or "")  # As a workbook gives a date.
        if re.fullmatch(r"[3-7]\d{4}", day):  # A spreadsheet's count of days.
            day = f"{datetime.fromtimestamp(spreadsheet_instant(int(day)).seconds, UTC):%Y-%m-%d}"
        time_s, base = self._written(cell if dated else f"{day} {cell}")
        if not dated and self.last_s is not None and self.last_s - time_s > midnight_after_s:
            time_s += DAY_S
        self.last_s = time_s
        return Instant(time_s, base)

    def _written(self, text: str) -> Instant:
        if not (is_stamp(text) and re.match(DATE, text)):
            raise InputError(f"{text!r} is no date and time. Write it as 2025-03-31 14:05:10.")
        try:
            stamps, base = parse_stamps(pd.Series([text], dtype="string"), self.date_order)
        except BadCellError as error:
            raise InputError(f"{re.sub(r'the option date_order.*', '--date-order dmy or mdy', str(error))}.") from None
        seconds = float(stamps[0])
        if self.utc_offset_s is None and base == "unix":
            stated = re.search(r"[-+]\d\d:?\d\d$", text)
            self.utc_offset_s = zone_offset_at(self.path, stated[0], seconds) if stated else self._offset_s(seconds)
        return Instant(seconds, base)

    def _offset_s(self, unix_s: float) -> float:
        if self.timezone:
            return zone_offset_at(self.path, self.timezone, unix_s)
        offset = datetime.fromtimestamp(unix_s, UTC).astimezone().utcoffset()
        return offset.total_seconds() if offset else 0.0


def table_subjects(path: Path) -> list[str]:
    return [row["subject"] for row in _rows(path).values() if "subject" in row]


def _rows(path: Path) -> dict[int, dict[str, str]]:
    records = read_records(path, ("subject", "scenario"))
    names = {column: _OTHER_NAMES.get(column, column) for column in records.columns if column}
    for column, name in names.items():
        if name not in _COLUMNS:
            _log.warning("%s: the column %r is not used. %s", path, column, choices_hint(column, _COLUMNS))
        elif list(names.values()).count(name) > 1:
            raise InputError(f"{path} has two columns for {name}. Remove one.")
    if "start" not in names.values() or not records.rows:
        raise InputError(
            f"{path} has no column start, or no rows. Add a row for each scenario, with its start and end."
        )
    return {line: {names[column]: cell for column, cell in row.items()} for line, row in records.rows.items()}


def _steps(study: Study, path: Path, rows: dict[int, dict[str, str]], clock: _Clock) -> list[Step]:
    session, numbered, line = Session(subject="", number=0, order=()), [], 0
    times_s, last_s = clock.times_s(rows), 0.0
    try:
        for line, row in rows.items():
            last_s = max(times_s[line].values(), default=last_s)
            numbered += [(step, line) for step in _steps_of_row(study, row, times_s[line], last_s)]
        # At one instant, the end of one scenario comes before the start of the next.
        numbered.sort(key=lambda pair: (pair[0].time_s, pair[0].kind == "start"))
        for step, line in numbered:  # noqa: B007 - the message below names the line.
            if step.kind == "start" and session.running:
                raise InputError(f"{step.scenario} starts before {session.running.scenario} ends. Correct the times.")
            session = session.after(step)
    except InputError as error:
        raise InputError(f"{path}, line {line}: {error}") from None
    return [step for step, _ in numbered]


def _steps_of_row(study: Study, row: dict[str, str], times_s: dict[str, float], last_s: float) -> list[Step]:
    status = _STATUSES.get(row.get("status", "done").lower())
    if status is None:
        raise InputError(f"the status {row['status']!r} is unknown. Write done, redo or skip.")
    scenario = study.checked_scenario(row["scenario"]) if "scenario" in row else None
    reason = row.get("reason") or row.get("note", "")
    if status == "skip" and scenario:
        return [Step(kind="skip", time_s=last_s, scenario=scenario, reason=checked_reason(reason))]
    if "start" not in row:
        raise InputError("the cell for start is empty. Fill it in, or write skip as the status.")
    start_s = times_s["start"]
    steps = [Step(kind="note", time_s=start_s, text=row["note"])] if "note" in row else []
    if "event" in row:
        if "end" in row and scenario:
            raise InputError("an event has one time. Give it a row of its own, with that time as its start.")
        return [Step(kind=event_kind(row["event"]), time_s=start_s), *steps]
    if scenario is None:
        if not steps:
            raise InputError("there is no scenario, event or note. Fill one in.")
        return steps
    if "end" in row:
        end_s = times_s["end"]
    elif planned_s := study.protocol.scenario(scenario).duration_s:
        end_s = start_s + planned_s
    else:
        raise InputError(f"the cell for end is empty, and the protocol gives {scenario} no duration. Fill it in.")
    if not 0 < end_s - start_s < (_LONGEST_SCENARIO_S if ":" in row.get("end", "")[:3] else 7 * DAY_S):
        raise InputError(f"{scenario} would run from {row['start']} to {row.get('end')}. Correct the times.")
    last = Step(kind="end", time_s=end_s, scenario=scenario, inferred="end" not in row)
    if status == "redo":
        last = last.model_copy(update={"kind": "redo", "reason": reason})
    return [Step(kind="start", time_s=start_s, scenario=scenario), *steps, last]
