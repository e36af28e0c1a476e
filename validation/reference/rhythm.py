"""What the timing of beats says about the rhythm. It never makes a beat unusable."""

import numpy as np
import pandas as pd

from ...protocols import subgroups
from ...study import EventTimes
from ...study.signals import Array
from .events import event_table, local_median

UNLIKE = "unlike the other beats"
DOUBTED = "doubted by the device, or after a gap"
RHYTHMS = PAUSE, IRREGULAR, ECTOPIC, REGULAR = subgroups.RHYTHMS[::-1]  # The gravest first.
# The kinds of beat. One is `ECTOPIC` by its shape or label, and `PREMATURE` by its timing alone.
# An `UNCLEAR` one is a little unlike the sinus beats, as noise can make it.
SINUS, PREMATURE, PACED, UNCLEAR = "sinus", "premature", "paced", "unclear"

_NEIGHBOURS = 11
_WIDER_NEIGHBOURS = 41
_SHORTEST_INTERVAL_S = 0.18  # No ventricle recovers sooner.
_PAUSE_OVER_USUAL = 1.65  # A blocked or lost beat gives 2, and the deepest sinus arrhythmia about 1.5.
_IRREGULAR_PAUSE_OVER_USUAL = 2.4  # Fibrillation itself doubles an interval now and then.
_ALWAYS_A_PAUSE_S = 3.0
_LONGEST_COMPENSATED_PAIR = 2.3  # A premature beat and the wait after it take two usual intervals at most.
_LONGEST_SPLIT_PAIR = 1.2  # Two intervals that take the time of one.
_ALIKE = 0.12  # Intervals that differ by less repeat one another.
_LEAST_PREMATURITY = 0.1
_PREMATURITY_OVER_USUAL_STEP = 4.0
_MOST_PREMATURITY_ASKED = 0.3
_LEAST_ECTOPIC_FALL, _LEAST_ECTOPIC_RISE = 0.15, 0.4
_LONGEST_PATTERN = 6  # In beats: bigeminy, trigeminy, block and breathing all repeat within it.
_SLOW_SWING_TURNS = 2 * np.cos(2 * np.pi / np.array([7, 11]))  # These continue a sine of about so many beats.
_LEAST_DISORDER = 0.08  # Fibrillation gives 0.1 to 0.3, and sinus rhythm under 0.05.
_LONGEST_RUN = 30
_RUN_ENDING_STEP = 1.5


def listed_beats(beats: EventTimes) -> pd.DataFrame:
    """With the file's own labels and doubts, where it has any."""
    kind = np.full(len(beats.times_s), SINUS, dtype=object)
    for marks, name in ((beats.ectopic, ECTOPIC), (beats.paced, PACED)):
        if marks is not None:
            kind[marks] = name
    doubtful = np.zeros(len(kind), dtype=bool) if beats.doubtful is None else beats.doubtful
    table = event_table(beats.times_s, np.full(len(kind), "", dtype=object), ~doubtful)
    table = table.assign(usable=~doubtful, reason=np.where(doubtful, DOUBTED, ""), kind=kind)
    return with_rhythm(table, labelled=beats.ectopic is not None, bare=beats.ectopic is None)


def judged_by_rhythm(
    times_s: Array, reason: Array | None = None, *, labelled_ectopic: Array | None = None
) -> pd.DataFrame:
    """The table of beats that have no waveform, of which those with a `reason` are unusable."""
    reason = np.full(len(times_s), "", dtype=object) if reason is None else reason
    labelled = labelled_ectopic is not None
    kind = SINUS if labelled_ectopic is None else np.where(labelled_ectopic, ECTOPIC, SINUS)
    table = event_table(times_s, reason, np.ones(len(times_s), dtype=bool)).assign(kind=kind)
    return with_rhythm(table, labelled=labelled, bare=not labelled)


def with_rhythm(beats: pd.DataFrame, *, labelled: bool = False, bare: bool = False) -> pd.DataFrame:
    """Fill in `ectopic`, `rhythm` and `ambiguous`, from the times, `interval_usable` and the `kind` of each beat.

    The kinds of `labelled` beats stand. A `bare` list has nothing to show whether a gap is a pause or a lost beat.
    """
    kind = np.where(beats["kind"].isin((ECTOPIC, PACED, UNCLEAR)), beats["kind"].to_numpy(dtype=object), SINUS)
    rhythm, ambiguous = np.full(len(beats), "", dtype=object), np.zeros(len(beats), dtype=bool)
    ends = np.flatnonzero(beats["interval_usable"])
    if len(ends):
        intervals_s = np.diff(beats["time_s"].to_numpy())[ends - 1]
        unlike = np.isin(kind, (ECTOPIC, UNCLEAR))
        plain = ~unlike[ends] & ~unlike[ends - 1]
        irregular = _irregular(intervals_s, plain)
        usual_s = _usual_s(intervals_s, plain)
        if not labelled:
            early = _premature(intervals_s, usual_s, plain) & (kind[ends] == SINUS)
            early |= (intervals_s < (1 - _LEAST_PREMATURITY) * usual_s) & (kind[ends] == UNCLEAR)
            kind[ends[early & ~irregular]] = PREMATURE
        odd = np.isin(kind, (ECTOPIC, PREMATURE))
        pause = _pauses(intervals_s, usual_s, irregular, after_ectopic=odd[ends - 1])
        rhythm[ends] = np.select([pause, irregular, odd[ends] | odd[ends - 1]], RHYTHMS[:3], REGULAR)
        if bare:
            ambiguous[ends] = pause | (_split(intervals_s, usual_s) & ~irregular) | (intervals_s < _SHORTEST_INTERVAL_S)
            rhythm[ambiguous] = ""
    return beats.assign(
        interval_usable=beats["interval_usable"] & ~ambiguous,
        ectopic=np.isin(kind, (ECTOPIC, PREMATURE)),
        kind=pd.Series(kind, beats.index, dtype=str),
        rhythm=pd.Series(rhythm, beats.index, dtype=str),
        ambiguous=ambiguous,
    )


def _shifted(values: Array, by: int) -> Array:
    """The value `by` places earlier, mirrored at the ends."""
    return np.pad(values, abs(by), "reflect")[abs(by) - by :][: len(values)]


def _median_of(values: Array, chosen: Array, count: int) -> Array:
    """The local median of the chosen values, at every place."""
    places = np.flatnonzero(chosen) if chosen.any() else np.arange(len(values))
    return np.interp(np.arange(len(values)), places, local_median(values[places], count))


def _alternating(intervals_s: Array) -> Array:
    """Short and long in turn for three rounds or more, as in bigeminy."""
    steps = np.log(intervals_s / _shifted(intervals_s, 1))
    repeats = np.abs(np.log(intervals_s / _shifted(intervals_s, 2))) < _ALIKE
    turns = repeats & (np.abs(steps) > 2 * _ALIKE)
    third_round = np.all([_shifted(turns, by) for by in range(4)], axis=0)
    return np.asarray(np.any([_shifted(third_round, -by) for by in range(6)], axis=0))


def _usual_s(intervals_s: Array, plain: Array) -> Array:
    """The heart's own cycle around each interval."""
    pair_mean_s = (intervals_s + _shifted(intervals_s, 1)) / 2
    alternating = _alternating(intervals_s)
    inside = alternating & _shifted(alternating, 1)
    own_s = np.where(inside, pair_mean_s, intervals_s)
    usual_s = _median_of(own_s, inside | (plain & ~alternating), _NEIGHBOURS)
    return np.where(alternating, _median_of(pair_mean_s, inside, 3), usual_s)


def _irregular(intervals_s: Array, plain: Array) -> Array:
    """Where neither an earlier interval nor a smooth swing foretells the next one, ectopic beats aside."""
    if plain.sum() < _NEIGHBOURS:
        return np.zeros(len(plain), dtype=bool)
    logs = np.log(intervals_s[plain])
    misses = [np.abs(logs - _shifted(logs, by)) for by in range(1, _LONGEST_PATTERN + 1)]
    swing = logs - local_median(logs, _WIDER_NEIGHBOURS)
    misses += [np.abs(swing - turn * _shifted(swing, 1) + _shifted(swing, 2)) for turn in _SLOW_SWING_TURNS]
    disorder = np.min([local_median(miss, _WIDER_NEIGHBOURS) for miss in misses], axis=0)
    lasting = local_median(disorder, _WIDER_NEIGHBOURS)
    return np.asarray(np.interp(np.arange(len(plain)), np.flatnonzero(plain), lasting) > _LEAST_DISORDER)


def _premature(intervals_s: Array, usual_s: Array, plain: Array) -> Array:
    """A sudden short interval, well beyond this heart's own swings, and those of a run that it starts."""
    before_s, after_s = _shifted(intervals_s, 1), _shifted(intervals_s, -1)
    usual_step = _median_of(np.abs(intervals_s - before_s) / usual_s, plain & _shifted(plain, 1), _WIDER_NEIGHBOURS)
    least = np.clip(_PREMATURITY_OVER_USUAL_STEP * usual_step, _LEAST_PREMATURITY, _MOST_PREMATURITY_ASKED)
    sudden = (before_s - intervals_s > least * usual_s) & (intervals_s < (1 - _LEAST_PREMATURITY) * usual_s)
    early = sudden & (after_s - intervals_s > least * usual_s)
    # Frequent ectopy makes the usual step large, but short, long and back is no sinus swing.
    falls = np.minimum(before_s - intervals_s, after_s - _shifted(intervals_s, -2)) > _LEAST_ECTOPIC_FALL * usual_s
    early |= falls & (after_s - intervals_s > _LEAST_ECTOPIC_RISE * usual_s)
    early |= _alternating(intervals_s) & (intervals_s < usual_s)
    lasting_s = np.maximum(_shifted(usual_s, _NEIGHBOURS // 2), local_median(usual_s, _WIDER_NEIGHBOURS))
    abrupt = intervals_s < (1 - np.maximum(least, 2 * _LEAST_PREMATURITY)) * np.minimum(before_s, lasting_s)
    # A run that gathers speed starts gently, but ends at once.
    ends_a_run = (after_s > _RUN_ENDING_STEP * intervals_s) & (_RUN_ENDING_STEP * intervals_s < lasting_s)
    ends_a_run &= (_RUN_ENDING_STEP * intervals_s < _shifted(intervals_s, 2)) & (before_s < lasting_s)
    early |= ends_a_run | (_shifted(ends_a_run, -1) & (intervals_s < (1 - 2 * _LEAST_PREMATURITY) * lasting_s))
    for first in np.flatnonzero(abrupt & ~early):
        ended = intervals_s[first : first + _LONGEST_RUN] > (1 + 2 * _LEAST_PREMATURITY) * intervals_s[first]
        early[first : first + max(1, ended.argmax())] = True
    return np.asarray(early)


def _pauses(intervals_s: Array, usual_s: Array, irregular: Array, after_ectopic: Array) -> Array:
    """Intervals with room for a beat that did not come, other than the wait after an ectopic one."""
    long = intervals_s > np.where(irregular, _IRREGULAR_PAUSE_OVER_USUAL, _PAUSE_OVER_USUAL) * usual_s
    before_s = _shifted(intervals_s, 1)
    compensating = after_ectopic & (before_s + intervals_s < _LONGEST_COMPENSATED_PAIR * usual_s)
    # Where every second beat starts or stops failing, the usual interval follows at once.
    halved = np.zeros(len(long), dtype=bool)
    for side in (1, -1):
        doubling = [np.abs(np.log(intervals_s / _shifted(intervals_s, side * by) / 2)) for by in (1, 2, 3)]
        halved |= np.max(doubling, axis=0) < _ALIKE
    return np.asarray(((long | halved) & ~compensating) | (intervals_s >= _ALWAYS_A_PAUSE_S))


def _split(intervals_s: Array, usual_s: Array) -> Array:
    """The halves of one interval, around what may be an interpolated beat or a false one."""
    second = intervals_s + _shifted(intervals_s, 1) < _LONGEST_SPLIT_PAIR * usual_s
    alone = (_shifted(intervals_s, 2) > usual_s / _LONGEST_SPLIT_PAIR) | (
        _shifted(intervals_s, -1) > usual_s / _LONGEST_SPLIT_PAIR
    )
    return np.asarray((second & alone) | _shifted(second & alone, -1))
