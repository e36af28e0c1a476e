"""Where each file of a study lives. docs/study-format.md describes their contents."""

import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from .atomic import PARTIAL_PREFIX, require_room
from .records import Recording

RECORDING_FILE = "recording.json"
_HASH_DIGITS = 64
_OWN_FOLDERS = ("logs", "originals", "recordings", "results", "subjects")
_OWN_FILES = re.compile(
    r"(study|protocol)\.toml|\.lock|\.writing|logs/([^/]+\.jsonl?|protocols/\w+\.toml)|originals/[0-9a-f]{64}"
    r"|subjects/[^/]+\.jsonl|recordings/([^/]+/){3}([\w@-]+\.parquet|recording\.json)|results/([^/]+/){4}[^/]+\.parquet"
)
_REPORTS = (".html", ".pdf", ".xlsx")


@dataclass(frozen=True)
class Layout:
    root: Path

    @property
    def settings(self) -> Path:
        return self.root / "study.toml"

    @property
    def protocol(self) -> Path:
        return self.root / "protocol.toml"

    @property
    def lock(self) -> Path:
        return self.root / ".lock"

    @property
    def writing_mark(self) -> Path:
        return self.root / ".writing"

    @property
    def log(self) -> Path:
        return self.root / "logs" / "audit.jsonl"

    @property
    def log_head(self) -> Path:
        return self.root / "logs" / "head.json"

    @property
    def pending(self) -> Path:
        return self.root / "logs" / "pending.json"

    @property
    def study_notes(self) -> Path:
        return self.root / "logs" / "notes.jsonl"

    @property
    def outputs(self) -> Path:
        return self.root / "logs" / "outputs.jsonl"

    @property
    def default_report(self) -> Path:
        return self.root / "report.html"

    def default_reports(self) -> list[Path]:
        """Those that exist, in any format."""
        return [path for path in map(self.default_report.with_suffix, _REPORTS) if path.exists()]

    def protocol_version(self, sha256: str) -> Path:
        return self.root / "logs" / "protocols" / f"{sha256}.toml"

    def require_room(self) -> None:
        """For the longest path that every study has."""
        require_room(self.protocol_version("0" * _HASH_DIGITS))

    def subject_notes(self, subject: str) -> Path:
        return self.root / "subjects" / f"{subject}.jsonl"

    def subject_folders(self, subject: str) -> list[Path]:
        scenarios = [path for folder in ("recordings", "results") for path in (self.root / folder).glob("*/")]
        return [scenario / subject for scenario in scenarios]

    def scenario_ids(self) -> list[str]:
        # Some disks hand file names back decomposed.
        return sorted({unicodedata.normalize("NFC", path.parents[2].name) for path in self.recording_files()})

    def original(self, sha256: str) -> Path:
        return self.root / "originals" / sha256

    def original_files(self) -> list[Path]:
        return sorted((self.root / "originals").glob("[!.]*"))

    def take(self, scenario: str, subject: str, take: int) -> Path:
        return self.recording_folder(f"{scenario}/{subject}/{take}")

    def recording_folder(self, recording_id: str) -> Path:
        return self.root / "recordings" / recording_id

    def result_folder(self, recording_id: str) -> Path:
        return self.root / "results" / recording_id

    def recording_files(self, scenario: str = "*", subject: str = "*") -> list[Path]:
        return list((self.root / "recordings").glob(f"{scenario}/{subject}/[0-9]*/{RECORDING_FILE}"))

    def signal(self, recording: Recording, role: str) -> Path:
        return self.recording_folder(recording.id) / signal_file(role)

    def result(self, recording: Recording, variant: str) -> Path:
        return self._results(recording) / "windows" / f"{variant}.parquet"

    def beats(self, recording: Recording, variant: str) -> Path:
        return self._results(recording) / "beats" / f"{variant}.parquet"

    def readings(self, recording: Recording, variant: str) -> Path:
        return self._results(recording) / "readings" / f"{variant}.parquet"

    def result_files(self, recording: Recording) -> list[Path]:
        return sorted((self._results(recording) / "windows").glob("[!.]*.parquet"))

    def all_result_files(self, kind: str = "windows") -> list[Path]:
        """`kind` is `windows`, `beats`, `readings`, `reference`, or `*` for all."""
        return sorted((self.root / "results").glob(f"*/*/*/{kind}/[!.]*.parquet"))

    def reference_events(self, recording: Recording, role: str) -> Path:
        return self._results(recording) / "reference" / f"{role}.parquet"

    def partial_files(self) -> list[Path]:
        """What interrupted writes left behind."""
        pattern = f"{PARTIAL_PREFIX}*"
        return [
            *self.root.glob(pattern),
            *(path for name in _OWN_FOLDERS for path in (self.root / name).rglob(pattern)),
        ]

    def other_files(self) -> list[Path]:
        """All that is no part of the study's format. A hidden folder, such as Git's, counts as one; so does a link."""
        found = []
        for folder, folders, files in os.walk(self.root):
            whole = [name for name in folders if name.startswith(".") or Path(folder, name).is_symlink()]
            folders[:] = [name for name in folders if name not in (*whole, "__pycache__")]
            found += [Path(folder, name) for name in (*files, *whole)]
        return sorted(path for path in found if not _OWN_FILES.fullmatch(self.shown(path)))

    def subject_of(self, path: Path) -> str | None:
        """Whose stored signal that is, if it is one."""
        is_signal = self.root / "recordings" in path.parents[3:4]
        return unicodedata.normalize("NFC", path.parents[1].name) if is_signal else None

    def shown(self, path: Path) -> str:
        """The path within the study, as messages give it."""
        return unicodedata.normalize("NFC", path.relative_to(self.root).as_posix())

    def _results(self, recording: Recording) -> Path:
        return self.result_folder(recording.id)


def signal_file(role: str) -> str:
    """Windows allows no colon in a name, so `radar:NAME` is `radar@NAME`."""
    return f"{role.replace(':', '@')}.parquet"
