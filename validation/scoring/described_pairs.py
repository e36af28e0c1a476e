"""The pairs with all that a statistician groups them by, so that no other table is needed."""

from collections.abc import Mapping

import pandas as pd

from ...protocols.subgroups import Factor
from ...study import Recording, Study
from ..pairs.evidence import Evidence
from ..pairs.table import IDENTITY
from .states import levels_of, study_states

_SPAN = [*IDENTITY, "variant", "vital", "start_s", "end_s"]
_DETAILS = ["rhythm", "apnoea", "quality", "reason", "reference_reason", "basis", "simulated"]


def described_pairs(validation: Evidence) -> pd.DataFrame:
    """A row for each span that a variant is judged on; docs/exports.md defines the columns."""
    study, rows = validation.study, validation.judged.reset_index(drop=True)
    origins_s = {recording.id: _origin_s(study, recording) for recording in validation.open_recordings}
    unix_s = rows["recording"].map(origins_s).astype(float) + rows["start_s"]
    time = pd.to_datetime(unix_s, unit="s", utc=True).dt.round("ms")
    table = rows[_SPAN].assign(time=time, estimate=rows["estimate"], reference=rows["reference"])
    covariates = {record.id: record.covariates for record in study.subject_records()}
    factors = {name: study.protocol.scenario(name).factors for name in rows["scenario"].unique()}
    sets = {subject: {"set": name} for subject, name in study.subject_sets().items()}
    serials = {recording.id: {"serial": recording.serial} for recording in validation.recordings if recording.serial}
    descriptions: list[tuple[str, str, Mapping[str, Mapping[str, Factor]]]] = [
        ("covariate", "subject", covariates),
        ("factor", "scenario", factors),
        ("of subjects", "subject", sets),
        ("of units", "recording", serials),
    ]
    for kind, owner, described in descriptions:
        for name in dict.fromkeys(name for values in described.values() for name in values):
            is_taken = name in table or name in (*_DETAILS, "stale")
            levels = {key: values.get(name) for key, values in described.items()}
            table[f"{name} ({kind})" if is_taken else name] = rows[owner].map(levels)
    for state in study_states(validation):
        is_taken = state in table or state in (*_DETAILS, "stale")
        table[f"{state} (state)" if is_taken else state] = levels_of(rows, state)
    return table.join(rows[_DETAILS]).assign(stale=rows["variant"].isin(validation.stale))


def _origin_s(study: Study, recording: Recording) -> float | None:
    """The Unix time of the recording's time 0. A clock of no known zone gives none."""
    start = study.start_of(recording)
    return start.seconds if start and start.is_utc else None
