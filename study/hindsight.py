"""A study without what was done to each recording and subject after its results could be seen."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from .disk.records import Correction, Recording, Result, Subject
from .result_cache import ResultCache
from .store import Study
from .trail.cut_takes import logged_take, with_logged_exclusions
from .trail.takes import in_force, read_takes
from .trail.view import ADD, EDIT


def radar_of(take: Recording) -> tuple[str, ...]:
    """Takes that share this have the same estimates, as when one replaces the other to mend a reference."""
    is_radars_own = take.radars and take.main_source.clock == "radar"
    start = "" if is_radars_own or not take.start else str(take.start.seconds)
    return take.subject, take.scenario, take.input_sha256, start, take.serial or ""


@dataclass(frozen=True)
class _BorrowedResults(ResultCache):
    """A replaced take is never run again, so it takes its successor's results where the radar signal is the same."""

    cache: ResultCache  # A read-only study has one of its own.
    current: dict[tuple[str, ...], Recording]

    def _holder(self, recording: Recording) -> Recording:
        return self.current.get(radar_of(recording), recording)

    def _current(self, recording: Recording) -> Iterator[tuple[bytes, Result]]:
        return self.cache._current(self._holder(recording))

    def readings(self, recording: Recording, result: Result) -> pd.DataFrame | None:
        return self.cache.readings(self._holder(recording), result)

    def reference_events(self, recording: Recording, role: str, key: str) -> pd.DataFrame | None:
        return self.cache.reference_events(recording, role, key)

    def save_reference_events(self, recording: Recording, role: str, key: str, table: pd.DataFrame) -> None:
        self.cache.save_reference_events(recording, role, key, table)


class FirstSeenStudy(Study):
    """A study for reading, whose takes, logs, exclusions, corrections and covariates are as at their first run."""

    def __init__(self, study: Study) -> None:
        self.path, self._layout, self.name, self.protocol = study.path, study._layout, study.name, study.protocol
        current = {radar_of(take): take for take in study.recordings()}
        self._results = _BorrowedResults(self._layout, study.protocol.analysis, study.results, current)
        self._trail = study.trail
        self._looks = self._trail.looks

    @property
    def results(self) -> ResultCache:
        return self._results

    def recordings(self) -> list[Recording]:
        return in_force([take for take in read_takes(self._layout) if take.id not in self._looks.late_takes])

    def refuse_uncut(self) -> None:
        """What was outdated then was not scored."""

    def _corrections_of(self, take: Recording, stored: list[Correction]) -> list[Correction]:
        look = self._looks.recordings.get(take.id)
        if look and stored:
            stored = self._trail.as_of(look).corrections_of(take.id)
        return with_logged_exclusions(self._layout, take, stored, look)

    def with_changed_log(self) -> list[Recording]:
        """The takes whose scoring a change of their session's log has altered since their first run."""
        seen = [logged_take(self._layout, take) for take in self.recordings() if take.id in self._looks.recordings]
        return [each.take for each in seen if each and each.changed_after(self._looks.recordings[each.take.id])]

    def subject_records(self) -> list[Subject]:
        covariates = {
            entry.subject: entry.note.get("covariates", {})
            for entry in self._trail.entries
            if entry.action == ADD  # Also after the run, for someone whose takes were seen under another ID.
            or (entry.action == EDIT and entry.number <= self._looks.subjects.get(str(entry.subject), entry.number))
        }
        return [each.model_copy(update={"covariates": covariates[each.id]}) for each in super().subject_records()]
