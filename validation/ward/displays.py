"""What a variant had on its display at each moment of a recording. Bare arrays, since a study has thousands."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...protocols.ward import APNOEA
from ...study.signals import VITALS, Array
from ..pairs.evidence import Evidence, remembered
from ..pairs.groups import CONSTANT_GUESS
from ..reference.corrected import EXCLUDED, VACANT_REASONS
from ..stats.spans import Spans

_APNOEA_REASONS = ("breath held", APNOEA, "apnea")  # A variant that withholds breathing for one of these declares it.


@dataclass(frozen=True, eq=False)
class Display:
    """Each rate is `shown` from when it is known until the next, and describes `averaging_s` before `delay_s`.

    None is `owed` with nobody there or in an exclusion. `at_apnoea` marks those that describe part of one. `events`
    are what the variant declares itself, by name, whichever vital sign they came with.
    """

    rate_bpm: Array
    owed: Array
    at_apnoea: Array
    shown: Spans
    averaging_s: float
    delay_s: float
    events: dict[str, Spans]

    @property
    def lag_s(self) -> float:
        """From the middle of what a rate describes to its display."""
        return self.delay_s + self.averaging_s / 2


def display_of(validation: Evidence, variant: str, vital: str, recording: str) -> Display:
    """Without rates if the variant never gives this vital sign."""
    timing, rows = validation.timing(vital, variant), _rates(validation).of(variant, vital, recording)
    from_s = rows["end_s"] + timing.delay_s
    shown = Spans(from_s, np.append(from_s[1:], from_s[-1:] + timing.interval_s))
    events = _events(validation, variant, recording)
    return Display(rows["estimate"], rows["owed"], rows["at_apnoea"], shown, timing.averaging_s, timing.delay_s, events)


@remembered
def displaying_variants(validation: Evidence) -> list[str]:
    """All but those that apply to no recording."""
    return sorted(validation.runs.loc[validation.runs["status"] != "not applicable", "variant"].unique())


def _events(validation: Evidence, variant: str, recording: str) -> dict[str, Spans]:
    parts = [_declared_events(validation).of(variant, vital, recording) for vital in VITALS]
    cells, start_s, end_s = (np.concatenate([part[name] for part in parts]) for name in ("event", "start_s", "end_s"))
    found: dict[str, Spans] = {}
    for cell in set(cells):
        for name in validation.study.protocol.annotations.event_names(cell):
            found[name] = found.get(name, Spans.none()).union(Spans(start_s, end_s)[cells == cell])
    return found


class _Index:
    """Grouped once, since searching the table for each recording would take time in the square of their number."""

    def __init__(self, table: pd.DataFrame, columns: list[str]) -> None:
        self._columns = {name: table[name].to_numpy() for name in columns}
        self._places = table.groupby(["variant", "vital", "recording"]).indices

    def of(self, variant: str, vital: str, recording: str) -> dict[str, Array]:
        """The columns of those rows, in the order of time."""
        own = np.asarray(self._places.get((variant, vital, recording), []), dtype=int)
        own = own[np.argsort(self._columns["end_s"][own], kind="stable")]
        return {name: column[own] for name, column in self._columns.items()}


@remembered
def _rates(validation: Evidence) -> _Index:
    references = validation.references
    guessed = references["vital"].map(validation.guess_bpm).astype(float)
    rows = pd.concat([validation.displayed, references.assign(variant=CONSTANT_GUESS, estimate=guessed)])
    rows = rows.assign(owed=~rows["reference_reason"].isin([EXCLUDED, *VACANT_REASONS]), at_apnoea=rows["apnoea"] != "")
    return _Index(rows, ["estimate", "end_s", "owed", "at_apnoea"])


@remembered
def _declared_events(validation: Evidence) -> _Index:
    """A window's event stands from its end until the next window's end."""
    windows, of_devices = validation.windows, validation.device_readings.events
    held = windows["reason"].isin(_APNOEA_REASONS) & (windows["vital"] == "breath")
    rows = windows[held | (windows["event"] != "")]
    rows = rows.assign(
        event=rows["event"].where(~held, rows["event"] + f",{APNOEA}"),
        start_s=rows["end_s"],
        end_s=rows["end_s"] + validation.study.protocol.analysis.step_s,
    )
    return _Index(pd.concat([rows[of_devices.columns], of_devices]), ["event", "start_s", "end_s"])
