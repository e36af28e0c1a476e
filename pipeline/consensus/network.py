"""A small network that gives each rate a probability. One set of weights serves the heart, and another the breathing.

Dilated convolutions turn each measure of the chest's movement into a few traces. A head then weighs each rate by the
traces' spectra at its multiples, and by a count of the beats or breaths, over all the measures together.
NumPy runs it, and the training runs the same code on PyTorch's tensors.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...study.signals import Array
from ..stages.spectra import taper

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")
STRIDE = 2
"""So many samples of the input make one of a trace."""
EVENT, PAUSED = 0, 1
"""The first two traces are log odds: of a beat or a breath, and of a pause."""
EVENT_AREA = 1.8
"""The sum of the probabilities that mark one event."""
_DILATIONS = (1, 2, 4, 1, 8, 16, 2)
_TRACES, _HEAD_WIDTH = 9, 32
_MULTIPLES = (0.5, 1, 1.5, 2, 3)
_COUNT_SPREADS = np.array([0.025, 0.07, 0.25], np.float32)  # How near a rate lies to the count, in their logarithms.
_LONGEST_KNOWN_S = 40.0  # The training has no longer windows.


class Design(NamedTuple):
    """`trace_hz` is the rate of the traces. The rates that it tells apart rise from `slowest_bpm` in equal ratios."""

    vital: str
    inputs: int
    width: int
    trace_hz: float
    slowest_bpm: float
    rates_an_octave: int
    rates: int

    @property
    def rates_bpm(self) -> Array:
        return np.asarray(self.slowest_bpm * 2 ** (np.arange(self.rates) / self.rates_an_octave))

    def layers(self) -> dict[str, tuple[int, int, int]]:
        """By name: the taps, the channels in and the channels out."""
        return {
            "stem": (5, STRIDE * self.inputs, self.width),
            **{f"trunk{number}": (3, self.width, self.width) for number in range(len(_DILATIONS))},
            "traces": (1, self.width, _TRACES),
            "lines": (1, len(_MULTIPLES) * _TRACES + len(_COUNT_SPREADS), _HEAD_WIDTH),
            "means": (1, _TRACES + 1, _HEAD_WIDTH),
            "prior": (1, 2, _HEAD_WIDTH),
            "measure": (3, _HEAD_WIDTH, _HEAD_WIDTH),
            "together": (5, 2 * _HEAD_WIDTH, _HEAD_WIDTH),
            "rate": (3, _HEAD_WIDTH, 1),
            "none": (1, 2 * _HEAD_WIDTH, 1),
        }


HEART = Design("heart", inputs=6, width=32, trace_hz=12.5, slowest_bpm=28, rates_an_octave=36, rates=110)
BREATH = Design("breath", inputs=5, width=32, trace_hz=3.125, slowest_bpm=3.6, rates_an_octave=16, rates=77)


def _convolved(values: Array, kernel: Array, bias: Array, dilation: int) -> Array:
    """`values` is row x time x channel, and `kernel` has the channels of one tap after another."""
    taps = kernel.reshape(-1, values.shape[-1], kernel.shape[-1])
    rows, middle = values.reshape(-1, values.shape[-1]), len(taps) // 2
    shape = (*values.shape[:-1], -1)
    result = (rows @ taps[middle]).reshape(shape)
    result += bias
    for step in range(1, middle + 1):
        lag = step * dilation
        result[:, lag:] += (rows @ taps[middle - step]).reshape(shape)[:, :-lag]
        result[:, :-lag] += (rows @ taps[middle + step]).reshape(shape)[:, lag:]
    return np.asarray(result)


def _rectified(values: Array) -> Array:
    return np.asarray(np.maximum(values, 0))


@dataclass(frozen=True)
class Network:
    """`library` is NumPy or PyTorch, and the functions must suit its arrays."""

    design: Design
    weights: Mapping[str, Any]
    library: Any = np
    rfft: Callable[..., Any] = scipy.fft.rfft
    convolved: Callable[..., Any] = _convolved
    rectified: Callable[..., Any] = _rectified

    def traces(self, inputs: Any) -> Any:
        """From measure x time x input to measure x time x trace."""
        measures, length = inputs.shape[0], inputs.shape[1] // STRIDE
        state = self._layer("stem", inputs[:, : length * STRIDE].reshape(measures, length, -1))
        for number, dilation in enumerate(_DILATIONS):
            state = state + self._layer(f"trunk{number}", self.rectified(state), dilation)
        return self._layer("traces", self.rectified(state))

    def scores(self, traces: Any) -> Any:
        """From window x measure x time x trace to each window's logarithm of the odds: of each rate, and then none."""
        library, (windows, measures, length, _) = self.library, traces.shape
        traces = traces.reshape(windows * measures, length, -1).swapaxes(1, 2)
        marks = 0.5 + 0.5 * library.tanh(traces[:, : PAUSED + 1] / 2)
        traces = library.concatenate([marks, traces[:, PAUSED + 1 :]], axis=1)
        means = traces.mean(axis=2)
        duration = np.log(min(length / self.design.trace_hz / _LONGEST_KNOWN_S, 1))
        summary = library.concatenate([means, library.full_like(means[:, :1], duration)], axis=1)
        place = np.linspace(-1, 1, self.design.rates, dtype=np.float32)
        prior = self._layer("prior", library.asarray(np.stack([place, place**2], axis=1)[None]))
        lines = library.concatenate([*self._spectra(traces - means[:, :, None]), self._near_count(means)], axis=2)
        state = self._layer("lines", lines) + self._layer("means", summary[:, None]) + prior
        state = self.rectified(self._layer("measure", self.rectified(state))).reshape(windows, measures, len(place), -1)
        state = self.rectified(self._layer("together", self._pooled(state)))
        none = self._layer("none", self._pooled(state)[:, None])
        return library.concatenate([self._layer("rate", state), none], axis=1)[:, :, 0]

    def _spectra(self, traces: Any) -> list[Any]:
        """For each multiple of the rates, row x rate x trace."""
        rows, _, length = traces.shape
        size, fade, to_rates, starts = _spectral_plan(self.design, length)
        spectra = self.rfft(traces * self.library.asarray(fade), size).reshape(rows * _TRACES, -1)
        power = (spectra.real**2 + spectra.imag**2) @ self.library.asarray(to_rates)
        levels = self.library.log(1 + power).reshape(rows, _TRACES, -1).swapaxes(1, 2)
        return [levels[:, start : start + self.design.rates] for start in starts]

    def _near_count(self, means: Any) -> Any:
        library = self.library
        counted_bpm = 60 * self.design.trace_hz / EVENT_AREA * means[:, EVENT, None, None] + 0.01
        misses = library.log(library.asarray(self.design.rates_bpm[:, None].astype(np.float32)) / counted_bpm)
        return 2 / (1 + (misses / library.asarray(_COUNT_SPREADS)) ** 2)

    def _pooled(self, state: Any) -> Any:
        return self.library.concatenate([state.mean(axis=1), self.library.amax(state, axis=1)], axis=-1)

    def _layer(self, name: str, values: Any, dilation: int = 1) -> Any:
        key = f"{self.design.vital}.{name}"
        return self.convolved(values, self.weights[f"{key}.kernel"], self.weights[f"{key}.bias"], dilation)


@lru_cache(maxsize=32)
def _spectral_plan(design: Design, length: int) -> tuple[int, Array, Array, list[int]]:
    """The size and the taper of the transform, the matrix from its bins to rates, and where each multiple starts."""
    size = scipy.fft.next_fast_len(round(1.5 * length), real=True)
    starts = [round(design.rates_an_octave * np.log2(multiple / _MULTIPLES[0])) for multiple in _MULTIPLES]
    wider = design._replace(slowest_bpm=design.slowest_bpm * _MULTIPLES[0], rates=design.rates + starts[-1])
    centres = wider.rates_bpm / 60 / design.trace_hz * size
    reach = np.maximum(1, centres * np.log(2) / design.rates_an_octave)
    to_rates = np.maximum(0, 1 - np.abs(np.arange(size // 2 + 1)[:, None] - centres) / reach) / length
    return size, taper(("tukey", 0.2), length).astype(np.float32), to_rates.astype(np.float32), starts


@cache
def trained(design: Design) -> Network:
    with np.load(WEIGHTS_FILE) as weights:
        return Network(design, dict(weights))
