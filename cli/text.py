"""Users' text on its way to a terminal."""

import unicodedata
from collections.abc import Iterable, Sequence

from .console import print_table


def printable(text: object) -> str:
    """Without the control characters that would move the cursor or start a new line."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in str(text))


def print_rows(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print_table(
        list(map(printable, header)), [[printable("" if cell is None else cell) for cell in row] for row in rows]
    )
