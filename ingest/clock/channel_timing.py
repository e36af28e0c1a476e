"""One channel on an even grid, timed by its stamps, its frame counter or its rate."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...study.signals import Array
from ...study.signals.paging import pieces, piecewise
from ..reader_support.contents import Channel, Instant
from ..reader_support.options import ReaderOptions
from .even_grid import StampError, Timeline, fit_timeline, on_grid
from .stamps import stamp_seconds, zoned

PLAUSIBLE_RATE_HZ = (1.5, 200_000.0)
_RATE_TOLERANCE = 0.02
# Exact stamps outrank a nominal rate, unless they are so far from it that a unit or an option must be wrong.
_MOST_FACTOR_FROM_FILE, _MOST_FACTOR_FROM_OPTION = 5.0, 1.1
_NOTED_DEPARTURE_S = 0.1
_MOST_LOST_VALUES = 200_000_000
_IGNORE_STAMPS = "set the options time=none and rate_hz to ignore the stamps"


@dataclass(frozen=True, eq=False)
class Sampled:
    values: Array
    rate_hz: float
    start: Instant | None
    notes: tuple[str, ...]


def sampled_evenly(path: Path, channel: Channel, time: Channel | None, options: ReaderOptions) -> Sampled:
    timeline, start = timeline_of(path, channel, time, options)
    values = values_on_grid(path, channel.values, timeline)
    present = piecewise(lambda part: np.isfinite(part).reshape(len(part), -1).all(axis=1), values)
    if not present.any():
        raise InputError(f"{path}: {channel.name!r} has no complete sample. Check the option channel.")
    notes = []
    if timeline.wander_s is not None:
        notes.append(
            f"sampling strays up to {np.abs(timeline.wander_s).max():.2f} s from an even rate, so the signal "
            f"was interpolated onto its time stamps; if the device samples evenly, {_IGNORE_STAMPS}"
        )
    if not present.all():
        missing = int((~present).sum())
        notes.append(f"{missing} samples ({missing / timeline.rate_hz:.2f} s) are lost and stay gaps")
    if timeline.doubtful:
        notes.append(
            "the stamps are too rough to tell every loss from a delay, so the gaps may be miscounted and intervals "
            f"near them wrong; if nothing was lost, {_IGNORE_STAMPS}"
        )
    if not time and channel.rate_hz and abs(timeline.rate_hz / channel.rate_hz - 1) > _RATE_TOLERANCE:
        notes.append(f"the option rate_hz={timeline.rate_hz:g} overrides the file's {channel.rate_hz:g} Hz")
    if time and (nominal_hz := options.rate_hz or channel.rate_hz):
        departure = timeline.rate_hz / nominal_hz - 1
        if abs(departure) > _RATE_TOLERANCE or abs(departure) * len(values) / nominal_hz > _NOTED_DEPARTURE_S:
            notes.append(
                f"the stamps give {timeline.rate_hz:.6g} Hz, which is used in place of the nominal {nominal_hz:g}"
            )
    return Sampled(values, timeline.rate_hz, zoned(path, start, options.zone), tuple(notes))


def values_on_grid(path: Path, values: Array, timeline: Timeline) -> Array:
    """With NaN for what is lost or infinite."""
    lost = int(timeline.slots[-1]) + 1 - len(values)
    if lost * values[0].size > _MOST_LOST_VALUES or lost > 1000 * len(values):
        at = int(np.diff(timeline.slots).argmax())
        raise InputError(
            f"{path}: {lost / timeline.rate_hz:.0f} s are missing, most of them after sample {at + 1}. "
            "Correct that sample's stamp or counter, or split the file there."
        )
    if any(np.isinf(part).any() for part in pieces(values)):
        values = piecewise(lambda part: np.where(np.isinf(part), np.nan, part), values)
    return on_grid(values, timeline)


def timeline_of(
    path: Path, channel: Channel, time: Channel | None, options: ReaderOptions
) -> tuple[Timeline, Instant | None]:
    """When each sample was taken, and the instant of the first if the file tells it."""
    nominal_hz = options.rate_hz or channel.rate_hz
    if time is None:
        if nominal_hz is None:
            raise InputError(
                f"{path} gives neither a sampling rate nor time stamps for {channel.name!r}. "
                "Set the option rate_hz, or name a column of stamps with the option time."
            )
        slots = np.arange(len(channel.values)) if channel.frame_numbers is None else channel.frame_numbers
        return Timeline(0.0, nominal_hz, slots), channel.start
    stamps_s, base = stamp_seconds(path, time, options)
    try:
        timeline = fit_timeline(stamps_s, nominal_hz)
    except StampError as error:
        raise InputError(f"{path}: in {time.name!r}, {error}. Correct the file, or {_IGNORE_STAMPS}.") from None
    found = f"{path}: the stamps in {time.name!r} give {timeline.rate_hz:.6g} samples a second"
    most = _MOST_FACTOR_FROM_OPTION if options.rate_hz else _MOST_FACTOR_FROM_FILE
    most = most if timeline.exact else 1 / (1 - _RATE_TOLERANCE)
    if nominal_hz and not 1 / most <= timeline.rate_hz / nominal_hz <= most:
        raise InputError(f"{found}, not the stated {nominal_hz:g}. Correct rate_hz or time_unit, or {_IGNORE_STAMPS}.")
    if not nominal_hz and not PLAUSIBLE_RATE_HZ[0] <= timeline.rate_hz <= PLAUSIBLE_RATE_HZ[1]:
        raise InputError(
            f"{found}, which is implausible. Set the option time_unit (s, ms, us, ns, min or day), or {_IGNORE_STAMPS}."
        )
    return timeline, Instant(timeline.first_s, base)
