"""What every reference for breathing shares, and breaths that a scorer has listed."""

import numpy as np
import pandas as pd
import scipy

from ...study import EventTimes
from ...study.signals import Array
from .apnoea import APNOEA_S, LONGEST_PAUSE_S, pauses_s
from .events import event_table, local_median

WORKING_RATE_HZ = 25.0
FASTEST_BREATHING_HZ = 2.0
_BREATHS_COMPARED = 301  # So many that a restless spell is not taken for noise.
_BLOCK_S, _BLOCKS_COMPARED = 8.0, 75
_BURST_OVER_LULL, _MORE_DISORDER_IN_BURSTS = 4.0, 2.0
# For air and its gas. Noise has a disorder of 0.07 or more, and a sleeper's airflow under 0.02.
_MOST_DISORDER, _FEWEST_COMPARED = 0.055, 10
_LEAST_DEPTH_OVER_HISS, _HISS_S = 3.0, 4.0


def listed_breaths(breaths: EventTimes) -> pd.DataFrame:
    """A scorer's breaths, as they are. A gap that is too long for an apnoea is time that was left unmarked."""
    start_s, end_s = pauses_s(breaths.times_s)
    marked = np.append(False, end_s - start_s <= LONGEST_PAUSE_S)
    if breaths.doubtful is not None:
        marked &= ~breaths.doubtful
    return event_table(breaths.times_s, np.full(len(marked), "", dtype=object), marked)


def at_working_rate(values: Array, rate_hz: float) -> tuple[Array, float]:
    """The samples at about 25 Hz, and their exact rate, so that no later step depends on the recorder's."""
    up, down = round(WORKING_RATE_HZ * 40), round(rate_hz * 40)
    # The usual window lets a slow signal's images through, which would look like noise.
    return scipy.signal.resample_poly(values, up, down, window=("kaiser", 8.0), padtype="line"), rate_hz * up / down


def disordered(smooth: Array, peaks: Array, depth: Array, most: float, fewest: int) -> Array:
    """Where neither the length nor the depth of a breath foretells the next one's, as in smoothed noise.

    Disorder is the usual change of length times that of depth, as logarithms. It may be `most`, or twice that in
    periodic breathing. With under `fewest` breaths it is not judged.
    """
    ends = 1 + np.flatnonzero(np.diff(peaks) < APNOEA_S[0] * WORKING_RATE_HZ)  # Apnoeas are no disorder.
    if len(ends) < fewest:
        return np.zeros(len(peaks), dtype=bool)
    of_length, of_depth = (
        local_median(np.abs(np.diff(np.log(values))), _BREATHS_COMPARED)
        for values in (np.diff(peaks)[ends - 1], depth[ends])
    )
    disorder = np.interp(np.arange(len(peaks)), ends[1:], of_length * of_depth)
    return np.asarray(disorder > most * np.where(_in_bursts(smooth, peaks), _MORE_DISORDER_IN_BURSTS, 1))


def _in_bursts(smooth: Array, peaks: Array) -> Array:
    """The peaks around which large swings alternate with lulls. Periodic breathing does that, and noise does not."""
    block = round(_BLOCK_S * WORKING_RATE_HZ)
    starts = np.arange(0, len(smooth), block)
    swings = pd.Series(np.maximum.reduceat(smooth, starts) - np.minimum.reduceat(smooth, starts))
    around = swings.rolling(_BLOCKS_COMPARED, center=True, min_periods=1)
    return np.asarray((around.quantile(0.9) > _BURST_OVER_LULL * around.quantile(0.1)).to_numpy()[peaks // block])


def noisy(values: Array, smooth: Array, places: Array, depth: Array) -> Array:
    """The breaths that are disordered, or hardly larger than the hiss that smoothing took from the `values`."""
    power = scipy.ndimage.uniform_filter1d((values - smooth) ** 2, round(_HISS_S * WORKING_RATE_HZ))[places]
    faint = local_median(depth / np.sqrt(np.maximum(power, 1e-24)), 7) < _LEAST_DEPTH_OVER_HISS
    return np.asarray(faint | disordered(smooth, places, depth, _MOST_DISORDER, _FEWEST_COMPARED))


def usual_size(places: Array, sizes: Array, block_s: float, blocks: int) -> Array:
    """For each place, the upper quartile of the largest size in each block around it. Empty blocks do not count."""
    block = places // round(block_s * WORKING_RATE_HZ)
    largest = pd.Series(sizes).groupby(block).max().reindex(range(block[-1] + 1))
    return np.asarray(largest.rolling(blocks, center=True, min_periods=1).quantile(0.75).to_numpy()[block])


def with_pauses(times_s: Array, reason: Array, readable: Array, pause_s: Array, pause_end_s: Array) -> pd.DataFrame:
    """The table of breaths whose pauses were measured. `readable` and the pauses are by interval."""
    table = event_table(times_s, reason, np.append(False, readable & (pause_s <= LONGEST_PAUSE_S)))
    return table.assign(pause_s=np.append(0, pause_s), since_pause_s=np.append(0, times_s[1:] - pause_end_s))
