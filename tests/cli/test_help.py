import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import surface
from builders import radarval
from typer.main import get_command
from typer.testing import CliRunner

from radarval.cli import app
from radarval.cli.terminal.completion import table_names
from radarval.cli.terminal.examples import EXAMPLES
from radarval.pipeline import get_variant
from radarval.protocols import builtin_protocols
from radarval.validation.export import TABLES

ROOT = get_command(app)
PATHS = [path.split()[1:] for path in surface.commands(ROOT)]


def command_of(words):
    """And the words that are left for it."""
    command = ROOT
    while words and words[0] in getattr(command, "commands", ()):
        command, words = command.commands[words[0]], words[1:]
    return command, words


@pytest.fixture(scope="module")
def helps():
    runs = {" ".join(path): CliRunner().invoke(app, [*path, "-h"], terminal_width=78) for path in PATHS}
    assert {run.exit_code for run in runs.values()} == {0}
    return {path: run.stdout for path, run in runs.items()}


def test_every_help_is_plain_fits_80_columns_and_explains_everything(helps):
    for path, text in helps.items():
        command, _ = command_of(path.split())
        assert not re.search(r"<\w|[{}`]|\[\[|\w-\n", text), path
        assert max(map(len, text.splitlines())) <= 80, path
        for name in getattr(command, "commands", ()):
            assert f"\n  {name} " in text, name
        for parameter in command.params:
            assert parameter.help, (path, parameter.name)
            assert parameter.metavar or parameter.param_type_name == "option", (path, parameter.name)  # For errors.
            assert " ".join(parameter.help.split()) in " ".join(text.split()), (path, parameter.name)


def test_usage_spells_out_what_must_be_given(helps):
    assert helps["sync"].splitlines()[0].endswith(" sync DIR [RECORDING] [OPTIONS]")
    assert " reference FILE --as ecg|ppg|belt|co2|flow|beats|breaths [OPTIONS]\n" in helps["reference"]
    assert re.search(r"\n  --dry-run +Show", helps["sync"])
    assert "export DIR TABLE [OPTIONS]" in radarval("export", exit_code=2).stderr
    assert "Examples:" in radarval("run", "--help").stdout


def test_every_example_as_printed_is_a_real_command_with_real_options_and_names(helps):
    assert EXAMPLES.keys() == helps.keys()
    for path, text in helps.items():
        examples = re.findall(r"^  radarval (.*)", text.replace("\\\n", ""), re.MULTILINE)
        assert examples, path
        for words in map(shlex.split, examples):
            assert words[: len(path.split())] == path.split()
            command, rest = command_of(words)
            assert not hasattr(command, "commands"), words
            given = command.make_context("example", rest).params
            variants = given.get("variant") or []
            for name in [variants] if isinstance(variants, str) else variants:
                get_variant(name)
            assert given.get("protocol") in (None, "my-protocol.toml", *builtin_protocols())
            assert path != "export" or given["table"] in TABLES


def test_the_help_and_the_tab_key_know_every_table():
    assert sorted(table_names()) == sorted(TABLES)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("session re", "redo resume recut"),
        ("gate study --vital ''", "heart breath"),
        ("init study --protocol wa", "ward"),
        ("run study --variant consensus-", "consensus-live"),
        ("export study su", "summary"),
        ("report stu", ""),  # Bash then offers files.
    ],
)
def test_bash_completes_commands_and_names(typed, offered):
    script = f"""
        eval "$(_RADARVAL_COMPLETE=source_bash radarval)"
        COMP_WORDS=(radarval {typed}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
        _radarval_completion radarval; echo "${{COMPREPLY[*]}}"
    """
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    shown = subprocess.run(["bash", "-c", script], env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert (shown.stdout.strip(), shown.stderr) == (offered, "")
