"""What passes from stage to stage within one window, and what a stage is."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from ...study import RadarSignal
from ...study.signals import Array

Form = Literal["frames", "receivers", "channel", "motion"]
Band = tuple[float, float]
HEART_BAND_HZ: Band = (0.8, 2.5)
BREATH_BAND_HZ: Band = (0.1, 0.8)
TOO_SHORT = "window too short for this variant"


class WithheldError(Exception):
    """A stage cannot go on with this window. The message is the reason."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Flow:
    """`values` start `start_s` into the window, and `beats_s` count from the window's start too.

    `geometry` is the radar signal without its frames. A rate is None until a stage has sought it.
    """

    values: Array
    rate_hz: float
    geometry: RadarSignal
    start_s: float = 0.0
    heart_bpm: float | None = None
    breath_bpm: float | None = None
    beats_s: Array | None = None

    def but(self, **changes: Any) -> Self:
        return replace(self, **changes)

    def samples(self, duration_s: float) -> int:
        return max(1, round(duration_s * self.rate_hz))

    def require(self, duration_s: float) -> int:
        """The number of samples in `duration_s`, which the values must hold."""
        if len(self.values) < self.samples(duration_s):
            raise WithheldError(TOO_SHORT)
        return self.samples(duration_s)

    def with_rates(self, heart_bpm: float, breath_bpm: float) -> Self:
        """An earlier stage's breathing rate stands, since the breathing may have been removed since."""
        return self.but(heart_bpm=heart_bpm, breath_bpm=breath_bpm if self.breath_bpm is None else self.breath_bpm)

    @property
    def is_flat(self) -> bool:
        values = self.values
        return not len(values) or (values.flat[0] == values[-1:].flat[0] and not np.any(values != values[:1]))


@dataclass(frozen=True, eq=False)
class Stage:
    """`function(flow, **parameters)` gives the next flow. Its docstring describes the stage.

    `finds` names what it adds: `heart`, `breath`, `beats`. `shown_as` names its output in an explanation.
    A stage that `removes_breathing` leaves later ones no breathing rate to find.
    """

    function: Callable[..., Flow]
    takes: Form
    gives: Form
    finds: tuple[str, ...] = ()
    shown_as: str = ""
    needs_array: bool = False
    needs_range: bool = False
    removes_breathing: bool = False

    @cached_property
    def defaults(self) -> dict[str, Any]:
        declared = inspect.signature(self.function).parameters.values()
        return {p.name: p.default for p in declared if p.kind is p.KEYWORD_ONLY}
