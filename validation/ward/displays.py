"""What a variant had on its display at each moment of a recording. Bare arrays, since a study has thousands."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...protocols.ward import APNOEA, event_names
from ...study.signals import VITALS, Array
from ..pairs.evidence import Evidence, remembered
from ..pairs.groups import CONSTANT_GUESS
from ..reference.corrected import EXCLUDED, NOBODY
from ..stats.spans import Spans

_APNOEA_REASONS = ("breath held", APNOEA, "apnea")  # A variant that withholds breathing for one of these declares it.
_Columns = dict[str, Array]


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
    timing, analysis = validation.device_readings.timings.get((variant, vital)), validation.study.protocol.analysis
    rows = _rows(validation, "readings" if timing else "windows", variant, vital, recording)
    averaging_s, delay_s, step_s = (
        (timing.averaging_s, timing.delay_s, timing.interval_s) if timing else (analysis.window_s, 0.0, analysis.step_s)
    )
    from_s = rows["end_s"] + delay_s
    shown = Spans(from_s, np.append(from_s[1:], from_s[-1:] + step_s))
    events = _events(validation, variant, recording)
    return Display(rows["estimate"], rows["owed"], rows["at_apnoea"], shown, averaging_s, delay_s, events)


@remembered
def displaying_variants(validation: Evidence) -> list[str]:
    """All but those that apply to no recording."""
    return sorted(validation.runs.loc[validation.runs["status"] != "not applicable", "variant"].unique())


def _events(validation: Evidence, variant: str, recording: str) -> dict[str, Spans]:
    parts = [_rows(validation, "events", variant, vital, recording) for vital in VITALS]
    cells, start_s, end_s = (np.concatenate([part[name] for part in parts]) for name in ("event", "start_s", "end_s"))
    found: dict[str, Spans] = {}
    for cell in set(cells):
        for name in event_names(cell):
            found[name] = found.get(name, Spans.none()).union(Spans(start_s, end_s)[cells == cell])
    return found


def _rows(validation: Evidence, source: str, variant: str, vital: str, recording: str) -> _Columns:
    guessed = variant == CONSTANT_GUESS and source != "events"
    columns, places = _indexed(validation, CONSTANT_GUESS if guessed else source)
    own = places.get((variant, vital, recording), np.empty(0, dtype=int))
    own = own[np.argsort(columns["end_s"][own], kind="stable")]
    return {name: column[own] for name, column in columns.items()}


@remembered
def _indexed(validation: Evidence, source: str) -> tuple[_Columns, dict[Any, Array]]:
    """Grouped once, since searching the table for each recording would take time in the square of their number."""
    if source == "events":
        table = _declared_events(validation)
        columns = {name: table[name].to_numpy() for name in ("event", "start_s", "end_s")}
    else:
        table = _guesses(validation) if source == CONSTANT_GUESS else getattr(validation, source)
        columns = {name: table[name].to_numpy(dtype=float) for name in ("estimate", "end_s")}
        columns["owed"] = ~table["reference_reason"].isin([EXCLUDED, NOBODY]).to_numpy(dtype=bool)
        columns["at_apnoea"] = (table["apnoea"] != "").to_numpy(dtype=bool)
    places = table.groupby(["variant", "vital", "recording"]).indices
    return columns, {key: np.asarray(own) for key, own in places.items()}


def _guesses(validation: Evidence) -> pd.DataFrame:
    references = validation.references
    return references.assign(variant=CONSTANT_GUESS, estimate=references["vital"].map(validation.guess_bpm))


def _declared_events(validation: Evidence) -> pd.DataFrame:
    """A window's stands from its end until the next window's."""
    windows, of_devices = validation.windows, validation.device_readings.events
    held = windows["reason"].isin(_APNOEA_REASONS) & (windows["vital"] == "breath")
    rows = windows[held | (windows["event"] != "")]
    rows = rows.assign(
        event=rows["event"].where(~held, rows["event"] + f",{APNOEA}"),
        start_s=rows["end_s"],
        end_s=rows["end_s"] + validation.study.protocol.analysis.step_s,
    )
    return pd.concat([rows[of_devices.columns], of_devices])
