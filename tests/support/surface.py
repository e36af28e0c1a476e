"""What programs can rely on in a release: its modules, names, parameters, commands and export columns.

To freeze a release, with that release installed: python tests/support/surface.py STUDY > tests/fixtures/release-X.json
"""

import ast
import importlib
import inspect
import json
import sys
from pathlib import Path

from typer.main import get_command

from radarval import cli
from radarval.study import Study
from radarval.validation import validate
from radarval.validation.export import TABLES, export_table

SCRIPTS = ("cli.__main__", "dashboard.app")  # Importing one runs it.


def parameters(function):
    """As in a signature, with `=` after each that has a default."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    words = []
    for each in found:
        if each.kind is each.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        words.append(stars + each.name + "=" * (each.default is not each.empty))
    return words


def commands(command=None, path="radarval"):
    """Each command's arguments in order, then its options."""
    command = command or get_command(cli.app)
    found = {path: [name for each in command.params for name in (*each.opts, *each.secondary_opts)]}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


def export_columns(study):
    validation = validate(study)
    return {table: list(export_table(validation, table).columns) for table in TABLES}


def _defined(body):
    for node in body:
        targets = getattr(node, "targets", [getattr(node, "target", None)])
        names = [each.id for target in filter(None, targets) for each in ast.walk(target) if isinstance(each, ast.Name)]
        yield from ((name, node) for name in names or [getattr(node, "name", "_")] if not name.startswith("_"))


def _names(module):
    found = dict.fromkeys(getattr(module, "__all__", ()), "")
    for name, node in _defined(ast.parse(inspect.getsource(module)).body):
        value = getattr(module, name)
        found[name] = " ".join(parameters(value)) if isinstance(node, ast.FunctionDef | ast.ClassDef) else ""
        for member, inner in _defined(node.body if isinstance(node, ast.ClassDef) else ()):
            if isinstance(inner, ast.FunctionDef):
                found[f"{name}.{member}"] = " ".join(parameters(getattr(value, member)))
    return found


def _modules():
    root = Path(cli.__file__).parents[1]
    for folder in sorted(path.parent for path in root.glob("*/py.typed")):
        for path in sorted(folder.rglob("*.py")):
            name = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
            if name not in SCRIPTS:
                yield f"radarval.{name}"


if __name__ == "__main__":
    surface = {
        "modules": {name: _names(importlib.import_module(name)) for name in _modules()},
        "commands": {name: " ".join(words) for name, words in commands().items()},
        "exports": {name: " ".join(columns) for name, columns in export_columns(Study(sys.argv[1])).items()},
    }
    print(json.dumps(surface, indent=1))
