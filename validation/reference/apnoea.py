"""Pauses in breathing."""

import numpy as np
import pandas as pd

from ...protocols.ward import SHORTEST_APNOEA_S
from ...study.signals import Array
from ..stats.spans import Spans
from .events import local_median

WITHIN, PARTLY = "within", "partly"
APNOEA_S = (SHORTEST_APNOEA_S, 120.0)
"""The shortest is the clinical definition. Beyond the longest, a belt that has come off is the likelier cause."""
TIMING_SLACK_S = 0.5
"""The breaths on either side are not exactly of the usual length."""
ONLY_CENTRAL = "A belt shows only central apnoeas: in an obstructive one the effort to breathe goes on."
_NEIGHBOURS = 9
_LONGEST_BREATH_S = 12.0  # So that gasps, half a minute apart, do not pass for slow breathing.


def apnoeas(events: pd.DataFrame) -> pd.DataFrame:
    """`start_s`, `end_s` and `duration_s` of each apnoea in a table of breaths."""
    start_s, end_s = pauses_s(events["time_s"].to_numpy())
    found = events["interval_usable"].to_numpy()[1:] & (end_s - start_s >= APNOEA_S[0] - TIMING_SLACK_S)
    return pd.DataFrame({"start_s": start_s[found], "end_s": end_s[found], "duration_s": (end_s - start_s)[found]})


def searched_spans(events: pd.DataFrame) -> Spans:
    """The stretches in which an apnoea would have been found: the usable intervals of a table of breaths."""
    times_s, ends = events["time_s"].to_numpy(), np.flatnonzero(events["interval_usable"])
    return Spans(times_s[ends - 1], times_s[ends]).joined()


def search_note(role: str, searched_s: float, duration_s: float) -> str:
    """What stands beside a list of the apnoeas found in a reference: how much of its time, and which kinds."""
    share = searched_s / duration_s if duration_s else 0
    note = f"Apnoeas could be searched in {searched_s / 60:.1f} of {duration_s / 60:.1f} min ({100 * share:.0f} %)."
    return f"{note} {ONLY_CENTRAL}" if role == "belt" else note


def apnoea_marks(found: pd.DataFrame, spans: Spans, delay_s: float = 0.0) -> Array:
    """For each span: `within` one of the apnoeas, `partly` if it or the `delay_s` after it meets one, or empty."""
    pauses = Spans(found["start_s"].to_numpy(), found["end_s"].to_numpy())
    inside_s = pauses.covered_s(spans)
    meets = pauses.covered_s(Spans(spans.start_s - TIMING_SLACK_S, spans.end_s + delay_s + TIMING_SLACK_S)) > 0
    return np.select([(inside_s > 0) & np.isclose(inside_s, spans.lengths_s), meets], [WITHIN, PARTLY], "")


def pauses_s(times_s: Array) -> tuple[Array, Array]:
    """The start and end of what each interval has beyond a usual breath: half to breathe out, half to breathe in."""
    breath_s = np.minimum(local_median(np.diff(times_s), _NEIGHBOURS), _LONGEST_BREATH_S)
    return times_s[:-1] + breath_s / 2, times_s[1:] - breath_s / 2
