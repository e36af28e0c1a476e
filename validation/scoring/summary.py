"""Coverage, error and agreement for each variant, vital sign and scenario."""

from typing import Any

import numpy as np
import pandas as pd

from ...protocols.identifiers import WHOLE_STUDY
from ...study.signals import Array
from ..pairs.evidence import Evidence
from ..pairs.groups import CONSTANT_GUESS, Group, groups_of, limit_columns, tolerance_of
from ..reference.corrected import NOBODY
from ..stats.intervals import Estimate, mean_estimate, span
from .false_readings import blank_rows
from .metrics import false_share

_WITH_INTERVALS = (
    *("coverage", "mae", "rmse", "bias", "loa_lower", "loa_upper", "mape", "median_error", "within", "mae_subjects"),
)
COLUMNS = [
    *("variant", "vital", "scenario", "n_windows", *_WITH_INTERVALS),
    *(f"{name}_ci_{side}" for name in _WITH_INTERVALS for side in ("lower", "upper")),
    *("loa_method", "n_reported", "n_subjects", "n_common", "mae_common", "mae_constant", "ranked"),
    *("status", "stale", "simulated", "basis"),
    *(*Estimate().columns("false_readings"), "n_blank_due", "n_false_readings", "n_excused"),
]


def summarise(validation: Evidence, vital: str, *, by_scenario: bool) -> pd.DataFrame:
    """A row for each variant, over the whole study or for each scenario; docs/exports.md defines the columns."""

    def keyed(table: pd.DataFrame) -> pd.DataFrame:
        return table if by_scenario else table.assign(scenario=WHOLE_STUDY)

    keys, scored, runs = ["variant", "scenario"], keyed(validation.shown(vital)), keyed(validation.runs)
    on_windows = dict(groups_of(keyed(validation.scored(vital)), keys))
    groups, nothing = dict(groups_of(scored, keys)), Group.of(scored.iloc[:0])
    windows = keyed(validation.windows[validation.windows["vital"] == vital])
    estimated = windows.groupby(keys).indices.keys()
    inapplicable = (runs["status"] == "not applicable").groupby([runs[key] for key in keys]).all().to_dict()
    simulated = keyed(validation.references).groupby("scenario")["simulated"].any().to_dict()
    ranked = set(scored.loc[scored["ranked"], "variant"].unique())
    due_blank = dict(list(keyed(blank_rows(validation, vital)).groupby(keys)))
    excused = keyed(validation.excused(vital)).groupby(keys).size().to_dict()
    is_vacant = validation.runs["scenario"].map(validation.study.protocol.is_vacant).groupby(runs["scenario"]).all()

    def false_readings(key: tuple[str, str]) -> dict[str, Any]:
        if (rows := due_blank.get(key)) is None:
            return {"n_blank_due": 0, "n_false_readings": 0} | Estimate().columns("false_readings")
        share = false_share(rows, validation.timing(vital, key[0]).overlap)
        return {"n_blank_due": len(rows), "n_false_readings": int(rows["false"].sum())} | share.columns(
            "false_readings"
        )

    def status(key: tuple[str, str]) -> str:
        if key[0] != CONSTANT_GUESS and inapplicable.get(key, True):
            return "not applicable" if key in inapplicable else "not run"
        if key in groups:
            return "ok"
        if key not in estimated and key[0] != CONSTANT_GUESS:
            return "not estimated"
        return NOBODY if is_vacant.get(key[1]) else "no reference"

    blank = _metrics(validation, vital, CONSTANT_GUESS, nothing)
    rows = [
        {"variant": variant, "vital": vital, "scenario": scenario}
        | (_metrics(validation, vital, variant, groups[variant, scenario]) if (variant, scenario) in groups else blank)
        | _on_common_windows(on_windows.get((variant, scenario), nothing))
        | false_readings((variant, scenario))
        | {"basis": validation.basis(vital, variant), "n_excused": excused.get((variant, scenario), 0)}
        | {"ranked": variant in ranked, "status": status((variant, scenario))}
        | {"stale": variant in validation.stale, "simulated": simulated.get(scenario, False)}
        for variant in [*validation.variants, CONSTANT_GUESS]
        for scenario in runs["scenario"].unique()
    ]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"ranked": bool})


def _metrics(validation: Evidence, vital: str, variant: str, group: Group) -> dict[str, Any]:
    protocol, reported = validation.study.protocol, group.reported
    found = group.accuracy(protocol, tolerance_of(protocol, vital), overlap=validation.overlap(vital, variant))
    errors, counts = np.abs(reported.estimate - reported.reference), np.bincount(reported.subject)
    own_maes = np.bincount(reported.subject, errors) / np.maximum(counts, 1)
    return (
        found.columns()
        | limit_columns(reported.agreement())
        | mean_estimate(own_maes, np.minimum(counts, 1), span(errors), positive=True).columns("mae_subjects")
        | {
            "n_windows": found.n_referenced,
            "mae_constant": _mean(np.abs(validation.guess_bpm[vital] - reported.reference)),
        }
    )


def _on_common_windows(group: Group) -> dict[str, Any]:
    errors = np.abs(group[group.common].errors)
    return {"n_common": len(errors), "mae_common": _mean(errors)}


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else np.nan
