"""`consensus` and `consensus-live`: learn what this person's heartbeat looks like, and count its repeats.

docs/consensus.md explains the method. No setting depends on the radar or on the data set.
"""

import numpy as np

from ...study import RadarSignal, Windows
from ...study.signals import RADAR_KINDS, Array
from ..consensus.blocks import Block, analyse_block
from ..consensus.breathing import BREATH_RATE_HZ
from ..consensus.judgement import NO_HEARTBEAT, beat_quality, beat_support, judge_window
from ..consensus.stitching import BeatTrack, in_step_with, joined_up, stitch
from ..consensus.views import VIEW_RATE_HZ
from ..stages.segments import obstacle
from ..stages.spectra import periodogram
from ..tracing import is_collecting, trace, trace_range_bins, trace_spectrum
from ..variant import Beats, Estimates, Rates, Variant

_BLOCK_S, _HOP_S = 100.0, 75.0
_CONTEXT_S = 300.0
LIVE_HISTORY_S = 10.0
"""How far before a window's start `consensus-live` looks."""
LIVE_BEAT_DELAY_S = 2.0
_LEAST_BEAT_QUALITY = 0.1


def consensus(
    radar: RadarSignal, windows: Windows, *, min_quality: float = 0.5, range_m: float | None = None
) -> Estimates:
    """`range_m` is roughly where the subject is, for scenes in which someone else could be taken for them."""
    spare_s = max(0.0, radar.duration_s - _BLOCK_S)
    starts_s = np.linspace(0, spare_s, int(np.ceil(spare_s / _HOP_S)) + 1)
    wanted = (starts_s > windows.start_s.min() - _CONTEXT_S) & (starts_s < windows.end_s.max() + _CONTEXT_S)
    analysed = (analyse_block(radar, start_s, start_s + _BLOCK_S, range_m=range_m) for start_s in starts_s[wanted])
    blocks = list(filter(None, analysed))
    track = stitch(blocks)
    support, middles_s = beat_support(track), np.array([(block.start_s + block.end_s) / 2 for block in blocks])
    found = Estimates(heart=Rates.blank(len(windows)), breath=Rates.blank(len(windows)))
    for index, middle_s in enumerate((windows.start_s + windows.end_s) / 2):
        nearest = blocks[int(np.abs(middles_s - middle_s).argmin())] if blocks else None
        _fill_in(found, index, radar, windows, nearest, track, support, min_quality)
    assert found.heart
    nearest_window = np.round(np.interp(track.times_s, (windows.start_s + windows.end_s) / 2, range(len(windows))))
    trusted = (found.heart.reason == "")[nearest_window.astype(int)]
    return Estimates(heart=found.heart, breath=found.breath, beats=_beats(radar, track.times_s, support, trusted))


def consensus_live(
    radar: RadarSignal, windows: Windows, *, min_quality: float = 0.5, range_m: float | None = None
) -> Estimates:
    """A window's rates are known at its end. A beat is known with the first window that ends 2 s after it."""
    found = Estimates(heart=Rates.blank(len(windows)), breath=Rates.blank(len(windows)))
    assert found.heart
    previous, settled_s, fresh = joined_up([]), -np.inf, [(np.empty(0), np.empty(0), np.empty(0, dtype=bool))]
    for index, (start_s, end_s) in enumerate(zip(windows.start_s, windows.end_s, strict=True)):
        block = analyse_block(radar, start_s - LIVE_HISTORY_S, end_s, range_m=range_m)
        track = stitch([block] if block else [])
        support = beat_support(track)
        _fill_in(found, index, radar, windows, block, track, support, min_quality)
        previous = in_step_with(previous, track)
        new = (previous.times_s > settled_s + 0.25) & (previous.times_s <= end_s - LIVE_BEAT_DELAY_S)
        settled_s = previous.times_s[new].max(initial=settled_s)
        fresh.append((previous.times_s[new], support[new], np.full(new.sum(), found.heart.reason[index] == "")))
    beats = _beats(radar, *map(np.concatenate, zip(*fresh, strict=True)))
    return Estimates(heart=found.heart, breath=found.breath, beats=beats)


def _fill_in(
    found: Estimates,
    index: int,
    radar: RadarSignal,
    windows: Windows,
    block: Block | None,
    track: BeatTrack,
    support: Array,
    min_quality: float,
) -> None:
    assert found.heart
    assert found.breath
    span_s = float(windows.start_s[index]), float(windows.end_s[index])
    frames = radar.samples[round(span_s[0] * radar.rate_hz) : round(span_s[1] * radar.rate_hz)]
    reason = obstacle(frames, radar.rate_hz)
    if reason or block is None or min(span_s[1], block.end_s) - max(span_s[0], block.start_s) < 1:
        found.heart.reason[index] = found.breath.reason[index] = reason or NO_HEARTBEAT
        return
    for rates, judged in zip((found.heart, found.breath), judge_window(block, track, support, span_s), strict=True):
        rates.bpm[index], rates.quality[index] = judged.bpm, judged.quality
        rates.reason[index] = judged.reason if judged.quality < min_quality else ""
    if is_collecting():
        _trace_window(block, span_s)


def _beats(radar: RadarSignal, times_s: Array, support: Array, trusted: Array) -> Beats:
    """Those in windows that are reported, less any that the decoder carried through a gap or a dead stretch."""
    quality = beat_quality(support)
    frames = np.round(times_s * radar.rate_hz).astype(int)
    recorded = (frames >= 0) & (frames < len(radar.samples))
    piece = round(_BLOCK_S * radar.rate_hz)
    for start in range(0, len(radar.samples), piece):  # In pieces, since a night does not fit in memory twice.
        here = recorded & (frames // piece == start // piece)
        recorded[here] = np.isfinite(radar.samples[start : start + piece][frames[here] - start, 0, 0])
    kept = trusted & recorded & (quality >= _LEAST_BEAT_QUALITY)
    return Beats(times_s[kept], quality[kept])


def _trace_window(block: Block, span_s: tuple[float, float]) -> None:
    def within(values: Array, rate_hz: float) -> Array:
        first, stop = (max(0, round((edge_s - block.start_s) * rate_hz)) for edge_s in span_s)
        return values[first:stop]

    late_s = max(0.0, block.start_s - span_s[0])
    heart_view = within(block.heart_view, VIEW_RATE_HZ)
    trace_range_bins(*block.range_bins)
    trace("breathing", np.cumsum(within(block.breathing_velocity, BREATH_RATE_HZ)), BREATH_RATE_HZ, late_s)
    trace("heartbeat, lowest view", heart_view, VIEW_RATE_HZ, late_s)
    trace_spectrum("heart", *periodogram(heart_view.astype(float), VIEW_RATE_HZ))


CONSENSUS = Variant(
    name="consensus",
    description="Learns the subject's own beat in every bin and band, decodes beat by beat, and withholds when unsure",
    function=consensus,
    needs=RADAR_KINDS,
    causal=False,
    min_rate_hz=10.0,
    finds_beats=True,
)
CONSENSUS_LIVE = Variant(
    name="consensus-live",
    description="The causal form of consensus: each window from itself and the 10 s before it",
    function=consensus_live,
    needs=RADAR_KINDS,
    causal=True,
    min_rate_hz=10.0,
    finds_beats=True,
)
