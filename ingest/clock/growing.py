"""The clock of a file that is still being written, of which only the latest rows are at hand."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...study.signals import Array
from ..reader_support.contents import Channel
from ..reader_support.options import ReaderOptions
from .channel_timing import timeline_of, values_on_grid
from .even_grid import LOOK_AHEAD_S

_EXACT_WITHIN = 0.1  # Of a period: steps so even show a loss at once.


class LatestSamples(NamedTuple):
    values: Array
    rate_hz: float
    first_slot: int
    unsettled_s: float


class GrowingClock:
    """Keeps every stamp, since a rate fitted to the latest alone would place the frames differently at each look."""

    def __init__(self) -> None:
        self._earlier: Array | None = None

    def remember(self, stamps: Array) -> None:
        """Those of rows that will not be given again."""
        self._earlier = self._after_earlier(stamps)

    def on_grid(self, path: Path, channel: Channel, time: Channel, options: ReaderOptions) -> LatestSamples:
        stamps = self._after_earlier(time.values)
        whole, _ = timeline_of(path, channel, replace(time, values=stamps), options)
        latest = slice(len(stamps) - len(time.values), None)
        slots, wander_s = whole.slots[latest], None if whole.wander_s is None else whole.wander_s[latest]
        values = values_on_grid(path, channel.values, replace(whole, slots=slots - slots[0], wander_s=wander_s))
        steps = np.diff(time.values) / np.diff(slots)
        is_exact = np.ptp(steps) < _EXACT_WITHIN * np.median(steps)
        return LatestSamples(values, whole.rate_hz, int(slots[0]), 0.0 if is_exact else LOOK_AHEAD_S)

    def _after_earlier(self, stamps: Array) -> Array:
        return stamps if self._earlier is None else np.concatenate([self._earlier, stamps])
