"""Keeps the old paths of released modules and names working, with a warning that gives the new one.

Each root folder lists its own moves in a file `moved.toml`, which has up to three tables:

- `[modules]` gives the new path of each old one.
- `[names]` gives, for a module that lost names, the modules that have them now.
- `[renamed]` gives the whole new path of each name that was changed.
"""

import sys
import tomllib
import warnings
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

_ROOT = "radarval."
_IMPORTERS = ("importlib", "pkgutil", "unittest.mock")
_BOOTSTRAP = ("importlib._bootstrap", "importlib._bootstrap_external")  # `warn` does not count their frames.


def forward_moved(module_name: str) -> None:
    """Lets the module answer for the names and submodules that it once had. Each root folder calls it."""
    namespace = vars(sys.modules[module_name])
    own_lookup = namespace.get("__getattr__")

    def lookup(name: str) -> Any:
        old = f"{module_name}.{name}"
        if _new_path(old):
            return import_module(old)
        if name == "__all__":  # For `import *`.
            return sorted(each for each in {*namespace, *_lost_names(module_name)} if not each.startswith("_"))
        if not name.startswith("_") and not _is_submodule(old) and (new := _lost_names(module_name).get(name)):
            _warn(old, new)
            home, _, new_name = new.rpartition(".")
            return getattr(import_module(home), new_name)
        if own_lookup:
            return own_lookup(name)
        raise AttributeError(f"module {module_name!r} has no attribute {name!r}")

    namespace["__getattr__"] = lookup


@cache
def _tables(folder: str) -> dict[str, dict[str, Any]]:
    file = Path(__file__).parents[1] / folder / "moved.toml"
    return tomllib.loads(file.read_text(encoding="utf-8")) if file.is_file() else {}


def _table(table: str, path: str) -> dict[str, Any]:
    """One table of the root folder that this dotted path lies in."""
    return _tables(path.split(".")[1]).get(table, {})


def _new_path(module_name: str) -> str | None:
    new = _table("modules", module_name).get(module_name.removeprefix(_ROOT))
    return _ROOT + new if new else None


def _moved_out_of(module_name: str, table: str) -> dict[str, str]:
    """The entries of `[modules]` or `[renamed]` that lay directly in this module, by their last name."""
    entries = ((f"{_ROOT}{old}".rpartition("."), _ROOT + new) for old, new in _table(table, module_name).items())
    return {name: new for (parent, _, name), new in entries if parent == module_name}


def _successors(module_name: str) -> list[str]:
    return [_ROOT + name for name in _table("names", module_name).get(module_name.removeprefix(_ROOT), ())]


def _lost_names(module_name: str) -> dict[str, str]:
    """The present path of each name that the module may once have had."""
    moved = {name: f"{home}.{name}" for home in _successors(module_name) for name in vars(import_module(home))}
    return moved | _moved_out_of(module_name, "renamed")


def _has_lost_any(module_name: str) -> bool:
    is_root = module_name.count(".") == 1  # It forwards by itself, since it may load before this hook does.
    lost = _successors(module_name), _moved_out_of(module_name, "modules"), _moved_out_of(module_name, "renamed")
    return any(lost) and not is_root


def _is_submodule(path: str) -> bool:
    """Python looks for an attribute before it imports a submodule, and no successor should load for that."""
    return hasattr(sys.modules[path.rpartition(".")[0]], "__path__") and find_spec(path) is not None


def _warn(old: str, new: str) -> None:
    """At the user's own line, since Python hides a DeprecationWarning that points into a library."""
    level, frame = 1, sys._getframe()
    while frame.f_back and (module := frame.f_globals.get("__name__")) in (__name__, *_IMPORTERS, *_BOOTSTRAP):
        level, frame = level + (module not in _BOOTSTRAP), frame.f_back
    warnings.warn(f"{old} has moved to {new}.", DeprecationWarning, stacklevel=level)


class _Forwarding(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        forward_moved(module.__name__)


class _OldPaths:
    """An old path gives the very module that is at the new one."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith(_ROOT):
            return None
        if (new_path := _new_path(name)) and (new := find_spec(new_path)):
            return ModuleSpec(name, self, origin=new.origin)  # type: ignore[arg-type]
        if _has_lost_any(name) and (spec := PathFinder.find_spec(name, path)):
            spec.loader = _Forwarding(name, str(spec.origin))
            return spec
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new_path = str(_new_path(module.__name__))
        _warn(module.__name__, new_path)
        sys.modules[module.__name__] = import_module(new_path)


sys.meta_path.insert(0, _OldPaths())
