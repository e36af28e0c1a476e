"""Stages' outputs, kept for as long as their radar signal lives, so that variants share the work of their fronts."""

from collections.abc import Hashable
from weakref import WeakKeyDictionary

from ...study import RadarSignal
from .flow import Flow

_MOST_BYTES = 64_000_000


class Memo:
    """Once full it takes no more: each variant passes through the windows in order, so evicting would gain nothing."""

    def __init__(self) -> None:
        self.flows: dict[Hashable, Flow] = {}
        self._bytes = 0

    def keep(self, key: Hashable, flow: Flow) -> None:
        if flow.values.ndim < 3 and self._bytes + flow.values.nbytes <= _MOST_BYTES:
            self.flows[key] = flow
            self._bytes += flow.values.nbytes


_memos: WeakKeyDictionary[RadarSignal, Memo] = WeakKeyDictionary()


def memo_of(radar: RadarSignal) -> Memo:
    return _memos.setdefault(radar, Memo())
