"""Breaths in a capnogram: each is a plateau of carbon dioxide, and is timed by the fall that inspiration causes."""

import numpy as np
import pandas as pd
import scipy

from ...study import Waveform
from ...study.signals import Array
from .apnoea import APNOEA_S, SHORTEST_PAUSE_S, pauses_s
from .belt_peaks import low_passed
from .breaths import FASTEST_BREATHING_HZ, at_working_rate, noisy, usual_size, with_pauses
from .events import events_by_stretch, local_median, no_events

_LEAST_HUMP = 0.1  # Of the stretch's full height.
_LEAST_WASHOUT = 0.6  # Of a hump's height. A lesser dip, such as a cleft in the plateau, is no inspiration.
_HUMPS_COMPARED = 9
# The heart stirs the gas between breaths. Its bumps are both lower and narrower than the plateaus of 4 minutes around.
_HIGHEST_BUMP, _WIDEST_BUMP, _LARGEST_BUMP = 0.85, 0.7, 0.4
_BLOCK_S, _BLOCKS_COMPARED = 10.0, 25
# Inspired gas is the same from breath to breath, so the troughs differ by less than this share of the depth.
_MOST_WANDER, _BREATHS_COMPARED = 0.08, 31
_LAST_BUMP_S, _LEAST_TIMED_BUMP = 6.0, 0.2  # Bumps this soon after a plateau, and this deep, are still its expiration.
_HIGHEST_BUMP_IN_APNOEA = 0.35


def capnogram_breaths(capnogram: Waveform) -> pd.DataFrame:
    return events_by_stretch(capnogram, "co2", _breaths, shortest_s=15.0)


def _breaths(values: Array, rate_hz: float) -> pd.DataFrame:
    lowest = values.min()
    values, rate_hz = at_working_rate(values, rate_hz)
    values = np.maximum(values, lowest)  # A steep fall that was sampled slowly rings below its baseline.
    smooth = low_passed(values, rate_hz, FASTEST_BREATHING_HZ, 2)
    humps = _humps(smooth, rate_hz)
    plateaus = humps[humps["is_plateau"]] if len(humps) else humps
    if len(plateaus) < 2:
        return no_events()
    places, depth, rise_s, fall_s = (plateaus[name].to_numpy() for name in ("place", "depth", "rise_s", "fall_s"))
    breath = humps["is_plateau"].cumsum()  # A bump belongs to the plateau before it.
    trailing = humps["fall_s"] <= humps["fall_s"].where(humps["is_plateau"]).ffill() + _LAST_BUMP_S
    trailing &= humps["is_plateau"] | (humps["relative_depth"] > _LEAST_TIMED_BUMP)
    times_s = humps["fall_s"][trailing].groupby(breath[trailing]).max().to_numpy()
    is_noise = noisy(values, smooth, places, depth)
    troughs = np.minimum.reduceat(smooth, places)
    wander = np.abs(np.diff(troughs, prepend=troughs[0])) / depth
    is_noise |= local_median(wander, _BREATHS_COMPARED) > _MOST_WANDER
    pause_s, pause_end_s = _pauses(times_s, rise_s[1:], fall_s[1:])
    # Large bumps long after a plateau may be quick, shallow breaths.
    doubted = breath[~trailing & (humps["relative_depth"] > _HIGHEST_BUMP_IN_APNOEA)]
    readable = ~np.isin(np.arange(1, len(times_s)), doubted) | (pause_s < SHORTEST_PAUSE_S)
    return with_pauses(times_s, np.where(is_noise, "noisy capnogram", ""), readable, pause_s, pause_end_s)


def _humps(smooth: Array, rate_hz: float) -> pd.DataFrame:
    """Each rise and fall of the gas, and whether it is the plateau of a breath."""
    lowest, highest = np.percentile(smooth, [1, 99])
    opened = np.append(lowest, smooth[1:])  # The recording may begin on a plateau.
    reach = round(3 * APNOEA_S[1] * rate_hz)
    places, found = scipy.signal.find_peaks(opened, prominence=_LEAST_HUMP * (highest - lowest), width=0, wlen=reach)
    if not len(places):
        return pd.DataFrame()
    depth, width = found["prominences"], found["widths"]
    height = opened[places] - scipy.ndimage.minimum_filter1d(opened[places] - depth, _HUMPS_COMPARED)
    tall, wide = (size / usual_size(places, size, _BLOCK_S, _BLOCKS_COMPARED) for size in (depth, width))
    is_bump = (tall < _HIGHEST_BUMP) & (wide < _WIDEST_BUMP) & (tall * wide < _LARGEST_BUMP)
    is_cut_off = found["left_ips"] < 1
    is_plateau = is_cut_off | (~is_bump & (depth >= _LEAST_WASHOUT * height))
    humps = {"place": places, "depth": depth, "relative_depth": tall, "is_plateau": is_plateau}
    humps |= {"rise_s": found["left_ips"] / rate_hz, "fall_s": found["right_ips"] / rate_hz}
    return pd.DataFrame(humps).drop_duplicates("fall_s")  # Two tops of one plateau may be exactly as high.


def _pauses(times_s: Array, rise_s: Array, fall_s: Array) -> tuple[Array, Array]:
    """The length and end of each interval's pause: a line with no gas, or a plateau that outlasts the usual one."""
    without_gas_s = rise_s - times_s[:-1]
    held_s = fall_s - rise_s - local_median(fall_s - rise_s, _HUMPS_COMPARED)
    start_s, end_s = pauses_s(times_s)
    is_late = end_s - start_s >= SHORTEST_PAUSE_S / 2  # Steady, slow breathing has no pause.
    pause_s = np.where(is_late, np.maximum(without_gas_s, held_s), 0)
    return pause_s, np.where(is_late & (held_s > without_gas_s), fall_s, rise_s)
