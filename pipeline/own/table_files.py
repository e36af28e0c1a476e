"""The files of a table of rates: one file, a pattern, or a path that names whose rows each file holds."""

import glob
import re
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...study import InputError, Study
from ...study.disk.hashing import file_sha256
from ...study.trail.kept_tables import rows_of_subject, rows_of_units

_PLACEHOLDER = re.compile(r"\{(subject|scenario|serial)\}")
_WILDCARDS = {"**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"}
_PARTS = re.compile(r"(\{(?:subject|scenario|serial)\}|\*\*/|\*|\?)")
_LOCK_FILE = "~$"  # Excel writes one beside a workbook that is open.


class TableFile(NamedTuple):
    """`labels` holds the subject, scenario or serial that its path gives to every row.

    `holds` is known once it is read, and is as for `keep_table`.
    """

    path: Path
    sha256: str
    labels: dict[str, str]
    holds: dict[str, Any] | None = None

    def holding(self, rows: pd.DataFrame) -> "TableFile":
        if "subject" in self.labels:
            return self._replace(holds=rows_of_subject(self.labels["subject"]))
        if not len(rows) or ("subject" in rows and "serial" not in rows):
            return self
        serials = rows["serial"].unique() if "serial" in rows else ()
        is_dated = "clock" in rows and (rows["clock"] != "").all()
        return self._replace(holds=rows_of_units(serials, rows["end_s"].to_numpy() if is_dated else None))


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
