"""A scorer's annotations as the protocol maps them, on the take's clock."""

from collections.abc import Callable, Hashable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from ...protocols.annotations import STATE, Meaning
from ...protocols.ward import APNOEA
from ...study import Recording, Study
from ...study.disk.records import Correction
from ..stats.spans import Spans

ANNOTATIONS = "annotations"
UNMAPPED = ""
_COLUMNS = dict.fromkeys(("start_s", "end_s"), float) | dict.fromkeys(("label", *Meaning._fields), str)
_LONGEST_EPOCH_S = 60.0
_NONE = pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
_memory: WeakKeyDictionary[Study, dict[Hashable, Any]] = WeakKeyDictionary()


def mapped_annotations(study: Study, recording: Recording) -> pd.DataFrame:
    """The recording's annotations in the order of time, with a row for each thing that a label stands for.

    Columns: `start_s`, `end_s`, `label`, and the `kind`, which is `apnoea`, `exclude`, `vacant`, `state`, or empty if
    nothing maps the label. The kind `state` has the `state`'s name and its `level`. Callers must not change the table.
    """
    if ANNOTATIONS not in recording.signals:
        return _NONE
    clock = _clock_correction(study, recording)
    key = (recording.signals[ANNOTATIONS].content_sha256, recording.duration_s, clock and clock.number)
    table: pd.DataFrame = _once(study, key, lambda: _mapped(study, recording, clock))
    return table


def annotated_spans(study: Study, recording: Recording, kind: str) -> Spans:
    """The time that the scorer marked as of that kind. A marker without a duration holds none."""
    if ANNOTATIONS not in recording.signals:
        return Spans.none()
    table = mapped_annotations(study, recording)
    spans = Spans.of(table)[table["kind"].to_numpy() == kind]
    return spans[spans.lengths_s > 0].joined()


def is_scored_for_apnoeas(study: Study, recording: Recording) -> bool:
    """Whether the scorer's apnoeas count, even if there are none.

    A scorer who marked none in the whole study is taken not to have looked for them, as in files of sleep stages alone.
    """

    def has_one(take: Recording) -> bool:
        return bool((mapped_annotations(study, take)["kind"] == APNOEA).any())

    if ANNOTATIONS not in recording.signals or not study.protocol.annotations.apnoea:
        return False
    return has_one(recording) or _once(study, len(study.trail.entries), lambda: any(map(has_one, study.recordings())))


def _once(study: Study, key: Hashable, compute: Callable[[], Any]) -> Any:
    known, key = _memory.setdefault(study, {}), (key, study.protocol.annotations.rules)
    if key not in known:
        known[key] = compute()
    return known[key]


def _clock_correction(study: Study, recording: Recording) -> Correction | None:
    """Their own, or else that of a signal from the same file, whose clock they share."""
    file_sha256 = recording.sources[ANNOTATIONS].file_sha256
    same_file = [
        role for role, source in recording.sources.items() if file_sha256 and source.file_sha256 == file_sha256
    ]
    return next(filter(None, (study.clock_correction(recording, role) for role in (ANNOTATIONS, *same_file))), None)


def _mapped(study: Study, recording: Recording, clock: Correction | None) -> pd.DataFrame:
    stored = study.load_annotations(recording)
    assert stored
    if clock:
        stored = clock.applied_to(stored)
    meanings = {label: study.protocol.annotations.meanings(label) or [Meaning(UNMAPPED)] for label in set(stored.label)}
    rows = [
        (start_s, end_s, label, *meaning)
        for start_s, end_s, label in zip(stored.start_s, stored.end_s, stored.label, strict=True)
        for meaning in meanings[label]
    ]
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    table = table.drop_duplicates().sort_values("start_s", kind="stable")
    for _, marks in table[table["kind"] == STATE].groupby("state"):
        table.loc[marks.index, "end_s"] = marks["end_s"].where(marks["end_s"] > marks["start_s"], _held_until_s(marks))
    inside = (table["start_s"] < recording.duration_s) & ((table["end_s"] > 0) | (table["start_s"] >= 0))
    table[["start_s", "end_s"]] = table[["start_s", "end_s"]].clip(0, recording.duration_s)
    return table[inside].reset_index(drop=True)


def _held_until_s(marks: pd.DataFrame) -> "pd.Series[float]":
    """A state's marker holds until the next. In a list of epochs, which mostly repeat, it holds for one epoch."""
    steps_s = marks["start_s"].shift(-1) - marks["start_s"]
    repeats = (marks["label"] == marks["label"].shift(-1)) & (steps_s <= _LONGEST_EPOCH_S)
    longest_s = steps_s[repeats].median() if repeats.mean() > 0.5 else np.inf
    return marks["start_s"] + steps_s.fillna(np.inf).clip(upper=longest_s)
