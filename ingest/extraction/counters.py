"""Counters and clocks among the columns of a signal. A clock that ticks once a second would pass for a heart."""

from dataclasses import replace

import numpy as np

from ...base.errors import list_names
from ...study.signals import Array
from ...study.signals.paging import pieces, piecewise
from ..reader_support.contents import Channel

_FEWEST_ROWS = 32  # In fewer, part of one breath can rise as steadily.
_FEWEST_TICKS = 3
_TICKS_A_WRAP = 1.9  # The number of one of three transmitters ticks twice and then wraps.
_MOST_STEPS_BACK = 0.02  # Of the ticks: a computer's stamps now and then come out of order.
_LONGEST_REST = 0.4  # Of the rows. A clock keeps ticking, and a bin that settles does not.
_PULSE_JITTER_ROWS = 2
_MOST_JITTER = 0.01  # Of a clock's whole span.
_SURELY_EVEN_TICKS = 8  # So many at even steps are a clock, however long it then stands still.
_LEAST_UNIX_S = 1e9
_LEAST_SWAY = 0.02  # Of a step. Rounding moves a clock's steps by less.
_LEAST_PERSISTENCE = 0.75  # Of steps on the same side of the usual one as the step before. Jitter gives a half.
_FULL_SCALES = 2 ** np.arange(7, 33) - 1  # Where a saturated bin rests.
_MOST_COUNTERS = 12  # More columns than this that run one way are a signal that drifts.


def counts(values: Array) -> bool:
    """Whether a column is a counter or a clock, by its course."""
    values = np.real(next(pieces(values))).astype(float)
    if len(values) >= _FEWEST_ROWS and _is_stamped_now_and_then(values):
        return True
    values = values[np.isfinite(values)]
    if len(values) < _FEWEST_ROWS:
        return False
    if _is_unix_time(values):
        return True
    if _sways(values):
        return False
    return _counts_up(values) or _counts_up(-values) or _pulses(values) or _is_jittery_ramp(values)


def _is_unix_time(values: Array) -> bool:
    """Known by its size, since in float32 it ticks only every two minutes."""
    return bool(values[0] >= _LEAST_UNIX_S and values[0] not in _FULL_SCALES and (np.diff(values) >= 0).all())


def _sways(values: Array) -> bool:
    """Its pace changes smoothly, as that of a signal that drifts does. A clock's is even, whole or jitters."""
    steps = np.diff(values)
    usual = np.median(steps)
    if not (steps % 1).any() or np.median(np.abs(steps - usual)) <= _LEAST_SWAY * abs(usual):
        return False
    is_faster = steps > usual
    return bool(np.mean(is_faster[1:] == is_faster[:-1]) > _LEAST_PERSISTENCE)


def _counts_up(values: Array) -> bool:
    """It only ever rises, apart from wrapping round."""
    steps = np.diff(values)
    ticks = np.flatnonzero(steps > 0)
    wraps = steps < -np.ptp(values) / 2
    steps_back = (steps < 0) & ~wraps
    if len(ticks) < max(_FEWEST_TICKS, _TICKS_A_WRAP * wraps.sum()) or steps_back.sum() > _MOST_STEPS_BACK * len(ticks):
        return False
    if len(ticks) >= _SURELY_EVEN_TICKS and np.ptp(np.diff(ticks)) <= _PULSE_JITTER_ROWS:
        return True
    return bool(np.diff(ticks, prepend=0, append=len(steps)).max() <= _LONGEST_REST * len(steps))


def _pulses(values: Array) -> bool:
    """It switches between two levels as evenly as a clock does, and no body."""
    return bool(np.isin(values, (values.min(), values.max())).all()) and _is_even(values[1:] > values[:-1])


def _is_stamped_now_and_then(values: Array) -> bool:
    """Rising numbers at even steps, with zeros or gaps between them."""
    stamped = np.nan_to_num(values) != 0
    return bool(stamped.mean() <= 0.5 and _is_even(stamped) and (np.diff(values[stamped]) > 0).all())


def _is_even(happens: Array) -> bool:
    rows = np.flatnonzero(happens)
    if len(rows) <= _FEWEST_TICKS or rows[-1] - rows[0] < _LONGEST_REST * len(happens):
        return False
    return bool(np.ptp(np.diff(rows)) <= _PULSE_JITTER_ROWS)


def _is_jittery_ramp(values: Array) -> bool:
    """A straight line with only noise on it."""
    rows, rise = np.arange(len(values)), values - values[0]
    rest = rise - np.polyval(np.polyfit(rows, rise, 1), rows)
    return bool(rest.std() < _MOST_JITTER * np.ptp(values) and np.diff(rest).std() > rest.std())


def counter_columns(table: Array) -> Array:
    """True for each column that counts, and for the slow parts of a date beside one, such as its hour and minute."""
    table = np.real(table)
    if len(table) < _FEWEST_ROWS:
        return np.zeros(table.shape[1], dtype=bool)
    ups, downs = (table[1:] > table[:-1]).sum(axis=0), (table[1:] < table[:-1]).sum(axis=0)
    fewer, more = np.minimum(ups, downs), np.maximum(ups, downs)
    # Most of a radar's bins fail all of these, which are quick.
    is_lopsided = _TICKS_A_WRAP * fewer <= more
    mostly_rests = ups + downs < 0.5 * len(table)
    is_ramp = np.abs(table[-1] * 1.0 - table[0]) > 0.8 * (table.max(axis=0) * 1.0 - table.min(axis=0))
    is_two_levels = ((table == table.min(axis=0)) | (table == table.max(axis=0))).all(axis=0)
    found = np.zeros(table.shape[1], dtype=bool)
    for at in np.flatnonzero(is_lopsided | mostly_rests | is_ramp | is_two_levels):
        found[at] = counts(table[:, at])
    if not found.any():
        return found
    slow = (fewer <= 1) & (table == np.abs(np.round(table))).all(axis=0) & table.any(axis=0)
    slow &= ~np.isin(table[0], _FULL_SCALES)
    grown = found
    for _ in range(_MOST_COUNTERS):
        beside = np.convolve(grown, np.ones(3))[1:-1] > 0
        grown = grown | (slow & beside)
    return found if grown.all() or grown.sum() > _MOST_COUNTERS else grown


def is_hhmmss(values: Array) -> bool:
    """Whether a clock's digits are written as one number, which leaps from 59 to 100 and so is no count of seconds."""
    leaps = np.flatnonzero(np.floor(values[1:] / 100) != np.floor(values[:-1] / 100))
    return bool(len(leaps) and (values % 100 < 60).all() and (values[leaps] % 100 >= 59).all())


def without_counter_columns(channel: Channel) -> Channel:
    """An array, with time first, less the places along its other axes that hold counters."""
    values = channel.values
    if values.ndim < 2 or not values.size:
        return channel
    head = next(pieces(values))
    found = counter_columns(head.reshape(len(head), -1)).reshape(values.shape[1:])
    # A counter fills its whole row of receivers, or else spoils the column that it lies in.
    by_axis = [np.moveaxis(found, axis, 0).reshape(found.shape[axis], -1) for axis in range(found.ndim)]
    axis = next((axis for axis, rows in enumerate(by_axis) if len(rows) > 1 and rows.all(axis=1).any()), 0)
    dropped = np.asarray(by_axis[axis].any(axis=1))
    if not is_minority(dropped):
        return channel
    note = left_out([str(at + 1) for at in np.flatnonzero(dropped)], f" of {channel.name!r}")
    kept = piecewise(lambda part: part.compress(~dropped, axis=axis + 1), values)
    return replace(channel, values=kept, notes=(*channel.notes, note))


def is_minority(found: Array) -> bool:
    """Whether there are counters, and a signal is left without them."""
    return bool(0 < found.sum() <= _MOST_COUNTERS and not found.all())


def left_out(names: list[str], where: str = "") -> str:
    if len(names) == 1:
        return f"column {names[0]}{where} is a counter or a clock, not a signal, and was left out"
    return f"columns {list_names(names)}{where} are counters or clocks, not signals, and were left out"
