"""`pca` and `kpca`: band-pass every bin, take the first component of 20 s blocks, and call its peaks beats.

Where the thesis is silent or wrong:
- It records only 0.3 to 1 m. Here a block keeps 70 cm about its bin of most variance; I and Q are two inputs.
- Each block's filter starts 5 s early, so that it has settled. It runs one way, so beats come a little late.
- Gamma depends on the signal's scale, so each block is brought to a fixed size first.
- A component's sign is arbitrary. The first block has its sharper extremes up; blocks overlap by 2 s, and
  each takes the sign that agrees with the one before.
- Its listing of PCA picks the wrong eigenvector. This takes that of the largest eigenvalue.
- It gives no thresholds. A peak is 0.3 deviations high and 0.4 s from a higher one. An interval is dropped
  outside 0.3 to 2 s, or 30 % from the median of five; the beat that ends it has quality 0.
- It does not estimate breathing. A block reaches beyond a window's end, so both are offline.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...study import RadarSignal, Windows
from ...study.signals import Array
from ..chain import front
from ..chain.flow import TOO_SHORT, Band, Flow
from ..stages.beats import believable_intervals, peak_times_s
from ..stages.segments import bridge_gaps, obstacles
from ..tracing import trace
from ..variant import Beats, Estimates, Rates, Variant

_OVERLAP_S, _SETTLING_S = 2.0, 5.0
_LEAST_INTERVALS = 3


def first_component_beats(
    radar: RadarSignal,
    windows: Windows,
    *,
    gamma: float | None = None,
    block_s: float = 20.0,
    range_span_m: float = 0.7,
    pass_band_hz: Band = (0.7, 3.0),
    filter_order: int = 4,
    peak_height: float = 0.3,
    peaks_apart_s: float = 0.4,
    interval_tolerance: float = 0.3,
) -> Estimates:
    def component(flow: Flow, settling_s: float) -> Flow:
        flow = front.body_bins(flow, range_span_m=range_span_m)
        flow = front.band_pass(flow, pass_band_hz=pass_band_hz, filter_order=filter_order)
        flow = flow.but(values=flow.values[round(settling_s * flow.rate_hz) :])
        if flow.is_flat:
            return flow.but(values=np.zeros(len(flow.values)))
        return front.pca(flow) if gamma is None else front.kpca(flow, gamma=gamma)

    heart = Rates.blank(len(windows))
    heart.reason[:] = obstacles(radar, windows)
    find_peaks = partial(peak_times_s, least_height=peak_height, least_apart_s=peaks_apart_s)
    times_s, believed = [np.empty(0)], [np.empty(0, dtype=bool)]
    for start_s, end_s in _merged(windows, heart.reason == ""):
        values, rate_hz = _joined_blocks(radar, start_s, end_s, max(block_s, 2 * _OVERLAP_S), component)
        trace("first component", values, rate_hz)
        times_s.append(start_s + find_peaks(values, rate_hz))
        believed.append(believable_intervals(np.diff(times_s[-1], prepend=-np.inf), tolerance=interval_tolerance))
    beats = Beats(np.concatenate(times_s), np.concatenate(believed).astype(float))
    for index in np.flatnonzero(heart.reason == ""):
        inside = slice(*np.searchsorted(beats.times_s, (windows.start_s[index], windows.end_s[index])))
        intervals_s = np.diff(beats.times_s[inside])[beats.quality[inside][1:] > 0]
        if len(intervals_s) >= _LEAST_INTERVALS:
            heart.bpm[index] = 60 / intervals_s.mean()
        elif windows.end_s[index] - windows.start_s[index] < _LEAST_INTERVALS + 1:
            heart.reason[index] = TOO_SHORT
    return Estimates(heart=heart, beats=beats)


def _merged(windows: Windows, usable: Array) -> Iterator[tuple[float, float]]:
    """The stretches that the usable windows cover."""
    start_s, end_s = windows.start_s[usable], windows.end_s[usable]
    for group in np.split(np.arange(len(start_s)), 1 + np.flatnonzero(start_s[1:] > end_s[:-1])):
        if len(group):
            yield start_s[group[0]], end_s[group[-1]]


def _joined_blocks(
    radar: RadarSignal, start_s: float, end_s: float, block_s: float, component: Callable[[Flow, float], Flow]
) -> tuple[Array, float]:
    """The blocks' components as one signal with one sign, on the grid of the first, and its rate."""
    geometry = replace(radar, samples=radar.samples[:1])
    first, stop = round(start_s * radar.rate_hz), min(round(end_s * radar.rate_hz), len(radar.samples))
    length = min(round(block_s * radar.rate_hz), stop - first)
    joined, rate_hz, filled = np.empty(0), radar.rate_hz, 0
    for start in [*range(first, stop - length, round((block_s - _OVERLAP_S) * radar.rate_hz)), stop - length]:
        early = min(start - first, round(_SETTLING_S * radar.rate_hz))
        frames = bridge_gaps(radar.samples[start - early : start + length])
        block = component(Flow(values=frames, rate_hz=radar.rate_hz, geometry=geometry), early / radar.rate_hz)
        if not filled:
            rate_hz = block.rate_hz
            joined = np.zeros(int(np.ceil((stop - first) * rate_hz / radar.rate_hz)) + 2)
        at = round((start - first) * rate_hz / radar.rate_hz)
        shared = min(filled - at, len(block.values))
        sign = -1 if joined[at : at + shared] @ block.values[:shared] < 0 else 1
        fade = np.concatenate([np.linspace(0, 1, shared), np.ones(len(block.values) - shared)])
        filled = at + len(block.values)
        joined[at:filled] += fade * (sign * block.values - joined[at:filled])
    return joined[:filled], rate_hz


PCA = Variant(
    name="pca",
    description="Band-pass each bin; beats at the peaks of the first principal component",
    function=first_component_beats,
    needs=("rf", "baseband"),
    causal=False,
    min_rate_hz=7.0,
    finds_beats=True,
)
KPCA = replace(
    PCA.with_parameters("kpca", gamma=15.0),
    description="Band-pass each bin; beats at the peaks of the first Gaussian-kernel component",
)
