"""Putting a reference on the radar's clock."""

import logging
from typing import TypeVar

import numpy as np

from ...study import EventTimes, InputError, RadarSignal, Waveform
from ...study.disk.records import Clock
from ...study.signals import RateSeries
from ..clock.stamps import zone_offset_at
from ..extraction.loading import LoadedSignal
from ..text.dates import DAY_S

_log = logging.getLogger("radarval")
_HOUR_S = 3600.0
_SOON_S = 60.0
_LONG_RUN_S = 600.0
_NOTED_ORIGIN_S = 0.1
_TIMED_FROM_THEIR_START = ("wfdb-annotations", "parquet")
ReferenceT = TypeVar("ReferenceT", Waveform, EventTimes, RateSeries)


def aligned(reference: LoadedSignal[ReferenceT], radar: LoadedSignal[RadarSignal]) -> tuple[ReferenceT, Clock]:
    """The reference timed from the first radar frame, and how that was established."""
    offset_s, clock = _offset_s(reference, radar)
    signal = reference.signal.stretched(1 + (reference.options.drift_ppm or 0) * 1e-6).shifted(offset_s)
    start_s, end_s = signal.span_s
    if end_s <= 0 or start_s >= radar.signal.duration_s:
        hours = round(start_s / _HOUR_S)
        whole_hours = 0 < abs(hours) <= 26 and abs(start_s - hours * _HOUR_S) < 600
        hint = f" That is about {abs(hours)} h, as if the clocks were in different time zones." if whole_hours else ""
        raise InputError(
            f"{reference.path} does not overlap {radar.path}: it runs from {start_s:.1f} to {end_s:.1f} s and the "
            f"radar from 0 to {radar.signal.duration_s:.1f} s.{hint} Check that the files belong together, or "
            f"set the option {'timezone or ' if whole_hours else ''}offset_s."
        )
    return signal, clock


def _assumed_offset_s(reference: LoadedSignal[ReferenceT], origin_s: float, radar_origin_s: float) -> float:
    """Elapsed times in two files can count from anything, such as when each computer was switched on."""
    offset_s, if_shared_s = 0.0, round(origin_s - radar_origin_s, 6)
    if not isinstance(signal := reference.signal, Waveform):
        # A first beat or reading comes some time after the start, which its time tells unless that is large.
        first_s, soon_s = signal.times_s[0], max(_SOON_S, 2 * float(np.median(np.diff(signal.times_s))))
        likely_s = min((origin_s, if_shared_s), key=lambda shift_s: abs(first_s + shift_s))
        counts_samples = reference.options.rate_hz or reference.format in _TIMED_FROM_THEIR_START
        offset_s = origin_s if counts_samples else likely_s if abs(first_s + likely_s) <= soon_s else -first_s
        if counts_samples or offset_s == likely_s:
            return float(offset_s)
    if abs(if_shared_s - offset_s) > _NOTED_ORIGIN_S:
        _log.warning(
            "%s: its times begin at %.3f s and the radar's at %.3f s, which is not taken for an offset. If both count "
            "from the same moment, set the option offset_s=%s.",
            reference.path,
            origin_s + reference.signal.span_s[0],
            radar_origin_s,
            if_shared_s,
        )
    return float(offset_s)


def _share_an_origin(reference: LoadedSignal[ReferenceT], origin_s: float, radar_origin_s: float) -> bool:
    """Whether both have run for long and lie within a minute of each other, which is hardly by chance."""
    apart_s = abs(origin_s - radar_origin_s)
    is_shared = _NOTED_ORIGIN_S < apart_s <= _SOON_S and min(origin_s, radar_origin_s) >= _LONG_RUN_S
    if is_shared:
        _log.warning(
            "%s: its times begin at %.3f s and the radar's at %.3f s, so both are taken to be on one clock. If they "
            "are not, set the option offset_s.",
            reference.path,
            origin_s,
            radar_origin_s,
        )
    return is_shared


def _offset_s(reference: LoadedSignal[ReferenceT], radar: LoadedSignal[RadarSignal]) -> tuple[float, Clock]:
    if reference.options.offset_s is not None:
        return reference.options.offset_s, "stated"
    own, radars = reference.start, radar.start
    if own is None:
        return 0.0, "stamps" if reference.path.samefile(radar.path) else "assumed"
    if own.base == "relative":
        radar_origin_s = radars.seconds if radars and radars.base == "relative" else None
        if radar_origin_s is not None and reference.path.samefile(radar.path):
            return round(own.seconds - radar_origin_s, 6), "stamps"
        if radar_origin_s is not None and _share_an_origin(reference, own.seconds, radar_origin_s):
            return round(own.seconds - radar_origin_s, 6), "stamps"
        return _assumed_offset_s(reference, own.seconds, radar_origin_s or 0.0), "assumed"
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
