"""Released names that radarval itself does not use."""

from pathlib import Path
from typing import Any

from ..study import RadarSignal
from ..study.disk.records import Clock
from .extraction.beat_lists import beats_of
from .extraction.choice import choose
from .extraction.loading import LoadedSignal
from .extraction.reference_rates import rates_of
from .intake.alignment import ReferenceT, offset_from, require_overlap
from .reader_support.contents import Channel
from .reader_support.options import ReaderOptions


def listed_beats(path: Path, channels: list[Channel], options: ReaderOptions) -> tuple[Any, ...]:
    choice = choose(path, channels, options, "beats")
    return choice.channel.name, *beats_of(choice)


def rate_series(path: Path, channels: list[Channel], options: ReaderOptions, role: str) -> tuple[Any, ...]:
    choice = choose(path, channels, options, role)
    return choice.channel.name, *rates_of(choice)


def aligned(reference: LoadedSignal[ReferenceT], radar: LoadedSignal[RadarSignal]) -> tuple[ReferenceT, Clock]:
    """The reference timed from the first radar frame, and how that was established."""
    offset_s, clock = offset_from(reference, radar, radar.signal.duration_s)
    signal = reference.signal.stretched(1 + (reference.options.drift_ppm or 0) * 1e-6).shifted(offset_s)
    require_overlap(reference, signal.span_s, radar.signal.duration_s, radar.path)
    return signal, clock
