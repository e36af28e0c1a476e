"""How often a device gives a reading, and where its table lacks one that was due."""

import numpy as np

from ...study.signals import Array

# Steps count as one length within this factor, which leaves room for a logger's jitter.
_SAME_STEP = 1.5
# The shortest steps that are no stray rows, and the longest that are no rare dropouts.
_SHORT_QUANTILE, _LONG_QUANTILE = 0.02, 0.9
# Steps lie on a grid if this share of them is within that share of a grid step from it; half would by chance.
_ON_GRID_SHARE, _OFF_GRID = 0.9, 0.2
_FINEST_GRID_S = 1.0  # Anything finer is the resolution of the time stamps.
SLACK_S = 0.05


def cadence_s(steps_s: Array, slowest_s: float) -> float:
    """The time from one reading to the next, from the steps between all of a table's rows.

    Rows that are left out lengthen steps and never shorten them. So uneven steps go by the shortest, or by the
    coarsest grid that they lie on.
    """
    steps_s = steps_s[steps_s > 0]
    if not len(steps_s):
        return slowest_s
    short_s, usual_s, long_s = np.quantile(steps_s, [_SHORT_QUANTILE, 0.5, _LONG_QUANTILE], method="lower")
    if usual_s / _SAME_STEP <= short_s and long_s - short_s <= usual_s / 2:
        return min(float(usual_s), slowest_s)
    shortest_s = float(np.median(steps_s[steps_s <= _SAME_STEP * short_s]))
    for grid_s in (shortest_s, *(short_s / np.arange(2, short_s / _FINEST_GRID_S + 1))):
        multiples = steps_s / grid_s
        if np.mean(np.abs(multiples - multiples.round()) <= _OFF_GRID) >= _ON_GRID_SHARE:
            return min(float(grid_s), slowest_s)
    return min(shortest_s, slowest_s)


def missed_starts_s(
    start_s: Array, end_s: Array, *, length_s: float, interval_s: float, step_s: float, duration_s: float
) -> Array:
    """Where the spans of the readings that were due, and are not among these, would begin.

    A gap counts once it is clearly longer than `interval_s`, and is filled with a span every `step_s`.
    """
    last_start_s = duration_s - length_s
    if not len(start_s):
        return np.arange(0, last_start_s + SLACK_S, step_s)
    before_s = start_s[0] - step_s * np.arange(1, (start_s[0] + SLACK_S) // step_s + 1)
    after_s = np.arange(end_s[-1] - length_s + step_s, last_start_s - SLACK_S, step_s)
    from_s = end_s[:-1] - length_s
    gaps_s = start_s[1:] - from_s
    between = [
        from_s[at] + step_s * np.arange(1, round(gaps_s[at] / step_s))
        for at in np.flatnonzero(gaps_s > _SAME_STEP * interval_s)
    ]
    edges = [edge_s for edge_s in (before_s, after_s) if len(edge_s) * step_s >= interval_s - SLACK_S]
    missed_s = np.concatenate([[], *edges, *between])
    return np.asarray(missed_s[(missed_s >= -SLACK_S) & (missed_s <= last_start_s + SLACK_S)])
