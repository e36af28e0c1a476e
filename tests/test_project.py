import ast
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "protocols": set(),
    "study": {"protocols"},
    "ingest": {"study", "protocols"},
    "pipeline": {"study"},
    "validation": {"study", "protocols"},
    "dashboard": {"validation", "pipeline", "study", "protocols"},
    "simulation": {"study", "protocols"},
    "cli": {"protocols", "study", "ingest", "pipeline", "validation", "dashboard", "simulation"},
}


def imported_folders(path):
    package = ("radarval", *path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None)
            base = package[: len(package) - level + 1] if level else ()
            for alias in node.names:
                parts = [*base, *(module.split(".") if module else ()), *alias.name.split(".")]
                if parts[0] == "radarval":
                    yield parts[1]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_those_below_it(folder):
    imported = {name for path in (ROOT / folder).rglob("*.py") for name in imported_folders(path)}
    assert imported <= MAY_IMPORT[folder] | {folder}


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
