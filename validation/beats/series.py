"""The beats of a study's recordings: each variant's and the reference's, matched and measured when asked for."""

from collections.abc import Callable, Container
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ...study import EventTimes, Recording, Result, Study
from ...study.signals import Array
from ..hrv import Hrv, measure_hrv
from ..reference import reference_events
from ..reference.corrected import scored_events, unscored_time
from ..reference.events import no_events
from .lag import Lag, fit_lag, sharpness, with_own_delay
from .matching import BeatMatch, match_beats

REFERENCE = "reference"
"""Stands in the place of a variant's name."""

_T = TypeVar("_T")


class SharedHrv(NamedTuple):
    radar: Hrv
    reference: Hrv
    share: float
    """Of the recording."""


class BeatSeries:
    """Shared by a validation and its subsets, so that a filter changes no recording's numbers."""

    def __init__(self, study: Study, runs: pd.DataFrame) -> None:
        self._study = study
        finders = {result.variant for result in runs["result"] if result.has_beats}
        self._results: dict[str, list[Result]] = {}
        for recording, result in zip(runs["recording"], runs["result"], strict=True):
            if result.variant in finders and result.status != "not applicable":
                self._results.setdefault(recording, []).append(result)
        self._memory: dict[tuple[str, ...], object] = {}

    def reference(self, recording: Recording) -> pd.DataFrame | None:
        """The reference's events, if any is usable."""
        events = self._once(lambda: scored_events(self._study, recording, "heart"), "reference", recording.id)
        return events if events is not None and events["usable"].any() else None

    def radar(self, recording: Recording) -> dict[str, pd.DataFrame]:
        """By variant, `time_s` and `quality`. One that crashed or found nothing has an empty table."""

        def read(result: Result) -> pd.DataFrame:
            beats = self._study.results.beats(recording, result)
            if beats is None:
                return pd.DataFrame({"time_s": [], "quality": []}, dtype=float)
            return beats.dropna(subset="time_s").drop_duplicates("time_s").sort_values("time_s", ignore_index=True)

        return self._once(
            lambda: {r.variant: read(r) for r in self._results.get(recording.id, [])}, "radar", recording.id
        )

    def matches(self, recording: Recording) -> dict[str, BeatMatch]:
        """By variant. All share the clock of the one that lines up best, and differ by their own delay alone."""
        return self._once(lambda: self._matched(recording), "matches", recording.id)

    def span_s(self, recording: Recording) -> tuple[float, float]:
        """The time that both the radar and the reference cover, over which HRV is computed."""
        events = self.reference(recording)
        if events is None:
            return 0.0, recording.duration_s
        start_s = max(0.0, float(events["time_s"].iloc[0]))
        return start_s, max(start_s, min(recording.duration_s, float(events["time_s"].iloc[-1])))

    def events(self, recording: Recording, names: Container[str] | None = None) -> dict[str, pd.DataFrame]:
        """By variant, and for the `REFERENCE`, the beats as HRV takes them. Nothing for an excluded recording.

        Here and below, `names` limits the work to some of them.
        """
        left_out = unscored_time(self._study, recording, "heart")
        excluded = list(zip(left_out.start_s, left_out.end_s, strict=True))
        if any(start_s <= 0 and end_s >= recording.duration_s for start_s, end_s in excluded):
            return {}
        reference = self.reference(recording)
        found = _among({} if reference is None else {REFERENCE: reference}, names)
        return found | {
            variant: self._once(partial(_judged, beats, excluded), "judged", recording.id, variant)
            for variant, beats in _among(self.radar(recording), names).items()
        }

    def hrv(self, recording: Recording, engine: str = "scipy", names: Container[str] | None = None) -> dict[str, Hrv]:
        measured = partial(measure_hrv, engine=engine, span_s=self.span_s(recording))
        return {
            name: self._once(partial(measured, events), "hrv", recording.id, engine, name)
            for name, events in self.events(recording, names).items()
        }

    def shared_hrv(
        self, recording: Recording, engine: str = "scipy", names: Container[str] | None = None
    ) -> dict[str, SharedHrv]:
        """By variant, its HRV and the reference's over the time in which both have usable intervals."""
        matches = _among(self.matches(recording), names)
        events = self.events(recording, {REFERENCE, *matches})

        def measured(variant: str) -> SharedHrv:
            reference, span_s = events[REFERENCE], self.span_s(recording)
            as_radar = reference.assign(time_s=matches[variant].lag.applied(reference["time_s"].to_numpy()))
            own = events[variant].assign(interval_usable=_covered_by(as_radar, events[variant]))
            truth = reference.assign(interval_usable=_covered_by(events[variant], as_radar))
            both = truth["interval_usable"] & truth["time_s"].between(*span_s)
            share = min(1.0, truth["time_s"].diff()[both].sum() / recording.duration_s)
            of_radar, of_reference = (measure_hrv(beats, engine=engine, span_s=span_s) for beats in (own, truth))
            return SharedHrv(of_radar, of_reference, share)

        return {
            variant: self._once(partial(measured, variant), "shared hrv", recording.id, engine, variant)
            for variant in matches
            if events
        }

    def _matched(self, recording: Recording) -> dict[str, BeatMatch]:
        times_s = {variant: beats["time_s"].to_numpy() for variant, beats in self.radar(recording).items()}
        events = self.reference(recording) if times_s else None
        if events is None:
            return {}
        usable_s = events.loc[events["usable"], "time_s"].to_numpy()
        lags = {variant: fit_lag(own_s, usable_s) for variant, own_s in times_s.items()}
        best = max(lags, key=lambda variant: sharpness(times_s[variant], usable_s, lags[variant]))

        def lag(variant: str) -> Lag:
            return lags[best] if variant == best else with_own_delay(times_s[variant], usable_s, lags[best])

        span_s = (0.0, recording.duration_s)
        return {name: match_beats(own_s, events, span_s=span_s, lag=lag(name)) for name, own_s in times_s.items()}

    def _once(self, compute: Callable[[], _T], *key: str) -> _T:
        if key not in self._memory:
            self._memory[key] = compute()
        return self._memory[key]  # type: ignore[return-value]


def _among(by_name: dict[str, _T], names: Container[str] | None) -> dict[str, _T]:
    return {name: value for name, value in by_name.items() if names is None or name in names}


def _covered_by(other: pd.DataFrame, beats: pd.DataFrame) -> Array:
    """The usable intervals of `beats` whose middle lies in a usable interval of `other`."""
    middle_s = beats["time_s"].rolling(2).mean().to_numpy()
    covered = np.append(other["interval_usable"], False)[np.searchsorted(other["time_s"], middle_s)]
    return np.asarray(beats["interval_usable"].to_numpy() & covered)


def _judged(beats: pd.DataFrame, excluded: list[tuple[float, float]]) -> pd.DataFrame:
    """By the rules for a reference's list of beats. A quality of 0 rejects the interval that ends at the beat."""
    if len(beats) < 2:
        return no_events()
    time_s = beats["time_s"].to_numpy()
    kept = beats["quality"].to_numpy() != 0
    for start_s, end_s in excluded:
        kept[1:] &= (time_s[1:] < start_s) | (time_s[:-1] > end_s)
    return reference_events(EventTimes(times_s=time_s, doubtful=~kept), "beats")
