"""Arguments and output that commands share. Data goes to standard output, all else to standard error."""

import re
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from threading import Event, Thread
from time import monotonic
from typing import TYPE_CHECKING, Annotated

import typer

from ...base.errors import InputError
from ...base.text import printable

if TYPE_CHECKING:
    from rich.progress import Progress

    from ...study import Study

StudyFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The study's folder.")]
File = Annotated[Path, typer.Argument(metavar="FILE", help="A device's file.")]
Options = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUE", help="How to read the file, such as rate_hz=24. Repeat for more."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_LOG_EVERY_S, _LONG_S, _TICK_S = 15, 3, 0.5
_MOST_ACTIVITIES, _BAR_WIDTH = 3, 16
_PIPE_WIDTH, _MOST_WRAPPED_COLUMNS, _MOST_SQUEEZE = 200, 4, 1.3
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def open_study(folder: Path) -> "Study":
    from ...study import Study  # It is slow to import, and the help does not need it.

    return Study(folder)


def say(message: str) -> None:
    print(_harmless(message), file=sys.stderr)


def _harmless(text: str) -> str:
    """Blank out the control characters that steer a terminal, which users' files may hold."""
    return _CONTROL.sub(" ", text)


def key_values(pairs: list[str] | None) -> dict[str, str]:
    options: dict[str, str] = {}
    for pair in pairs or []:
        key, equals, value = pair.partition("=")
        if not (equals and key and value):
            raise InputError(f"The option {pair!r} is not KEY=VALUE. Write it like rate_hz=24.")
        if options.setdefault(key, value) != value:
            raise InputError(f"The option {key} is given twice, with different values. Give it once.")
    return options


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    console = Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else _PIPE_WIDTH)
    names, *cells = ([*map(_harmless, row)] for row in [header, *rows])
    if sys.stdout.isatty() and _is_too_cramped([names, *cells], console.width):
        console.print("\n\n".join(_as_paragraph(names, row) for row in cells))
        return
    table = Table(*(Column(name, overflow="fold") for name in names), box=None, pad_edge=False)
    for row in cells:
        table.add_row(*row)
    console.print(table)


def _is_too_cramped(rows: list[list[str]], width: int) -> bool:
    """A few columns can wrap and stay readable. Many would break their words and numbers."""
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    return len(widths) > _MOST_WRAPPED_COLUMNS and sum(widths) > _MOST_SQUEEZE * width


def _as_paragraph(names: list[str], row: list[str]) -> str:
    return "\n  ".join(f"{name}: {cell}" for name, cell in zip(names, row, strict=False) if cell)


def print_rows(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print_table(
        list(map(printable, header)), [[printable("" if cell is None else cell) for cell in row] for row in rows]
    )


class _Progress:
    """Is called with the work done and its total. A terminal shows a bar; a log gets a line now and then."""

    def __init__(self, label: str, bar: "Progress") -> None:
        self._label, self._bar, self._task = label, bar, bar.add_task(label, total=None, state="")
        self._logged_s = monotonic()
        self._history = deque([(0, self._logged_s)])
        self._state = ""
        self._since_s: dict[str, float] = {}

    def __call__(self, done: int, total: int) -> None:
        state = f"{done / total:.0%}" if total else ""
        if is_under_way := 0 < done < total:
            now_s = monotonic()
            self._history.append((done, now_s))
            while 2 * self._history[1][0] <= done:  # The pace is that of the later half, free of the slow start.
                self._history.popleft()
            done_then, then_s = self._history[0]
            state += f", about {_duration((now_s - then_s) * (total - done) / (done - done_then))} left"
        self._state = state
        self._bar.update(self._task, completed=done, total=total)
        self.show(may_log=is_under_way)

    def working_on(self, activities: list[str]) -> None:
        self._since_s = {activity: self._since_s.get(activity, monotonic()) for activity in activities}
        self.show()

    def show(self, *, may_log: bool = False) -> None:
        now_s = monotonic()
        oldest_first = sorted(self._since_s.items(), key=lambda item: item[1])
        named = [
            f"{activity} ({_duration(now_s - since_s)})" if now_s - since_s >= _LONG_S else activity
            for activity, since_s in oldest_first[:_MOST_ACTIVITIES]
        ]
        text = _harmless("; ".join(filter(None, [self._state, *named])))
        self._bar.update(self._task, state=text)
        is_newly_long = any(self._logged_s < since_s + _LONG_S <= now_s for _, since_s in oldest_first[:1])
        is_due = now_s - self._logged_s > (_LONG_S if is_newly_long else _LOG_EVERY_S)
        if self._bar.disable and is_due and (may_log or named):
            self._logged_s = now_s
            say(f"{self._label}: {text}")


@contextmanager
def progress(label: str) -> Iterator[_Progress]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn
    from rich.table import Column

    def tick() -> None:  # Work that is stuck reports nothing, and is what most needs naming.
        while not ended.wait(_TICK_S):
            shown.show()

    state = TextColumn("{task.fields[state]}", markup=False, table_column=Column(ratio=1))
    columns, ended = ("{task.description}", BarColumn(_BAR_WIDTH), state), Event()
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, expand=True, disable=not sys.stderr.isatty()) as bar:
        shown = _Progress(label, bar)
        Thread(target=tick, daemon=True).start()
        try:
            yield shown
        finally:
            ended.set()


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(1, seconds):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
