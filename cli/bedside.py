"""The guided walk through a session: a line for each step taken, and under them one that counts down."""

import math
import shutil
import sys
import textwrap
import time
from collections.abc import Callable
from dataclasses import dataclass

from rich.cells import cell_len

from ..base.text import printable
from ..study import InputError, SessionLog
from ..study.session_log import shown_time
from .keyboard import BACKSPACE, ENTER, ESCAPE, ReadKeys

KEYS = (
    "Enter start   e end   p pause   r redo   s skip   q leave\n"
    "n note   c cough   m movement   t sync tap   ? these keys"
)
_EVENT_KEYS = {"c": "cough", "m": "movement", "t": "sync-tap"}
_NOTE = "Note"
_TICK_S = 0.1
_LONGEST_ABSENCE_S = 2.0
_BAR_CELLS = 20


@dataclass
class _Question:
    label: str
    answer: Callable[[str], object]
    typed: str = ""


class Bedside:
    """All state is in the log, so that a new `Bedside` goes on where a killed one stopped."""

    def __init__(self, log: SessionLog, read_keys: ReadKeys) -> None:
        self._log, self._read_keys = log, read_keys
        self._session = log.session
        self._question: _Question | None = None
        self._introduced: str | None = ""
        self._watched_s = -math.inf
        self._status = ""

    def run(self) -> None:
        """Until the operator leaves."""
        seed = f", in the order of seed {self._session.seed}" * (self._session.seed is not None)
        self._print(f"Subject {self._log.subject}, session {self._session.number}{seed}\n{KEYS}")
        try:
            while True:
                self._session = self._log.session  # Plain commands may be adding to it.
                self._end_if_due()
                self._introduce()
                self._show_status()
                for key in self._read_keys(_TICK_S):
                    if not self._press(key):
                        return
                    self._introduce()
        except KeyboardInterrupt:
            if self._question and self._question.label.startswith(_NOTE) and self._question.typed.strip():
                self._type(self._question, ENTER)
            raise
        finally:
            self._write_status("")

    @property
    def _current(self) -> str | None:
        running = self._session.running
        return running.scenario if running else next(iter(self._session.remaining), None)

    def _planned_s(self) -> float | None:
        known = {scenario.id: scenario.duration_s for scenario in self._log.study.protocol.scenarios}
        return known.get(self._current or "")

    def _due_s(self) -> float | None:
        """When the running scenario's time is up. That is unknown during a pause."""
        running, planned_s = self._session.running, self._planned_s()
        if running is None or planned_s is None:
            return None
        due_s = running.start_s + planned_s
        for first_s, last_s in self._session.pauses(running.start_s, math.inf):
            if first_s < due_s:
                due_s += last_s - first_s
        return due_s if due_s < math.inf else None

    def _overdue(self) -> bool:
        """Whether the time ran out while nobody was here, after a crash or with the laptop asleep."""
        due_s = self._due_s()
        return due_s is not None and self._watched_s + _LONGEST_ABSENCE_S < due_s <= time.time()

    def _end_if_due(self) -> None:
        due_s, now_s = self._due_s(), time.time()
        if due_s is None or now_s < due_s:
            self._watched_s = now_s
        elif not self._overdue():
            self._end(due_s)
            sys.stderr.write("\a")

    def _end(self, at_s: float, *, inferred: bool = False) -> None:
        scenario = self._current
        self._session = self._log.end(at=at_s, inferred=inferred)
        self._tell(at_s, f"ended {scenario}")

    def _press(self, key: str) -> bool:
        """False to leave."""
        try:
            if self._question:
                self._type(self._question, key)
            elif key.lower() == "q" or (key == ENTER and self._current is None):
                return False
            else:
                self._command(key.lower(), time.time())
        except InputError as error:
            self._print(f"  {error}")
        self._session = self._log.session
        return True

    def _command(self, key: str, now_s: float) -> None:
        log, session, current = self._log, self._session, self._current
        if key in (ENTER, "e") and self._overdue():
            self._end(self._due_s() or now_s, inferred=True)
        elif key == ENTER and not session.running:
            log.start(current, at=now_s)
            self._watched_s = now_s
            self._tell(now_s, f"started {current}")
        elif key == "e" and session.running:
            self._end(now_s)
        elif key == "p":
            (log.resume if session.paused else log.pause)(at=now_s)
            self._tell(now_s, "resumed" if session.paused else "paused")
        elif key in _EVENT_KEYS:
            log.event(_EVENT_KEYS[key], at=now_s)
            self._tell(now_s, _EVENT_KEYS[key].replace("-", " "))
        elif key == "n":
            self._ask(_NOTE, now_s, "note", lambda text: log.note(text, at=now_s))
        elif key == "s" and current:
            self._ask(
                f"Why skip {current}?", now_s, f"skipped {current}", lambda why: log.skip(current, reason=why, at=now_s)
            )
        elif key == "r" and (standing := [attempt for attempt in session.attempts if not attempt.discarded]):
            last = standing[-1].scenario
            self._ask(f"Why redo {last}?", now_s, f"will redo {last}", lambda why: log.redo(last, reason=why, at=now_s))
        elif key == "?":
            self._print(KEYS)

    def _ask(self, label: str, pressed_s: float, outcome: str, take: Callable[[str], object]) -> None:
        """The step is stamped with the moment of its key, however long the typing takes."""

        def answer(text: str) -> None:
            take(text)
            self._tell(pressed_s, f"{outcome}: {text}" if text else outcome)
            if outcome != "note":
                self._introduced = ""

        self._question = _Question(f"{label} (Esc cancels)", answer)

    def _type(self, question: _Question, key: str) -> None:
        if key in (ENTER, ESCAPE):
            self._question = None
            if key == ENTER:
                question.answer(question.typed.strip())
        elif key == BACKSPACE:
            question.typed = question.typed[:-1]
        elif key.isprintable():
            question.typed += key

    def _introduce(self) -> None:
        current = self._current
        if current == self._introduced:
            return
        self._introduced = current
        if current is None:
            self._print(f"\nAll done: {len(self._session.completed)} completed, {len(self._session.skipped)} skipped.")
            return
        scenario = next((known for known in self._log.study.protocol.scenarios if known.id == current), None)
        order = self._session.scenarios
        title = f"{scenario.title} ({current})" if scenario and scenario.title else current
        self._print(f"\n[{order.index(current) + 1}/{len(order)}] {title}")
        if scenario and scenario.instruction:
            width = max(20, shutil.get_terminal_size().columns - 1)
            self._print(textwrap.fill(scenario.instruction, width, initial_indent="  ", subsequent_indent="  "))

    def _show_status(self) -> None:
        session, planned_s = self._session, self._planned_s()
        if session.running is None:
            length = f" ({_minutes(planned_s)})" if planned_s else ""
            status = f"Enter starts {self._current}{length}" if self._current else "Enter or q leaves"
            status, clock = "PAUSED, p resumes. " * session.paused + status, ""
        elif self._overdue():
            status, clock = "Time ran out while this was not running. Enter keeps it, r redoes it", ""
        else:
            active_s = session.active_s(session.running, time.time())
            clock = f"{_minutes(max(0, planned_s - active_s))} left" if planned_s else f"{_minutes(active_s)} so far"
            filled = min(_BAR_CELLS, int(_BAR_CELLS * active_s / planned_s)) if planned_s else 0
            progress = f"[{'#' * filled:-<{_BAR_CELLS}}]" if planned_s else "e ends it"
            status = f"{clock}  {'PAUSED, p resumes' if session.paused else progress}"
        if self._question:
            status = f"{clock}  {self._question.label}: {self._question.typed}_".lstrip()
        self._write_status(f"> {status}")

    def _tell(self, time_s: float, what: str) -> None:
        self._print(f"  {shown_time(self._session, time_s)[-8:]} {what}")

    def _print(self, text: str) -> None:
        self._write_status("")
        print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)

    def _write_status(self, status: str) -> None:
        while cell_len(status) >= max(2, shutil.get_terminal_size().columns):  # A wrapped line cannot be redrawn.
            status = status[1:] if self._question else status[:-1]
        if status != self._status:
            sys.stderr.write(f"\r{' ' * cell_len(self._status)}\r{status}")
            sys.stderr.flush()
            self._status = status


def _minutes(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(math.ceil(seconds), 60))
