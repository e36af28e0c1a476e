"""The guided walk through a session: a line for each step taken, and under them one that counts down."""

import math
import shutil
import sys
import textwrap
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from rich.cells import cell_len

from ...base.text import printable
from ...study import InputError, SessionLog
from ...study.sessions.times import shown_time
from ...study.trail.sessions import TYPING, Mark
from .keyboard import BACKSPACE, DOWN, ENTER, ESCAPE, TAB, UP, ReadKeys

KEYS = (
    "Enter start   Up/Down pick the next scenario   ? these keys\n"
    "n note   c cough   m movement   t sync tap   p pause   q leave\n"
    "Then Tab to confirm:  e end   r redo   s skip   u undo"
)
_EVENT_KEYS = {"c": "cough", "m": "movement", "t": "sync-tap"}
_COMMAND_KEYS = {*_EVENT_KEYS, *"nepsruq?"}
_NOTE = "Note"
_TYPING_GAP_S = 1.5
_OFFER_S = 10.0
_TICK_S = 0.1
_LONGEST_ABSENCE_S = 2.0
_BAR_CELLS = 20


@dataclass
class _Question:
    label: str
    answer: Callable[[str], object]
    typed: str = ""


@dataclass(frozen=True)
class _Offer:
    """A step that waits for Tab, which no words hold. One that `loses_nothing` is also taken if no key follows."""

    what: str
    take: Callable[[], object]
    until_s: float
    loses_nothing: bool


@dataclass(frozen=True)
class _Burst:
    """Command keys in quick succession, which may yet turn out to begin a word, and the events that they marked."""

    keys: str = ""
    first_s: float = -math.inf
    last_s: float = -math.inf
    marks: list[Mark] = field(default_factory=list)

    def after(self, key: str, now_s: float) -> "_Burst":
        return _Burst(self.keys + key, self.first_s if self.keys else now_s, now_s, self.marks)


class Bedside:
    """All state is in the log, so that a new `Bedside` goes on where a killed one stopped."""

    def __init__(self, log: SessionLog, read_keys: ReadKeys) -> None:
        self._log, self._read_keys = log, read_keys
        self._session = log.session
        self._question: _Question | None = None
        self._offer: _Offer | None = None
        self._burst = _Burst()
        self._picked: str | None = None
        self._left = False
        self._introduced: str | None = ""
        self._watched_s = -math.inf
        self._status = ""

    def run(self) -> None:
        """Until the operator leaves."""
        seed = f", in the order of seed {self._session.seed}" if self._session.seed is not None else ""
        self._print(f"Subject {self._log.subject}, session {self._session.number}{seed}\n{KEYS}")
        try:
            while True:
                self._session = self._log.session  # Plain commands may be adding to it.
                self._end_if_due()
                self._settle_offer()
                if self._left:
                    return
                self._introduce()
                self._show_status()
                for key in self._read_keys(_TICK_S):
                    self._press(key)
                    if self._left:
                        return
                    self._introduce()
        except KeyboardInterrupt:
            if self._question and self._question.label == _NOTE and self._question.typed.strip():
                self._type(self._question, ENTER)
            raise
        finally:
            self._write_status("")

    @property
    def _current(self) -> str | None:
        running, remaining = self._session.running, self._session.remaining
        if running:
            return running.scenario
        return self._picked if self._picked in remaining else next(iter(remaining), None)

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
            self._offer = None  # It was made for a scenario that was running.
            self._end(due_s)
            sys.stderr.write("\a")

    def _end(self, at_s: float, *, inferred: bool = False) -> None:
        scenario = self._current
        self._session = self._log.end(at=at_s, inferred=inferred)
        self._tell(at_s, f"ended {scenario}")

    def _settle_offer(self) -> None:
        if (offer := self._offer) and time.time() > offer.until_s:
            if offer.loses_nothing:
                self._press(TAB)
            self._offer = None

    def _press(self, key: str) -> None:
        now_s, offer, self._offer = time.time(), self._offer, None
        if not offer and now_s - self._burst.last_s > _TYPING_GAP_S:
            self._burst = _Burst()
        try:
            if self._question:
                self._type(self._question, key)
            elif key.isprintable() and (offer or key.lower() not in _COMMAND_KEYS) and self._is_typing(key, now_s):
                self._note_burst(key, now_s)
            elif offer and key == TAB:
                self._burst = _Burst()
                offer.take()
            elif not offer or key.isprintable():
                self._command(key, now_s)
            else:
                self._burst = _Burst()
        except InputError as error:
            self._print(f"  {error}")
        self._session = self._log.session

    def _is_typing(self, key: str, now_s: float) -> bool:
        """A command key well after an offer is a change of mind, and a space alone is a knock."""
        if key.lower() in _COMMAND_KEYS and now_s - self._burst.last_s > _TYPING_GAP_S:
            self._burst = _Burst()
            return False
        return bool((self._burst.keys + key).strip())

    def _note_burst(self, key: str, now_s: float) -> None:
        """Words typed without `n`: their first letters were no commands."""
        burst, self._burst = self._burst, _Burst()
        for mark in reversed(burst.marks):
            if self._log.session.marks[-1:] == (mark,) and self._log.last_step() == mark.kind:
                self._log.undo(reason=TYPING)
                self._tell(now_s, f"took back {_step_name(mark.kind)}: that was typing")
        self._ask_note(burst.first_s if burst.keys else now_s, burst.keys + key)

    def _command(self, key: str, now_s: float) -> None:
        log, session, current, letter = self._log, self._session, self._current, key.lower()
        self._burst = self._burst.after(key, now_s) if key.isprintable() and key != " " else _Burst()
        if key == TAB and self._overdue():
            self._end(self._due_s() or now_s, inferred=True)
        elif key == ENTER and current and not session.running:
            log.start(current, at=now_s)
            self._watched_s, self._picked = now_s, None
            self._tell(now_s, f"started {current}")
        elif key in (UP, DOWN) and current and not session.running:
            place = session.remaining.index(current) + (1 if key == DOWN else -1)
            self._picked = session.remaining[place % len(session.remaining)]
        elif letter in _EVENT_KEYS:
            self._burst.marks.append(log.event(_EVENT_KEYS[letter], at=now_s).marks[-1])
            self._tell(now_s, _step_name(_EVENT_KEYS[letter]))
        elif letter == "n":
            self._ask_note(now_s)
        elif key == "?":
            self._print(KEYS)
        else:
            self._offer = self._offered("q" if key == ENTER and current is None else letter, now_s)

    def _offered(self, letter: str, now_s: float) -> _Offer | None:
        """The steps that need Tab. Each is stamped with the moment of its letter."""
        log, session, current = self._log, self._session, self._current
        standing = [attempt.scenario for attempt in session.attempts if not attempt.discarded]

        def offer(what: str, take: Callable[[], object], *, loses_nothing: bool = False) -> _Offer:
            return _Offer(what, take, now_s + (_TYPING_GAP_S if loses_nothing else _OFFER_S), loses_nothing)

        if letter == "e" and session.running and not self._overdue():
            is_early = bool(self._planned_s())
            return offer(f"ends {current}{' early' * is_early}", lambda: self._end(now_s), loses_nothing=not is_early)
        if letter == "p":
            return offer(
                "resumes" if session.paused else "pauses", lambda: self._toggle_pause(now_s), loses_nothing=True
            )
        if letter == "s" and current:
            skip = partial(log.skip, current, at=now_s)
            return offer(f"skips {current}", lambda: self._ask_why(f"skip {current}", now_s, "skipped", skip))
        if letter == "r" and standing:
            redo = partial(log.redo, standing[-1], at=now_s)
            return offer(
                f"discards {standing[-1]}, to redo it",
                lambda: self._ask_why(f"redo {standing[-1]}", now_s, "will redo", redo),
            )
        if letter == "u" and (last := log.last_step()):
            return offer(f"takes back the last {_step_name(last)}", lambda: self._undo(last))
        return offer("leaves", self._leave, loses_nothing=True) if letter == "q" else None

    def _leave(self) -> None:
        self._left = True

    def _toggle_pause(self, at_s: float) -> None:
        paused = self._session.paused
        (self._log.resume if paused else self._log.pause)(at=at_s)
        self._tell(at_s, "resumed" if paused else "paused")

    def _undo(self, kind: str) -> None:
        running = self._session.running
        self._log.undo()
        self._picked = running.scenario if running and kind == "start" else None
        self._watched_s = -math.inf  # If its time has run out meanwhile, nobody saw the end.
        self._tell(time.time(), f"took back the {_step_name(kind)}")

    def _ask_note(self, pressed_s: float, typed: str = "") -> None:
        def answer(text: str) -> None:
            self._log.note(text, at=pressed_s)
            self._tell(pressed_s, f"note: {text}")

        self._question = _Question(_NOTE, answer, typed)

    def _ask_why(self, step: str, pressed_s: float, outcome: str, take: Callable[..., object]) -> None:
        def answer(text: str) -> None:
            take(reason=text)
            self._tell(pressed_s, f"{outcome} {step.partition(' ')[2]}{f': {text}' * bool(text)}")
            self._introduced = ""

        self._question = _Question(f"Why {step}?", answer)

    def _type(self, question: _Question, key: str) -> None:
        if key in (ENTER, ESCAPE):
            self._question, self._burst = None, _Burst()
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
            status = f"Enter starts {self._current}{length}" if self._current else "q leaves"
            status, clock = ("PAUSED, p resumes. " if session.paused else "") + status, ""
        elif self._overdue():
            status, clock = "Time ran out unwatched. Tab keeps its planned end, r redoes it", ""
        else:
            active_s = session.active_s(session.running, time.time())
            clock = f"{_minutes(max(0, planned_s - active_s))} left" if planned_s else f"{_minutes(active_s)} so far"
            filled = min(_BAR_CELLS, int(_BAR_CELLS * active_s / planned_s)) if planned_s else 0
            progress = f"[{'#' * filled:-<{_BAR_CELLS}}]" if planned_s else "e ends it"
            status = f"{clock}  {'PAUSED, p resumes' if session.paused else progress}"
        if self._question:
            status = f"{clock}  {self._question.label} (Enter saves, Esc cancels): {self._question.typed}_".lstrip()
        elif self._offer:
            status = f"{clock}  Tab {self._offer.what}. Esc cancels".lstrip()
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


def _step_name(kind: str) -> str:
    return kind.replace("-", " ")


def _minutes(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(math.ceil(seconds), 60))
