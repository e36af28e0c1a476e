"""Breathing, one breath at a time, so that each may differ and an apnoea starts and ends with empty lungs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..study.signals import Array
from .episodes import Episode, Timetable
from .noise import LEAD_IN_S

_SIGH_DEPTH, _SIGH_LENGTH = 2.8, 1.5  # In usual breaths.
_LONGEST_LAST_BREATH = 1.5  # The breath before an episode's edge stretches or shrinks to end on it.
_SHORTEST_BREATH_S = 0.3


class Breaths(NamedTuple):
    """`depths` are relative to a usual breath."""

    starts_s: Array
    fullest_s: Array
    ends_s: Array
    depths: Array

    def phase(self, time_s: Array) -> Array:
        """In radians; the chest is fullest at each multiple of 2 pi."""
        if not len(self.depths):
            return np.full(np.shape(time_s), -np.pi)
        knots_s = np.column_stack([self.starts_s, self.fullest_s, self.ends_s])
        turns = np.arange(len(knots_s))[:, None] + [-0.5, 0, 0.5]
        return np.asarray(2 * np.pi * np.interp(time_s, knots_s.ravel(), turns.ravel()))

    def depth(self, time_s: Array) -> Array:
        return np.asarray(np.append(0.0, self.depths)[np.searchsorted(self.starts_s, time_s)])


def breathe(
    until_s: float,
    episodes: Sequence[Episode],
    random: np.random.Generator,
    *,
    breath_bpm: float,
    length_spread: float,
    depth_spread: float,
    sighs_an_hour: float,
    inhaling_share: float,
) -> Breaths:
    """A later `until_s` only adds breaths."""
    rates, shallows = Timetable(episodes, "breathing", "apnoea"), Timetable(episodes, "shallow")
    time_s, rows = -LEAD_IN_S + random.random() * 60 / breath_bpm, []
    while time_s < until_s:
        episode, edge_s = rates.at(time_s), rates.next_change_s(time_s)
        if (episode and episode.kind == "apnoea") or edge_s - time_s < _SHORTEST_BREATH_S:
            time_s = edge_s
            continue
        usual_s = 60 / (episode.bpm if episode and episode.bpm else breath_bpm)
        length_s = usual_s * random.lognormal(-(length_spread**2) / 2, length_spread)
        depth = random.lognormal(0, depth_spread)
        if random.random() < sighs_an_hour * usual_s / 3600:
            length_s, depth = _SIGH_LENGTH * length_s, _SIGH_DEPTH
        end_s = edge_s if edge_s - time_s < _LONGEST_LAST_BREATH * length_s else time_s + length_s
        fullest_s = time_s + inhaling_share * (end_s - time_s)
        shallow = shallows.at(fullest_s)
        rows.append((time_s, fullest_s, end_s, depth * (shallow.share if shallow and shallow.share else 1.0)))
        time_s = end_s
    return Breaths(*np.array(rows).reshape(-1, 4).T)
