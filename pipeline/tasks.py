"""A worker's share of a run: some variants on one recording."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..base.steps import begin
from ..study import InputError, RadarSignal, Recording, Result, Study, Windows
from ..study.disk.parquet import Columns
from ..study.disk.records import Status
from ..study.result_cache import RAISED
from ..study.signals import VITALS, in_prose, split_result_name
from .estimation import NO_VALUE, describe_failure, reported
from .keys import pipeline_sha256
from .own.isolation import IsolatedFunction, time_limit
from .own.tables import TableVariant
from .placing import estimates_on_take
from .variant import Estimates, Rates, Variant

_COLUMNS = ("vital", "start_s", "end_s", "estimate", "quality", "reason", "unfiltered_estimate")
_TEXT = ("vital", "reason", "event")
_NO_RADAR = RadarSignal(samples=np.full(1, np.nan), rate_hz=1.0, kind="displacement")
"""What a table of rates is called with, since it reads no signal."""
_installed_version = cache(version)


class Computed(NamedTuple):
    result: Result
    table: Columns
    beats: Columns | None


@dataclass(frozen=True, eq=False)
class Task:
    """`keys` are the variants' keys by name, and `code_sha256` is what another machine's radarval must match."""

    study: Study
    recording: Recording
    variants: list[Variant]
    keys: dict[str, str]
    code_sha256: str
    time_limit_s: float | None = None

    @property
    def size(self) -> int:
        """Seconds of signal, over all its variants."""
        return max(1, round(self.recording.duration_s)) * len(self.variants)

    def run(self) -> list[Computed]:
        """Each radar is loaded once, and the variants share the stages that they have in common."""
        if self.code_sha256 and self.code_sha256 != pipeline_sha256():
            raise InputError("A worker has another version of radarval. Install this one there, and restart it.")
        if self.code_sha256 and not self.study.is_reachable():
            raise InputError(f"A worker does not see {self.study.path}. Put it on a disk that all see under one path.")
        with self.study.results.unless_withdrawn(self.recording), time_limit(self.time_limit_s):
            radar = lru_cache(maxsize=1)(partial(self.study.load_radar, self.recording))
            if self.time_limit_s:
                import scipy.signal  # noqa: F401  # Or the first variant would be charged for it.
            by_radar = sorted(self.variants, key=lambda variant: split_result_name(variant.name)[1])
            results = [self._attempt(variant, radar) for variant in by_radar]
            begin("")
            return results
        return []

    def failure(self, variant: Variant, message: str) -> Computed:
        nothing = Rates.blank(len(self.study.windows(self.recording)))
        nothing.reason[:] = "variant failed"
        return self._computed(variant, "failed", message, Estimates(heart=nothing, breath=nothing))

    def _attempt(self, variant: Variant, load_radar: Callable[[str], RadarSignal]) -> Computed:
        role, radar, start_s = split_result_name(variant.name)[1], _NO_RADAR, None
        if isinstance(variant, TableVariant):
            obstacle = None
        elif role in self.recording.radars:
            radar, start_s = load_radar(role), self.recording.sources[role].start_s
            obstacle = variant.why_not(radar)
        else:
            obstacle = f"the take has no {in_prose(role)}"
        if obstacle:
            return self._computed(variant, "not applicable", obstacle, Estimates())
        windows = self.study.windows(self.recording)
        try:
            if isinstance(variant.function, IsolatedFunction):
                begin("")
                variant.function.start()
            begin(variant.name)
            if not len(windows):
                found = Estimates()
            elif start_s is None:
                found = variant(radar, windows)
            else:
                found = estimates_on_take(variant, radar, start_s, windows)
            return self._computed(variant, "ok", found.first_error or variant.remark, found)
        except (Exception, SystemExit) as error:
            return self.failure(variant, describe_failure(error))

    def _computed(self, variant: Variant, status: Status, message: str, found: Estimates) -> Computed:
        beats = {"time_s": found.beats.times_s, "quality": found.beats.quality} if found.beats else None
        windows = self.study.windows(self.recording)
        result = Result(
            variant=variant.name,
            status=status,
            message=message,
            causal=variant.causal,
            has_beats=beats is not None,
            parameters=variant.parameters,
            input_key=self.study.results.input_key(self.recording),
            variant_key=self.keys[variant.name],
            radarval_version=_installed_version("radarval"),
            **_yield_of(found, was_asked=status == "ok" and len(windows) > 0),
        )
        return Computed(result, _table(found, windows), beats)


def _yield_of(found: Estimates, *, was_asked: bool) -> dict[str, Any]:
    vitals = [rates for vital in VITALS if (rates := getattr(found, vital))]
    has_answers = (
        any(np.isfinite(rates.bpm).any() for rates in vitals)
        or (found.event is not None and any(found.event))
        or (found.beats is not None and len(found.beats.times_s) > 0)
    )
    is_explained = bool(vitals) and not any(NO_VALUE in reported(rates)[1] for rates in vitals)
    return {
        "has_answers": has_answers,
        "is_silent": was_asked and not has_answers and not is_explained,
        "raised_windows": max((sum(why.startswith(RAISED) for why in rates.reason) for rates in vitals), default=0),
    }


def _table(estimates: Estimates, windows: Windows) -> Columns:
    parts = [[np.empty(0)] * len(_COLUMNS)]
    for vital in VITALS:
        if rates := getattr(estimates, vital):
            shown_bpm, reason = reported(rates)
            unfiltered_bpm = np.where(np.isfinite(rates.bpm), rates.bpm, np.nan)
            vitals = np.full(len(windows), vital, dtype=object)
            parts.append([vitals, windows.start_s, windows.end_s, shown_bpm, rates.quality, reason, unfiltered_bpm])
    columns = {name: np.concatenate(values) for name, *values in zip(_COLUMNS, *parts, strict=True)}
    if estimates.event is not None:
        columns["event"] = np.tile(estimates.event, len(parts) - 1)
    return columns | {name: pa.array(columns[name].tolist(), pa.large_string()) for name in _TEXT if name in columns}
