"""What a variant is, and what it returns."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..study import InputError, RadarKind, RadarSignal, Windows
from ..study.errors import choices_hint
from ..study.signals import Array


@dataclass(frozen=True, eq=False)
class Rates:
    """One vital sign, with an entry for each window.

    A window with a `reason` is withheld. Its `bpm` may still hold the variant's best value, for those
    who ask to see everything. `quality` runs from 0 to 1, and is NaN for a variant that has none.
    """

    bpm: Array
    quality: Array
    reason: Array

    @classmethod
    def blank(cls, count: int) -> Self:
        """No values yet, for a variant to fill in."""
        return cls(np.full(count, np.nan), np.full(count, np.nan), np.full(count, "", dtype=object))


@dataclass(frozen=True, eq=False)
class Beats:
    """Heartbeats in seconds from the first frame, each with a quality from 0 to 1, or NaN."""

    times_s: Array
    quality: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimates:
    """What the variant does not estimate is None."""

    heart: Rates | None = None
    breath: Rates | None = None
    beats: Beats | None = None


@dataclass(frozen=True, kw_only=True)
class Variant:
    """A named algorithm: `function(radar, windows, **parameters)` gives `Estimates`.

    The function's keyword-only arguments are the parameters, and `settings` overrides their defaults.
    A `causal` variant uses nothing from after a window's end.
    """

    name: str
    description: str
    function: Callable[..., Estimates]
    needs: tuple[RadarKind, ...]
    causal: bool
    min_rate_hz: float = 0.0
    min_receivers: int = 1
    finds_beats: bool = False
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def parameters(self) -> dict[str, Any]:
        declared = inspect.signature(self.function).parameters.values()
        return {p.name: p.default for p in declared if p.kind is p.KEYWORD_ONLY} | dict(self.settings)

    def with_parameters(self, name: str, **parameters: Any) -> Self:
        """The same algorithm with other parameters, under its own name."""
        for key in parameters:
            if key not in self.parameters:
                raise InputError(f"{self.name} has no parameter {key!r}. {choices_hint(key, self.parameters)}")
        return replace(self, name=name, settings={**self.settings, **parameters})

    def why_not(self, radar: RadarSignal) -> str | None:
        """Why the variant does not apply to this signal, or None if it does."""
        if radar.kind not in self.needs:
            return f"needs {' or '.join(self.needs)} radar, not {radar.kind}"
        if radar.rate_hz < self.min_rate_hz:
            return f"needs {self.min_rate_hz:g} frames a second, not {radar.rate_hz:.4g}"
        if radar.samples.shape[2] < self.min_receivers:
            return f"needs {self.min_receivers} receivers, not {radar.samples.shape[2]}"
        return None

    def __call__(self, radar: RadarSignal, windows: Windows) -> Estimates:
        return self.function(radar, windows, **self.settings)
