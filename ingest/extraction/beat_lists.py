"""Beats that another device found, listed as times or as intervals."""

import re
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...study.signals import WAVEFORM_ROLES, Array, EventTimes
from ..clock.stamps import SECONDS_IN, stated_time_unit
from ..reader_support.contents import Channel, Instant, TimeBase
from ..reader_support.options import ReaderOptions
from .choice import Choice, choose, is_named_for_intervals
from .selection import named_for, signal_channels, time_channels

_PLAUSIBLE_INTERVAL_S = (0.25, 2.5)
_SMOOTH, _SMOOTH_IF_SWINGING = 0.95, 0.8  # The correlation of one step with the next.
_LEAST_SAMPLES = 200
_LEAST_CYCLE_ROWS = 20  # Even slow, deep breathing makes intervals swing in fewer beats.
_LEAST_EVEN_SAMPLES = 1000  # Over some minutes, apnoeas can make intervals swing evenly too.
_LEAST_EVEN_CYCLES, _EVEN_CYCLE_SPREAD = 8, 0.15
_CREEPING_STEP_SHARE = 0.02  # Of the values' spread. Intervals change by more from beat to beat.
_BEAT_NAME = re.compile(r"beat|peak|qrs", re.IGNORECASE)
_LOG_STEPS_S = (0.25, 0.5, 1.0, 2.0)
_LOG_JITTER_S = 0.01
_LATE_LOG_JITTER_S, _LATE_LOG_DRIFT = 0.1, 0.001
_LEAST_LOG_ROWS = 20
_OTHER_ROLES = "Give a waveform as the ECG, PPG or belt, and a monitor's log as a rate (--heart-rate or --breath-rate)."
_STAMPS_COMPARED = 15
_LEAST_PAUSE_S = 1.5  # Phones stamp intervals in packets, up to about a second late.


def beats_of(choice: Choice) -> tuple[EventTimes, Instant, tuple[str, ...]]:
    """The beats in seconds after an instant, that instant, and notes for the user."""
    path, channel = choice.path, choice.channel
    values = channel.values[np.isfinite(channel.values)]
    if (channel.values.ndim > 1 and not channel.is_table) or np.iscomplexobj(values) or len(values) < 3:
        raise InputError(f"{path}: {channel.name!r} is no list of three or more beats. Check the option channel.")
    doubtful, notes = None, []
    if channel.sensor == "beats":
        times_s, start, doubtful = values, channel.start or Instant(0.0, "relative"), channel.doubtful
    elif choice.lists_beat_times:
        times_s, start = from_times(*choice.stamps())
        if not choice.options.channel:
            _refuse_rate_log(path, choice.channels, times_s)
            refuse_even_log(path, channel, signal_channels(choice.channels, choice.options), times_s, "beats")
        if blank := len(np.trim_zeros(np.isfinite(channel.values))) - len(values):
            notes.append(f"{blank} rows of {channel.name!r} hold no time, and were left out")
    else:
        times_s, doubtful, start = _from_intervals(choice)
        row_sums = np.nansum(channel.values.reshape(len(channel.values), -1), axis=1)
        empty = np.trim_zeros(row_sums, "b") == 0
        if empty.any() and not time_channels(choice.channels):
            notes.append(
                f"{empty.sum()} intervals are empty or 0, so beats after row {empty.argmax() + 1} may be too early"
            )
        elif empty.any():
            notes.append(f"{empty.sum()} rows hold no interval, and were left out")
    steps_s = np.diff(times_s)
    if not _PLAUSIBLE_INTERVAL_S[0] <= np.median(steps_s) <= _PLAUSIBLE_INTERVAL_S[1]:
        raise InputError(
            f"{path}: the beats in {channel.name!r} are typically {np.median(steps_s):.4g} s apart, which no heart "
            f"does. Set the option time_unit, or rate_hz for sample numbers. {_OTHER_ROLES}"
        )
    if (steps_s <= 0).any():
        raise InputError(f"{path}: beat {np.argmax(steps_s <= 0) + 2} is not after the one before. Correct it.")
    beats = EventTimes(times_s=times_s, doubtful=doubtful, ectopic=channel.ectopic, paced=channel.paced)
    return beats, start, tuple(notes)


def lists_beats(path: Path, channels: list[Channel], options: ReaderOptions) -> bool:
    """Whether the file is a list of beats, rather than something sampled at even steps."""
    if options.rate_hz or any(channel.rate_hz for channel in channels):
        return False
    try:
        choice = choose(path, channels, options, "beats")
        beats, *_ = beats_of(choice)
    except InputError:
        return False
    return bool(np.ptp(np.diff(beats.times_s)) > 1e-3) or choice.channel.name not in [
        c.name for c in time_channels(channels)
    ]


def _may_be_samples(values: Array) -> bool:
    """Whether what passes for intervals runs as smoothly as a PPG, or in the long cycles of a waveform."""
    steps = np.diff(values)
    if len(steps) < _LEAST_SAMPLES or not steps.any():
        return False
    smoothness = steps[1:] @ steps[:-1] / (steps @ steps)
    swings = np.ptp(np.percentile(values, [2, 98])) > np.median(values) / 2
    is_smooth = (swings and smoothness > _SMOOTH_IF_SWINGING) or steps.std() < _CREEPING_STEP_SHARE * values.std()
    long = [rows for rows in map(_cycle_rows, (values, -values)) if len(rows) and np.median(rows) >= _LEAST_CYCLE_ROWS]
    is_even = len(values) >= _LEAST_EVEN_SAMPLES and any(map(_are_even, long))
    return bool(smoothness > _SMOOTH or (is_smooth and len(long) == 2) or is_even)


def _cycle_rows(values: Array) -> Array:
    """The distances between rises from the median to over halfway to the top."""
    middle, top = np.percentile(values, [50, 99.5])
    high = values > (middle + top) / 2
    decided = np.flatnonzero(high | (values <= middle))
    return np.asarray(np.diff(decided[1:][high[decided[1:]] & ~high[decided[:-1]]]))


def _are_even(cycle_rows: Array) -> bool:
    low, middle, high = np.percentile(cycle_rows, [25, 50, 75])
    return bool(len(cycle_rows) >= _LEAST_EVEN_CYCLES and high - low < _EVEN_CYCLE_SPREAD * middle)


def _is_waveform(values: Array) -> bool:
    """Whether the values move in rare, smooth spikes. An ECG in counts can otherwise pass for intervals in ms."""
    steps = np.diff(values.astype(float))
    power = steps @ steps
    return bool(
        len(steps) > _LEAST_SAMPLES
        and steps[1:] @ steps[:-1] > 0.3 * power
        and len(steps) * (steps**4).sum() > 8 * power**2
    )


def _refuse_rate_log(path: Path, channels: list[Channel], times_s: Array) -> None:
    """Refuse a monitor's log, whose stamps, one a second, would pass for a heart at 60 a minute."""
    for rates in named_for(channels, "heart_rate"):
        if rates.values.shape != times_s.shape:
            continue
        by_stamps_bpm = 60 / np.maximum(np.diff(times_s), 1e-3)
        shown = rates.values[1:] > 0
        if shown.any() and np.percentile(np.abs(by_stamps_bpm[shown] / rates.values[1:][shown] - 1), 90) < 0.015:
            continue
        raise InputError(
            f"{path} is a series of rates ({rates.name!r}), and its rows are not beats. Give it as the heart rate "
            "(--heart-rate), or name the column of beat times with the option channel."
        )


def refuse_even_log(path: Path, time: Channel, others: list[Channel], times_s: Array, events: str) -> None:
    """Stamps at a round, even step beside other values are those of a logger."""
    steps_s = np.diff(times_s)
    values = [other.name for other in others if other is not time]
    if len(steps_s) < _LEAST_LOG_ROWS or not (values or time.dates) or _BEAT_NAME.search(time.name):
        return
    for step_s in _LOG_STEPS_S:
        keeps_step = abs(steps_s.mean() / step_s - 1) < _LATE_LOG_DRIFT
        if np.percentile(np.abs(steps_s - step_s), 75) < (_LATE_LOG_JITTER_S if keeps_step else _LOG_JITTER_S):
            raise InputError(
                f"{path} has a row every {step_s:g} s, so its rows are readings and not {events}. {_OTHER_ROLES} "
                f"If they are {events}, set the option channel={time.name}."
            )


def _refuse_sampled(path: Path, channel: Channel, values: Array, options: ReaderOptions) -> None:
    rate_hz = channel.rate_hz or options.rate_hz
    if is_named_for_intervals(channel):  # A file's rate can be that of the ECG from which its intervals came.
        is_held = (np.diff(values) == 0).mean() > 0.8
        is_sampled = bool(rate_hz and (rate_hz <= 1 / _LOG_STEPS_S[0] or is_held))
    else:
        is_named = any(named_for([channel], role) for role in (*WAVEFORM_ROLES, "heart_rate"))
        is_like = is_named or _may_be_samples(values.astype(float))
        is_sampled = bool(rate_hz) or _is_waveform(values) or (is_like and options.unit not in SECONDS_IN)
    if is_sampled:
        hint = (
            "" if rate_hz or _is_waveform(values) else " If it does hold intervals, set the option unit=ms or unit=s."
        )
        raise InputError(
            f"{path}: {channel.name!r} is a sampled signal, not a list of intervals. Give it as the ECG, the PPG or a "
            f"rate (--as ecg or --as ppg for hrv), with the option rate_hz if the file states none.{hint}"
        )


def _refuse_interval_log(path: Path, channel: Channel, intervals_s: Array, stamps_s: Array) -> None:
    """A monitor writes its latest interval once a second, and so skips some beats and repeats others."""
    steps_s = np.diff(stamps_s)
    step_s = float(np.median(steps_s))
    if len(steps_s) < _LEAST_LOG_ROWS or step_s <= 0 or (np.abs(steps_s / step_s - 1) < 0.1).mean() < 0.9:
        return
    follows = any(np.median(np.abs(steps_s - own)) < _LOG_JITTER_S / 2 for own in (intervals_s[1:], intervals_s[:-1]))
    # Beats that are only stamped once a second keep up with their stamps; those of a log drift away.
    drift_s = np.cumsum(np.where(steps_s < 2.5 * step_s, steps_s - intervals_s[1:], 0))
    if not follows and np.ptp(drift_s) > max(3 * step_s, 0.005 * np.ptp(stamps_s)):
        raise InputError(
            f"{path} has a row every {step_s:.3g} s whatever {channel.name!r} says, so it is a log and not a list of "
            "every interval. Export the beat-to-beat intervals, or give a column of rates as the heart rate "
            "(--heart-rate) or the breath rate."
        )


def from_times(times_s: Array, base: TimeBase) -> tuple[Array, Instant]:
    times_s = times_s[np.isfinite(times_s)]
    if base == "relative":
        return times_s, Instant(0.0, "relative")
    return times_s - times_s[0], Instant(float(times_s[0]), base)


def _from_intervals(choice: Choice) -> tuple[Array, Array | None, Instant]:
    """The intervals time the beats. Stamps beside them give the start, and show where beats were lost."""
    path, channel, options = choice.path, choice.channel, choice.options
    known = np.isfinite(channel.values) & (channel.values != 0)
    if not known.any():
        raise InputError(f"{path}: every interval in {channel.name!r} is 0. Check the option channel.")
    _refuse_sampled(path, channel, channel.values[known], options)
    time, rows = choice.time, np.nonzero(known)[0]
    by_size = "ms" if np.median(channel.values[known]) > 10 else "s"
    unit = (
        stated_time_unit(Channel(name="", values=channel.values, unit=options.unit))
        or stated_time_unit(channel)
        or by_size
    )
    intervals_s = channel.values[known] * SECONDS_IN[(time is None and options.time_unit) or unit]
    times_s = np.concatenate([[0.0], np.cumsum(intervals_s)])
    doubtful = np.zeros(len(times_s), dtype=bool)
    if channel.doubtful is not None:
        doubtful[1:] = channel.doubtful[rows]
    start = channel.start or Instant(0.0, "relative")
    if time is not None:
        stamps_s, base = choice.stamps()
        # A row's stamp is that of its last interval.
        late_s = stamps_s[rows] - times_s[np.searchsorted(rows, rows, side="right")]
        if np.isfinite(late_s).all():
            _refuse_interval_log(path, channel, intervals_s, late_s + times_s[1:])
            if not 0.5 < np.ptp(late_s + times_s[1:]) / (times_s[-1] - times_s[1] or 1) < 10:
                raise InputError(
                    f"{path}: the intervals in {channel.name!r} do not add up to the times in {time.name!r}. "
                    "Check the options channel and time_unit, or set time=none."
                )
            times_s, doubtful, first_s = _with_pauses(times_s, doubtful, late_s)
            if base == "relative":  # Stamps that begin at 0 mark where each interval starts.
                times_s = times_s + max(round(first_s, 6), 0.0)
            else:
                start = Instant(first_s, base)
    return times_s, doubtful if doubtful.any() else None, start


def _with_pauses(times_s: Array, doubtful: Array, late_s: Array) -> tuple[Array, Array, float]:
    """Open a gap wherever the stamps fall behind the summed intervals for good. Also gives the first beat's stamp."""
    steps_s = np.diff(late_s)
    least_s = float(np.clip(10 * np.percentile(np.abs(steps_s), 75) if len(steps_s) else 0, 0.25, _LEAST_PAUSE_S))
    late_s, pauses = late_s.copy(), []
    for row in np.flatnonzero(steps_s > least_s) + 1:
        before, after = late_s[max(0, row - _STAMPS_COMPARED) : row], late_s[row : row + _STAMPS_COMPARED]
        if after.min() - np.median(before) > least_s:
            # The lower quartile is not misled by a second pause among the later stamps.
            pauses.append((row, float(np.percentile(after, 25) - np.percentile(before, 25))))
            late_s[row:] -= pauses[-1][1]
    for row, pause_s in reversed(pauses):
        times_s = np.concatenate([times_s[: row + 1], times_s[row:] + pause_s])
        doubtful = np.insert(doubtful, row + 1, True)
    return times_s, doubtful, float(np.median(late_s[: 4 * _STAMPS_COMPARED]))
