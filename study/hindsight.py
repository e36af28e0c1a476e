"""A study without what was done to each recording and subject after its results could be seen."""

from .disk.records import Recording, Subject
from .result_cache import ResultCache
from .store import Study
from .trail.corrections import UNDO, Correction, read_corrections
from .trail.looks import looks_in
from .trail.subjects import ADD, EDIT
from .trail.takes import in_force, read_takes


class FirstSeenStudy(Study):
    """For reading. Takes, exclusions, corrections and covariates are as they were at their first run."""

    def __init__(self, study: Study) -> None:
        vars(self).update(vars(study))
        self._results = study.results  # A read-only study has a cache of its own.
        self._entries = study.audit_trail()
        self._looks = looks_in(self._entries)
        self._undone_at = {entry.details["entry"]: entry.number for entry in self._entries if entry.action == UNDO}

    @property
    def results(self) -> ResultCache:
        return self._results

    def recordings(self) -> list[Recording]:
        return in_force([take for take in read_takes(self._layout) if take.id not in self._looks.late_takes])

    def corrections(self, recording: Recording | None = None) -> list[Correction]:
        is_late = self._looks.is_late
        return [
            found.model_copy(update={"undone": False})
            if found.undone and is_late(found.recording, self._undone_at[found.number])
            else found
            for found in read_corrections(self._layout, recording.id if recording else None)
            if not is_late(found.recording, found.number)
        ]

    def subject_records(self) -> list[Subject]:
        covariates = {
            entry.subject: entry.note.get("covariates", {})
            for entry in self._entries
            if entry.action in (ADD, EDIT)
            and entry.number <= self._looks.subjects.get(str(entry.subject), entry.number)
        }
        return [each.model_copy(update={"covariates": covariates[each.id]}) for each in super().subject_records()]
