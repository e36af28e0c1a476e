"""What a file would be ingested as, and which options that would still take. Found by trying."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import InputError
from ...study.signals import EVENT_ROLES, RATE_ROLES, WAVEFORM_ROLES
from ..clock.channel_timing import PLAUSIBLE_RATE_HZ
from ..clock.stamps import stated_time_unit, written_seconds
from ..reader_support.contents import Channel, Contents
from ..reader_support.options import ReaderOptions
from .beat_lists import lists_beats
from .breath_lists import lists_rising_times
from .loading import LoadedSignal, load_from_contents
from .selection import choose_signal, choose_time, iq_pairs, is_rate, named_for, signal_channels

ROLES = ("radar", *WAVEFORM_ROLES, *EVENT_ROLES, *RATE_ROLES)
# Every reader ends its question with the remedy, in these words.
_ASKED = re.compile(r"(?:Set|(?:Name|Choose) [\w ]+ with) the options? ((?:\w+(?:=\S+)?(?:, | and )?)+)")
_RADAR_STAND_IN_HZ, _WAVEFORM_STAND_IN_HZ = 20.0, 250.0


class Trial(NamedTuple):
    role: str
    options: tuple[str, ...]
    """The keys that are still needed."""
    questions: tuple[str, ...]
    """What `ingest` would say, one attempt after another."""
    reading: LoadedSignal[Any] | None
    """The signal, loaded with a stand-in for each of `options`. The field keeps its released name."""
    notes: tuple[str, ...]


class SlowLog(NamedTuple):
    rate_hz: float | None
    is_sure: bool
    """False if the stamps are bare numbers, which could be a waveform's milliseconds."""


def evident_roles(path: Path, contents: Contents, options: ReaderOptions) -> list[str]:
    """The roles that the channels' names and shapes suggest."""
    if not contents.channels:
        return []
    if lists_beats(path, contents.channels, options):
        return ["beats"]
    channels = signal_channels(contents.channels, options)
    if options.channel:
        with suppress(InputError):
            channels = [choose_signal(path, contents.channels, options.model_copy(deep=True), "radar")]
    named = {role: named_for(channels, role) for role in (*WAVEFORM_ROLES, *RATE_ROLES)}
    log = slow_log(path, contents.channels, options)
    # `RESP` can be a belt or a monitor's rate, and `breaths` also their times.
    named["breaths"] = [] if log else list(filter(lists_rising_times, named_for(channels, "breaths")))
    for role in WAVEFORM_ROLES:
        named[role] = [] if log else [channel for channel in named[role] if channel not in named["breaths"]]
    for role in RATE_ROLES:
        named[role] = [c for c in named[role] if log or is_rate(c) or (c.rate_hz and c not in named["belt"])]
    others = [channel for channel in channels if not any(channel in own for own in named.values())]
    is_radar = any(c.values.ndim > 1 or np.iscomplexobj(c.values) or "kind" in c.radar_settings for c in others)
    is_radar = is_radar or bool(iq_pairs(others) or named_for(others, "radar") or vars(options)["kind"])
    roles = [role for role, own in named.items() if own]
    if log and log.is_sure and not roles and not is_radar:
        return list(RATE_ROLES)
    return ["radar", *roles] if is_radar else roles


def slow_log(path: Path, channels: list[Channel], options: ReaderOptions) -> SlowLog | None:
    """None unless the rows are too far apart for a waveform, as those of a monitor or a nurse are."""
    with suppress(InputError):
        for channel in signal_channels(channels, options)[:1]:
            if not (time := choose_time(path, channels, options, channel, prefers_dated=True)):
                return None
            stamps_s, base = written_seconds(path, time, options)
            stamps_s = stamps_s[np.isfinite(stamps_s)]
            steps_s = np.diff(np.unique(stamps_s))
            if len(stamps_s) == 1 or (
                len(steps_s) and np.median(np.abs(np.diff(stamps_s))) * PLAUSIBLE_RATE_HZ[0] >= 1
            ):
                rate_hz = float(1 / steps_s[steps_s < 3 * np.median(steps_s)].mean()) if len(steps_s) else None
                return SlowLog(rate_hz, base != "relative" or bool(stated_time_unit(time)))
    return None


def try_loading(path: Path, role: str, options: ReaderOptions, format_name: str, contents: Contents) -> Trial:
    """Load the file for `role`, answering each refusal with the value that it suggests, to find the next one."""
    notes: tuple[str, ...] = ()
    if role == "radar" or role in WAVEFORM_ROLES:
        with suppress(InputError):
            notes = choose_signal(path, contents.channels, options, role).notes
    needed: dict[str, None] = {}
    questions: list[str] = []
    while True:
        try:
            loaded = load_from_contents(path, role, options, format_name, contents)
        except InputError as error:
            question = str(error).removeprefix(str(path))
        else:
            return Trial(role, tuple(needed), tuple(questions), loaded, notes if needed else loaded.notes)
        asked = [key for key in _keys_asked(question) if key not in needed]
        if asked or not questions:  # Any other trouble may be a stand-in's doing.
            questions.append(question.lstrip(":, ") if question[:1] in ":," else f"It{question}")
        needed |= dict.fromkeys(asked)
        answers = {key: _stand_in(key, question, role) for key in asked}
        if not answers or None in answers.values():
            return Trial(role, tuple(needed), tuple(questions), None, notes)
        options = options.model_copy(update=answers)


def _keys_asked(question: str) -> list[str]:
    found = _ASKED.search(question)
    words = re.findall(r"(?:^| )(\w+)", found[1]) if found else []
    return [word for word in dict.fromkeys(words) if word in ReaderOptions.model_fields]


def _stand_in(key: str, question: str, role: str) -> Any:
    if key == "rate_hz" and role not in EVENT_ROLES:
        return _RADAR_STAND_IN_HZ if role == "radar" else _WAVEFORM_STAND_IN_HZ
    suggested = re.search(rf"\b{key}=(?:'([^']+)'|\"([^\"]+)\"|(\S+?)[.,;]?(?:\s|$))", question)
    with suppress(ValueError):
        return suggested and getattr(ReaderOptions.model_validate({key: "".join(suggested.groups(""))}), key)
    return None
