"""The manual's commands are run, and its links lead somewhere."""

import glob
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from builders import radarval
from typer.main import get_command

from radarval.cli import app
from radarval.study import Study

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def follow(name):
    """Do what a page tells its reader to: run its `sh` and `python` blocks, and save the blocks that name a file.

    Each line of a `text` block must have been printed by the commands just before it.
    """
    text, printed = (ROOT / "docs" / name).read_text(encoding="utf-8"), ""
    for before, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", text, re.DOTALL):
        if saved := re.search(r"(Save this as|Add this to the end of) `(\S+)`:$", " ".join(before.split())):
            with Path(saved[2]).open("w" if saved[1].startswith("Save") else "a", encoding="utf-8") as file:
                file.write(block)
        elif language == "sh":
            printed = "".join(map(run_line, block.replace("\\\n", "").splitlines()))
        elif language == "python":
            exec(block, {})
        elif language == "text":
            assert [line for line in block.splitlines() if line not in printed] == [], printed


def run_line(line):
    command, _, exit_code = line.partition("# exits with ")
    words = [found for word in shlex.split(command)[1:] for found in glob.glob(word) or [word]]  # noqa: PTH207
    return radarval(*words, exit_code=int(exit_code or 0)).output


@pytest.fixture
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("_empty_folder")
class TestRunsAsWritten:
    def test_the_first_study(self, capsys):
        follow("first-study.md")
        assert "consensus" in Path("study/report.html").read_text(encoding="utf-8")
        assert "consensus,heart,all,18," in Path("summary.csv").read_text(encoding="utf-8")
        assert "constant-guess" in capsys.readouterr().out

    def test_validating_a_closed_device(self):
        follow("closed-device.md")
        assert Path("acme.pdf").read_bytes().startswith(b"%PDF")
        rows = pd.read_csv("accuracy.csv").query("variant == 'acme' and weighting == 'pooled'")
        counts = rows.query("by == 'serial' and vital == 'breath'").set_index("level")["n_windows"]
        assert counts.to_dict() == {"AC-101": 8, "AC-102": 8, "AC-103": 4}
        still, moving = rows.query("by == 'motion' and vital == 'heart'").sort_values("level")["rmse"]
        assert (still, moving) == (pytest.approx(1, abs=0.2), pytest.approx(6, rel=0.3))

    def test_developing_an_algorithm(self):
        follow("develop-an-algorithm.md")
        tuned = pd.read_csv("tuning.csv").query("vital == 'heart' and scenario == 'all'").set_index("variant")
        assert set(tuned["n_subjects"]) == {3}
        assert tuned["mae"]["sweep(low_hz=1.0)"] == pytest.approx(tuned["mae"]["sweep(low_hz=0.8)"] / 2, rel=0.2)

    def test_a_study_day(self):
        follow("study-day.md")
        assert [take.id for take in Study("study").recordings()] == ["supine/007/1", "left-lateral/007/1"]


def test_the_readme_lists_every_page():
    listed = re.findall(r"\(docs/([\w-]+\.md)\)", PAGES[0].read_text(encoding="utf-8"))
    assert {page.name for page in PAGES[1:]} == set(listed)


@every_page
def test_every_command_and_option_in_the_manual_exists(page):
    text = page.read_text(encoding="utf-8").replace("\\\n", " ")
    for quote, line in re.findall(r"(^ *|`)radarval ([a-z][^`\n#]*)", text, re.MULTILINE):
        command, words = get_command(app), line.split()
        if words[0] not in command.commands:
            assert not quote, line  # Only a sentence may begin with the name and go on otherwise.
            assert "--" not in line, line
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
