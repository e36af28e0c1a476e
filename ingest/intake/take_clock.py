"""Where a take begins and ends, and where each of its files lies in it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...study import InputError, RadarSignal
from ...study.disk.records import Clock
from ...study.signals import Annotations, RateSeries, Signal, Waveform, is_radar
from ..annotations.loading import needs_a_clock
from ..extraction.loading import LoadedSignal
from ..reader_support.contents import Instant
from ..text.dates import DAY_S
from .alignment import offset_from, require_overlap, stamps_apart_s
from .typed_times import TypedTime, typed_instant

Loaded = LoadedSignal[Any]
_DATED = ("unix", "local")
_BETWEEN_STAYS_S = 10 * 3600.0
_SETTING_UP_S = 3600.0


@dataclass(frozen=True)
class TakeClock:
    """`start` is the instant of time 0. `spans_s` and `clocks` say where each signal lies, and how that is known."""

    start: Instant | None
    timezone: str | None
    duration_s: float
    signals: dict[str, Signal]
    spans_s: dict[str, tuple[float, float]]
    clocks: dict[str, Clock]


def take_clock(loaded: Mapping[str, Loaded], start: TypedTime, end: TypedTime, study_zone: str | None) -> TakeClock:
    """Time 0 is `start`, else the first radar frame, else the start of the earliest reference.

    The take lasts until `end`, else as long as its radars, else as long as its references.
    """
    leaders = _leaders(loaded)
    lead = _earliest([loaded[role] for role in leaders], study_zone)
    zero, timezone = _zero_of(lead), study_zone or _agreed(loaded, "timezone")
    date_order = _agreed(loaded, "date_order")
    if start is not None:
        zero = typed_instant(start, "start", timezone, date_order, _earliest_start(loaded))
    typed_s = None
    if end is not None:
        typed_s = _length_s(zero, typed_instant(end, "end", timezone, date_order, zero))
    is_radars_own = start is None and end is None and any(map(is_radar, loaded))
    radar_s = max(loaded[role].signal.duration_s for role in leaders) if is_radars_own else None

    offsets: dict[str, tuple[float, Clock]] = {}
    for role, each in sorted(loaded.items(), key=lambda item: item[1] is not lead):
        if each.options.offset_s is not None:
            offsets[role] = each.options.offset_s, "stated"
        elif start is not None and zero and _is_stamped(each):
            offsets[role] = stamps_apart_s(each, zero, "the take's start", timezone, study_zone), "stamps"
        elif each is lead:
            offsets[role] = _own_zero_s(each), "radar" if start is None else "stated"
        else:
            assert lead
            offset_s, clock = offset_from(each, lead, radar_s, study_zone)
            if clock == "assumed" and needs_a_clock(each):
                raise InputError(
                    f"{each.path} has clock times, and the take has no clock. Give the take's start, or set the "
                    "option offset_s to the second at which the first annotation lies."
                )
            lead_s = next(iter(offsets.values()))[0]
            offsets[role] = offset_s + (lead_s if clock == "stamps" else 0.0), clock

    signals, spans_s = {}, {}
    for role, each in loaded.items():
        signals[role], spans_s[role] = _placed(each, offsets[role][0])
    duration_s = typed_s or max((spans_s[role][1] + _reach_s(loaded[role]) for role in leaders), default=0.0)
    if duration_s <= 0:
        raise InputError("The files do not say how long the take lasts, or end before it starts. Check start and end.")
    beside = lead.path if lead and is_radars_own else None
    for role, each in loaded.items():
        if not (isinstance(each.signal, Annotations) or each.options.rows):  # Those may have nothing in this take.
            require_overlap(each, (spans_s[role][0], spans_s[role][1] + _reach_s(each)), duration_s, beside)
    return TakeClock(zero, timezone, duration_s, signals, spans_s, {role: offsets[role][1] for role in loaded})


def _leaders(loaded: Mapping[str, Loaded]) -> list[str]:
    """The roles that say when the take was: its radars, or else the references that hold this take alone."""
    references = [role for role in loaded if role != "annotations"]
    of_one_take = [role for role in references if not _holds_several_stays(loaded[role])]
    return [*filter(is_radar, loaded)] or of_one_take or references or list(loaded)


def _holds_several_stays(loaded: Loaded) -> bool:
    """As a ward's sheet does whose rows for one person are of several nights."""
    is_sheet = isinstance(loaded.signal, RateSeries) and bool(loaded.options.rows)
    return is_sheet and bool((np.diff(loaded.signal.times_s) > _BETWEEN_STAYS_S).any())


def _earliest_start(loaded: Mapping[str, Loaded]) -> Instant | None:
    """A start without a date lies in the day from then on, which is centred on the first file that has dates."""
    for each in loaded.values():
        if each.start and each.start.base in _DATED and not _holds_several_stays(each):
            first_s, last_s = _placed(each, each.start.seconds)[1]
            return Instant(min((first_s + last_s - DAY_S) / 2, first_s - _SETTING_UP_S), each.start.base)
    return None


def _earliest(candidates: list[Loaded], study_zone: str | None) -> Loaded | None:
    """The signal that sets the clock. Of those without stamps, a waveform tells best when the recording began."""
    free = [each for each in candidates if each.options.offset_s is None] or candidates
    stamped = sorted(filter(_is_stamped, free), key=lambda each: each.start is None or each.start.base not in _DATED)
    if not stamped:
        return min(free, key=lambda each: not isinstance(each.signal, RadarSignal | Waveform), default=None)
    return min(
        stamped, key=lambda each: 0.0 if each is stamped[0] else offset_from(each, stamped[0], None, study_zone)[0]
    )


def _is_stamped(loaded: Loaded) -> bool:
    return loaded.start is not None and loaded.start.base != "relative"


def _zero_of(lead: Loaded | None) -> Instant | None:
    if lead is None or lead.start is None:
        return None
    return Instant(lead.start.seconds - (lead.options.offset_s or 0.0), lead.start.base)


def _own_zero_s(lead: Loaded) -> float:
    """A list that counts seconds from 0 keeps its times. A count of more than a day began with something else."""
    if isinstance(lead.signal, RadarSignal | Waveform) or _is_stamped(lead):
        return 0.0
    origin_s, first_s = lead.start.seconds if lead.start else 0.0, float(lead.signal.span_s[0])
    return origin_s if origin_s + first_s < DAY_S else -first_s


def _agreed(loaded: Mapping[str, Loaded], option: str) -> str | None:
    """The value of an option, if all files that have it have the same. Asking does not count as its use."""
    values = {vars(each.options)[option] for each in loaded.values()} - {None}
    return str(values.pop()) if len(values) == 1 else None


def _length_s(zero: Instant | None, end: Instant) -> float:
    if zero is None or zero.base not in _DATED:
        raise InputError("The take has an end, but no file says on which date it began. Give its start too.")
    if zero.base != end.base:
        raise InputError(
            "Of the take's start and its end, only one has a time zone. Write both in the same way, "
            'or set the study\'s zone in study.toml, as in timezone = "Europe/Oslo".'
        )
    if (length_s := round(end.seconds - zero.seconds, 6)) <= 0:
        raise InputError(f"The take's end is {abs(length_s):g} s before its start. Correct it, and check its date.")
    return length_s


def _placed(loaded: Loaded, offset_s: float) -> tuple[Signal, tuple[float, float]]:
    """The signal on the take's clock, and its span there. A radar's frames keep counting from the first."""
    signal, stretch = loaded.signal, 1 + (loaded.options.drift_ppm or 0) * 1e-6
    if isinstance(signal, RadarSignal):
        signal = signal if stretch == 1 else replace(signal, rate_hz=signal.rate_hz / stretch)
        return signal, (offset_s, offset_s + signal.duration_s)
    signal = signal.stretched(stretch).shifted(offset_s)
    return signal, signal.span_s


def _reach_s(loaded: Loaded) -> float:
    """How far past its stamp a reading reaches, as a count over the next minute does."""
    return max(0.0, -(vars(loaded.options).get("delay_s") or 0.0))
