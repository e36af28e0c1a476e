"""Figures of paired comparisons."""

import altair as alt
import pandas as pd

from ..scoring.comparisons import baseline_scenario, compare_scenarios, paired_subjects
from ..scoring.results import Validation
from ..wording import UNIT, counted
from .style import GREY, LONGEST_LABEL_PX, Figure, by_variant, names_axis, titled, tooltips, variant_colours


def paired_figure(validation: Validation, vital: str, variant: str, other: str) -> Figure:
    """Each subject's MAE under two variants."""
    subjects = paired_subjects(validation, vital, variant, other)
    sides = {variant: "mae", other: "mae_other"}
    data = pd.concat(subjects[["subject"]].assign(variant=name, mae=subjects[side]) for name, side in sides.items())
    axis = alt.Axis(labelAngle=0, labelLimit=LONGEST_LABEL_PX / 2)
    base = alt.Chart(data).encode(
        x=alt.X("variant:N", sort=list(sides), title=None, axis=axis),
        y=alt.Y("mae:Q", title=f"MAE ({UNIT[vital]})"),
        tooltip=[*tooltips(subject="Subject", variant="Variant"), alt.Tooltip("mae:Q", title="MAE", format=".2f")],
    )
    dots = base.mark_point(filled=True, size=70, opacity=1).encode(**by_variant(validation, list(sides), legend=False))
    chart = base.mark_line(color=GREY, strokeWidth=1).encode(detail="subject:N") + dots
    note = f"On the {counted(int(subjects['n_windows'].sum()), 'window')} that both report"
    return titled(chart, validation, "A line for each subject", [note], drawn=len(subjects), width=330, height=230)


def scenario_cost_figure(validation: Validation, vital: str, variant: str) -> Figure:
    """How much each scenario adds to a variant's MAE, against the baseline."""
    rows = compare_scenarios(validation, vital, variant)
    rows = rows.loc[rows["metric"] == "mae", ["scenario", "difference", "difference_ci_lower", "difference_ci_upper"]]
    rows = rows.dropna(subset="difference")
    title, colour = (
        f"MAE minus that in {baseline_scenario(validation)} ({UNIT[vital]})",
        variant_colours(validation)[variant],
    )
    base = alt.Chart(rows).encode(y=names_axis("scenario", list(rows["scenario"])))
    chart = alt.layer(
        alt.Chart(pd.DataFrame({"difference": [0.0]}))
        .mark_rule(color=GREY)
        .encode(x=alt.X("difference:Q", title=title)),
        base.mark_rule(color=colour, strokeWidth=2).encode(
            x=alt.X("difference_ci_lower:Q", title=title), x2="difference_ci_upper:Q"
        ),
        base.mark_circle(color=colour, size=70, opacity=1).encode(x=alt.X("difference:Q", title=title)),
    )
    note = "Mean of subjects"
    note += (
        ", with 95 % intervals that are not corrected for their number" if rows["difference_ci_lower"].count() else ""
    )
    heading = f"{variant}: how much each scenario adds to the error"
    return titled(chart, validation, heading, [note], drawn=len(rows), width=520, height=alt.Step(18))
