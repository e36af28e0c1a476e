"""A study's apnoeas, how much time could be searched for them, and what its annotations leave unsaid."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from ...base.errors import list_names
from ...protocols.annotations import STATE
from ...study.signals.roles import in_prose
from ..pairs.evidence import Evidence, remembered
from ..pairs.table import IDENTITY, stacked
from ..reference.annotations import UNMAPPED, mapped_annotations
from ..reference.apnoea import LIMITS_OF_SEARCH
from ..reference.corrected import SCORER, apnoea_source, reference_apnoeas, searched_for_apnoeas
from ..wording import counted, number, percent
from .caveats import Caveat

_COLUMNS = IDENTITY | dict.fromkeys(("start_s", "end_s", "duration_s"), float) | {"source": str, "label": str}
_MOST_LABELS = 40


@remembered
def apnoea_table(validation: Evidence) -> pd.DataFrame:
    """Each apnoea that the scorer marked, or else that the breathing reference shows."""
    parts = [reference_apnoeas(validation.study, one).assign(**one.identifiers) for one in validation.recordings]
    return stacked(parts, _COLUMNS)


@remembered
def search_caveat(validation: Evidence) -> Caveat:
    """What stands beside any list or count of the study's apnoeas."""
    study, recordings = validation.study, validation.recordings
    searched_s = sum(searched_for_apnoeas(study, recording).lengths_s.sum() for recording in recordings)
    recorded_s = sum(recording.duration_s for recording in recordings)
    unit, unit_s = ("h", 3600) if recorded_s >= 3600 else ("min", 60)
    source_of = {recording.id: apnoea_source(study, recording) for recording in recordings}
    sources = Counter(filter(None, source_of.values()))
    how = [f"the {in_prose(name)} in {counted(n, 'recording')}" for name, n in sources.items()]
    text = (
        f"Apnoeas could be searched in {number(searched_s / unit_s, 1)} of {number(recorded_s / unit_s, 1)} {unit} "
        f"({percent(searched_s / (recorded_s or 1))})"
    )
    text += f", by {' and '.join(how)}." if how else ": that takes a scorer's annotations or a signal of breathing."
    with_apnoeas = set(apnoea_table(validation)["recording"])
    if empty := [take for take, source in source_of.items() if source == SCORER and take not in with_apnoeas]:
        text += f" These have annotations but no apnoea, and count as free of them: {list_names(empty)}."
    text += "".join(f" {limit}" for role, limit in LIMITS_OF_SEARCH.items() if role in sources)
    return Caveat(text, kind="apnoea-search", severity="note", about="reference", vital="breath")


def annotation_caveats(validation: Evidence) -> Iterator[Caveat]:
    """Each label is named once for the study."""
    marked = [mapped_annotations(validation.study, recording) for recording in validation.recordings]
    rows = stacked(marked, {"label": str, "kind": str, "start_s": float, "end_s": float})
    markers = rows[(rows["end_s"] == rows["start_s"]) & (rows["kind"] != STATE)]
    if unmapped := sorted(set(rows.loc[rows["kind"] == UNMAPPED, "label"])):
        brief = f"The protocol does not map {counted(len(unmapped), 'label')} of the annotations."
        labels = list_names(map(repr, unmapped), _MOST_LABELS)
        text = f"{brief} These have no effect until they are listed under [annotations]: {labels}."
        if validation.study.protocol.annotations.states and (markers["kind"] == UNMAPPED).any():
            text += " If one marks a change of state, the earlier level wrongly goes on."
        yield Caveat(text, kind="unmapped-labels", severity="note", about="reference", brief=brief)
    if instants := set(markers.loc[markers["kind"] != UNMAPPED, "label"]):
        brief = "Some annotations have no duration, so no reading lies within them."
        text = f"{brief} Give an end or a duration for: {list_names(map(repr, sorted(instants)))}."
        yield Caveat(text, kind="no-duration", about="reference", brief=brief)
