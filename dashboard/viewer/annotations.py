"""The lanes of what a scorer or a device marked. Each has a row of bars for each kind of mark or level of a state."""

from itertools import cycle

import numpy as np
import pandas as pd

from ...protocols.annotations import EXCLUDE, STATE, VACANT
from ...protocols.ward import APNOEA as SCORED_APNOEA
from ...study import Vital
from ...study.signals import VITALS
from ...validation.figures.style import GREY
from ...validation.pairs.table import STATE as STATE_COLUMN
from ...validation.reference.annotations import UNMAPPED, mapped_annotations
from ...validation.scoring.states import DEVICE
from .lanes import Bars, Lane
from .panels import APNOEA, INK, OUT_OF_BED
from .take import Take

_KINDS = {
    SCORED_APNOEA: ("apnoea", APNOEA),
    EXCLUDE: ("excluded", GREY),
    VACANT: ("out of bed", OUT_OF_BED),
    UNMAPPED: ("other", INK),
}
_LEVEL_COLOURS = ("#56B4E9", "#CC79A7", "#009E73", "#E69F00")
_MOST_ROWS = 8  # A state with more levels has one row, in which the labels tell them apart.
_ROW_PX, _LEAST_HEIGHT_PX = 16, 36
_ABUTTING_S = 0.01


def scorer_lanes(take: Take) -> list[Lane]:
    marked = mapped_annotations(take.review.study, take.recording)
    kinds = [_bars(name, colour, marked[marked["kind"] == kind]) for kind, (name, colour) in _KINDS.items()]
    lanes = [_lane("annotations", "Annotations", "scorer", kinds)]
    for state, levels in take.review.study.protocol.annotations.states.items():
        spans = _runs(marked[(marked["kind"] == STATE) & (marked["state"] == state)])
        lanes.append(_lane(f"state-{len(lanes)}", state, "scorer", _by_level(spans, list(levels))))
    return [lane for lane in lanes if lane.bars]


def flag_lanes(take: Take, vital: Vital, variant: str) -> list[Lane]:
    """A reading's flag is drawn round its middle, as its rate is, for the time from one reading to the next."""
    validation = take.review.validation
    flagged = next((one for one in (vital, *VITALS) if validation.has_readings(one, variant)), None)
    if flagged is None:
        return []
    rows, timing = take.rows("readings", flagged), validation.timing(flagged, variant)
    rows = rows[rows["variant"] == variant].sort_values("start_s")
    middles_s, reach_s = (rows["start_s"] + rows["end_s"]) / 2, timing.interval_s / 2
    lanes: list[Lane] = []
    for flag in (name for name, marker in validation.states(variant).items() if marker == DEVICE):
        levels = rows[STATE_COLUMN + flag]
        spans = pd.DataFrame({"start_s": middles_s - reach_s, "end_s": middles_s + reach_s, "level": levels})
        spans = _runs(spans[levels != ""].assign(label=levels[levels != ""]))
        lanes.append(_lane(f"flag-{len(lanes)}", flag, variant, _by_level(spans, sorted(set(spans["level"])))))
    return [lane for lane in lanes if lane.bars]


def _runs(spans: pd.DataFrame) -> pd.DataFrame:
    """Neighbours with the same label are joined."""
    is_new = (spans["label"] != spans["label"].shift()) | (spans["start_s"] > spans["end_s"].shift() + _ABUTTING_S)
    is_new |= spans["level"] != spans["level"].shift()
    return spans.groupby(is_new.cumsum()).agg({"start_s": "first", "end_s": "max", "label": "first", "level": "first"})


def _by_level(spans: pd.DataFrame, levels: list[str]) -> list[Bars]:
    if len(levels) > _MOST_ROWS:
        return [_bars("", INK, spans)]
    colours = zip(levels, cycle(_LEVEL_COLOURS))
    return [_bars(level, colour, spans[spans["level"] == level]) for level, colour in colours]


def _bars(name: str, colour: str, spans: pd.DataFrame) -> Bars:
    return Bars(
        name, colour, list(zip(*np.round([spans["start_s"], spans["end_s"]], 3).tolist(), spans["label"], strict=True))
    )


def _lane(lane_id: str, title: str, marker: str, rows: list[Bars]) -> Lane:
    rows = [row for row in rows if row.spans]
    return Lane(lane_id, title, marker, max(_LEAST_HEIGHT_PX, _ROW_PX * len(rows) + 4), bars=rows)
