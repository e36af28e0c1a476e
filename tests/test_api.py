"""docs/api.md says what the API is. The packages offer what it lists and what was released, and nothing else."""

import importlib
import inspect
import json
import re
from functools import reduce
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
PACKAGES = dict(re.findall(r"^## `([\w.]+)`\n(.*?)(?=^## |\Z)", PAGE, re.DOTALL | re.MULTILINE))
ENTRIES = {
    (package, name): text
    for package, part in PACKAGES.items()
    for name, text in re.findall(r"^### `(\w+)`\n(.*?)(?=^### |\Z)", part, re.DOTALL | re.MULTILINE)
}


def test_the_packages_offer_what_the_page_lists_and_nothing_else_that_is_new():
    releases = [json.loads(path.read_bytes())["modules"] for path in ROOT.glob("tests/fixtures/release-*.json")]
    for file in (file for root in ROOT.glob("*/py.typed") for file in root.parent.rglob("__init__.py")):
        package = ".".join(["radarval", *file.parent.relative_to(ROOT).parts])
        offered = set(vars(importlib.import_module(package)).get("__all__", ()))
        listed = {name for its_package, name in ENTRIES if its_package == package}
        released = {name for release in releases for name in release.get(package, ())}
        assert listed <= offered <= listed | released, package


@pytest.mark.parametrize(("package", "name"), ENTRIES)
def test_an_entry_has_an_example_and_a_docstring_and_tells_the_true_arguments(package, name):
    text, module = ENTRIES[package, name], importlib.import_module(package)
    assert "```python" in text
    assert inspect.getdoc(getattr(module, name))
    for path, arguments in re.findall(r"^    ([\w.]+)\((.*)\)$", text, re.MULTILINE):
        true = inspect.signature(reduce(getattr, path.split("."), module)).parameters
        told = inspect.signature(eval(f"lambda {arguments}: None")).parameters
        assert [(each.name, each.kind, each.default) for each in told.values()] == [
            (each.name, each.kind, each.default)
            for each in true.values()
            if each.name in told or each.default is each.empty
        ]
    for cell in re.findall(r"^\| (`.*?`) \|", text, re.MULTILINE):
        for member, arguments in re.findall(r"`(\w+)(?:\((.*?)\))?`", cell):
            owner = getattr(module, name)
            assert hasattr(owner, member) or any(member in inspect.get_annotations(base) for base in owner.__mro__)
            if arguments:
                true = inspect.signature(getattr(owner, member)).parameters
                assert set(re.findall(r"\w+", arguments)) <= set(true), member


def test_the_examples_run_and_the_objects_print_what_they_hold(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), {})
    printed = capsys.readouterr().out
    assert re.search(r"<Study 'study' .*subjects=1", printed)
    assert re.search(r"<Validation of study: 4 subjects, 4 recordings, \d+ pairs; fft, modcov", printed)
    assert re.search(r"Verdict for fft: \w+ \(exploratory\)\n  Heart rate: ", printed)
