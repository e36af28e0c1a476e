"""The bedside's keys, without a terminal; the keys of Windows; and mistyped IDs."""

import sys
import time
from pathlib import Path

import pytest
from builders import radarval

from radarval.cli.bedside import keyboard
from radarval.cli.bedside.keyboard import BACKSPACE, DOWN, ENTER, ESCAPE, UP
from radarval.cli.bedside.walk import Bedside
from radarval.cli.commands import enrolment
from radarval.study import SessionLog, Study


@pytest.fixture
def log(tmp_path):
    log = SessionLog(Study.create(tmp_path / "study", "bed"), "004")
    log.open()
    return log


def typed(log, keys):
    """The session afterwards. Every key must be read, so none may have left."""
    waiting = list(keys)

    def read(_):
        if not waiting:
            raise KeyboardInterrupt
        return waiting.pop(0)

    with pytest.raises(KeyboardInterrupt):
        Bedside(log, read).run()
    return log.session


def test_words_typed_without_n_become_notes_and_change_nothing_else(log):
    lines = ["moved arm", "talked", "ee yes", "slept", "rr 18", "pee", "quiet", "up", "Met", "2 coughs"]
    session = typed(log, ENTER + "".join(line + ENTER for line in lines) + "e\ny\nq\np\ns\nr\nu\n")
    assert [(mark.kind, mark.text) for mark in session.marks] == [("note", line) for line in [*lines, "y"]]
    assert session.attempts == (session.running,)
    assert not session.skipped


def test_an_early_end_needs_tab_and_can_be_undone(log):
    assert typed(log, f"{ENTER}e{ESCAPE}\t").running
    assert typed(log, "e\t").completed
    assert typed(log, "u\t").running


def test_a_lone_key_pauses_or_leaves_but_never_ends_early(log, monkeypatch):
    now_s, keys = [time.time()], [ENTER, "e", "", "", "p", "", "p", "", "q", ""]

    def read(_):
        now_s[0] += 6 * (not keys[0])
        return keys.pop(0)

    monkeypatch.setattr(time, "time", lambda: now_s[0])
    Bedside(log, read).run()
    assert log.session.running
    assert [mark.kind for mark in log.session.marks] == ["pause", "resume"]


def test_arrows_pick_the_next_scenario(log):
    order = log.session.order
    assert typed(log, DOWN * 3 + UP + ENTER).running.scenario == order[2]
    assert typed(log, "e\t" + ENTER).running.scenario == order[0]


class FakeMsvcrt:
    """As the C runtime: the second part of a key waits in a buffer of one character, which `kbhit` may not see."""

    def __init__(self, keys, sees_buffer):
        self.keys, self.held, self.sees_buffer = list(keys), "", sees_buffer

    def kbhit(self):
        return bool(self.keys or (self.held and self.sees_buffer))

    def getwch(self):
        key = self.held or self.keys.pop(0)
        self.held = key[1:]
        return key[0]

    def ungetwch(self, key):
        if self.held:
            raise OSError
        self.held = key


def windows_keys(monkeypatch, keys, sees_buffer=False):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "msvcrt", FakeMsvcrt(keys, sees_buffer))
        patch.setattr(sys, "platform", "win32")
        with keyboard.keyboard() as read:
            return read(0), read(0)


@pytest.mark.parametrize("sees_buffer", [True, False])
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (["\xe0H", "\x00P", "\xe0P"], UP + DOWN + DOWN),
        (["\x00;", "c", "\xe0Q", "\xe0S"], "c"),
        ("a\b\r\t\x1b", f"a{BACKSPACE}{ENTER}\t{ESCAPE}"),
        ("Åse à déjà", "Åse à déjà"),
        (["\ud83d", "\ude00"], "\U0001f600"),
    ],
)
def test_the_keys_of_windows_read_like_the_others(monkeypatch, keys, expected, sees_buffer):
    assert windows_keys(monkeypatch, keys, sees_buffer) == (expected, "")


def test_ctrl_c_interrupts_on_windows(monkeypatch):
    with pytest.raises(KeyboardInterrupt):
        windows_keys(monkeypatch, "\x03")


def test_ids_look_alike_by_their_spelling_and_not_by_being_neighbours():
    for one, other in [("04", "004"), ("OO4", "004"), ("P-4", "p004"), ("4", "P004"), ("Åse", "Ase"), ("7.0", "7")]:
        assert enrolment.look_alike(one, other), one
    for one, other in [("005", "004"), ("040", "004"), ("A4", "B4"), ("1-12", "11-2"), ("pil1", "p111x")]:
        assert not enrolment.look_alike(one, other), one


@pytest.mark.parametrize(
    "command",
    [
        "session open study --subject 04",
        "session start study --subject 04",
        "session import study t.csv",
        "ingest study --subject 04 --scenario x --radar r.npy",
        "ingest study --manifest t.csv",
    ],
)
def test_at_a_terminal_a_look_alike_is_not_enrolled_without_a_yes(log, monkeypatch, command):
    monkeypatch.chdir(log.study.path.parent)
    monkeypatch.setattr(enrolment, "_at_terminal", lambda: True)
    asked = []
    monkeypatch.setattr("typer.confirm", lambda question, **_: asked.append(question))
    Path("t.csv").write_text(f"subject,scenario,{'start' if 'import' in command else 'radar'}\n04,x,1\n")
    radarval(*command.split(), exit_code=2)
    assert "looks like '004'" in asked[0]
    assert log.study.subjects() == ["004"]


def test_a_script_goes_on_with_a_warning(log):
    assert "looks like '004'" in radarval("session", "open", log.study.path, "--subject", "04").stderr
    assert "looks like" not in radarval("session", "open", log.study.path, "--subject", "005").stderr
    assert sorted(log.study.subjects()) == ["004", "005", "04"]
