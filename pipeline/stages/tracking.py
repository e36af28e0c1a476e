"""Following a rate from window to window."""

import statistics
from collections import deque
from collections.abc import Iterable

import numpy as np


class MedianBuffer:
    """Accepts rates near the median of the last few accepted ones, and starts afresh after a run of misses."""

    def __init__(self, *, depth: int, tolerance: float, misses_to_reset: int) -> None:
        self._accepted: deque[float] = deque(maxlen=depth)
        self._tolerance = tolerance
        self._misses_to_reset = misses_to_reset
        self._misses = 0

    def choose(self, candidates_bpm: Iterable[float]) -> tuple[float, bool]:
        """The first acceptable candidate and True; or else the first of all, or NaN, and False."""
        first_bpm = np.nan
        for rate_bpm in filter(np.isfinite, candidates_bpm):
            if self._acceptable(rate_bpm):
                self._accepted.append(rate_bpm)
                self._misses = 0
                return rate_bpm, True
            first_bpm = rate_bpm if np.isnan(first_bpm) else first_bpm
        self._misses += 1
        if self._misses >= self._misses_to_reset:
            self._accepted.clear()
            self._misses = 0
        return first_bpm, False

    def _acceptable(self, rate_bpm: float) -> bool:
        if len(self._accepted) != self._accepted.maxlen:
            return True
        median_bpm = float(statistics.median(self._accepted))
        return abs(rate_bpm - median_bpm) < self._tolerance * median_bpm
