"""What the findings say of whole nights."""

from collections.abc import Iterator, Sequence
from functools import partial

from ..figures.nights import night_figure
from ..scoring.apnoeas import search_caveat
from ..scoring.results import Validation
from ..tables.nights import night_agreement_table, severity_table
from ..ward.nights import EVENTS, LEAST_NIGHT_H, night_agreement
from ..wording import BRACKETS
from .blocks import Block, Figures, Heading, Table

_MOST_FIGURES = 2
_SEVERITY_CAPTION = (
    "Nights by class of severity, parted at 5, 15 and 30 events an hour. The classes are meant for apnoeas and "
    "hypopnoeas together, so they are too mild unless both were counted."
)


def night_section(validation: Validation, variant: str, vitals: Sequence[str]) -> Iterator[Block]:
    """Only a study with long recordings has it."""
    if all(recording.duration_s < 3600 * LEAST_NIGHT_H for recording in validation.open_recordings):
        return
    wanted = [*([EVENTS] if "breath" in vitals else []), *(f"{vital}_rate_bpm" for vital in vitals)]
    rows = night_agreement(validation)
    rows = rows[(rows["variant"] == variant) & rows["measure"].isin(wanted)]
    if not (measures := list(rows["measure"])):
        return
    yield Heading(f"Night by night: {variant}", 2)
    drawn = measures[:_MOST_FIGURES]
    yield Figures(
        {f"nights-{name.replace('_', '-')}": partial(night_figure, validation, variant, name) for name in drawn}
    )
    caption = "Each recording is a night. Its mean rates are of the time in which both sides have a rate."
    if EVENTS in measures:
        caption += f" Events are apnoeas, counted by {rows['time_basis'].iloc[0]}. {search_caveat(validation)}"
    elif EVENTS in wanted:
        caption += " Events an hour are not compared: that takes apnoeas which it declares, and a reference for them."
    yield Table("night-agreement", night_agreement_table(validation, variant, measures), f"{caption} {BRACKETS}")
    if EVENTS in measures:
        yield Table("night-severity", severity_table(validation, variant), _SEVERITY_CAPTION)
