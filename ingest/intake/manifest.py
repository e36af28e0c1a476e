"""Many recordings at once, from a table with a row a recording."""

import logging
import re
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ...base.errors import InputError, choices_hint
from ...study import Study
from ...study.signals import RADAR, RATE_ROLES, is_radar
from ..extraction.reference_rates import noted_bpm
from ..reader_support.options import Options, ReaderOptions
from ..text.cells import is_missing, plain_digits
from ..text.records import Records, Rows, as_records, column_key, read_rows
from .recording import ROLES, Ingested, checking_reuse, ingest_files, options_for

_log = logging.getLogger("radarval")
_REQUIRED = ("subject", "scenario")
_FACTS = ("start", "end", "serial")
_COLUMNS = ("subject", "scenario", *_FACTS, *ROLES, "heart_rate_bpm", "breath_rate_bpm", "simulated")
_NUMBERS = ("_hz", "_s", "_m", "_deg", "_wavelengths", "_ppm", "_us")
_YES, _NO = ("true", "yes", "y", "1", "x"), ("false", "no", "n", "0")


def ingest_manifest(
    study: Study,
    manifest: str | PathLike[str],
    *,
    scenario: str | None = None,
    options: Mapping[str, Options] | None = None,
    simulated: bool = False,
    replace: bool = False,
    on_row: Callable[[Ingested], None] | None = None,
) -> list[Ingested]:
    """Ingest every row. Bad rows are reported together at the end, once the good ones are stored.

    Paths are relative to the manifest. Reader options are columns such as `radar.rate_hz`. `scenario`, and
    `options` by role, serve the rows that have none of their own.
    """
    path = Path(manifest)
    records = _read(path, scenario)
    _check_columns(path, records)
    done, failures = [], []
    with checking_reuse(study):
        for line, row in records.rows.items():
            try:
                defaults = {"scenario": scenario} if scenario else {}
                arguments = _arguments(defaults | row, path.parent, records.separator, options or {})
                arguments["simulated"] |= simulated
                done.append(ingest_files(study, **arguments, replace=replace))
            except InputError as error:
                failures.append(f"  line {line}: {error}")
                continue
            if on_row:
                on_row(done[-1])
    if failures:
        raise InputError(
            f"{path}: {len(failures)} of {len(records.rows)} rows were not ingested. Correct them and run the "
            "same command again; rows that are stored are skipped.\n" + "\n".join(failures)
        )
    return done


def manifest_subjects(path: Path, scenario: str | None) -> list[str]:
    return [row["subject"] for row in _read(path, scenario).rows.values() if "subject" in row]


def _read(path: Path, scenario: str | None) -> Records:
    required = [column for column in _REQUIRED if column != "scenario" or not scenario]

    def keys(header: list[str]) -> list[str]:
        given = list(map(_key, header))
        return given if any(is_radar(key) for key in given) else ["radar" if key == "file" else key for key in given]

    rows = read_rows(path, lambda cells: set(required) <= set(keys(cells)), ReaderOptions())
    if rows is None:
        raise InputError(f"{path} has no header row with the columns {', '.join(required)}. Add one.")
    return as_records(path, Rows(keys(rows.header), rows.cells, rows.separator), _key)


def _key(label: str) -> str:
    """The name of one of several radars stays as it is written."""
    if named := re.fullmatch(r"radar\s*:\s*([^.]*?)\s*(\..*)?", label.strip(), re.IGNORECASE):
        return f"{RADAR}:{named[1]}{column_key(named[2] or '')}"
    return column_key(label)


def _check_columns(path: Path, records: Records) -> None:
    if not any(is_radar(column) or column.removesuffix("_bpm") in ROLES for column in records.columns):
        raise InputError(f"{path} has no column of files, such as radar, ecg or heart_rate. Add one.")
    if not records.rows:
        raise InputError(f"{path} has a header but no rows. Add a row for each recording.")
    for column in filter(None, records.columns):
        role, dot, key = column.partition(".")
        role = RADAR if is_radar(role) else role
        if dot and role in ROLES and key not in ReaderOptions.model_fields:
            raise InputError(f"{path}: unknown option in {column!r}. {choices_hint(key, ReaderOptions.model_fields)}")
        if role not in ROLES and column not in _COLUMNS:
            _log.warning("%s: the column %r is not used. %s", path, column, choices_hint(role, _COLUMNS))


def _arguments(row: dict[str, str], folder: Path, separator: str, options: Mapping[str, Options]) -> dict[str, Any]:
    for column in _REQUIRED:
        if column not in row:
            raise InputError(f"the cell for {column} is empty. Fill it in.")
    simulated = row.get("simulated", "no").lower()
    if simulated not in _YES + _NO:
        raise InputError(f"simulated is {simulated!r}. Write yes or no.")
    arguments: dict[str, Any] = {"subject": row["subject"], "scenario": row["scenario"]}
    arguments |= {key: row[key] for key in _FACTS if not is_missing(row.get(key, ""))}
    for role in RATE_ROLES:
        if noted := row.get(f"{role}_bpm"):
            if role in row:
                raise InputError(f"{role} and {role}_bpm are both filled. Empty one of them.")
            if not is_missing(noted) and noted_bpm(plain_digits(noted), role) is None:
                raise InputError(f"{role}_bpm is {noted!r}, which is no number. Correct that cell, or empty it.")
            row = row | {role: noted}
    roles = [column for column in row if column in ROLES or (is_radar(column) and "." not in column)]
    files, by_role = dict[str, Path | float](), dict[str, dict[str, Any]]()
    for role in (role for role in roles if not is_missing(row[role])):
        if role in RATE_ROLES and (rate_bpm := noted_bpm(plain_digits(row[role]), role)):
            files[role] = rate_bpm
            continue
        files[role] = folder / Path(row[role].replace("\\", "/")).expanduser()
        by_role[role] = options_for(role, options)
        # Without a plain radar, `radar.OPTION` serves all that are named.
        for prefix in (RADAR, role) if is_radar(role) and RADAR not in row else (role,):
            by_role[role] |= {
                column.partition(".")[2]: _option_value(column, cell, separator)
                for column, cell in row.items()
                if column.startswith(f"{prefix}.") and (cell.lower() == "none" or not is_missing(cell))
            }
    return arguments | {"files": files, "options": by_role, "simulated": simulated in _YES}


def _option_value(column: str, cell: str, separator: str) -> str:
    """Numbers as a spreadsheet saved them, in the form that options take."""
    if not column.endswith(_NUMBERS):
        return cell
    number = re.sub("[ '\u00a0\u202f]", "", plain_digits(cell)).replace("\u2212", "-")
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3}){2,}|[1-9]\d{0,2}(\.\d{3}){2,}", number):
        return re.sub("[.,]", "", number)
    if separator != ";" and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", number):
        raise InputError(f"in {column} = {cell!r} the comma can mark decimals or thousands. Use a point or none.")
    return number.replace(",", ".")
