"""A row of the speed table."""

from typing import NamedTuple


class Row(NamedTuple):
    what: str
    measured: str
    result: str
    target: str
    met: bool

    def __str__(self) -> str:
        return f"| {' | '.join(self[:-1])} | {'yes' if self.met else '**no**'} |"


HEADER = "| What | Measured | Result | Target | Met |\n| --- | --- | --- | --- | --- |"
