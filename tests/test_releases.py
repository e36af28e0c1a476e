"""A program written against a release keeps working. The frozen lists are never edited."""

import importlib
import json
import subprocess
import sys
from functools import reduce
from pathlib import Path

import pytest
import surface

RELEASES = [json.loads(path.read_bytes()) for path in sorted(Path(__file__).parent.glob("fixtures/release-*.json"))]
every_release = pytest.mark.parametrize("release", RELEASES, ids=range(len(RELEASES)))


def accepts_every_call_of(old, new):
    def names(words):
        return [word.rstrip("=") for word in words if word != "*"]

    def positional(words):
        return names(words[: next((at for at, word in enumerate(words) if word.startswith("*")), None)])

    required = {word for word in new if not word.endswith("=") and not word.startswith("*")}
    same_order = positional(new)[: len(positional(old))] == positional(old)
    return same_order and set(names(old)) <= set(names(new)) and required <= set(old)


@pytest.mark.parametrize("new", ["b a= * c=", "a b * c=", "a b= *", "a b= * c= d", "a * b= c=", "a x= b= * c="])
def test_a_signature_that_would_break_a_call_is_noticed(new):
    old = ["a", "b=", "*", "c="]
    assert accepts_every_call_of(old, ["a=", "b=", "x=", "*", "d=", "c="])
    assert not accepts_every_call_of(old, new.split())


@every_release
@pytest.mark.filterwarnings("ignore:radarval.* has moved to:DeprecationWarning")
def test_every_released_name_is_there_and_takes_its_parameters(release):
    broken = []
    for module, names in release["modules"].items():
        for name, old in names.items() or [("__name__", "")]:
            try:
                value = reduce(getattr, name.split("."), importlib.import_module(module))
            except (ImportError, AttributeError) as error:
                broken.append(f"{module}.{name}: {error}")
                continue
            if old and not accepts_every_call_of(old.split(), surface.parameters(value)):
                broken.append(f"{module}.{name} took: {old}")
    assert not broken, "\n".join(broken)


@every_release
@pytest.mark.filterwarnings("ignore:radarval.* has moved to:DeprecationWarning")
def test_a_star_import_gives_every_name_that_it_gave(release):
    packages = {module.rpartition(".")[0] for module in release["modules"]}  # Their `__all__` chose what it gave.
    for module in release["modules"].keys() - packages:
        exec(f"from {module} import *", imported := {})
        assert {name.partition(".")[0] for name in release["modules"][module]} <= set(imported), module


@every_release
def test_every_released_command_takes_its_arguments_and_options(release):
    now = surface.commands()
    for command, words in release["commands"].items():
        arguments = [word for word in words.split() if not word.startswith("-")]
        assert [word for word in now[command] if not word.startswith("-")][: len(arguments)] == arguments, command
        assert set(words.split()) <= set(now[command]), command


def test_every_released_export_has_its_columns(demo_study):
    now = surface.export_columns(demo_study)
    for release in RELEASES:
        for table, columns in release["exports"].items():
            assert [name for name in columns.split() if name not in now[table]] == [], table


@pytest.mark.parametrize(
    ("line", "old", "new"),
    [
        ("import radarval.protocols.errors as found", "protocols.errors", "base.errors"),
        ("from radarval.study import audit as found", "study.audit", "study.trail.audit"),
        ("import radarval.ingest; found = radarval.ingest.timeline", "ingest.timeline", "ingest.clock.even_grid"),
        ("import radarval.validation.truth as found", "validation.truth", "validation.reference.corrected"),
        (
            "from radarval.validation.scoring import Group as found",
            "validation.scoring.Group",
            "validation.pairs.groups.Group",
        ),
    ],
)
def test_an_old_path_gives_the_same_object_and_tells_the_script_the_new_one(line, old, new, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(f"{line}\nimport pkgutil\nassert found is pkgutil.resolve_name('radarval.{new}')\n")
    shown = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True).stderr
    assert f"script.py:1: DeprecationWarning: radarval.{old} has moved to radarval.{new}." in shown
