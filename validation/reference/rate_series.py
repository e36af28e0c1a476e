"""Which time each value of a monitor's series, or each count by hand, describes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...study import RateSeries, Recording, Study, Windows
from ...study.signals import Array
from .rates import UNUSABLE, series_rates

DEFAULT_VALUE_S = 60.0
"""A value that declares no `averaging_s` describes this long, or the step between values where that is shorter."""
_SHORTEST_VALUE_S = 1.0
LONGEST_JOINED_STEP_S = 300.0
"""Values that are usually further apart than this say nothing of the time between them."""


@dataclass(frozen=True, eq=False)
class TimedSeries:
    """A rate series on the take's clock, with the timing that its options declare."""

    series: RateSeries
    averaging_s: float | None
    delay_s: float | None
    is_noted: bool

    @classmethod
    def of(cls, study: Study, recording: Recording, role: str) -> Self:
        series, clock = study.load_reference(recording, role), study.clock_correction(recording, role)
        assert isinstance(series, RateSeries)
        series = clock.applied_to(series) if clock else series
        source = recording.sources[role]
        averaging_s, delay_s = (
            None if source.options.get(key) is None else float(source.options[key])
            for key in ("averaging_s", "delay_s")
        )
        return cls(series, averaging_s, delay_s, source.format == "noted")

    @property
    def step_s(self) -> float:
        """The usual time to the next value, leaning to the longer where two raters count together. 0 if noted."""
        if self.is_noted:
            return 0.0
        times_s = self.series.times_s[np.isfinite(self.series.rates_bpm)]
        return float(np.quantile(np.diff(times_s), 0.75, method="higher")) if len(times_s) > 1 else np.inf

    @property
    def spans(self) -> Windows:
        """What each value describes. With no timing declared, its stamp is the middle of that."""
        length_s = min(DEFAULT_VALUE_S, self.step_s) if self.averaging_s is None else self.averaging_s
        length_s = max(length_s, _SHORTEST_VALUE_S)
        is_declared = self.averaging_s is not None or self.delay_s is not None
        end_s = self.series.times_s + (-(self.delay_s or 0) if is_declared else length_s / 2)
        return Windows((end_s - length_s).round(6), end_s.round(6))

    def rates(self, windows: Windows) -> tuple[Array, Array]:
        """As `series_rates`, with each value at the middle of what it describes."""
        if self.step_s > LONGEST_JOINED_STEP_S:
            return np.full(len(windows), np.nan), np.full(len(windows), UNUSABLE)
        lag_s = 0.0 if self.is_noted else (self.delay_s or 0) + (self.averaging_s or 0) / 2
        return series_rates(self.series.shifted(-lag_s), windows)
