"""The waves of an ECG, and which of them are QRS complexes.

Every peak of energy is a candidate. Each is compared with the waves most like it, its kin, so that a person may have
any number of shapes, and so that a T or P wave is known by the company that its kin keep.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from ...study.signals import Array
from .events import band_passed, local_median

SHAPE_BAND_HZ = (1.0, 35.0)
_QRS_BAND_HZ, _BLUNT_BAND_HZ, _SHARP_BAND_HZ = (5.0, 22.0), (3.0, 10.0), (15.0, 35.0)
_COMPLEX_S = 0.1
_REFRACTORY_S = 0.18
_HALF_COMPARED_S = 0.11
_LARGEST_SHIFT_S = 0.04
_WAVES_COMPARED = 400
_KIN = 7
_FEWEST_KIN = 3
ALIKE = 0.9
"""The correlation from which two waves have one shape."""
_LEVEL_STEP_S = 2.5  # Holds a beat at 24 a minute.
_LEVEL_STEPS, _LASTING_LEVEL_STEPS = 7, 121
_LEAST_LOCAL_LEVEL = 0.6  # Of the lasting level, so that P waves do not grow into beats during an asystole.
_BACKGROUND_S = 1.5
# Sizes are shares of the level of the complexes around. P waves reach about 0.2.
_LEAST_SIZE, _LEAST_SMALL_SIZE, _LEAST_PLAIN_SIZE = 0.3, 0.05, 0.5
_LEAST_WIDE_STATURE, _LEAST_WIDE_SIZE = 0.6, 0.15
_LEAST_FAINT_STATURE = 0.35  # Too tall for a P wave, so that it may be a beat.
_MOST_T_SHARPNESS = 0.1  # Even a wide complex has a corner somewhere.
_LEAST_SMALL_SHARPNESS = 0.45  # A P wave has under 0.3, and a narrow complex 0.7 or more.
_LEAST_LARGE_P_SIZE, _MOST_P_SHARPNESS = 0.2, 0.2
_LEAST_NEAR_SHARE = 0.04  # By chance, about a tenth of dissociated P waves come so near.
_LEAST_HIDDEN_SIZE, _LEAST_HIDDEN_SHARPNESS = 0.1, 0.6  # Noise sharpens a P wave too.
_MOST_STEP, _MOST_RECURRING_STEP = 0.6, 0.8  # Complexes have about 0.1, and an electrode's jump about 1.
_LEAST_STEADY_PROMINENCE = 1.8  # At a place chosen blindly, noise has about 1.3.
_LEAST_PROMINENCE = 3.0  # Over the background. Peaks of noise have about 2.
_CLEAR_PROMINENCE = 5.0
_IDENTICAL, _LEAST_PROMINENCE_IN_A_RUN = 0.98, 1.5
_EARLIEST_BEAT_S, _LATEST_TALL_T_S, _LATEST_T_S, _EARLIEST_P_S = 0.28, 0.42, 0.6, 0.36
_EARLIEST_UNLIKE_BEAT_S = 0.25  # Only a run of one shape is faster.
_EARLIEST_BIGEMINY_S = 0.32
_OWN_T_S, _EARLY_T_S = (0.12, 0.32), (0.16, 0.28)
_LEAST_T_HEIGHT = 0.15  # Of its complex's.
_MOST_ATTENDANT_KIN = 0.3
_LOW_QUANTILE, _LEAST_SHARE_OF_LOW = 0.2, 0.6
_PAUSE_OVER_USUAL, _NEIGHBOURS = 1.6, 11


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
        return np.asarray(peaks[self.energy[peaks] > _LEAST_SMALL_SIZE * self._level(self.energy, peaks)])

    @cached_property
    def height(self) -> Array:
        return np.asarray(self.energy[self.places])

    @cached_property
    def size(self) -> Array:
        return np.asarray(self.height / self._level(self.energy, self.places))

    @cached_property
    def swing(self) -> Array:
        """From lowest to highest value, which a wide complex has though it has little energy."""
        return np.asarray(np.ptp(self.around(self.shape, self._samples(_COMPLEX_S)), axis=1))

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
        reach = self._samples(_BACKGROUND_S) // 2
        around = self.around(self.energy, 2 * reach)
        quiet = [np.partition(side, reach // 2)[:, reach // 2] for side in np.array_split(around, 2, axis=1)]
        return np.asarray(self.height / np.maximum(*quiet))

    @cached_property
    def baseline_step(self) -> Array:
        """How far the baseline lies from where it was before, as a share of the wave. A complex returns to it."""
        around = self.around(self.values, self._samples(2 * _COMPLEX_S))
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
        for block in np.array_split(np.arange(len(self.places)), max(1, len(self.places) // _WAVES_COMPARED)):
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
        weights = np.hanning(2 * self._samples(0.75 * _COMPLEX_S) + 1)
        power = np.convolve(band_passed(self.values, self.rate_hz, band_hz) ** 2, weights / weights.sum(), "same")
        return np.asarray(np.sqrt(power) + 1e-9)

    def _level(self, energy: Array, places: Array) -> Array:
        step = self._samples(_LEVEL_STEP_S)
        tops = np.maximum.reduceat(energy, np.arange(0, max(1, len(energy) - step + 1), step))
        level = np.maximum(
            local_median(tops, _LEVEL_STEPS), _LEAST_LOCAL_LEVEL * local_median(tops, _LASTING_LEVEL_STEPS)
        )
        return np.asarray(np.interp(places / step - 0.5, np.arange(len(tops)), level))


def complexes(waves: Waves) -> tuple[Array, Array]:
    """Which waves may be QRS complexes, and which of those surely are."""
    clear = waves.prominence >= _CLEAR_PROMINENCE
    # The wide beats of a fast run leave no quiet time, but repeat one another as noise never does.
    in_a_run = (waves.kin[1].min(axis=1) >= _IDENTICAL) & (waves.prominence >= _LEAST_PROMINENCE_IN_A_RUN)
    sure = (waves.recurs & (waves.of_kin(waves.prominence) >= _LEAST_PROMINENCE)) | clear | in_a_run
    sure &= waves.of_kin(waves.baseline_step) < np.where(waves.recurs, _MOST_RECURRING_STEP, _MOST_STEP)
    sure &= ~_large_p_waves(waves)
    wide = (waves.stature >= _LEAST_WIDE_STATURE) & (waves.size >= _LEAST_WIDE_SIZE)
    small_and_sharp = waves.recurs & clear & (waves.of_kin(waves.sharpness) >= _LEAST_SMALL_SHARPNESS)
    possible = (waves.size >= _LEAST_SIZE) | wide | small_and_sharp
    possible |= _as_high_as_other_beats(waves, possible & sure & waves.recurs & ~_attendant(waves, possible)[0])
    attendant, crowded = _attendant(waves, possible)
    faint = ~possible & (waves.size >= _LEAST_WIDE_SIZE) & (waves.stature >= _LEAST_FAINT_STATURE)
    faint |= ~possible & _sizeable_in_a_pause(waves, possible & ~attendant)
    faint &= waves.prominence >= _LEAST_PROMINENCE
    faint |= ~possible & _sharp_in_a_steady_place(waves, possible & ~attendant)
    return ((possible | faint) & ~attendant) | crowded, possible & ~attendant & sure


def hiss(waves: Waves, chosen: Array) -> Array:
    """Those of the chosen waves, three or more in a row, that are peaks of muscle noise or static."""
    peaks = ~waves.recurs & (waves.sharpness > _LEAST_SMALL_SHARPNESS) & (waves.prominence < _LEAST_PROMINENCE)
    return np.asarray(scipy.ndimage.binary_opening(peaks[chosen], np.ones(3)))


def _large_p_waves(waves: Waves) -> Array:
    """Beside wide escape beats they have the size of a complex, but some come too shortly before one to be beats."""
    low = waves.stature < _LEAST_FAINT_STATURE
    like_p = low & (waves.size >= _LEAST_LARGE_P_SIZE) & (waves.of_kin(waves.sharpness) < _MOST_P_SHARPNESS)
    too_near = np.append((np.diff(waves.places) < _EARLIEST_BIGEMINY_S * waves.rate_hz) & ~low[1:], False)
    return np.asarray(like_p & ((like_p & too_near).sum() > _LEAST_NEAR_SHARE * like_p.sum()))


def _as_high_as_other_beats(waves: Waves, beats: Array) -> Array:
    """Among large ectopic beats the normal ones look small, though they are as high as elsewhere."""
    if not beats.any():
        return beats
    low = pd.Series(waves.height[beats]).rolling(_WAVES_COMPARED, center=True, min_periods=1).quantile(_LOW_QUANTILE)
    return np.asarray(waves.height > _LEAST_SHARE_OF_LOW * np.interp(waves.places, waves.places[beats], low))


def _sizeable_in_a_pause(waves: Waves, beats: Array) -> Array:
    """Beside the lower of the two beats around the pause, since complexes can fade."""
    intervals, heights = np.diff(waves.places[beats]), waves.height[beats]
    long = intervals > _PAUSE_OVER_USUAL * local_median(intervals, _NEIGHBOURS)
    least = np.where(long, _LEAST_SIZE * np.minimum(heights[1:], heights[:-1]), np.inf)
    return np.asarray(waves.height > np.r_[np.inf, least, np.inf][np.searchsorted(waves.places[beats], waves.places)])


def _sharp_in_a_steady_place(waves: Waves, beats: Array) -> Array:
    """Small normal beats that noise half hides, each as long before a wide beat, and where no T or P wave lies."""
    found, beat = np.zeros(len(beats), dtype=bool), np.flatnonzero(beats)
    following = np.searchsorted(beat, np.arange(len(beats)))
    sharp = np.minimum(waves.sharpness, waves.of_kin(waves.sharpness)) >= _LEAST_HIDDEN_SHARPNESS
    wave = np.flatnonzero((following > 0) & (following < len(beat)) & sharp & (waves.size >= _LEAST_HIDDEN_SIZE))
    before, after = beat[following[wave] - 1], beat[following[wave]]
    lag = waves.places[wave] - waves.places[after]
    least = waves.height[wave] * np.maximum(0.5, _LEAST_STEADY_PROMINENCE / waves.prominence[wave])
    found[wave] = (
        (waves.sharpness[after] < _LEAST_SMALL_SHARPNESS)
        & (waves.places[wave] - waves.places[before] > _LATEST_T_S * waves.rate_hz)
        & (-lag > _EARLIEST_P_S * waves.rate_hz)
        & (waves.energy_beside_kin(after, lag) > least)
    )
    return found


def _attendant(waves: Waves, possible: Array) -> tuple[Array, Array]:
    """The T and P waves of the possible complexes, with all else that is too near one; and which of those are large."""
    found, crowded = np.zeros((2, len(possible)), dtype=bool)
    softest = waves.of_kin(waves.sharpness) < _MOST_T_SHARPNESS
    steepness = waves.height * np.sqrt(waves.sharpness)
    for step in (1, -1, 2, -2, 3):
        beat = np.flatnonzero(possible & ~found)
        beat = beat[(beat + step >= 0) & (beat + step < len(found))]
        beat = beat[np.abs(waves.places[beat + step] - waves.places[beat]) < _LATEST_T_S * waves.rate_hz]
        wave = beat + step
        lag = waves.places[wave] - waves.places[beat]
        apart_s = np.abs(lag) / waves.rate_hz
        always_there = waves.energy_beside_kin(beat, lag) > waves.height[wave] / 2
        lower = waves.height[wave] / waves.height[beat]
        softer = steepness[wave] / steepness[beat]
        too_near = (apart_s < _EARLIEST_BEAT_S) & (np.minimum(softer, lower) < 0.6)
        unlike = (waves.outlines[:, beat] * waves.outlines[len(waves.outlines) // 2, wave]).sum(axis=2).max(
            axis=0
        ) < ALIKE
        too_near |= (apart_s < _EARLIEST_UNLIKE_BEAT_S) & unlike & (softer < 1)
        if step > 0:
            blunt = waves.sharpness[wave] < _LEAST_SMALL_SHARPNESS
            big = waves.swing[wave] > waves.swing[beat] / 2
            # A ventricular beat is followed by a wave the other way, and a T wave by the baseline.
            ventricular = big & (np.percentile(_excursions(waves, wave, _OWN_T_S)[0], 75, axis=1) > _LEAST_T_HEIGHT)
            coupled = ventricular & (apart_s > _EARLIEST_BIGEMINY_S)
            # So early, it is either a beat on the T wave or a T wave with two lobes.
            crowded[wave[ventricular & ~coupled & (lower > 1) & (apart_s > _EARLIEST_UNLIKE_BEAT_S)]] = True
            first_wave = _excursions(waves, beat, _EARLY_T_S)[1].max(axis=1) < _LEAST_T_HEIGHT
            late = first_wave & softest[wave]
            tall = ((apart_s < _LATEST_TALL_T_S) | late) & (softer < 0.7) & ~coupled
            usual = blunt & (tall | ((lower < 0.5) & ~big))
            too_near |= tall & (lower < 0.5) & (waves.sharpness[wave] < _MOST_T_SHARPNESS)
        else:
            usual = (apart_s < _EARLIEST_P_S) & (lower < 0.7) & (softer < 0.6)
        found[wave[too_near | (always_there & usual)]] = True
        crowded[wave[too_near & ~always_there & (waves.size[wave] >= _LEAST_PLAIN_SIZE)]] = True
    # A P wave whose beat is blocked has its kin among these, and a beat that came close to another has not.
    share = found[waves.kin[0]].mean(axis=1)
    crowded |= found & possible & (share < _MOST_ATTENDANT_KIN) & (waves.stature >= _LEAST_FAINT_STATURE)
    stray = ~found & (waves.of_kin(found) > 0.5) & (waves.size < _LEAST_PLAIN_SIZE)
    crowded |= stray & (waves.stature >= _LEAST_FAINT_STATURE) & (waves.prominence >= _CLEAR_PROMINENCE)
    return found | stray, crowded


def _excursions(waves: Waves, chosen: Array, after_s: tuple[float, float]) -> tuple[Array, Array]:
    """From the baseline some time after each wave, as a share of its peak: against the peak, and either way."""
    first, last = (round(seconds * waves.rate_hz) for seconds in after_s)
    reach, half = round(_BACKGROUND_S * waves.rate_hz * 0.6), round(_COMPLEX_S * waves.rate_hz / 2)
    around = waves.values[np.clip(waves.places[chosen, None] + np.arange(-reach, reach + 1), 0, len(waves.values) - 1)]
    around -= np.median(around[:, ::4], axis=1, keepdims=True)
    own = around[:, reach - half : reach + half + 1]
    peak = np.take_along_axis(own, np.abs(own).argmax(axis=1)[:, None], axis=1)
    against = -around[:, reach + first : reach + last] / np.where(peak == 0, np.inf, peak)
    return against, np.abs(against)
