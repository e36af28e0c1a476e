"""Tables of verdicts."""

import pandas as pd

from ...study.signals import VITALS
from ..pairs.groups import CONSTANT_GUESS
from ..scoring.results import Validation
from ..verdicts.acceptance import Verdict, verdict
from ..verdicts.criteria import Judgement
from ..wording import NO_VALUE, criterion_text, metric_format, percent, with_interval
from .cells import labelled

PEOPLE_CAPTION = (
    "A criterion holds for a person whose own result meets it; the bracket gives the least share of such people that "
    "the study supports, with 95 % confidence."
)


def verdict_table(found: Verdict) -> pd.DataFrame:
    has_states = any(one.left_out_share is not None for one in found.judgements)
    return pd.DataFrame(
        {
            "Criterion": f"{place}. {criterion_text(one.criterion)}",
            "Result (95 % interval)": with_interval(one.estimate, metric_format(one.criterion.metric)),
            "Coverage": percent(one.coverage),
            **({"Time left out": percent(one.left_out_share or 0, 1)} if has_states else {}),
            "Subjects": str(one.n_subjects),
            "Holds for people": _people(one),
            "Outcome": one.outcome,
            "Note": one.reason,
        }
        for place, one in enumerate(found.judgements, start=1)
    )


def _people(one: Judgement) -> str:
    people = one.people
    return f"{people.holding} of {people.total} (≥\u00a0{percent(people.share.lower)})" if people.total else NO_VALUE


def verdict_matrix(validation: Validation) -> pd.DataFrame:
    """Every scored variant against each criterion, numbered as in `verdict_table`."""
    rankings = pd.concat(validation.ranking(vital) for vital in VITALS)
    scored = rankings.loc[(rankings["status"] == "ok") | (rankings["n_blank_due"] > 0), "variant"]
    names = [name for name in scored.unique() if name != CONSTANT_GUESS]
    rows = []
    for name in [*names, CONSTANT_GUESS] if names else []:
        found = verdict(validation, name)
        cells = [
            NO_VALUE if pd.isna(one.coverage) and pd.isna(one.estimate.value) else one.outcome
            for one in found.judgements
        ]
        outcomes = {str(place): cell for place, cell in enumerate(cells, start=1)}
        rows.append(
            {"Variant": labelled(validation, name)}
            | outcomes
            | {"Verdict": found.outcome, "Kind of verdict": found.kind}
        )
    return pd.DataFrame(rows)
