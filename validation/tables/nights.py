"""Tables of whole nights."""

import pandas as pd

from ..scoring.results import Validation
from ..ward.nights import EVENTS, SEVERITIES, night_agreement, nights
from ..wording import NIGHT_MEASURE_NAME, number
from .cells import limits, records, shown, shown_share


def night_agreement_table(validation: Validation, variant: str, measures: list[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {"For each night": NIGHT_MEASURE_NAME[row["measure"]]}
        | {"Nights": f"{row['n_nights']} of {row['n_nights'] + row['n_missing']}", "Subjects": str(row["n_subjects"])}
        | {"Radar": number(row["mean"], 1), "Reference": number(row["reference_mean"], 1)}
        | {"Bias": shown(row, "bias"), "Limits of agreement": limits(row), "ICC": shown(row, "icc")}
        | {"Same severity": shown_share(row, "same_severity") if row["measure"] == EVENTS else ""}
        for row in records(night_agreement(validation))
        if row["variant"] == variant and row["measure"] in measures
    )


def severity_table(validation: Validation, variant: str) -> pd.DataFrame:
    """How many nights of each of the reference's classes the variant puts in each class. Empty if none has one."""
    table = nights(validation)
    table = table[(table["variant"] == variant) & (table["severity"] != "")]
    counts = table.groupby(["reference_severity", "severity"]).size().to_dict()
    return pd.DataFrame(
        {"Reference": true} | {f"Radar: {given}": str(counts.get((true, given), 0)) for given in SEVERITIES}
        for true in SEVERITIES
        if counts
    )
