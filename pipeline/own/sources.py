"""Where a user's function is, and a hash of its source that is found without running it."""

import ast
import importlib.util
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from ...study import InputError
from ...study.disk.hashing import code_sha256, file_sha256, settings_sha256

_unpacked: list[tempfile.TemporaryDirectory[str]] = []  # Removed when the process ends.


@dataclass(frozen=True)
class Source:
    """`place` is a Python file, or the name of an installed module. `files` is the code, packed for travel."""

    place: Path | str
    attribute: str
    files: tuple[tuple[str, bytes], ...] = field(default=(), repr=False)

    @classmethod
    def parse(cls, text: str, folder: Path) -> Self:
        """From `file.py:function`, relative to `folder`, or `package.module:function`."""
        place, _, attribute = (part.strip() for part in text.rpartition(":"))
        if not place or not all(part.isidentifier() for part in attribute.split(".")):
            raise InputError(f"{text!r} names no function. Write it as file.py:function or package.module:function.")
        if not place.lower().endswith(".py"):
            return cls(place, attribute)
        file = folder / Path(place.replace("\\", "/")).expanduser()
        if not file.is_file():
            raise InputError(f"{file} does not exist. Check the path.")
        return cls(file.resolve(), attribute)

    def sha256(self) -> str:
        """Of a file and the modules beside it that it imports, or of the whole package that a module is in."""
        if isinstance(self.place, Path):
            return settings_sha256(self.attribute, [file_sha256(file) for file in _with_local_imports(self.place)])
        package = self.place.partition(".")[0]
        spec = importlib.util.find_spec(package) if package.isidentifier() else None
        if spec is None:
            raise InputError(f"There is no module {package!r}. Install it, or name a file as file.py:function.")
        folders = [code_sha256(Path(folder)) for folder in spec.submodule_search_locations or ()]
        own = file_sha256(Path(spec.origin)) if spec.origin and Path(spec.origin).is_file() else ""
        return settings_sha256(self.place, self.attribute, own, folders)

    def packed(self) -> Self:
        """With the Python files that its hash covers."""
        return replace(self, files=self._files())

    def unpacked(self) -> Self:
        """Where this machine has the same code already, that serves, since data may lie beside it."""
        with suppress(OSError):
            if not self.files or self._files() == self.files:
                return self
        _unpacked.append(tempfile.TemporaryDirectory(prefix="radarval-variant-"))
        folder = Path(_unpacked[-1].name)
        for name, content in self.files:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        sys.path.insert(0, str(folder))
        return replace(self, place=folder / self.place.name) if isinstance(self.place, Path) else self

    def _files(self) -> tuple[tuple[str, bytes], ...]:
        found = []
        if isinstance(self.place, Path):
            found = [(self.place.parent, file) for file in _with_local_imports(self.place)]
        elif spec := importlib.util.find_spec(self.place.partition(".")[0]):
            folders = [Path(folder) for folder in spec.submodule_search_locations or ()]
            found = [(folder.parent, file) for folder in folders for file in sorted(folder.rglob("*.py"))]
            if not folders and spec.origin and spec.origin.endswith(".py"):
                found = [(Path(spec.origin).parent, Path(spec.origin))]
        return tuple((file.relative_to(root).as_posix(), file.read_bytes()) for root, file in found)


def _with_local_imports(file: Path) -> list[Path]:
    files = [file]
    for importer in files:  # The list grows as it is read.
        for name in sorted(_imported_names(importer)):
            beside = [file.parent / f"{name}.py", *sorted((file.parent / name).rglob("*.py"))]
            files += [found for found in beside if found.is_file() and found not in files]
    return files


def _imported_names(file: Path) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
    except (SyntaxError, ValueError):  # Loading it will say so, with the line.
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    return {name.partition(".")[0] for name in names}
