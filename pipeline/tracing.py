"""A view into a variant at work. Stages report what they see, at no cost unless somebody is collecting."""

from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..base.steps import setting
from ..study.signals import Array

_FORMER_NAMES = {"heartbeat, lowest view": "heartbeat"}


class Trace(NamedTuple):
    """Real or complex values with time on the first axis, starting `start_s` into the window."""

    values: Array
    rate_hz: float
    start_s: float = 0.0


class SpectrumTrace(NamedTuple):
    frequency_hz: Array
    power: Array


class _Signals(dict[str, Trace]):
    """Traces by name. A name from an earlier release still finds its trace, but is not listed."""

    def __missing__(self, name: str) -> Trace:
        if name not in self:
            raise KeyError(name)
        return self[_FORMER_NAMES[name]]

    def __contains__(self, name: Any) -> bool:
        return super().__contains__(name) or super().__contains__(_FORMER_NAMES.get(name))

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


@dataclass(eq=False)
class Explanation:
    """What a variant saw in one window, in the order of its stages. `facts` are choices such as a direction."""

    signals: dict[str, Trace] = field(default_factory=_Signals)
    spectra: dict[str, SpectrumTrace] = field(default_factory=dict)
    range_bins: list[int] = field(default_factory=list)
    facts: dict[str, float] = field(default_factory=dict)


_current: ContextVar[Explanation | None] = ContextVar("explanation", default=None)


def collecting() -> AbstractContextManager[Explanation]:
    return setting(_current, Explanation())


def is_collecting() -> bool:
    return _current.get() is not None


def trace(name: str, values: Array, rate_hz: float, start_s: float = 0.0) -> None:
    if explanation := _current.get():
        explanation.signals[name] = Trace(values, rate_hz, start_s)


def trace_spectrum(name: str, frequency_hz: Array, power: Array) -> None:
    if explanation := _current.get():
        explanation.spectra[name] = SpectrumTrace(frequency_hz, power)


def trace_range_bins(*range_bins: int) -> None:
    if explanation := _current.get():
        explanation.range_bins = sorted({*explanation.range_bins, *map(int, range_bins)})


def trace_fact(name: str, value: float) -> None:
    if explanation := _current.get():
        explanation.facts[name] = float(value)
