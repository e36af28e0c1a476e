"""The HRV measures of one series of beats, and their course through a long one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...base.errors import InputError, choices_hint
from ...study import EventTimes
from ..reference import reference_events
from ..reference.rhythm import IRREGULAR, PACED
from . import pyhrv_engine
from .intervals import Intervals
from .spectra import BLOCK_S, METHODS, Spectrum, blocks_of, spectrum_of

ENGINES = ("scipy", "pyhrv")
TIME_DOMAIN = ("mean_nn_ms", "mean_hr_bpm", "sdnn_ms", "rmssd_ms", "sdsd_ms", "pnn50_percent", "sd1_ms", "sd2_ms")
LEAST_USABLE_SHARE = 0.5
_LEAST_VALUES = 2
# Shares of the beats. Where every third is ectopic, no two sinus intervals are left in a row.
_MOST_IRREGULAR, _MOST_ECTOPIC, _MOST_PACED = 0.3, 0.3, 0.8


@dataclass(frozen=True, eq=False)
class Hrv:
    """`measures` holds the time domain and Poincaré's SD1 and SD2, and `spectra` `welch`, `lomb` and `ar`.

    `spectrum_s` is how much of the record the spectra describe. What cannot be computed is NaN, and so is
    everything if `withheld` names a rhythm in which HRV has no meaning.
    """

    engine: str
    intervals: Intervals
    n_left_out: int
    duration_s: float
    spectrum_s: float
    measures: dict[str, float]
    spectra: dict[str, Spectrum]
    withheld: str = ""

    @property
    def usable_share(self) -> float:
        """The share of the duration that lies in NN intervals."""
        return min(1.0, self.intervals.normal_s / self.duration_s) if self.duration_s > 0 else 0.0

    def as_dict(self) -> dict[str, Any]:
        return self._scalars() | {"spectra": {name: found.powers() for name, found in self.spectra.items()}}

    def columns(self) -> dict[str, Any]:
        """Flat, with names such as `welch_lf_ms2`."""
        bands = {f"{name}_{band}": ms2 for name, found in self.spectra.items() for band, ms2 in found.powers().items()}
        return self._scalars() | bands

    def _scalars(self) -> dict[str, Any]:
        counts = {"engine": self.engine, "n_intervals": len(self.intervals), "n_left_out": self.n_left_out}
        lengths = {"duration_s": self.duration_s, "usable_share": self.usable_share, "spectrum_s": self.spectrum_s}
        return counts | lengths | self.measures | {"withheld": self.withheld}


def measure_hrv(
    beats: ArrayLike | pd.DataFrame, *, engine: str = "scipy", span_s: tuple[float, float] | None = None
) -> Hrv:
    """HRV of beat times in seconds, or of a table from `reference_events`; with `span_s`, of that part alone.

    Times are first judged like any list of reference beats. docs/hrv.md gives the treatment of artefacts and gaps.
    """
    check_engine(engine)
    events = _events(beats)
    if span_s:
        events = events[events["time_s"].between(*span_s)]
    duration_s = span_s[1] - span_s[0] if span_s else float(np.ptp(events["time_s"])) if len(events) else 0.0
    withheld = _why_withheld(events)
    intervals = Intervals.of(events.iloc[:0] if withheld else events)
    measures, methods, blocks = _time_domain(intervals), METHODS, blocks_of(intervals)
    if engine == "pyhrv" and len(intervals) >= _LEAST_VALUES:
        measures |= pyhrv_engine.time_domain(intervals)
        methods = METHODS | {"welch": pyhrv_engine.welch}
    spectra = {name: spectrum_of(blocks, method) for name, method in methods.items()}
    left_out = max(0, len(events) - 1) - len(intervals)
    spectrum_s = float(sum(weight for _, weight in blocks))
    return Hrv(engine, intervals, left_out, duration_s, spectrum_s, measures, spectra, withheld)


def hrv_trend(
    beats: ArrayLike | pd.DataFrame, *, engine: str = "scipy", span_s: tuple[float, float] | None = None
) -> pd.DataFrame:
    """A row of `Hrv.columns` for each whole 5 minutes. Measures are NaN where under half of it is usable."""
    events = _events(beats)
    first_s, last_s = span_s or ((events["time_s"].iloc[0], events["time_s"].iloc[-1]) if len(events) else (0, 0))
    blank = measure_hrv(events.iloc[:0], engine=engine).columns()
    unmeasured = {name: value for name, value in blank.items() if isinstance(value, float) and np.isnan(value)}
    rows = []
    for start_s in first_s + BLOCK_S * np.arange((last_s - first_s + 3) // BLOCK_S):
        found = measure_hrv(events, engine=engine, span_s=(start_s, start_s + BLOCK_S))
        row = {"start_s": start_s, "end_s": start_s + BLOCK_S} | found.columns()
        rows.append(row if found.usable_share >= LEAST_USABLE_SHARE else row | unmeasured)
    return pd.DataFrame(rows, columns=["start_s", "end_s", *blank])


def check_engine(engine: str) -> None:
    if engine not in ENGINES:
        raise InputError(f"There is no HRV engine {engine!r}. {choices_hint(engine, ENGINES)}")


def _events(beats: ArrayLike | pd.DataFrame) -> pd.DataFrame:
    if isinstance(beats, pd.DataFrame):
        return beats
    return reference_events(EventTimes(times_s=np.asarray(beats, dtype=float)), "beats")


def _why_withheld(events: pd.DataFrame) -> str:
    if "kind" not in events or not events["interval_usable"].any():
        return ""
    beats = events[events["interval_usable"]]
    for share, most, words in (
        ((beats["rhythm"] == IRREGULAR).mean(), _MOST_IRREGULAR, "are irregular, as in atrial fibrillation"),
        (beats["ectopic"].mean(), _MOST_ECTOPIC, "are ectopic"),
        ((beats["kind"] == PACED).mean(), _MOST_PACED, "are paced"),
    ):
        if share >= most:
            return f"{100 * share:.0f} % of the beats {words}"
    return ""


def _time_domain(intervals: Intervals) -> dict[str, float]:
    found = dict.fromkeys(TIME_DOMAIN, np.nan)
    if len(nn_ms := intervals.nn_ms) >= _LEAST_VALUES:
        found |= {"mean_nn_ms": nn_ms.mean(), "mean_hr_bpm": 6e4 / nn_ms.mean(), "sdnn_ms": nn_ms.std(ddof=1)}
    earlier_ms, later_ms = intervals.successive_ms()
    if len(steps_ms := later_ms - earlier_ms) >= _LEAST_VALUES:
        found |= {
            "rmssd_ms": np.sqrt(np.mean(steps_ms**2)),
            "sdsd_ms": steps_ms.std(ddof=1),
            "pnn50_percent": 100 * np.mean(np.abs(steps_ms) > 50.001),  # A step of exactly 50 ms must not round up.
            "sd1_ms": steps_ms.std(ddof=1) / 2**0.5,
            "sd2_ms": (later_ms + earlier_ms).std(ddof=1) / 2**0.5,
        }
    return {name: float(value) for name, value in found.items()}
