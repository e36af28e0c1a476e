"""Where each file of a study lives. docs/study-format.md describes their contents."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from .records import Recording

RECORDING_FILE = "recording.json"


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
    def log(self) -> Path:
        return self.root / "logs" / "audit.jsonl"

    @property
    def default_report(self) -> Path:
        return self.root / "report.html"

    def subject(self, subject: str) -> Path:
        return self.root / "subjects" / f"{subject}.json"

    def subject_ids(self) -> list[str]:
        return _composed(path.stem for path in (self.root / "subjects").glob("[!.]*.json"))

    def scenario_ids(self) -> list[str]:
        return _composed({path.parents[2].name for path in self.recording_files()})

    def original(self, sha256: str) -> Path:
        return self.root / "originals" / sha256

    def take(self, scenario: str, subject: str, take: int) -> Path:
        return self.root / "recordings" / scenario / subject / str(take)

    def recording_files(self, scenario: str = "*", subject: str = "*") -> list[Path]:
        return list((self.root / "recordings").glob(f"{scenario}/{subject}/[0-9]*/{RECORDING_FILE}"))

    def signal(self, recording: Recording, role: str) -> Path:
        return self.take(recording.scenario, recording.subject, recording.take) / signal_file(role)

    def result(self, recording: Recording, variant: str) -> Path:
        return self._results(recording) / "windows" / f"{variant}.parquet"

    def beats(self, recording: Recording, variant: str) -> Path:
        return self._results(recording) / "beats" / f"{variant}.parquet"

    def result_files(self, recording: Recording) -> list[Path]:
        return sorted((self._results(recording) / "windows").glob("[!.]*.parquet"))

    def all_result_files(self) -> list[Path]:
        return list((self.root / "results").glob("*/*/*/windows/[!.]*.parquet"))

    def reference_events(self, recording: Recording, role: str) -> Path:
        return self._results(recording) / "reference" / f"{role}.parquet"

    def _results(self, recording: Recording) -> Path:
        return self.root / "results" / recording.scenario / recording.subject / str(recording.take)


def signal_file(role: str) -> str:
    return f"{role}.parquet"


def _composed(names: Iterable[str]) -> list[str]:
    # Some disks hand file names back decomposed.
    return sorted(unicodedata.normalize("NFC", name) for name in names)
