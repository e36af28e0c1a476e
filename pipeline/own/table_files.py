"""The files of a table of rates: one file, a pattern, or a path that names whose rows each file holds."""

import glob
import re
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...study import InputError, Study
from ...study.disk.hashing import file_sha256
from ...study.trail.kept_tables import rows_of_units

_PLACEHOLDER = re.compile(r"\{(subject|scenario|serial)\}")
_WILDCARDS = {"**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"}
_PARTS = re.compile(r"(\{(?:subject|scenario|serial)\}|\*\*/|\*|\?)")
_LOCK_FILE = "~$"  # Excel writes one beside a workbook that is open.


class TableFile(NamedTuple):
    """`labels` holds what its path says of every row. The last two are known once it is read; see `keep_table`."""

    path: Path
    sha256: str
    labels: dict[str, str]
    holds: dict[str, Any] | None = None
    may_hold_withdrawn: bool = False

    def holding(self, rows: pd.DataFrame, placed: int, withdrawn: set[str]) -> "TableFile":
        """Of its `rows`, so many found a take. Where they name nobody, the others can be of anyone."""
        holds = None
        if "subject" in self.labels:
            holds = {"subject": self.labels["subject"].casefold()}
        elif len(rows) and ("serial" in rows or "subject" not in rows):
            is_dated = "clock" in rows and (rows["clock"] != "").all()
            holds = rows_of_units(rows.get("serial", ()), rows["end_s"].to_numpy() if is_dated else None)
        is_theirs = rows["subject"].str.casefold().isin(withdrawn).any() if "subject" in rows else placed < len(rows)
        return self._replace(holds=holds, may_hold_withdrawn=bool(withdrawn and is_theirs))


def table_path(study: Study, declared: str) -> Path:
    return study.path / Path(declared.replace("\\", "/")).expanduser()


def table_files(study: Study, declared: str) -> list[TableFile]:
    """In the order of their paths."""
    whole = table_path(study, declared)
    if whole.is_file():
        return [TableFile(whole, file_sha256(whole), {})]
    pattern = Path(declared.replace("\\", "/")).expanduser().as_posix()
    names = glob.glob(_PLACEHOLDER.sub("*", pattern), root_dir=study.path, recursive=True)  # noqa: PTH207
    reader = _label_reader(study, pattern) if _PLACEHOLDER.search(pattern) else re.compile(".*")
    files = []
    for name in sorted(map(Path, names)):
        path, match = study.path / name, reader.fullmatch(name.as_posix())
        if match and path.is_file() and not path.name.startswith(_LOCK_FILE):
            files.append(TableFile(path, file_sha256(path), match.groupdict()))
    if not files:
        raise InputError(f"{whole} does not exist. Check the path; a table that was scored is kept in originals/.")
    return files


def _label_reader(study: Study, pattern: str) -> re.Pattern[str]:
    """The study's own names are tried first, since `{subject}_{scenario}` can be split in several ways."""
    takes, parts, seen = study.recordings(), [], set()
    for part in _PARTS.split(pattern):
        if not _PLACEHOLDER.fullmatch(part):
            parts.append(_WILDCARDS.get(part, re.escape(part)))
        elif (label := part.strip("{}")) in seen:
            parts.append(f"(?P={label})")
        else:
            known = sorted({getattr(take, label) or "" for take in takes} - {""}, key=len, reverse=True)
            whole_names = [rf"{re.escape(name)}(?![^\W_])" for name in known]  # So that s1 is not read out of s10.
            parts.append(f"(?P<{label}>{'|'.join([*whole_names, '[^/]+'])})")
            seen.add(label)
    return re.compile("".join(parts), re.IGNORECASE)
