"""Arguments and output that commands share. Data goes to standard output, all else to standard error."""

import re
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import Annotated

import typer

from ..base.errors import InputError
from ..base.text import printable

StudyFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The study's folder.", show_default=False)]
File = Annotated[Path, typer.Argument(metavar="FILE", help="A device's file.", show_default=False)]
Options = Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="A reader option. Repeat for more.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_LOG_EVERY_S = 15
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(message: str) -> None:
    print(_harmless(message), file=sys.stderr)


def _harmless(text: str) -> str:
    """Users' files may hold the control characters that steer a terminal."""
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

    table = Table(*(Column(_harmless(name), overflow="fold") for name in header), box=None, pad_edge=False)
    for row in rows:
        table.add_row(*map(_harmless, row))
    Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 200).print(table)


def print_rows(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print_table(
        list(map(printable, header)), [[printable("" if cell is None else cell) for cell in row] for row in rows]
    )


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar that is told the work done and its total, and shows the time left. A log gets a line now and then."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    logged_s = monotonic()
    history = deque([(0, logged_s)])

    def advance(done: int, total: int) -> None:
        nonlocal logged_s
        now_s = monotonic()
        state = f"{done / total:.0%}" if total else ""
        if 0 < done < total:
            history.append((done, now_s))
            while 2 * history[1][0] <= done:  # The pace is that of the later half, free of the slow start.
                history.popleft()
            done_then, then_s = history[0]
            state += f", about {_duration((now_s - then_s) * (total - done) / (done - done_then))} left"
            if bar.disable and now_s - logged_s > _LOG_EVERY_S:
                say(f"{label}: {state}")
                logged_s = now_s
        bar.update(task, completed=done, total=total, state=state)

    columns = ("{task.description}", BarColumn(), "{task.fields[state]}")
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(label, total=None, state="")
        yield advance


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(1, seconds):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
