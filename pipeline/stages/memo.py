"""Stages' outputs, kept for as long as their radar signal lives, so that variants share the work of their fronts."""

from collections.abc import Hashable
from typing import Any
from weakref import WeakKeyDictionary

from ...study import RadarSignal
from ..tracing import is_collecting

_MOST_BYTES = 200_000_000


class Memo:
    """Once full it takes no more: each variant passes through the windows in order, so evicting would gain nothing."""

    def __init__(self) -> None:
        self.outputs: dict[Hashable, Any] = {}
        self._bytes = 0

    def keep(self, key: Hashable, output: Any, size_bytes: int) -> None:
        if self._bytes + size_bytes <= _MOST_BYTES:
            self.outputs[key] = output
            self._bytes += size_bytes


_memos: WeakKeyDictionary[RadarSignal, Memo] = WeakKeyDictionary()


def memo_of(radar: RadarSignal) -> Memo:
    """An empty one for an explanation, since stages show their work only when they run."""
    return Memo() if is_collecting() else _memos.setdefault(radar, Memo())
