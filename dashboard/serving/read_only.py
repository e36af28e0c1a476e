"""A study that `--read-only` can read without leaving a trace, not even in its cache."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NoReturn

import pandas as pd

from ...study import InputError, Recording, Study
from ...study.result_cache import ResultCache

READ_ONLY = "This dashboard is read-only. Start it without --read-only to change the study."


@dataclass(frozen=True)
class _CacheInMemory(ResultCache):
    events: dict[str, pd.DataFrame] = field(default_factory=dict)

    def reference_events(self, recording: Recording, role: str, key: str) -> pd.DataFrame | None:
        found = self.events.get(f"{role} {key}")
        return super().reference_events(recording, role, key) if found is None else found.copy()

    def save_reference_events(self, recording: Recording, role: str, key: str, table: pd.DataFrame) -> None:
        self.events[f"{role} {key}"] = table.copy()


class ReadOnlyStudy(Study):
    @cached_property
    def results(self) -> ResultCache:
        return _CacheInMemory(self._layout, self.protocol.analysis)

    def add_correction(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(READ_ONLY)

    undo = add_batch = undo_batch = add_correction
