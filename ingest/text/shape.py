"""What the rows of data in a text table look like."""

from collections import Counter
from dataclasses import dataclass

from .cells import SPREADSHEET_ERROR, is_missing, is_number_list, is_value
from .rows import split_line

_COMMENT_MARKS = ("#", "%", "//")


@dataclass(frozen=True)
class Shape:
    separator: str
    width: int
    value_columns: list[int]

    def fits(self, line: str, *, ragged: bool = False) -> bool:
        held = self.held(line, ragged=ragged)
        return any(map(is_value, held)) and all(
            is_value(cell) or is_missing(cell) or is_number_list(cell) for cell in held
        )

    def held(self, line: str, *, ragged: bool = False) -> list[str]:
        """The line's cells in the columns of values; none if it is a comment, or too short and not `ragged`."""
        cells = split_line(line, self.separator)
        if is_comment(line) or not (ragged or len(cells) > self.value_columns[-1]):
            return []
        return [cells[column] for column in self.value_columns if column < len(cells)]


def shape_of(body: list[str], separator: str) -> Shape | None:
    rows = [split_line(line, separator) for line in body]
    valued = Counter(column for row in rows for column, cell in enumerate(row) if is_value(cell))
    if not valued:
        return None
    value_columns = sorted(column for column, count in valued.items() if count > max(valued.values()) / 2)
    usual_width = Counter(map(len, rows)).most_common(1)[0][0]
    return Shape(separator, max(usual_width, value_columns[-1] + 1), value_columns)


def is_comment(line: str) -> bool:
    return line.startswith(_COMMENT_MARKS) and not SPREADSHEET_ERROR.match(line)
