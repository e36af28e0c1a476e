import ast
import graphlib
import shutil
import subprocess
import sys
import zipfile
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "base": set(),
    "protocols": {"base"},
    "study": {"base", "protocols"},
    "ingest": {"base", "study", "protocols"},
    "pipeline": {"base", "study", "ingest"},
    "validation": {"base", "study", "protocols", "pipeline"},
    "dashboard": {"base", "validation", "pipeline", "study", "protocols"},
    "simulation": {"base", "study", "protocols"},
    "cli": {"base", "protocols", "study", "ingest", "pipeline", "validation", "dashboard", "simulation"},
}
# Lowest first. `*` stands for the folder's loose files that are not named.
PARTS = {
    "study": "signals disk trail * sessions sharing __init__",
    "ingest": "reader_support text clock formats extraction annotations intake *",
    "pipeline": "variant tracing stages chain consensus variants own *",
    "validation": """stats wording reference sync hrv beats pairs scoring ward verdicts planning narrative diagnosis
        tables figures export report *""",
    "dashboard": "serving widgets viewer views navigation *",
    "cli": "terminal bedside commands demo training *",
}


def imported_by(path):
    """Also within functions and for type checking."""
    package = ("radarval", *path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None)
            base = package[: len(package) - level + 1] if level else ()
            for alias in node.names:
                top, *parts = [*base, *(module.split(".") if module else ()), *alias.name.split(".")]
                if top == "radarval":
                    yield parts


@cache
def imports():
    """For each module, those that it imports. A module is a tuple, such as ("study", "disk", "layout")."""
    paths = {
        tuple(part for part in path.relative_to(ROOT).with_suffix("").parts if part != "__init__"): path
        for folder in MAY_IMPORT
        for path in (ROOT / folder).rglob("*.py")
    }
    return {
        module: {tuple(parts) if tuple(parts) in paths else tuple(parts[:-1]) for parts in imported_by(path)}
        for module, path in paths.items()
    }


def imports_from(folder):
    return [(module, other) for module, others in imports().items() for other in others if module[0] == folder]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_those_below_it(folder):
    assert {other[0] for _, other in imports_from(folder)} <= MAY_IMPORT[folder] | {folder}


def test_only_the_runner_and_streaming_reach_from_the_pipeline_into_ingest():
    reaching = {module[1] for module, other in imports_from("pipeline") if other[0] == "ingest"}
    assert reaching == {"runner", "streaming"}


def test_the_validation_asks_the_pipeline_only_which_results_are_current():
    assert {other for _, other in imports_from("validation") if other[0] == "pipeline"} == {("pipeline", "keys")}


@pytest.mark.parametrize("folder", PARTS)
def test_a_part_imports_only_those_below_it(folder):
    order = PARTS[folder].split()

    def height(module):
        part = module[1] if module[1:] else "__init__"
        return order.index(part if part in order else "*")

    assert {path.parent.name for path in (ROOT / folder).glob("*/__init__.py")} <= set(order)
    within = [(module, other) for module, other in imports_from(folder) if other[0] == folder]
    assert [(module, other) for module, other in within if height(other) > height(module)] == []


def test_no_imports_go_in_a_circle():
    assert set(graphlib.TopologicalSorter(imports()).static_order()) == set(imports())


def test_the_wheel_holds_every_module_and_data_file(tmp_path):
    source = tmp_path / "source"
    for folder in MAY_IMPORT:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {f"radarval/{path.relative_to(source).as_posix()}" for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = f"from setuptools import build_meta; build_meta.build_wheel({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("radarval/")} == expected


def test_help_imports_no_scientific_library():
    command = [sys.executable, "-X", "importtime", "-m", "radarval.cli", "--help"]
    shown = subprocess.run(command, check=True, capture_output=True, text=True)
    imported = {line.split("|")[-1].strip() for line in shown.stderr.splitlines()}
    assert "ingest" in shown.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pandas", "pyarrow", "neurokit2", "streamlit", "altair", "numba"}
