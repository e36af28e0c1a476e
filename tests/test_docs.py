"""The manual's commands are run, and its links lead somewhere."""

import glob
import re
import shlex
from pathlib import Path

import pytest
from builders import radarval
from typer.main import get_command

from radarval.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_first_study_runs_as_written(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs/first-study.md"
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        command, _, target = line.partition(" > ")
        words = [found for word in shlex.split(command)[1:] for found in glob.glob(word) or [word]]  # noqa: PTH207
        output = radarval(*words).stdout
        if target:
            Path(target).write_text(output, encoding="utf-8")
    assert "consensus is best" in Path("study/report.html").read_text(encoding="utf-8")
    assert "consensus,heart,all,18," in Path("summary.csv").read_text(encoding="utf-8")
    exec(*blocks(page, "python"), {})
    assert "constant-guess" in capsys.readouterr().out


@every_page
def test_every_command_and_option_in_the_manual_exists(page):
    text = page.read_text(encoding="utf-8").replace("\\\n", " ")
    for line in re.findall(r"(?:^ *|`)radarval ([a-z][^`\n#]*)", text, re.MULTILINE):
        command, words = get_command(app), line.split()
        if words[0] not in command.commands:
            assert "--" not in line, line  # A sentence that begins with the name.
            continue
        while words and words[0] in getattr(command, "commands", ()):
            command = command.commands[words.pop(0)]
        known = {name for parameter in command.params for name in (*parameter.opts, *parameter.secondary_opts)}
        assert set(re.findall(r"--[a-z][-a-z0-9]*", line)) <= known | {"--help"}, line


@every_page
def test_every_link_leads_to_a_page_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@every_page
def test_every_file_of_the_project_that_the_manual_names_exists(page):
    folders = "|".join(path.name for path in ROOT.glob("[a-z]*/") if path.name != "study")  # Users' folder, too.
    text = page.read_text(encoding="utf-8")
    named = re.findall(rf"[` ]((?:{folders}|study/(?:signals|disk|trail))/[\w/]+\.py)", text)
    assert [path for path in named if not (ROOT / path).is_file()] == []
