"""How often a device gives a reading, and where its table lacks one that was due."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...study.signals import Array

# A step of up to this many intervals lacks no reading.
_SAME_STEP = 1.5
# The shortest steps that are no stray rows, and the longest that are no rare dropouts.
_SHORT_QUANTILE, _LONG_QUANTILE = 0.02, 0.9
# Rows left out at random make the long steps at least twice the usual one. Jitter stays under this.
_LONGEST_JITTERED = 1.7
# Steps lie on a grid if this share of them is within that share of a grid step from it; half would by chance.
_ON_GRID_SHARE, _OFF_GRID = 0.9, 0.2
_FINEST_GRID_S = 1.0  # Anything finer is the resolution of the time stamps.
# Over a run of so many steps jitter cancels, while a row left out makes the run longer by more than this factor.
_RUN_STEPS, _SAME_RUN = 5, 1.15
# A reading was only late, and none is lacking, if this many on either side are back within that share of an interval.
_NEIGHBOURS, _BACK_ON_TIME = 3, 0.25
SLACK_S = 0.05


def cadence_s(steps_s: Array, default_s: float) -> float:
    """The time from one reading to the next, from the steps between all of a table's rows, in their order.

    Jitter scatters steps to both sides, and rows that are left out only lengthen them. So lopsided steps go by the
    coarsest grid that they lie on, or else by their quickest runs.
    """
    steps_s = steps_s[steps_s > 0]
    if not len(steps_s):
        return default_s
    short_s, usual_s, long_s = np.quantile(steps_s, [_SHORT_QUANTILE, 0.5, _LONG_QUANTILE], method="lower")
    short_ones_are_jitter = usual_s - short_s <= 2 * (long_s - usual_s) + usual_s / 3
    if short_ones_are_jitter and long_s <= _LONGEST_JITTERED * usual_s:
        return float(usual_s)
    shortest_s = float(np.median(steps_s[steps_s <= _SAME_STEP * short_s]))
    for grid_s in (shortest_s, *(short_s / np.arange(2, short_s / _FINEST_GRID_S + 1))):
        multiples = steps_s / grid_s
        if np.mean(np.abs(multiples - multiples.round()) <= _OFF_GRID) >= _ON_GRID_SHARE:
            return float(grid_s)
    runs_s = sliding_window_view(steps_s, min(_RUN_STEPS, len(steps_s))).mean(axis=1)
    return float(np.median(runs_s[runs_s <= _SAME_RUN * np.quantile(runs_s, _SHORT_QUANTILE)]))


def jitter_s(steps_s: Array, interval_s: float) -> float:
    """How far from its time a reading may come."""
    off_s = np.abs(steps_s - interval_s)
    off_s = off_s[off_s < (_SAME_STEP - 1) * interval_s]
    return float(np.quantile(off_s, 1 - _SHORT_QUANTILE, method="lower")) if len(off_s) else 0.0


def steps_between_s(start_s: Array, end_s: Array, length_s: float) -> Array:
    """From each row to the next, as if all were `length_s` long. So rows that abut are evenly spaced."""
    return np.asarray(start_s[1:] - end_s[:-1] + length_s)


def missed_starts_s(
    start_s: Array, end_s: Array, *, length_s: float, interval_s: float, jitter_s: float, duration_s: float
) -> Array:
    """Where the spans of the readings that were due, and are not among these, would begin.

    None is due where `jitter_s` could have taken its span out of the recording.
    """
    last_start_s = duration_s - length_s
    if not len(start_s):
        return np.arange(0, last_start_s + SLACK_S, interval_s)
    before_s = np.arange(start_s[0] - interval_s, jitter_s - SLACK_S, -interval_s)
    from_s = end_s - length_s
    after_s = np.arange(from_s[-1] + interval_s, last_start_s - jitter_s - SLACK_S, interval_s)
    steps = np.minimum(steps_between_s(start_s, end_s, length_s), np.diff(end_s)) / interval_s
    between = [from_s[at] + interval_s * np.arange(1, round(steps[at])) for at in _gaps(steps)]
    missed_s = np.concatenate([before_s, after_s, *between])
    return np.asarray(missed_s[(missed_s >= -SLACK_S) & (missed_s <= last_start_s + SLACK_S)])


def _gaps(steps: Array) -> Array:
    """Which of these steps, counted in intervals, lack a reading. Under two, the neighbours may make up for it."""
    lateness = np.pad(np.append(0, np.cumsum(steps - 1)), _NEIGHBOURS - 1, mode="edge")
    neighbours = sliding_window_view(lateness, _NEIGHBOURS)
    lasting = neighbours.min(axis=1)[_NEIGHBOURS:] - neighbours.max(axis=1)[:-_NEIGHBOURS]
    return np.flatnonzero((steps >= 2) | ((steps > _SAME_STEP) & (lasting > _BACK_ON_TIME)))


def surplus(times_s: Array, interval_s: float) -> Array:
    """Which readings come on top of one an interval. Scored, a burst of them would outweigh the rest of the time."""
    extra, due_s = np.zeros(len(times_s), dtype=bool), -np.inf
    for at, time_s in enumerate(times_s):
        extra[at] = time_s < due_s - (_SAME_STEP - 1) * interval_s
        if not extra[at]:
            due_s = max(due_s, time_s) + interval_s
    return extra
