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
SHORTEST_PAUSE_S, LONGEST_PAUSE_S = APNOEA_S[0] - TIMING_SLACK_S, APNOEA_S[1] + APNOEA_S[0] / 2
"""The measured lengths that count as an apnoea."""
LIMITS_OF_SEARCH = {
    "belt": "A belt shows only central apnoeas: in an obstructive one the effort to breathe goes on.",
    "co2": "A capnogram is also flat while its line is off or blocked, or the monitor zeroes itself.",
    "breaths": "Any gap of up to 2 minutes between the listed breaths counts, so exclude what was left unmarked.",
}
_NEIGHBOURS = 9
_LONGEST_BREATH_S = 12.0  # So that gasps, half a minute apart, do not pass for slow breathing.


def apnoeas(events: pd.DataFrame) -> pd.DataFrame:
    """`start_s`, `end_s` and `duration_s` of each apnoea in a table of breaths."""
    times_s = events["time_s"].to_numpy()
    start_s, end_s = pauses_s(times_s)
    if "pause_s" in events:  # Airflow and a capnogram show the pause itself, unless a correction changed its interval.
        pause_s, since_s = events[["pause_s", "since_pause_s"]].to_numpy()[1:].T
        end_s = np.where(np.isnan(pause_s), end_s, times_s[1:] - since_s)
        start_s = np.where(np.isnan(pause_s), start_s, end_s - pause_s)
    found = events["interval_usable"].to_numpy()[1:] & (end_s - start_s >= SHORTEST_PAUSE_S)
    return pd.DataFrame({"start_s": start_s[found], "end_s": end_s[found], "duration_s": (end_s - start_s)[found]})


def searched_spans(events: pd.DataFrame) -> Spans:
    """The stretches in which an apnoea would have been found: the usable intervals of a table of breaths."""
    times_s, ends = events["time_s"].to_numpy(), np.flatnonzero(events["interval_usable"])
    return Spans(times_s[ends - 1], times_s[ends]).joined()


def search_note(role: str, searched_s: float, duration_s: float) -> str:
    """What stands beside a list of the apnoeas found in a reference: how much of its time, and which kinds."""
    share = searched_s / duration_s if duration_s else 0
    note = f"Apnoeas could be searched in {searched_s / 60:.1f} of {duration_s / 60:.1f} min ({100 * share:.0f} %)."
    return f"{note} {LIMITS_OF_SEARCH.get(role, '')}".strip()


def apnoea_marks(found: pd.DataFrame, spans: Spans, delay_s: float = 0.0) -> Array:
    """For each span: `within` one of the apnoeas, `partly` if it or the `delay_s` after it meets one, or empty."""
    pauses = Spans(found["start_s"].to_numpy(), found["end_s"].to_numpy())
    inside_s = pauses.covered_s(spans)
    meets = pauses.covered_s(Spans(spans.start_s - TIMING_SLACK_S, spans.end_s + delay_s + TIMING_SLACK_S)) > 0
    return np.select([(inside_s > 0) & np.isclose(inside_s, spans.lengths_s), meets], [WITHIN, PARTLY], "")


def pauses_s(times_s: Array) -> tuple[Array, Array]:
    """The start and end of what each interval has beyond a usual breath: half to breathe out, half to breathe in."""
    intervals_s = np.diff(times_s)
    breath_s = np.minimum(local_median(intervals_s, _NEIGHBOURS), _LONGEST_BREATH_S)
    # Where breaths come in pairs, every second interval is a pause, and the median may be one too.
    beside_s = np.maximum(intervals_s[:-2], intervals_s[2:])
    breath_s[1:-1] = np.where(beside_s < breath_s[1:-1] / 2, beside_s, breath_s[1:-1])
    return times_s[:-1] + breath_s / 2, times_s[1:] - breath_s / 2
