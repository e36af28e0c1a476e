"""The study as every page gets it, and what has been computed from it since it last changed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

from ...pipeline import current_variant_keys
from ...study import Recording, Study
from ...validation import Validation, validate
from .launch import Launch
from .read_only import ReadOnlyStudy

_T = TypeVar("_T")
_MOST_REMEMBERED = 400


@dataclass(frozen=True, eq=False)
class Review:
    """Shared by all reviewers, so nothing that it hands out may be changed."""

    validation: Validation
    launch: Launch
    _memory: dict[Any, Any] = field(default_factory=dict, init=False)

    @property
    def study(self) -> Study:
        return self.validation.study

    def recording(self, recording_id: str) -> Recording:
        return next(recording for recording in self.validation.recordings if recording.id == recording_id)

    def once(self, key: object, compute: Callable[[], _T]) -> _T:
        """`key` is told apart by its `repr`. What was used longest ago is forgotten first."""
        name = repr(key)
        try:
            value: _T = self._memory.pop(name)
        except KeyError:
            value = compute()
        self._memory[name] = value
        for oldest in list(self._memory)[:-_MOST_REMEMBERED]:
            self._memory.pop(oldest, None)
        return value

    def get(self, function: Callable[..., _T], *arguments: Any, part: dict[str, Any] | None = None) -> _T:
        """`function(validation, *arguments)`, on the `part` that `Validation.subset` would keep."""
        return self.once((function, arguments, part), lambda: function(self.part(part), *arguments))

    def part(self, filters: dict[str, Any] | None) -> Validation:
        return self.once(("part", filters), lambda: self.validation.subset(**filters)) if filters else self.validation


def current_review(launch: Launch) -> Review:
    study = (ReadOnlyStudy if launch.read_only else Study)(launch.folder)
    return _review(study.results.revision(), current_variant_keys(study), study, launch)


@st.cache_resource(max_entries=1, show_spinner=False)
def _review(revision: str, current_keys: dict[str, str], _study: Study, _launch: Launch) -> Review:
    """`revision` is here so that the cache ends when the study changes."""
    return Review(validate(_study, current_keys=current_keys), _launch)
