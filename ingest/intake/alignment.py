"""Putting a reference on the radar's clock."""

from typing import TypeVar

from ...study import EventTimes, InputError, RadarSignal, Waveform
from ...study.disk.records import Clock
from ...study.signals import RateSeries
from ..clock.stamps import zone_offset_at
from ..extraction.reading import Reading
from ..text.dates import DAY_S

_HOUR_S = 3600.0
ReferenceT = TypeVar("ReferenceT", Waveform, EventTimes, RateSeries)


def aligned(reference: Reading[ReferenceT], radar: Reading[RadarSignal]) -> tuple[ReferenceT, Clock]:
    """The reference timed from the first radar frame, and how that was established."""
    offset_s, clock = _offset_s(reference, radar)
    signal = reference.signal.stretched(1 + (reference.options.drift_ppm or 0) * 1e-6).shifted(offset_s)
    start_s, end_s = signal.span_s
    if end_s <= 0 or start_s >= radar.signal.duration_s:
        hours = round(start_s / _HOUR_S)
        whole_hours = 0 < abs(hours) <= 26 and abs(start_s - hours * _HOUR_S) < 600
        hint = f" That is about {abs(hours)} h, as if the clocks were in different time zones." * whole_hours
        raise InputError(
            f"{reference.path} does not overlap {radar.path}: it runs from {start_s:.1f} to {end_s:.1f} s and the "
            f"radar from 0 to {radar.signal.duration_s:.1f} s.{hint} Check that the files belong together, or "
            f"set the option {'timezone or ' * whole_hours}offset_s."
        )
    return signal, clock


def _offset_s(reference: Reading[ReferenceT], radar: Reading[RadarSignal]) -> tuple[float, Clock]:
    if reference.options.offset_s is not None:
        return reference.options.offset_s, "stated"
    own, radars = reference.start, radar.start
    if own is None:
        return 0.0, "stamps" if reference.path.samefile(radar.path) else "assumed"
    if own.base == "relative":
        # Elapsed times say nothing of when each device was started, unless they are in one file.
        shared = radars is not None and radars.base == "relative"
        offset_s = round(own.seconds - (radars.seconds if radars and shared else 0.0), 6)
        return offset_s, "stamps" if shared and reference.path.samefile(radar.path) else "assumed"
    if radars is None or radars.base == "relative":
        return 0.0, "assumed"
    difference_s = round(own.seconds - radars.seconds, 6)
    if own.base == radars.base != "time-of-day":
        return difference_s, "stamps"
    if "unix" in (own.base, radars.base):
        unzoned, zoned, unix_s, sign = (
            (radar, reference.path, own.seconds, 1)
            if own.base == "unix"
            else (reference, radar.path, radars.seconds, -1)
        )
        if unzoned.options.timezone is None:
            raise InputError(
                f"{unzoned.path} is stamped in local time with no zone, and {zoned} in universal time. Set the option "
                "timezone (such as Europe/Oslo or +01:00) on the first, or offset_s on the reference."
            )
        difference_s += sign * zone_offset_at(unzoned.path, unzoned.options.timezone, unix_s)
    return round((difference_s + DAY_S / 2) % DAY_S - DAY_S / 2, 6), "stamps"
