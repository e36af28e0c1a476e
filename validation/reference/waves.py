"""The waves of an ECG, measured.

Every peak of energy is a candidate. Each is compared with the waves most like it, its kin, so that a person may have
any number of shapes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ...study.signals import Array
from .events import band_passed, local_median

SHAPE_BAND_HZ = (1.0, 35.0)
_QRS_BAND_HZ, _BLUNT_BAND_HZ, _SHARP_BAND_HZ = (5.0, 22.0), (3.0, 10.0), (15.0, 35.0)
COMPLEX_S = 0.1
_REFRACTORY_S = 0.18
_HALF_COMPARED_S = 0.11
_LARGEST_SHIFT_S = 0.04
WAVES_COMPARED = 400
_KIN = 7
_FEWEST_KIN = 3
ALIKE = 0.9
"""The correlation from which two waves have one shape."""
_LEVEL_STEP_S = 2.5  # Holds a beat at 24 a minute.
_LEVEL_STEPS, _LASTING_LEVEL_STEPS = 7, 121
_LEAST_LOCAL_LEVEL = 0.6  # Of the lasting level, so that P waves do not grow into beats during an asystole.
BACKGROUND_S = 1.5
_LEAST_CANDIDATE_SIZE = 0.05  # Of the level of the complexes around.


@dataclass(frozen=True, eq=False)
class Waves:
    """`values` is a clean stretch of ECG. All else is by candidate, unless it says otherwise."""

    values: Array
    rate_hz: float

    @cached_property
    def shape(self) -> Array:
        """By sample, the ECG without its baseline."""
        return band_passed(self.values, self.rate_hz, SHAPE_BAND_HZ)

    @cached_property
    def energy(self) -> Array:
        """By sample."""
        return self._envelope(_QRS_BAND_HZ)

    @cached_property
    def places(self) -> Array:
        peaks = scipy.signal.find_peaks(self.energy, distance=self._samples(_REFRACTORY_S))[0]
        return np.asarray(peaks[self.energy[peaks] > _LEAST_CANDIDATE_SIZE * self._level(self.energy, peaks)])

    @cached_property
    def height(self) -> Array:
        return np.asarray(self.energy[self.places])

    @cached_property
    def size(self) -> Array:
        return np.asarray(self.height / self._level(self.energy, self.places))

    @cached_property
    def swing(self) -> Array:
        """From lowest to highest value, which a wide complex has though it has little energy."""
        return np.asarray(np.ptp(self.around(self.shape, self._samples(COMPLEX_S)), axis=1))

    @cached_property
    def stature(self) -> Array:
        """The swing as a share of that of the complexes around."""
        swings = np.zeros(len(self.values))
        swings[self.places] = self.swing
        return np.asarray(self.swing / np.maximum(self._level(swings, self.places), 1e-9))

    @cached_property
    def sharpness(self) -> Array:
        sharp, blunt = (self._envelope(band_hz)[self.places] for band_hz in (_SHARP_BAND_HZ, _BLUNT_BAND_HZ))
        return np.asarray(sharp / blunt)

    @cached_property
    def prominence(self) -> Array:
        """Over the quiet quarter of the time, on the noisier side."""
        reach = self._samples(BACKGROUND_S) // 2
        around = self.around(self.energy, 2 * reach)
        quiet = [np.partition(side, reach // 2)[:, reach // 2] for side in np.array_split(around, 2, axis=1)]
        return np.asarray(self.height / np.maximum(*quiet))

    @cached_property
    def baseline_step(self) -> Array:
        """How far the baseline lies from where it was before, as a share of the wave. A complex returns to it."""
        around = self.around(self.values, self._samples(2 * COMPLEX_S))
        before, *_, after = np.array_split(around, 6, axis=1)
        step = np.abs(np.median(after, axis=1) - np.median(before, axis=1))
        return np.asarray(step / np.maximum(np.ptp(around, axis=1), 1e-12))

    @cached_property
    def outlines(self) -> Array:
        """Shift x candidate x sample, scaled so that a product is a correlation."""
        half, shift = self._samples(_HALF_COMPARED_S), self._samples(_LARGEST_SHIFT_S)
        around = self.around(self.shape, half + shift).astype(np.float32)
        outlines = np.array([around[:, at : at + 2 * half + 1] for at in range(2 * shift + 1)])
        outlines -= outlines.mean(axis=2, keepdims=True)
        return np.asarray(outlines / np.maximum(np.linalg.norm(outlines, axis=2, keepdims=True), 1e-12))

    def likeness(self, these: Array, those: Array) -> Array:
        """The correlation of each pair at its best shift, lessened where they differ in height."""
        unshifted = self.outlines[len(self.outlines) // 2, those].T
        correlation = (self.outlines[:, these] @ unshifted).max(axis=0)
        ratio = (self.height[these, None] / self.height[those]).astype(np.float32)
        return np.asarray(correlation * np.sqrt(2 * ratio / (1 + ratio**2)))

    @cached_property
    def kin(self) -> tuple[Array, Array]:
        """The waves most like each, best first, and their likeness."""
        kin, likeness = [], []
        for block in np.array_split(np.arange(len(self.places)), max(1, len(self.places) // WAVES_COMPARED)):
            pairs = self.likeness(block, block)
            np.fill_diagonal(pairs, -1)
            count = min(_KIN, len(block))
            best = np.argpartition(-pairs, count - 1)[:, :count]
            best = np.take_along_axis(best, np.argsort(-np.take_along_axis(pairs, best, axis=1)), axis=1)
            kin.append(block[best])
            likeness.append(np.take_along_axis(pairs, best, axis=1))
        return np.concatenate(kin), np.concatenate(likeness)

    def of_kin(self, values: Array) -> Array:
        """The median over each wave and those of its kin that have its shape."""
        kin, likeness = self.kin
        return np.asarray(np.median(np.where(likeness >= ALIKE, values[kin], values[:, None]), axis=1))

    @cached_property
    def recurs(self) -> Array:
        return np.asarray(self.kin[1][:, :_FEWEST_KIN].min(axis=1) >= ALIKE)

    def energy_beside_kin(self, chosen: Array, lag: Array) -> Array:
        """The median energy `lag` samples after the kin of each chosen wave."""
        places = np.clip(self.places[self.kin[0][chosen]] + lag[:, None], 0, len(self.energy) - 1)
        return np.asarray(np.median(self.energy[places], axis=1))

    def around(self, values: Array, reach: int) -> Array:
        padded = np.pad(values, reach, "reflect")
        return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1)[self.places])

    def _samples(self, seconds: float) -> int:
        return max(1, round(seconds * self.rate_hz))

    def _envelope(self, band_hz: tuple[float, float]) -> Array:
        weights = np.hanning(2 * self._samples(0.75 * COMPLEX_S) + 1)
        power = np.convolve(band_passed(self.values, self.rate_hz, band_hz) ** 2, weights / weights.sum(), "same")
        return np.asarray(np.sqrt(power) + 1e-9)

    def _level(self, energy: Array, places: Array) -> Array:
        step = self._samples(_LEVEL_STEP_S)
        tops = np.maximum.reduceat(energy, np.arange(0, max(1, len(energy) - step + 1), step))
        level = np.maximum(
            local_median(tops, _LEVEL_STEPS), _LEAST_LOCAL_LEVEL * local_median(tops, _LASTING_LEVEL_STEPS)
        )
        return np.asarray(np.interp(places / step - 0.5, np.arange(len(tops)), level))
