"""How work tells whoever watches it which step it is at, so that a step can be named and limited in time."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

_Value = TypeVar("_Value")
News = str | bool
"""The name of a step that begins, or whether the clock runs from now on."""
_listener: ContextVar[Callable[[News], None]] = ContextVar("listener", default=lambda _: None)


@dataclass(frozen=True)
class Watch:
    """`on_step` is given a task and the step that it begins, which is empty at its end. Any thread may call it."""

    on_step: Callable[[Any, str], None] = lambda task, step: None
    limit_s: float | None = None


UNWATCHED = Watch()


@dataclass(frozen=True)
class Overrun:
    """In the place of the result of a task that was stopped, since this step passed the time limit."""

    step: str


def begin(step: str) -> None:
    """A step with no name has no limit."""
    _listener.get()(step)


@contextmanager
def untimed() -> Iterator[None]:
    """For what a step does only once in a process, such as compiling."""
    _listener.get()(False)
    try:
        yield
    finally:
        _listener.get()(True)


def listening(listener: Callable[[News], None]) -> AbstractContextManager[object]:
    return setting(_listener, listener)


@contextmanager
def setting(variable: ContextVar[Any], value: _Value) -> Iterator[_Value]:
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)
