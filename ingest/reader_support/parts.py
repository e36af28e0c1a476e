"""A capture that the DCA1000's software cut into `_Raw_0.bin`, `_Raw_1.bin` and so on, wherever a file was full."""

import re
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...study.signals import Array

_PART = re.compile(r"(?P<stem>.*?)(?P<mark>(?:^|_)raw_)(?P<number>\d+)\.bin", re.IGNORECASE)


def capture_name(path: Path) -> str:
    """The file's name without its suffix, and without the mark of a part."""
    named = _PART.fullmatch(path.name)
    return named["stem"] if named else path.stem


def parts_of(path: Path) -> list[Path]:
    """Every part in order, if `path` is the first; or itself, if it is no part."""
    if not (named := _PART.fullmatch(path.name)):
        return [path]
    prefix = named["stem"] + named["mark"]
    if int(named["number"]):
        raise InputError(
            f"{path} is a later part of a capture, and can begin in mid-frame. Name {prefix}0.bin, with all parts "
            "beside it, and they are joined."
        )
    others = (_PART.fullmatch(other.name) for other in path.parent.iterdir())
    parts = {int(part["number"]): path.with_name(part[0]) for part in others if part and part["stem"] == named["stem"]}
    for number in range(max(parts)):
        if number not in parts or not parts[number].stat().st_size:
            raise InputError(
                f"{path}: its part {prefix}{number}.bin is missing or empty. Copy it beside the others, or move the "
                "later parts away to read only the beginning."
            )
    return [parts[number] for number in sorted(parts) if parts[number].stat().st_size]


class JoinedValues:
    """The 16-bit values of files that follow one another. Only a slice that is asked for is in memory."""

    def __init__(self, parts: list[Path]) -> None:
        self._parts = parts
        self._edges_bytes = np.cumsum([0, *(part.stat().st_size for part in parts)]).tolist()

    def __len__(self) -> int:
        return int(self._edges_bytes[-1] // 2)

    def __getitem__(self, span: slice) -> Array:
        first, last = (2 * end for end in span.indices(len(self))[:2])
        pieces = [
            np.fromfile(part, np.uint8, count=min(last, end) - max(first, begin), offset=max(first - begin, 0))
            for part, begin, end in zip(self._parts, self._edges_bytes, self._edges_bytes[1:], strict=False)
            if begin < last and end > first
        ]
        return np.concatenate(pieces).view("<i2")
