"""Choosing the signal and its time stamps among a file's channels. Doubt is an error, never a guess."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from ...base.errors import InputError, choices_hint, list_names
from ...base.text import quoted
from ...study.signals import POSSIBLE_RATE_BPM, RATE_ROLES, Array
from ...study.signals.paging import pieces, piecewise, rows_a_piece
from ..clock.stamps import written_seconds
from ..reader_support.contents import Channel
from ..reader_support.options import ReaderOptions
from ..text.cells import split_unit
from ..text.names import RATE_NAME, ROLE_NAME, is_named, names_time
from .axes import by_named_axes, time_first
from .counters import counter_columns, counts, is_hhmmss, is_minority, left_out, without_counter_columns
from .slices import COLUMN, MOST_SIDE_BY_SIDE, SLICE, columns_of, range_of_columns, sliced

MOST_RECEIVERS_ASSUMED = MOST_SIDE_BY_SIDE
BETWEEN_NAMES = r",(?![^\[(]*[\])])"  # A comma outside brackets.

_INDEX_NAME = re.compile(r"index|idx|no?|nr|#|id|row|(frame|sample|packet)s?[ _]?(no|nr|number|index|count(er)?)?")
_FASTEST_NUMERICS_HZ = 1.5
_MARKS_NAME = re.compile(r"peak|mark|event|onset|annot|label|flag", re.IGNORECASE)
_LEAST_KNOWN_SHARE = 0.5
_IN_PHASE = re.compile(r"(?<![a-z])(i|re|real|in_?phase)(?![a-z])")
_QUADRATURE = {"i": "q", "re": "im", "real": "imag", "inphase": "quadrature", "in_phase": "quadrature"}


def time_channels(channels: list[Channel]) -> list[Channel]:
    """The channels that hold time, by their name or, without a header, by their course."""
    return [c for c in channels if c.values.ndim == 1 and (c.dates or _named_time(c) or _unnamed_time(c, channels))]


def signal_channels(channels: list[Channel], options: ReaderOptions) -> list[Channel]:
    """The channels that are neither time, a row number nor auxiliary."""
    times = time_channels(channels)
    return [
        channel
        for channel in channels
        if channel not in times
        and not (channel.auxiliary or _is_index(channel) or _matches(channel, options.time or ""))
    ]


def named_for(channels: list[Channel], role: str) -> list[Channel]:
    """The channels whose name or sensor says that they hold `role`."""
    named = [channel for channel in channels if is_named(channel, ROLE_NAME[role])]
    if role in ("co2", "flow"):  # A flow's unit, and often its name, is that of a rate.
        return [channel for channel in named if not is_named(channel, ROLE_NAME["breath_rate"]) or not is_rate(channel)]
    if role in RATE_ROLES:  # `RESP`, `RR` and `PULSE` can also name a waveform or intervals.
        return list(filter(is_rate, named)) or [channel for channel in named if _could_be_rates(channel, role)]
    return [channel for channel in named if not is_rate(channel)]


def is_rate(channel: Channel) -> bool:
    return bool(RATE_NAME.search(f"{channel.name} {channel.sensor or ''} {channel.unit or ''}".lower()))


def _could_be_rates(channel: Channel, role: str) -> bool:
    if channel.values.ndim > 1 or np.iscomplexobj(channel.values) or (channel.rate_hz or 0) > _FASTEST_NUMERICS_HZ:
        return False
    shown = channel.values[channel.values > 0]
    low, high = POSSIBLE_RATE_BPM[role]
    return bool(len(shown) > (channel.values < 0).sum() * 2 and max(low, 3) <= np.median(shown) <= high)


def choose_signal(path: Path, channels: list[Channel], options: ReaderOptions, role: str) -> Channel:
    """The one channel for `role`. I and Q columns, and columns listed with commas, are joined into one."""
    left: list[Channel] = []
    if options.channel:
        chosen = _listed(path, channels, options, role)
    else:
        candidates = signal_channels(channels, options)
        if role not in RATE_ROLES:
            candidates, left = _without_counters(candidates, spared=named_for(candidates, role))
        chosen = _obvious(path, candidates, options, role)
        if len(chosen) == 1 and not named_for(chosen, role):
            meant = [c for c in named_for(channels, role) if c in candidates or not len(c.values)]
            refuse_stand_in(path, meant, chosen[0])
        left += [channel for channel in channels if len(chosen) > 2 and _is_index(channel)]
    for channel in chosen:
        require_usable(path, channel)
    if chosen[0].values.ndim == 1:
        chosen, counters = _without_counters(chosen)
        left += counters
    if role == "radar":
        signal = _radar_array(path, chosen, options)
    else:
        signal = chosen[0] if len(chosen) == 1 else _joined(path, chosen, options)
    left = [channel for channel in left if len(channel.values) == len(signal.values)]
    notes = [left_out([repr(channel.name) for channel in left])] if left else []
    if role not in RATE_ROLES and signal.values.ndim == 1 and counts(signal.values):
        notes.append(f"{signal.name!r} runs like a counter or a clock, not like a signal. Check the option channel")
    return replace(signal, notes=(*signal.notes, *notes)) if notes else signal


def refuse_stand_in(path: Path, meant: list[Channel], remaining: Channel) -> None:
    """Refuse the remaining channel if the one that was `meant` is empty, since it is then some other signal."""
    for channel in meant:
        is_empty = not channel.values.size
        if is_empty or (not _MARKS_NAME.search(channel.name) and _share_known(channel) <= _LEAST_KNOWN_SHARE):
            raise InputError(
                f"{path}: {channel.name!r} is {'empty' if is_empty else 'mostly empty'}. Export it again, or set the "
                f"option channel={quoted(remaining.name)} if that is the signal."
            )


def choose_time(
    path: Path, channels: list[Channel], options: ReaderOptions, signal: Channel, *, prefers_dated: bool = False
) -> Channel | None:
    """The time stamps of `signal`, if the file has any. With `prefers_dated`, the only column with dates wins."""
    if options.time and options.time.lower() == "none":
        return None
    if signal.stamps and not options.time:
        return signal.stamps
    if options.time:
        candidates = [find_channel(path, channels, options.time, "time", vars(options)["time_axis"])]
        if candidates[0].values.shape != signal.values.shape[:1]:
            raise InputError(
                f"{path}: {options.time!r} has {len(candidates[0].values)} values and {signal.name!r} has "
                f"{len(signal.values)}. Check the options time, channel and time_axis."
            )
    else:
        others = [channel for channel in time_channels(channels) if channel.name != signal.name]
        candidates = [channel for channel in others if len(channel.values) == len(signal.values)]
        dated = [c for c in candidates if prefers_dated and written_seconds(path, c, options)[1] in ("unix", "local")]
        candidates = dated or candidates
        if not candidates and any(len(channel.values) in signal.values.shape[1:] for channel in others):
            raise InputError(
                f"{path}: time does not run along the first axis of {signal.name!r}, of shape "
                f"{signal.values.shape}. Set the option time_axis, counting from 0."
            )
    if len(candidates) > 1:
        raise InputError(
            f"{path} has several time columns: {list_names(c.name for c in candidates)}. Name one with the option time."
        )
    return require_usable(path, candidates[0]) if candidates else None


def find_channel(
    path: Path, channels: list[Channel], wanted: str, option: str, time_axis: int | None = None
) -> Channel:
    """By exact name; else without regard to case or a unit in brackets; else by number, from 1.

    A column or a slice of an array is a channel too.
    """
    found = [c for c in channels if c.name == wanted] or [c for c in channels if _matches(c, wanted)]
    if not found and (written := SLICE.fullmatch(wanted.strip())):
        return sliced(path, find_channel(path, channels, written["name"] or "1", option), written)
    if not found and (wanted != "1" or option == "time") and (place := _column(path, channels, wanted, time_axis)):
        return place[0][place[1]]
    if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(channels):
        return channels[int(wanted) - 1]
    if len(found) != 1:
        hint = choices_hint(wanted, (channel.name for channel in found or channels))
        raise InputError(f"{path}: the option {option}={wanted} names no single channel. {hint}")
    return found[0]


def require_usable(path: Path, channel: Channel) -> Channel:
    if channel.problem:
        raise InputError(f"{path}, channel {channel.name!r}: {channel.problem}.")
    if not len(channel.values):
        raise InputError(f"{path}: {channel.name!r} has no samples. Name another with the option channel.")
    return channel


def _listed(path: Path, channels: list[Channel], options: ReaderOptions, role: str) -> list[Channel]:
    """`a`, `a,b` or the run `a..b`, among the channels or among the columns of an array."""
    wanted = (options.channel or "").strip()
    # A radar can be a whole array, so its `1` is the file's first channel even if there is no other.
    if any(_matches(channel, wanted) for channel in channels) or (wanted == "1" and role == "radar"):
        return [find_channel(path, channels, wanted, "channel")]
    time_axis = options.time_axis if any(channel.values.ndim > 1 for channel in channels) else None
    chosen = []
    for part in re.split(BETWEEN_NAMES, wanted):
        first, *others = (end.strip() for end in part.split(".."))
        is_listed = any(_matches(channel, first) for channel in channels)
        if not is_listed and (place := _column(path, channels, first, time_axis)):
            pool = place[0]
            ends = [
                place[1],
                *(pool.index(find_channel(path, pool, end.removeprefix("column"), "channel")) for end in others),
            ]
        else:
            found = [find_channel(path, channels, end, "channel") for end in (first, *others)]
            pool = channels if all(channel in channels for channel in found) else found
            if others and pool is found:
                raise InputError(f"{path}: {part} is no run of channels. Put the run inside the slice, as in a[:,0:9].")
            ends = [pool.index(channel) for channel in found]
        chosen += pool[min(ends) : max(ends) + 1]
    return chosen


def _column(
    path: Path, channels: list[Channel], wanted: str, time_axis: int | None
) -> tuple[list[Channel], int] | None:
    """The columns of the matrix that `a.2` names, and the place among them. A file's only array needs no name."""
    if not (written := COLUMN.fullmatch(wanted.strip())):
        return None
    matrices = [c for c in channels if _matches(c, written["name"])] if written["name"] else channels
    if len(matrices) != 1 or matrices[0].values.ndim != 2:
        return None
    columns = columns_of(matrices[0], time_axis)
    if not 1 <= int(written["number"]) <= len(columns):
        raise InputError(
            f"{path}: {matrices[0].name!r} has columns 1 to {len(columns)}, so {wanted} names none of them."
        )
    return columns, int(written["number"]) - 1


def _without_counters(channels: list[Channel], spared: Sequence[Channel] = ()) -> tuple[list[Channel], list[Channel]]:
    """The channels that are signals, and the columns among them that are counters or clocks."""
    columns = [c for c in channels if c.values.ndim == 1 and not (c.problem or c.sensor == "beats" or c in spared)]
    found = np.zeros(len(channels), dtype=bool)
    for length in {len(column.values) for column in columns} if len(channels) > 1 else ():
        alike = [column for column in columns if len(column.values) == length]
        rows = rows_a_piece(8 * len(alike))
        found[[channels.index(c) for c in alike]] = counter_columns(np.stack([c.values[:rows] for c in alike], axis=1))
    if not is_minority(found):
        return channels, []
    return list(compress(channels, ~found)), list(compress(channels, found))


def _radar_array(path: Path, chosen: list[Channel], options: ReaderOptions) -> Channel:
    """The chosen columns or arrays as one, with time first."""
    if chosen[0].values.ndim == 1:
        return by_named_axes(path, chosen[0] if len(chosen) == 1 else _joined(path, chosen, options), options)
    arrays = [time_first(path, array, options) for array in chosen]
    if "kind" not in arrays[0].radar_settings:
        arrays = [by_named_axes(path, without_counter_columns(array), options) for array in arrays]
    if len(arrays) > 1:
        return _joined(path, arrays, options)
    array = arrays[0]
    if np.isrealobj(array.values) and options.kind in ("iq", "baseband") and options.iq_order:
        return replace(array, values=_paired(path, array.values, halves=options.iq_order == "halves"))
    return array


def _obvious(path: Path, candidates: list[Channel], options: ReaderOptions, role: str) -> list[Channel]:
    if role != "radar":
        candidates = [c for c in candidates if c.values.ndim == 1] or candidates
    dense = candidates
    if role not in RATE_ROLES and len(candidates) > 1:
        dense = [c for c in candidates if c.values.size and _share_known(c) > _LEAST_KNOWN_SHARE] or candidates
    named = named_for(dense, role) or (named_for(dense, "ppg") if role == "ecg" else [])
    if role == "radar":
        if pairs := iq_pairs(dense):
            return pairs
        matrices = [c for c in dense if c.values.ndim > 1 or np.iscomplexobj(c.values)]
        columns = dense and all(c.values.ndim == 1 for c in dense)
        if columns and (
            options.kind in ("rf", "baseband")
            or (len(dense) > 1 and options.axes)
            or (options.kind == "iq" and len(dense) == 2)
        ):
            return dense
        named = matrices if len(matrices) == 1 else named
    if len(dense) == 1 or len(named) == 1:
        return dense if len(dense) == 1 else named
    if not dense:
        raise InputError(f"{path} holds only times or row numbers. Name the signal with the option channel.")
    if role == "radar" and len(dense) > MOST_SIDE_BY_SIDE and all(c.values.ndim == 1 for c in dense):
        raise InputError(
            f"{path} has {len(dense)} columns that could be the radar. Set the option kind=rf if they are range bins, "
            "or kind=baseband if they are bins of I and Q; or name a column or a run a..b with the option channel."
        )
    raise InputError(
        f"{path} has several channels that could be the {role.replace('_', ' ')}: "
        f"{list_names(c.name for c in named or dense)}. "
        f"Name one with the option channel, such as channel={quoted((named or dense)[0].name)}."
    )


def _share_known(channel: Channel) -> float:
    return sum(int(np.isfinite(part).sum()) for part in pieces(channel.values)) / channel.values.size


def iq_pairs(channels: list[Channel]) -> list[Channel]:
    """Channels such as I1, Q1, I2, Q2, in that order."""
    by_name = {channel.name.lower(): channel for channel in channels}
    paired = []
    for name, channel in by_name.items():
        partner = _IN_PHASE.sub(lambda match: _QUADRATURE[match[1]], name, count=1)
        if partner != name and partner in by_name:
            paired += [channel, by_name[partner]]
    return paired


def _joined(path: Path, chosen: list[Channel], options: ReaderOptions) -> Channel:
    first = chosen[0]
    if any(channel.values.shape != first.values.shape for channel in chosen):
        raise InputError(f"{path}: {list_names(c.name for c in chosen)} differ in length. Check the option channel.")
    pairs = iq_pairs(chosen)
    real = not np.iscomplexobj(first.values)
    if len(pairs) == len(chosen):
        chosen = pairs
    values = np.stack([channel.values for channel in chosen], axis=-1)
    settings = dict(first.radar_settings)
    if real and (len(pairs) == len(chosen) or options.kind in ("iq", "baseband")):
        values = _paired(path, values, halves=len(pairs) != len(chosen) and options.iq_order == "halves")
        if (
            first.values.ndim == 1
            and values.shape[1] <= MOST_SIDE_BY_SIDE
            and not (options.range_step_m or options.axes)
        ):
            settings["kind"] = "iq"
    elif first.values.ndim == 1:
        settings |= range_of_columns(path, chosen)
    if values.shape[-1] == 1:
        values = values[..., 0]
    name = ",".join(channel.name for channel in chosen)
    notes = tuple(dict.fromkeys(note for channel in chosen for note in channel.notes))
    return replace(
        first, name=name, values=values, radar_settings=settings, notes=notes, is_table=first.values.ndim == 1
    )


def _paired(path: Path, values: Array, *, halves: bool) -> Array:
    """I and Q along the last axis, as complex numbers."""
    half, odd = divmod(values.shape[-1], 2)
    if odd:
        raise InputError(f"{path}: I and Q come in pairs, not {values.shape[-1]} columns. Check the option channel.")
    real, imaginary = (slice(half), slice(half, None)) if halves else (slice(0, None, 2), slice(1, None, 2))
    return piecewise(lambda part: part[..., real] + 1j * part[..., imaginary], values)


def _matches(channel: Channel, wanted: str) -> bool:
    name = channel.name.casefold()
    return wanted.strip().casefold() in (name, split_unit(name)[0])


def _named_time(channel: Channel) -> bool:
    return np.isrealobj(channel.values) and names_time(channel.name)


def _unnamed_time(channel: Channel, channels: list[Channel]) -> bool:
    if channel.name != "column1" or len(channels) == 1 or _is_index(channel) or np.iscomplexobj(channel.values):
        return False
    steps = np.diff(channel.values)
    return bool((steps >= 0).all() and (steps > 0).any()) and not is_hhmmss(channel.values)


def _is_index(channel: Channel) -> bool:
    values = channel.values
    if values.ndim > 1 or len(values) < 3 or np.iscomplexobj(values) or channel.problem or channel.stamps:
        return False
    steps = np.diff(values)
    if _INDEX_NAME.fullmatch(channel.name.lower()):
        return bool((steps > 0).all() and (steps % 1 == 0).all())
    return bool((steps == 1).all() and values[0] in (0, 1))
