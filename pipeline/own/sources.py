"""Where a user's function is, and a hash of its source that is found without running it."""

import ast
import importlib.util
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ...study import InputError
from ...study.hashing import code_sha256, file_sha256, settings_sha256


@dataclass(frozen=True)
class Source:
    """`place` is a Python file, or the name of an installed module."""

    place: Path | str
    attribute: str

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
