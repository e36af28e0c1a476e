"""Stretches of time: joining them, and how much of others they cover."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ...study.signals import Array

_ROUNDING_S = 1e-6


@dataclass(frozen=True, eq=False)
class Spans:
    """In the order of their starts."""

    start_s: Array
    end_s: Array

    @classmethod
    def none(cls) -> Self:
        return cls(np.empty(0), np.empty(0))

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        return cls(table["start_s"].to_numpy(dtype=float), table["end_s"].to_numpy(dtype=float))

    def __len__(self) -> int:
        return len(self.start_s)

    def __getitem__(self, rows: Array) -> Self:
        return type(self)(self.start_s[rows], self.end_s[rows])

    @property
    def lengths_s(self) -> Array:
        return np.asarray(self.end_s - self.start_s)

    @property
    def gaps(self) -> Self:
        """Between each and the next."""
        return type(self)(np.maximum.accumulate(self.end_s)[:-1], self.start_s[1:])

    def moved(self, by_s: float) -> Self:
        return type(self)(self.start_s + by_s, self.end_s + by_s)

    def lasting(self, least_s: float) -> Self:
        return self[self.lengths_s >= least_s - _ROUNDING_S]

    def joined(self, over_s: float = 0.0, unless: "Spans | None" = None) -> Self:
        """With every gap of up to `over_s` closed, `unless` it holds part of one of those."""
        if not len(self):
            return self
        closed = self.gaps.lengths_s <= over_s + _ROUNDING_S
        if unless is not None:
            closed &= unless.covered_s(self.gaps) <= _ROUNDING_S
        firsts = np.flatnonzero(np.append(True, ~closed))
        return type(self)(self.start_s[firsts], np.maximum.reduceat(self.end_s, firsts))

    def union(self, others: "Spans") -> Self:
        both = type(self)(np.append(self.start_s, others.start_s), np.append(self.end_s, others.end_s))
        return both[np.argsort(both.start_s, kind="stable")].joined()

    def without(self, others: "Spans") -> Self:
        """The time of these that lies in none of the `others`."""
        edges_s = np.unique(np.concatenate([self.start_s, self.end_s, others.start_s, others.end_s]))
        pieces = type(self)(edges_s[:-1], edges_s[1:])
        return pieces[self.hold_middle_of(pieces) & ~others.hold_middle_of(pieces)].joined()

    def hold_middle_of(self, others: "Spans") -> Array:
        """For each of the `others`, whether its middle lies in these."""
        whole, middle_s = self.joined(), (others.start_s + others.end_s) / 2
        return np.asarray(np.searchsorted(whole.start_s, middle_s, "right") > np.searchsorted(whole.end_s, middle_s))

    def hold(self, others: "Spans") -> Array:
        """For each of the `others`, whether it lies wholly in these."""
        return self.hold_middle_of(others) & (self.covered_s(others) >= others.lengths_s - _ROUNDING_S)

    def touch(self, others: "Spans") -> Array:
        """For each of the `others`, whether it reaches into these. Meeting one at its edge does not count."""
        whole = self.joined()
        begun, ended = (
            np.searchsorted(whole.start_s, others.end_s),
            np.searchsorted(whole.end_s, others.start_s, "right"),
        )
        return np.asarray(begun > ended)

    def covered_s(self, others: "Spans") -> Array:
        """How much of each of the `others` lies in these."""
        if not len(self):
            return np.zeros(len(others))
        whole = self.joined()
        after_s = np.cumsum(whole.lengths_s)
        edges_s = np.column_stack([whole.start_s, whole.end_s]).ravel()
        totals_s = np.column_stack([after_s - whole.lengths_s, after_s]).ravel()
        return np.asarray(np.interp(others.end_s, edges_s, totals_s) - np.interp(others.start_s, edges_s, totals_s))
