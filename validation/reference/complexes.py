"""Which waves of an ECG are QRS complexes. A T or P wave is known by the company that its kin keep."""

import numpy as np
import pandas as pd
import scipy

from ...study.signals import Array
from .events import local_median
from .waves import ALIKE, BACKGROUND_S, COMPLEX_S, WAVES_COMPARED, Waves

# Sizes are shares of the level of the complexes around. P waves reach about 0.2.
_LEAST_SIZE, _LEAST_PLAIN_SIZE = 0.3, 0.5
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
# The most that a wave may have of its complex's height or steepness, and still be no beat of its own.
_MOST_NEAR_SHARE, _MOST_T_HEIGHT, _MOST_T_STEEPNESS, _MOST_P_HEIGHT, _MOST_P_STEEPNESS = 0.6, 0.5, 0.7, 0.7, 0.6
_LOW_QUANTILE, _LEAST_SHARE_OF_LOW = 0.2, 0.6
_PAUSE_OVER_USUAL, _NEIGHBOURS = 1.6, 11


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
    low = pd.Series(waves.height[beats]).rolling(WAVES_COMPARED, center=True, min_periods=1).quantile(_LOW_QUANTILE)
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
        too_near = (apart_s < _EARLIEST_BEAT_S) & (np.minimum(softer, lower) < _MOST_NEAR_SHARE)
        correlations = (waves.outlines[:, beat] * waves.outlines[len(waves.outlines) // 2, wave]).sum(axis=2)
        unlike = correlations.max(axis=0) < ALIKE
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
            tall = ((apart_s < _LATEST_TALL_T_S) | late) & (softer < _MOST_T_STEEPNESS) & ~coupled
            usual = blunt & (tall | ((lower < _MOST_T_HEIGHT) & ~big))
            too_near |= tall & (lower < _MOST_T_HEIGHT) & (waves.sharpness[wave] < _MOST_T_SHARPNESS)
        else:
            usual = (apart_s < _EARLIEST_P_S) & (lower < _MOST_P_HEIGHT) & (softer < _MOST_P_STEEPNESS)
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
    reach, half = round(BACKGROUND_S * waves.rate_hz * 0.6), round(COMPLEX_S * waves.rate_hz / 2)
    around = waves.values[np.clip(waves.places[chosen, None] + np.arange(-reach, reach + 1), 0, len(waves.values) - 1)]
    around -= np.median(around[:, ::4], axis=1, keepdims=True)
    own = around[:, reach - half : reach + half + 1]
    peak = np.take_along_axis(own, np.abs(own).argmax(axis=1)[:, None], axis=1)
    against = -around[:, reach + first : reach + last] / np.where(peak == 0, np.inf, peak)
    return against, np.abs(against)
