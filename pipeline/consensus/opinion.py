"""The second opinion: what the networks make of a window, without any help from the decoder."""

from typing import NamedTuple

import numpy as np
import scipy

from ...study.signals import Array
from .network import BREATH, HEART, Design, trained
from .network_inputs import measures_of, network_inputs
from .subject import Subject

_SHORTEST_S = 5.0
_LEAST_LEFT = 0.01  # A smaller probability is too rough to be scaled up to 1.
_MOST_WINDOWS_AT_ONCE = 16  # More would only take memory.


class Opinion(NamedTuple):
    """`probabilities` has one for each of `rates_bpm`. What they lack of 1 is that of no rate at all."""

    rates_bpm: Array
    probabilities: Array

    def belief_in(self, bpm: float, tolerance: float) -> float:
        """The probability of a rate within the relative `tolerance` of this one."""
        return float(self.probabilities @ self._nearness(bpm, tolerance)) if bpm > 0 else 0.0

    def likeliest_bpm(self, tolerance: float) -> float:
        """The mean of the rates within the likeliest stretch of that `tolerance`."""
        kernel = self._nearness(self.rates_bpm[len(self.rates_bpm) // 2], tolerance)
        centre_bpm = self.rates_bpm[np.convolve(self.probabilities, kernel[kernel > 0], "same").argmax()]
        shares = self._nearness(centre_bpm, tolerance) * self.probabilities
        return float(shares @ self.rates_bpm / shares.sum()) if shares.any() else np.nan

    def without(self, bpm: float, tolerance: float) -> "Opinion":
        """Once it is known that the rate is not near this one."""
        kept = self.probabilities * (1 - self._nearness(bpm, tolerance))
        return Opinion(self.rates_bpm, kept / max(1 - self.belief_in(bpm, tolerance), _LEAST_LEFT))

    def _nearness(self, bpm: float, tolerance: float) -> Array:
        """The share of each rate's step that lies within the tolerance."""
        step = np.log(self.rates_bpm[1] / self.rates_bpm[0])
        return np.asarray(((tolerance - np.abs(np.log(self.rates_bpm / bpm))) / step + 0.5).clip(0, 1))


class Traces(NamedTuple):
    """What a network has drawn from a stretch, as measure x time x trace. Its windows share them."""

    design: Design
    values: Array

    def opinions(self, spans_s: Array) -> list[Opinion]:
        """For each row of start and end. Windows of one length are weighed together, which is far quicker."""
        design, rates_bpm = self.design, self.design.rates_bpm
        lengths = np.round(np.diff(spans_s)[:, 0] * design.trace_hz, 3).astype(int).clip(max=self.values.shape[1])
        firsts = np.minimum(np.round(spans_s[:, 0] * design.trace_hz).astype(int), self.values.shape[1] - lengths)
        opinions = [Opinion(rates_bpm, np.zeros(design.rates))] * len(spans_s)
        for length in set(lengths[lengths >= _SHORTEST_S * design.trace_hz].tolist()):
            alike = np.flatnonzero(lengths == length)
            for group in np.array_split(alike, 1 + len(alike) // _MOST_WINDOWS_AT_ONCE):
                windows = np.array([self.values[:, first : first + length] for first in firsts[group]])
                probabilities = scipy.special.softmax(trained(design).scores(windows).astype(float), axis=1)
                for at, of_rates in zip(group, probabilities[:, :-1], strict=True):
                    opinions[at] = Opinion(rates_bpm, of_rates)
        return opinions


def traces_of(subject: Subject, rate_hz: float) -> tuple[Traces, Traces]:
    """Of the heart and of the breathing."""
    heart, breath = network_inputs(measures_of(subject), rate_hz)
    return Traces(HEART, trained(HEART).traces(heart)), Traces(BREATH, trained(BREATH).traces(breath))
