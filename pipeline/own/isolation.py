"""Users' code runs in a process of its own, so that nothing it does can end the run or reach standard output."""

import importlib
import importlib.util
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from ...base.processes import DIED, Process
from ...base.steps import UNWATCHED, Overrun, Watch, begin, setting, untimed
from ...study import InputError, RadarSignal, Windows
from ..variant import Estimates, Variant, VariantError
from .faults import described
from .forms import WHOLE_RECORDING, apply, defaults_of, form_of
from .sources import Source

_MOST_PROCESSES = 4
_DESCRIBED = ("description", "needs", "causal", "min_rate_hz", "min_receivers", "finds_beats")
_processes: dict[str, Process] = {}
_limit_s: ContextVar[float | None] = ContextVar("limit_s", default=None)


def time_limit(limit_s: float | None) -> AbstractContextManager[object]:
    """For loading a user's code, and for each call of it."""
    return setting(_limit_s, limit_s)


def overran(limit_s: float | None, what: str = "it") -> str:
    return f"{what} was stopped at the time limit of {limit_s:g} s"


class OverrunError(VariantError):
    """The function, or loading it, passed the time limit."""


@dataclass(frozen=True)
class IsolatedFunction:
    """Stands in for the user's function. Edited source has another `sha256`, and so gets a fresh process.

    One whose loading passed the time limit has that as its `failure`, so that no recording waits for it again.
    """

    source: Source
    sha256: str
    may_run: bool
    failure: str = ""

    def __call__(self, radar: RadarSignal, windows: Windows, **settings: Any) -> Estimates:
        estimates: Estimates = self._run(_estimate, radar, windows, settings)
        return estimates

    def describe(self) -> dict[str, Any]:
        """The fields of a variant that the function itself decides, with its parameters as `defaults`."""
        return dict(self._run(_describe))

    def start(self) -> Process:
        """Its process, with radarval imported there."""
        if not self.may_run:
            raise InputError("This variant is a user's own code, which only run, variants and estimate execute.")
        if self.failure:
            raise VariantError(self.failure)
        if self.sha256 not in _processes or not _processes[self.sha256].is_alive:
            _processes.pop(self.sha256, None)
            if len(_processes) >= _MOST_PROCESSES:
                _processes.pop(next(iter(_processes))).kill()
            _processes[self.sha256] = Process()
            _processes[self.sha256].call(_prepare, None, UNWATCHED)
        return _processes[self.sha256]

    def _run(self, task: Callable[..., Any], *arguments: Any) -> Any:
        watch = Watch(limit_s=_limit_s.get())
        with untimed():  # The limit is kept here, where it costs only this process.
            answer = self.start().call(partial(_guarded, task, self.source), arguments, watch)
        if isinstance(answer, Overrun):
            raise OverrunError(overran(watch.limit_s, answer.step))
        failure, result = answer or (DIED, None)
        if failure:
            raise VariantError(failure)
        return result


def _prepare(_: None) -> None:
    os.dup2(2, 1)
    sys.stdout = sys.stderr  # Which, unlike standard output, takes any character in any code page.
    sys.dont_write_bytecode = True  # Cached bytecode misses an edit of the same length within one second.


def _guarded(task: Callable[..., Any], source: Source, arguments: tuple[Any, ...]) -> tuple[str, Any]:
    """The failure as text, since the user's own kinds of exception cannot be rebuilt in another process."""
    try:
        begin("loading it")
        found = _load(source)
        begin("it")
        return "", task(found, *arguments)
    except VariantError as error:
        return str(error), None
    except BaseException as error:  # Ctrl-C does not reach this process, so even that is the function's own.
        return described(error), None
    finally:
        begin("")
        sys.stdout.flush()


@cache
def _load(source: Source) -> Any:
    source = source.unpacked()
    if isinstance(source.place, Path):
        sys.path.insert(0, str(source.place.parent))
        spec = importlib.util.spec_from_file_location(f"radarval_own_{source.place.stem}", source.place)
        assert spec is not None
        assert spec.loader is not None
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    else:
        module = importlib.import_module(source.place)
    found: Any = module
    for name in source.attribute.split("."):
        found = getattr(found, name, None)
    if not callable(found):
        raise VariantError(f"{Path(module.__file__ or module.__name__).name} has no function {source.attribute!r}")
    return found


def _describe(found: Any) -> dict[str, Any]:
    if isinstance(found, Variant):
        return {key: getattr(found, key) for key in _DESCRIBED} | {"defaults": found.parameters}
    summary = (found.__doc__ or "").strip().partition("\n")[0].rstrip(".")
    return {"description": summary, "causal": form_of(found) != WHOLE_RECORDING, "defaults": defaults_of(found)}


def _estimate(found: Any, radar: RadarSignal, windows: Windows, settings: Mapping[str, Any]) -> Estimates:
    if isinstance(found, Variant):
        return found.with_parameters(found.name, **settings)(radar, windows)
    return apply(found, radar, windows, settings)
