"""How far apart two files began."""

import logging
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...study import EventTimes, InputError, RadarSignal, Waveform
from ...study.disk.records import Clock
from ...study.signals import Annotations, RateSeries
from ..clock.stamps import zone_offset_at
from ..extraction.loading import LoadedSignal
from ..reader_support.contents import Instant
from ..text.dates import DAY_S

_log = logging.getLogger("radarval")
_HOUR_S = 3600.0
_SOON_S = 60.0
_LONG_RUN_S = 600.0
_NOTED_ORIGIN_S = 0.1
_TIMED_FROM_THEIR_START = ("wfdb-annotations", "parquet")
ReferenceT = TypeVar("ReferenceT", Waveform, EventTimes, RateSeries)


def require_overlap(
    loaded: LoadedSignal[Any], span_s: tuple[float, float], duration_s: float, radar: Path | None
) -> None:
    """`radar` is the file that says how long the take lasts, if one does."""
    start_s, end_s = span_s
    is_outside = end_s <= 0 or start_s >= duration_s if start_s < end_s else not 0 <= start_s <= duration_s
    if is_outside:
        hours = round(start_s / _HOUR_S)
        whole_hours = 0 < abs(hours) <= 26 and abs(start_s - hours * _HOUR_S) < 600
        hint = f" That is about {abs(hours)} h, as if the clocks were in different time zones." if whole_hours else ""
        raise InputError(
            f"{loaded.path} does not overlap {radar or 'the take'}: it runs from {start_s:.1f} to {end_s:.1f} s and "
            f"the {'radar' if radar else 'take'} from 0 to {duration_s:.1f} s.{hint} Check that the files belong "
            f"together, or set the option {'timezone or ' if whole_hours else ''}offset_s."
        )


def _assumed_offset_s(
    reference: LoadedSignal[Any], origin_s: float, radar_origin_s: float, duration_s: float | None
) -> float:
    """Elapsed times in two files can count from anything, such as when each computer was switched on."""
    offset_s, if_shared_s, signal = 0.0, round(origin_s - radar_origin_s, 6), reference.signal
    if isinstance(signal, Annotations):
        return origin_s
    if isinstance(signal, EventTimes | RateSeries):
        # A first beat or reading comes some time after the start, which its time tells unless that is large.
        (first_s, last_s), steps_s = signal.span_s, np.diff(signal.times_s)
        soon_s = max(_SOON_S, 2 * float(np.median(steps_s))) if len(steps_s) else _SOON_S
        likely_s = min((origin_s, if_shared_s), key=lambda shift_s: abs(first_s + shift_s))
        if reference.options.rate_hz or reference.format in _TIMED_FROM_THEIR_START:
            return origin_s
        if abs(first_s + likely_s) <= soon_s:
            return likely_s
        if 0 <= origin_s + first_s < DAY_S and origin_s + last_s <= (duration_s or np.inf) + _NOTED_ORIGIN_S:
            return origin_s  # Counted from 0, all of it lies in the take.
        offset_s = -first_s
    if abs(if_shared_s - offset_s) > _NOTED_ORIGIN_S:
        _log.warning(
            "%s: its times begin at %.3f s and the radar's at %.3f s, which is not taken for an offset. If both count "
            "from the same moment, set the option offset_s=%s.",
            reference.path,
            origin_s + (0.0 if isinstance(signal, RadarSignal) else signal.span_s[0]),
            radar_origin_s,
            if_shared_s,
        )
    return float(offset_s)


def _share_an_origin(reference: LoadedSignal[Any], origin_s: float, radar_origin_s: float) -> bool:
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


def offset_from(
    loaded: LoadedSignal[Any], lead: LoadedSignal[Any], duration_s: float | None, study_zone: str | None = None
) -> tuple[float, Clock]:
    """Where a signal's time 0 lies after that of `lead`, and how that is known. `duration_s` is its radar's."""
    if loaded.options.offset_s is not None:
        return loaded.options.offset_s, "stated"
    own, leads = loaded.start, lead.start
    if own is None:
        return 0.0, "stamps" if loaded.path.samefile(lead.path) else "assumed"
    if own.base == "relative":
        lead_origin_s = leads.seconds if leads and leads.base == "relative" else None
        if lead_origin_s is not None and (
            loaded.path.samefile(lead.path) or _share_an_origin(loaded, own.seconds, lead_origin_s)
        ):
            return round(own.seconds - lead_origin_s, 6), "stamps"
        is_sampled = isinstance(lead.signal, RadarSignal | Waveform)
        return _assumed_offset_s(
            loaded, own.seconds, lead_origin_s or 0.0 if is_sampled else 0.0, duration_s
        ), "assumed"
    if leads is None or leads.base == "relative":
        return 0.0, "assumed"
    lead_zone = lead.options.timezone if own.base == "unix" != leads.base else None
    return stamps_apart_s(loaded, leads, str(lead.path), lead_zone, study_zone), "stamps"


def stamps_apart_s(
    loaded: LoadedSignal[Any], zero: Instant, zero_name: str, zero_zone: str | None, study_zone: str | None
) -> float:
    """How long after the instant `zero` a file with clock times begins."""
    own = loaded.start
    assert own
    difference_s = round(own.seconds - zero.seconds, 6)
    if own.base == zero.base != "time-of-day":
        return difference_s
    if "unix" in (own.base, zero.base):
        unzoned, zoned, zone, unix_s, sign = (
            (zero_name, loaded.path, zero_zone, own.seconds, 1)
            if own.base == "unix"
            else (str(loaded.path), zero_name, loaded.options.zone, zero.seconds, -1)
        )
        if "time-of-day" not in (own.base, zero.base) or not (zone := zone or study_zone):
            raise InputError(
                f"{unzoned} is stamped in local time with no zone, and {zoned} in universal time. Set the option "
                "timezone (such as Europe/Oslo or +01:00) on the first, or offset_s on the reference. "
                'For a whole study, put timezone = "Europe/Oslo" or the like at the top of study.toml.'
            )
        difference_s += sign * zone_offset_at(loaded.path, zone, unix_s)
    return round((difference_s + DAY_S / 2) % DAY_S - DAY_S / 2, 6)
