"""Tables of the subjects and minutes that a pass would take."""

from collections.abc import Iterable

import pandas as pd

from ..planning.planner import MOST_SUBJECTS, Plan, Planner
from ..scoring.results import Validation
from ..stats.intervals import LEAST_SUBJECTS
from ..wording import NO_VALUE, criterion_text, percent

PLANNING_CAPTION = (
    "The subjects that a new study needs for an 80 % chance of passing every criterion, if its people are like this "
    "study's. A small study flatters this, since it may not have met the people on whom the variant fails. "
    "Criteria on alarms, on false readings and on a subgroup that cannot be foreseen are left out."
)


def plans_table(plans: Iterable[Plan]) -> pd.DataFrame:
    def count(subjects: int | None) -> str:
        return f"none up to {MOST_SUBJECTS}" if subjects is None else str(subjects)

    return pd.DataFrame(
        {
            "Minutes a subject": f"{round(plan.minutes, 1):g}",
            "Subjects": count(plan.subjects),
            "Chance of a pass": percent(plan.chance),
            "Subjects if faultless": count(plan.faultless_subjects),
            "Hardest criterion": criterion_text(plan.hardest) if plan.hardest else NO_VALUE,
        }
        for plan in plans
    )


def planning_table(validation: Validation, variant: str) -> pd.DataFrame:
    """For this study's minutes and twice as many. Empty if the study is too small to go by."""
    if variant not in validation.variants or Planner.subjects_of(validation, variant) < LEAST_SUBJECTS:
        return pd.DataFrame()
    planner = Planner.like(validation, variant)
    return plans_table(planner.plan(minutes=times * planner.minutes) for times in (1, 2) if planner.criteria)
