"""Choosing the signal and its time stamps among a file's channels. Doubt is an error, never a guess."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.errors import InputError, choices_hint, list_names
from ...study.signals import RATE_ROLES
from ...study.signals.paging import pieces
from ..basics.contents import Channel
from ..basics.options import ReaderOptions
from ..text.cells import split_unit

MOST_RECEIVERS_ASSUMED = 16
"""More columns than this are taken for range bins, unless the option kind says otherwise."""

_TIME_NAME = re.compile(
    r"(.*[^a-z])?(time ?stamps?|times?|datetime|date|stamps?|zeit|temps|tiempo|elapsed|unix|epoch)([^a-z].*)?"
    r"|(t|ts|sec|secs|seconds|millis|ms)([_ ](s|ms|us|ns|sec|axis|vec|radar|ecg))?|frame_axis|.*(时间|時間).*"
)
_INDEX_NAME = re.compile(r"index|idx|no?|nr|#|id|row|(frame|sample|packet)s?[ _]?(no|nr|number|index|count(er)?)?")
_ROLE_NAME = {
    "ecg": re.compile(r"e[ck]g|心电|^(lead.*|(ml)?(i|ii|iii)|av[rlf]|(v|mcl)[1-6])$"),
    "ppg": re.compile(r"ppg|pleth|bvp"),
    "belt": re.compile(r"belt|resp|breath|thor|abd|chest|force|atm(ung|en)|力|(?<![a-z])(rip|rsp|pzt)(?![a-z])"),
    "radar": re.compile(r"radar"),
    "heart_rate": re.compile(r"heart|puls|herz|心率|(?<![a-z])(hr|pr)(?![a-z])"),
    "breath_rate": re.compile(r"resp|breath|atem|呼吸|(?<![a-z])(rr|br|rpm)(?![a-z])"),
}
_RATE_NAME = re.compile(r"rate|bpm|rpm|/min|frequenz|速度|率|(?<![a-z])(hr|pr|br)(?![a-z])")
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
    found = []
    for channel in channels:
        words = f"{channel.name} {channel.sensor or ''}".strip().lower()
        is_rate = bool(_RATE_NAME.search(f"{words} {channel.unit or ''}".lower()))
        is_named = _ROLE_NAME[role].search(words) or _ROLE_NAME[role].search(split_unit(channel.name)[0].lower())
        if is_named and is_rate == (role in RATE_ROLES):
            found.append(channel)
    return found


def choose_signal(path: Path, channels: list[Channel], options: ReaderOptions, role: str) -> Channel:
    """The one channel for `role`. I and Q columns, and columns listed with commas, are joined into one."""
    if options.channel:
        chosen = _listed(path, channels, options.channel)
    else:
        chosen = _obvious(path, signal_channels(channels, options), options, role)
    for channel in chosen:
        require_usable(path, channel)
    return chosen[0] if len(chosen) == 1 else _joined(path, chosen, options)


def choose_time(path: Path, channels: list[Channel], options: ReaderOptions, signal: Channel) -> Channel | None:
    """The time stamps of `signal`, if the file has any."""
    if options.time and options.time.lower() == "none":
        return None
    if signal.stamps and not options.time:
        return signal.stamps
    if options.time:
        candidates = [find_channel(path, channels, options.time, "time")]
        if candidates[0].values.shape != signal.values.shape[:1]:
            raise InputError(
                f"{path}: {options.time!r} has {len(candidates[0].values)} values and {signal.name!r} has "
                f"{len(signal.values)}. Check the options time, channel and time_axis."
            )
    else:
        others = [channel for channel in time_channels(channels) if channel.name != signal.name]
        candidates = [channel for channel in others if len(channel.values) == len(signal.values)]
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


def find_channel(path: Path, channels: list[Channel], wanted: str, option: str) -> Channel:
    """By exact name; else without regard to case or a unit in brackets; else by number, from 1."""
    found = [c for c in channels if c.name == wanted] or [c for c in channels if _matches(c, wanted)]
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


def _listed(path: Path, channels: list[Channel], wanted: str) -> list[Channel]:
    """`a`, `a,b` or the run `a..b`."""
    if any(_matches(channel, wanted) for channel in channels):
        return [find_channel(path, channels, wanted, "channel")]
    chosen = []
    for part in wanted.split(","):
        ends = [channels.index(find_channel(path, channels, end.strip(), "channel")) for end in part.split("..")]
        chosen += channels[min(ends) : max(ends) + 1]
    return chosen


def _obvious(path: Path, candidates: list[Channel], options: ReaderOptions, role: str) -> list[Channel]:
    if role != "radar":
        candidates = [c for c in candidates if c.values.ndim == 1] or candidates
    dense = candidates
    if role not in RATE_ROLES and len(candidates) > 1:
        dense = [c for c in candidates if c.values.size and _share_known(c) > 0.5] or candidates
    named = named_for(dense, role) or (named_for(dense, "ppg") if role == "ecg" else [])
    if role == "radar":
        if pairs := _iq_pairs(dense):
            return pairs
        matrices = [c for c in dense if c.values.ndim > 1 or np.iscomplexobj(c.values)]
        columns = dense and all(c.values.ndim == 1 for c in dense)
        if columns and (options.kind in ("rf", "baseband") or (options.kind == "iq" and len(dense) == 2)):
            return dense
        named = matrices if len(matrices) == 1 else named
    if len(dense) == 1 or len(named) == 1:
        return dense if len(dense) == 1 else named
    if not dense:
        raise InputError(f"{path} holds only times or row numbers. Name the signal with the option channel.")
    raise InputError(
        f"{path} has several channels that could be the {role.replace('_', ' ')}: "
        f"{list_names(c.name for c in named or dense)}. "
        "Name one with the option channel."
    )


def _share_known(channel: Channel) -> float:
    return sum(int(np.isfinite(part).sum()) for part in pieces(channel.values)) / channel.values.size


def _iq_pairs(channels: list[Channel]) -> list[Channel]:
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
    pairs = _iq_pairs(chosen)
    real = not np.iscomplexobj(first.values)
    if len(pairs) == len(chosen):
        chosen = pairs
    values = np.stack([channel.values for channel in chosen], axis=-1)
    settings = dict(first.radar_settings)
    if real and (len(pairs) == len(chosen) or options.kind in ("iq", "baseband")):
        if len(chosen) % 2:
            raise InputError(f"{path}: I and Q come in pairs, not {len(chosen)} columns. Check the option channel.")
        if options.iq_order == "halves" and len(pairs) != len(chosen):
            values = values[..., : len(chosen) // 2] + 1j * values[..., len(chosen) // 2 :]
        else:
            values = values[..., 0::2] + 1j * values[..., 1::2]
        if first.values.ndim == 1 and values.shape[1] <= MOST_RECEIVERS_ASSUMED and not options.range_step_m:
            settings["kind"] = "iq"
    if values.shape[-1] == 1:
        values = values[..., 0]
    name = ",".join(channel.name for channel in chosen)
    return replace(first, name=name, values=values, radar_settings=settings)


def _matches(channel: Channel, wanted: str) -> bool:
    name = channel.name.casefold()
    return wanted.strip().casefold() in (name, split_unit(name)[0])


def _named_time(channel: Channel) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", split_unit(channel.name)[0]).lower().rpartition(".")[2]
    return np.isrealobj(channel.values) and bool(_TIME_NAME.fullmatch(words))


def _unnamed_time(channel: Channel, channels: list[Channel]) -> bool:
    if channel.name != "column1" or len(channels) == 1 or _is_index(channel) or np.iscomplexobj(channel.values):
        return False
    steps = np.diff(channel.values)
    return bool((steps >= 0).all() and (steps > 0).any())


def _is_index(channel: Channel) -> bool:
    values = channel.values
    if values.ndim > 1 or len(values) < 3 or np.iscomplexobj(values) or channel.problem or channel.stamps:
        return False
    steps = np.diff(values)
    if _INDEX_NAME.fullmatch(channel.name.lower()):
        return bool((steps > 0).all() and (steps % 1 == 0).all())
    return bool((steps == 1).all() and values[0] in (0, 1))
