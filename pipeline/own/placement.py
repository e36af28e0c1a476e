"""Which take each row of a table of rates belongs to, and where it lies on that take's clock."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...base.errors import list_names
from ...study import InputError, Recording, Study
from ...study.disk.layout import Layout
from ...study.disk.records import WallClock
from ...study.own_variants import LOCAL, UTC, unsure_takes_text
from ...study.signals import Array
from ...study.trail.kept_tables import serial_key
from ...study.trail.takes import in_force, lineage, read_takes, span_in_file

_SLACK_S = 0.05
_TIMES = ["start_s", "end_s"]
_DECIMALS = 4  # Unix time in a float is not much finer.
# Rows that share a stamp and differ are averaged if the stamps are this coarse, or if there are so few of them.
_COARSEST_STAMP_S, _MOST_DIFFERING_SHARE = 1.0, 0.1
_Found = tuple[dict[str, pd.DataFrame], int]  # The rows of each take, and how many lie in one.
_log = logging.getLogger("radarval")


class _Owner(NamedTuple):
    """What some rows say of their take, empty or 0 where they are silent. `clock` is that of their dates."""

    subject: str = ""
    scenario: str = ""
    take: int = 0
    serial: str = ""
    clock: str = ""


def rows_by_recording(table: pd.DataFrame, study: Study, file: Path, delay_s: float = 0.0) -> dict[str, pd.DataFrame]:
    """Each take's rows, timed from its start, with no rows under the empty name. Rows of no take are told."""
    table, takes = _labelled(table), study.recordings()
    if {serial_key(take.serial) for take in takes}.isdisjoint(map(serial_key, table["serial"].unique())):
        table["serial"] = table["serial"].where(table["subject"] == "", "")  # The takes name another device's units.
    starts = {take.id: study.start_of(take) for take in takes}
    is_labelled = bool((table[["subject", "serial"]] != "").any(axis=None))
    parts: dict[str, list[pd.DataFrame]] = {}
    placed, strangers = 0, []
    for key, rows in table.groupby(list(_Owner._fields), sort=False):
        owner = _Owner._make(key)
        named = _named(takes, owner) if owner.subject or owner.serial or not is_labelled else []
        if not named:
            strangers.append(_text(owner))
            continue
        found, count = _by_clock(rows, named, starts, delay_s, file) if owner.clock else _by_name(rows, named, file)
        placed += count
        for name, own in found.items():
            parts.setdefault(name, []).append(own)
    if placed < len(table):
        cause = "They count for nothing." if placed else _likely_cause(table, takes, starts)
        share = f"{len(table) - placed:,} of its {len(table):,}"
        _log.warning("%s: %s rows found no take. %s", file, share, cause)
    if strangers:
        _log.warning("%s has rows for recordings that are not in the study: %s.", file, list_names(strangers))
    if placed and (table["clock"] != "").any() and (empty := [take for take in takes if take.id not in parts]):
        cause = _likely_cause(table, empty, starts)
        _log.warning("%s has no rows for %s. %s", file, list_names(take.id for take in empty), cause)
    return {"": table.iloc[:0]} | {name: _once_each(pd.concat(own), name, file) for name, own in parts.items()}


def unsure_recordings(table: pd.DataFrame, study: Study, file: Path) -> frozenset[str]:
    """Those whose rows may have been written before a move or a new cut, and so describe other seconds or none."""
    takes, unsure = read_takes(Layout(study.path.absolute())), set[str]()
    current = in_force(takes)
    for owner in (owner for owner in _owners(_labelled(table)) if not owner.clock):
        named, now = _named(takes, owner), _named(current, owner)
        if not now:
            unsure |= {take.id for take in current if named and named[-1].id in lineage(take, takes)}
        elif len({_beginning(take) for take in named}) > 1:
            unsure |= {take.id for take in now}
    if unsure:
        _log.warning("%s: %s", file, unsure_takes_text(unsure))
    return frozenset(unsure)


def _labelled(table: pd.DataFrame) -> pd.DataFrame:
    blank = _Owner()._asdict()
    table = table.assign(**{name: value for name, value in blank.items() if name not in table})
    return table.fillna(blank | {"event": ""})


def _owners(table: pd.DataFrame) -> Iterable[_Owner]:
    return map(_Owner._make, table[list(_Owner._fields)].drop_duplicates().itertuples(index=False))


def _named(takes: list[Recording], owner: _Owner) -> list[Recording]:
    """The takes that nothing in the rows' labels speaks against. A subject whom the study lacks yields to a serial."""
    subject, serial = owner.subject.casefold(), serial_key(owner.serial)
    if serial and all(take.subject.casefold() != subject for take in takes):
        subject = ""

    def is_meant(take: Recording) -> bool:
        has_serial = not serial or serial_key(take.serial) == serial or bool(subject and not take.serial)
        has_scenario = owner.scenario.casefold() in ("", take.scenario.casefold())
        return has_serial and has_scenario and subject in ("", take.subject.casefold()) and owner.take in (0, take.take)

    return list(filter(is_meant, takes))


def _text(owner: _Owner) -> str:
    take = "/".join(filter(None, [owner.scenario, owner.subject, str(owner.take or "")]))
    return f"{take} serial {owner.serial or 'missing'}".strip() if owner.serial or not owner.subject else take


def _beginning(take: Recording) -> tuple[object, ...]:
    """What the times of a table count from."""
    if "radar" in take.sources:
        return take.sources["radar"].file_sha256, span_in_file(take)[0]
    return (take.start.seconds,) if take.start else tuple(source.file_sha256 for source in take.sources.values())


def _by_name(rows: pd.DataFrame, takes: list[Recording], file: Path) -> _Found:
    """Rows in seconds from a take's start. Those beyond it are stored too, and scoring leaves them out."""
    take, *others = takes
    if others:
        names = list_names(each.id for each in takes)
        remedy = "Add a column `take`." if all(rows[["subject", "scenario"]].iloc[0]) else "Add subject and scenario."
        raise InputError(f"{_line(rows, file)} can mean {names}. {remedy}")
    if rows["start_s"].min() > take.duration_s:
        raise InputError(
            f"{file}: the times of {take.id} begin at {rows['start_s'].min():g} s, after its end. "
            "Give seconds from the recording's start, or dates."
        )
    return {take.id: rows}, int(_held(rows["end_s"].to_numpy(), take).sum())


def _by_clock(
    rows: pd.DataFrame, takes: list[Recording], starts: dict[str, WallClock | None], delay_s: float, file: Path
) -> _Found:
    """Rows with a date. One belongs to a take if it was displayed then, or describes a time that ends then."""
    found, placed = {}, np.zeros(len(rows), dtype=bool)
    holders = np.full(len(rows), None, dtype=object)
    for take in takes:
        if not (start := starts[take.id]) or _clock_of(start) != rows["clock"].iloc[0]:
            continue
        time_s = rows["end_s"].to_numpy() - start.seconds
        within = (time_s > _SLACK_S) & (time_s < take.duration_s - _SLACK_S)  # Takes that abut do not overlap.
        if other := next((each for each in holders[within] if each and each.subject != take.subject), None):
            raise InputError(
                f"{file} has rows that can mean {other.id} or {take.id}, which overlap in time. Name the table's "
                "column of serials or subjects in `columns`, and check the start, end and serial of both takes."
            )
        holders[within] = take
        if (held := _held(time_s, take) | _held(time_s - delay_s, take)).any():
            found[take.id] = rows[held].assign(**(rows.loc[held, _TIMES] - start.seconds).round(_DECIMALS))
            placed |= held
    return found, int(placed.sum())


def _held(time_s: Array, take: Recording) -> Array:
    return (time_s >= -_SLACK_S) & (time_s <= take.duration_s + _SLACK_S)


def _clock_of(start: WallClock) -> str:
    return UTC if start.is_utc else LOCAL


def _once_each(rows: pd.DataFrame, take: str, file: Path) -> pd.DataFrame:
    """A row for each time. Exports repeat rows, and a fast device can write several rows with one stamp."""
    if not rows.duplicated(_TIMES).any():
        return rows
    distinct = rows.drop_duplicates(rows.columns.difference(["file", *_Owner._fields]))
    if (repeated := distinct.duplicated(_TIMES)).any() and (rows["clock"] == "").any():
        raise InputError(f"{_line(distinct[repeated], file)} repeats a time of {take}. Remove one.")
    numbers = rows.select_dtypes(float).columns.difference(_TIMES)
    rates = rows[numbers].mask(rows[numbers].le(0) & numbers.str.endswith("_bpm"))
    by_time = rows.assign(**rates).groupby(_TIMES, as_index=False)
    once = by_time.agg({name: "mean" if name in numbers else "max" for name in rows.columns.difference(_TIMES)})
    if differing := len(distinct[repeated].drop_duplicates(_TIMES)):
        is_fast = not once["end_s"].diff().median() > _COARSEST_STAMP_S
        if not is_fast and differing > _MOST_DIFFERING_SHARE * len(once):
            raise InputError(
                f"{_line(distinct[repeated], file)} repeats a time of {take} with other values, as many do. Name a "
                "column of serials in `columns`, choose one parameter with the option rows, or export whole seconds."
            )
        _log.warning("%s: rows of %s that share a time but differ are averaged (%d in all).", file, take, differing)
    return once


def _line(rows: pd.DataFrame, file: Path) -> str:
    return f"{rows['file'].iloc[0] if 'file' in rows else file}: line {rows.index[0]}"


def _likely_cause(table: pd.DataFrame, takes: list[Recording], starts: dict[str, WallClock | None]) -> str:
    """Why these takes got none of the rows."""
    named = {owner: found for owner in _owners(table) if (found := _named(takes, owner))}
    if not named:
        subjects = set(table["subject"]) - {""}
        label = "subject" if subjects and subjects.isdisjoint(take.subject for take in takes) else "serial"
        theirs = _listed(getattr(take, label) for take in takes) or "none"
        return f"Its {label}s are {_listed(table[label])}; the takes have {theirs}. Check their spelling."
    if not any(owner.clock for owner in named):
        return "Check that its times are in seconds."
    timed = [(start, take) for found in named.values() for take in found if (start := starts[take.id])]
    if not timed:
        return "It has dates, but the takes have no clock time. Ingest them with a start."
    (start, take), clock = timed[0], next(iter(named)).clock
    if _clock_of(start) != clock:
        lacking = "Its times have" if clock == LOCAL else "It is in UTC, but the takes' times have"
        remedy = "Set its option timezone." if clock == LOCAL else "Ingest them again with the option timezone."
        return f"{lacking} no time zone, so the two cannot be compared. {remedy}"
    owner = next(owner for owner, found in named.items() if take in found)
    times_s = table.loc[(table["subject"] == owner.subject) & (table["serial"] == owner.serial), "end_s"].dropna()
    nearest_s = min(times_s - start.seconds, key=lambda time_s: abs(time_s - take.duration_s / 2), default=0)
    first, last, nearest = (f"{start.at(time_s):%Y-%m-%d %H:%M}" for time_s in (0, take.duration_s, nearest_s))
    return (
        f"{take.id} runs from {first} to {last}, and by that clock its nearest row is at {nearest}. Check the time "
        "zones, and the options timezone and date_order."
    )


def _listed(names: Iterable[str | None]) -> str:
    return list_names(repr(name) for name in dict.fromkeys(names) if name)
