"""Released names that radarval itself does not use."""

from pathlib import Path
from typing import Any

from .extraction.beat_lists import beats_of
from .extraction.choice import choose
from .extraction.reference_rates import rates_of
from .reader_support.contents import Channel
from .reader_support.options import ReaderOptions


def listed_beats(path: Path, channels: list[Channel], options: ReaderOptions) -> tuple[Any, ...]:
    choice = choose(path, channels, options, "beats")
    return choice.channel.name, *beats_of(choice)


def rate_series(path: Path, channels: list[Channel], options: ReaderOptions, role: str) -> tuple[Any, ...]:
    choice = choose(path, channels, options, role)
    return choice.channel.name, *rates_of(choice)
