"""One file to one signal."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from ...base.text import quoted
from ...study import EventTimes, InputError, RadarKind, RadarSignal, Waveform
from ...study.signals import EVENT_ROLES, RATE_ROLES, WAVEFORM_ROLES, Annotations, Array, RateSeries, Reference
from ...study.signals.paging import piecewise
from ..clock.stamps import start_on_date, zoned
from ..formats import open_file
from ..reader_support.chirps import bins_up_to
from ..reader_support.contents import Contents, Instant
from ..reader_support.options import Options, ReaderOptions, parse_options
from .axes import kind_of
from .beat_lists import beats_of
from .breath_lists import breaths_of
from .choice import Choice, choose
from .reference_rates import rates_of
from .selection import named_for
from .slices import shape_text

_log = logging.getLogger("radarval")
_REFERENCES = (*WAVEFORM_ROLES, *EVENT_ROLES, *RATE_ROLES)
_GEOMETRY = ("carrier_hz", "range_start_m", "range_step_m", "spacing_wavelengths", "angle_deg")
_WITHOUT_RANGE = ("carrier_hz", "spacing_wavelengths", "angle_deg")
_GEOMETRY_OF = {"rf": _GEOMETRY, "baseband": _GEOMETRY, "iq": _WITHOUT_RANGE, "displacement": _WITHOUT_RANGE}

SignalT = TypeVar("SignalT", RadarSignal, Waveform, EventTimes, RateSeries, Annotations)


@dataclass(frozen=True, eq=False)
class LoadedSignal(Generic[SignalT]):
    """A signal on its file's own clock, whose time 0 is the instant `start` if that is known.

    `role` is what it turned out to be, and `files` are all that were read for it, the main one first.
    """

    signal: SignalT
    path: Path
    format: str
    channel: str
    options: ReaderOptions
    start: Instant | None
    notes: tuple[str, ...]
    role: str = "radar"
    files: tuple[Path, ...] = ()

    @property
    def main_file(self) -> Path:
        return self.files[0] if self.files else self.path

    def reported(self) -> SignalT:
        """The signal, after warning the user of each note, and of each option that has had no use."""
        for note in self.notes + self.options.unused_notes():
            _log.warning("%s: %s.", self.path, note)
        return self.signal


def read_radar(file: str | PathLike[str], options: Options = None) -> RadarSignal:
    """The radar signal in a file. `options` are the reader options of docs/formats.md."""
    return load_radar_file(Path(file), options).reported()


def read_waveform(file: str | PathLike[str], role: str, options: Options = None) -> Waveform:
    """The `ecg`, `ppg`, `belt`, `co2` or `flow` in a file, timed from its first sample."""
    return load_waveform_file(Path(file), role, options).reported()


def read_beats(file: str | PathLike[str], options: Options = None) -> EventTimes:
    """The beats in a list of times or intervals."""
    return load_beats_file(Path(file), options).reported()


def read_reference(
    file: str | PathLike[str], role: str | None = None, options: Options = None
) -> tuple[Reference, str]:
    """A reference and its role: `ecg`, `ppg`, `belt`, `co2`, `flow`, `beats`, `breaths`, `heart_rate` or `breath_rate`.

    Without a `role`, it is the file's list of beats or intervals, or else its ECG. A PPG that is asked for as
    the ECG comes back as `ppg`.
    """
    loaded = load_reference_file(Path(file), role, options)
    return loaded.reported(), loaded.role


def load_reference_file(path: Path, role: str | None, options: Options) -> LoadedSignal[Any]:
    if role not in (None, *_REFERENCES):
        raise InputError(f"{path}: a reference is one of {', '.join(_REFERENCES)}, not {role!r}.")
    parsed = parse_options(options, path, role or "ecg")
    format_name, contents = open_file(path, parsed)
    if role is not None:
        return load_from_contents(path, role, parsed, format_name, contents)
    try:
        return load_from_contents(path, "beats", parsed, format_name, contents)
    except InputError:
        sampled = parsed.rate_hz or any(channel.rate_hz or channel.stamps for channel in contents.channels)
        if not sampled and (len(contents.channels) == 1 or named_for(contents.channels, "heart_rate")):
            raise
        return load_from_contents(path, "ecg", parsed, format_name, contents)


def load_waveform_file(path: Path, role: str, options: Options) -> LoadedSignal[Waveform]:
    if role not in WAVEFORM_ROLES:
        raise InputError(f"{path}: a waveform is one of {', '.join(WAVEFORM_ROLES)}, not {role!r}.")
    return load_reference_file(path, role, options)


def load_beats_file(path: Path, options: Options) -> LoadedSignal[EventTimes]:
    return load_reference_file(path, "beats", options)


def load_radar_file(path: Path, options: Options) -> LoadedSignal[RadarSignal]:
    parsed = parse_options(options, path)
    return load_from_contents(path, "radar", parsed, *open_file(path, parsed))


def load_from_contents(
    path: Path, role: str, parsed: ReaderOptions, format_name: str, contents: Contents
) -> LoadedSignal[Any]:
    """The signal for `role` in a file that is already open."""
    if not contents.channels:
        raise InputError(f"{path} holds annotations and no signal. Give it to ingest as --annotations.")
    choice = choose(path, contents.channels, parsed, role)
    signal, start, notes = _SIGNAL_OF[choice.role](choice)
    start, notes = zoned(path, start_on_date(start, parsed), parsed.zone), contents.notes + choice.notes + notes
    name = choice.channel.name
    return LoadedSignal(signal, path, format_name, name, parsed, start, notes, choice.role, contents.files)


def _radar_of(choice: Choice) -> tuple[RadarSignal, Instant | None, tuple[str, ...]]:
    path, channel, parsed = choice.path, choice.channel, choice.options
    kind = kind_of(path, channel, parsed, timed=bool(choice.time) or channel.is_table)
    sampled = choice.on_even_grid()
    try:
        signal = RadarSignal(
            samples=as_radar_kind(sampled.values, kind),
            rate_hz=sampled.rate_hz,
            kind=kind,
            unit=parsed.unit or channel.unit or _unit_in_name(channel.name),
            **{key: channel.radar_settings.get(key) for key in _GEOMETRY} | parsed.given(*_GEOMETRY_OF[kind]),
        )
    except InputError as error:
        causes = "".join(f" Note that {note}." for note in channel.notes)
        raise InputError(
            f"{path}, channel {channel.name!r}: {error}{causes} Check the options kind and channel."
        ) from None
    signal, range_notes = _within_range(path, signal, parsed)
    return signal, sampled.start, channel.notes + sampled.notes + range_notes


def _within_range(path: Path, signal: RadarSignal, parsed: ReaderOptions) -> tuple[RadarSignal, tuple[str, ...]]:
    if not signal.has_range or parsed.range_end_m is None:
        return signal, ()
    if signal.range_step_m is None:
        return signal, ("the option range_end_m does nothing without range_step_m, since the bins have no range",)
    bins = signal.samples.shape[1]
    kept = bins_up_to(parsed.range_end_m, signal.range_start_m or 0.0, signal.range_step_m)
    if not kept:
        raise InputError(f"{path}: its first bin is at {signal.range_start_m:g} m. Raise the option range_end_m.")
    if kept > bins:
        return signal, ("the option range_end_m does nothing, since it lies beyond the last bin",)
    notes = (f"the option range_end_m keeps {kept} of {bins} range bins",) if kept < bins else ()
    return replace(signal, samples=signal.samples[:, :kept]), notes


def _waveform_of(choice: Choice) -> tuple[Waveform, Instant | None, tuple[str, ...]]:
    path, channel, role = choice.path, choice.channel, choice.role
    if np.iscomplexobj(channel.values):
        raise InputError(f"{path}: {channel.name!r} is complex, but the {role} must be real. Check the option channel.")
    if (axes := channel.values.ndim) > 1:
        part = f"{channel.name}.1" if axes == 2 else f"{channel.name}[:{',0' * (axes - 1)}]"
        example = "" if channel.is_table else f", such as channel={quoted(part)}"
        raise InputError(
            f"{path}: {channel.name!r} is {shape_text(channel.values.shape)}, but the {role} must be one row of "
            f"values. Name one with the option channel{example}."
        )
    sampled = choice.on_even_grid()
    signal = Waveform(samples=sampled.values, rate_hz=sampled.rate_hz, unit=choice.options.unit or channel.unit)
    try:
        signal.require_rate_for(role)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return signal, sampled.start, channel.notes + sampled.notes


def as_radar_kind(values: Array, kind: RadarKind) -> Array:
    """Make complex numbers of I and Q, which a real array holds side by side on its last axis."""
    if kind in ("iq", "baseband") and np.isrealobj(values) and values.ndim > 1 and values.shape[-1] == 2:
        return piecewise(lambda part: part[..., 0] + 1j * part[..., 1], values)
    return values


def _unit_in_name(name: str) -> str | None:
    ending = name.rpartition("_")[2].lower()
    return ending if "_" in name and ending in ("m", "cm", "mm", "um", "rad") else None


_SIGNAL_OF: dict[str, Callable[[Choice], tuple[Any, Instant | None, tuple[str, ...]]]] = {
    "radar": _radar_of,
    "beats": beats_of,
    "breaths": breaths_of,
    **dict.fromkeys(WAVEFORM_ROLES, _waveform_of),
    **dict.fromkeys(RATE_ROLES, rates_of),
}
