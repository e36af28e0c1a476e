"""Many recordings at once, from a table with a row a recording."""

import logging
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from ..protocols.errors import InputError, choices_hint
from ..study import Study
from .options import ReaderOptions
from .recording import ROLES, Ingested, ingest_recording
from .text.records import Records, read_records

_log = logging.getLogger("radarval")
_REQUIRED = ("subject", "scenario", "radar")
_COLUMNS = ("subject", "scenario", *ROLES, "simulated")
_YES, _NO = ("true", "yes", "y", "1", "x"), ("false", "no", "n", "0")


def ingest_manifest(
    study: Study,
    manifest: str | PathLike[str],
    *,
    simulated: bool = False,
    replace: bool = False,
    on_row: Callable[[Ingested], None] | None = None,
) -> list[Ingested]:
    """Ingest every row. Bad rows are reported together at the end, once the good ones are stored.

    Paths are relative to the manifest. Reader options are columns such as `radar.rate_hz`.
    """
    path = Path(manifest)
    records = read_records(path, _REQUIRED)
    _check_columns(path, records)
    done, failures = [], []
    for line, row in records.rows.items():
        try:
            arguments = _arguments(row, path.parent, records.separator)
            arguments["simulated"] |= simulated
            done.append(ingest_recording(study, **arguments, replace=replace))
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


def _check_columns(path: Path, records: Records) -> None:
    if not records.rows:
        raise InputError(f"{path} has a header but no rows. Add a row for each recording.")
    for column in filter(None, records.columns):
        role, dot, key = column.partition(".")
        if dot and role in ROLES and key not in ReaderOptions.model_fields:
            raise InputError(f"{path}: unknown option in {column!r}. {choices_hint(key, ReaderOptions.model_fields)}")
        if role not in ROLES and column not in _COLUMNS:
            _log.warning("%s: the column %r is not used. %s", path, column, choices_hint(role, _COLUMNS))


def _arguments(row: dict[str, str], folder: Path, separator: str) -> dict[str, Any]:
    for column in _REQUIRED:
        if column not in row:
            raise InputError(f"the cell for {column} is empty. Fill it in.")
    simulated = row.get("simulated", "no").lower()
    if simulated not in _YES + _NO:
        raise InputError(f"simulated is {simulated!r}. Write yes or no.")
    arguments: dict[str, Any] = {"subject": row["subject"], "scenario": row["scenario"]}
    for role in ROLES:
        if role in row:
            arguments[role] = folder / Path(row[role].replace("\\", "/")).expanduser()
            arguments[f"{role}_options"] = {
                column.partition(".")[2]: _option_value(column, cell, separator)
                for column, cell in row.items()
                if column.startswith(f"{role}.")
            }
    return arguments | {"simulated": simulated in _YES}


def _option_value(column: str, cell: str, separator: str) -> str:
    """Numbers as a spreadsheet saved them, in the form that options take."""
    if not column.endswith(("_hz", "_s", "_m", "_deg", "_wavelengths")):
        return cell
    number = re.sub("[ '\u00a0\u202f]", "", cell).replace("\u2212", "-")
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3}){2,}|[1-9]\d{0,2}(\.\d{3}){2,}", number):
        return re.sub("[.,]", "", number)
    if separator != ";" and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", number):
        raise InputError(f"in {column} = {cell!r} the comma can mark decimals or thousands. Use a point or none.")
    return number.replace(",", ".")
