"""Users' code runs in a process of its own, so that nothing it does can end the run or reach standard output."""

import importlib
import importlib.util
import os
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ...base.processes import DIED, ONE_THREAD, end_with
from ...study import InputError, RadarSignal, Windows
from ..variant import Estimates, Variant, VariantError
from .forms import WHOLE_RECORDING, apply, defaults_of, form_of
from .sources import Source

_MOST_PROCESSES = 4
_DESCRIBED = ("description", "needs", "causal", "min_rate_hz", "min_receivers", "finds_beats")
_processes: dict[str, Any] = {}


@dataclass(frozen=True)
class IsolatedFunction:
    """Stands in for the user's function. Edited source has another `sha256`, and so gets a fresh process."""

    source: Source
    sha256: str
    may_run: bool

    def __call__(self, radar: RadarSignal, windows: Windows, **settings: Any) -> Estimates:
        estimates: Estimates = self._run(_estimate, radar, windows, settings)
        return estimates

    def describe(self) -> dict[str, Any]:
        """The fields of a variant that the function itself decides, with its parameters as `defaults`."""
        return dict(self._run(_describe))

    def _run(self, task: Callable[..., Any], *arguments: Any) -> Any:
        from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

        if not self.may_run:
            raise InputError("This variant is a user's own code, which only run, variants and estimate execute.")
        if self.sha256 not in _processes:
            if len(_processes) >= _MOST_PROCESSES:
                _processes.pop(next(iter(_processes))).shutdown(kill_workers=True)
            _processes[self.sha256] = ProcessPoolExecutor(
                max_workers=1, env=ONE_THREAD, initializer=_prepare, initargs=(os.getpid(),)
            )
        try:
            failure, result = _processes[self.sha256].submit(_guarded, task, self.source, *arguments).result()
        except BrokenProcessPool:
            _processes.pop(self.sha256).shutdown()
            raise VariantError(DIED) from None
        except KeyboardInterrupt:
            _processes.pop(self.sha256).shutdown(kill_workers=True)
            raise
        if failure:
            raise VariantError(failure)
        return result


def _prepare(parent: int) -> None:
    end_with(parent)
    os.dup2(2, 1)
    sys.dont_write_bytecode = True  # Cached bytecode misses an edit of the same length within one second.


def _guarded(task: Callable[..., Any], source: Source, *arguments: Any) -> tuple[str, Any]:
    """The failure as text, since the user's own kinds of exception cannot be rebuilt in another process."""
    try:
        return "", task(_load(source), *arguments)
    except VariantError as error:
        return str(error), None
    except (Exception, SystemExit) as error:
        return f"{type(error).__name__}: {error}{_where(error)}", None
    finally:
        sys.stdout.flush()


def _where(error: BaseException) -> str:
    """The last line of the user's own files on the way to the error."""
    ours = (Path(__file__).parents[1], Path(importlib.__file__).parent)
    places = [(Path(frame.filename), frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    theirs = [(file, line) for file, line in places if file.is_file() and not any(map(file.is_relative_to, ours))]
    beside = [f" ({file.name}, line {line})" for file, line in theirs if file.parent == theirs[0][0].parent]
    return beside[-1] if beside else ""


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
