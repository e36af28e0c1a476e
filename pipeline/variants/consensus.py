"""`consensus` and `consensus-live`: learn what this person's heartbeat looks like, and count its repeats.

docs/consensus.md explains the method. No setting depends on the radar or on the data set.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...study import RadarSignal, Windows
from ...study.signals import RADAR_KINDS, Array, true_runs
from ..consensus.beats import Candidates, beats_of, candidates_of
from ..consensus.blocks import Block, Stretch, analyse_block, look_at, read_stretch
from ..consensus.breathing import BREATH_RATE_HZ
from ..consensus.judgement import (
    NO_HEARTBEAT,
    PAUSE,
    Judged,
    Opinions,
    beat_support,
    judge_window,
    opinions_of,
    rhythm_of,
)
from ..consensus.round_clock import on_round_clock
from ..consensus.stitching import NEXT_BEAT_S, SAME_TIME_S, BeatTrack, in_step_with, joined_up, stitch
from ..consensus.views import VIEW_RATE_HZ
from ..stages.segments import FLAT, obstacle
from ..stages.spectra import periodogram
from ..tracing import is_collecting, trace, trace_range_bins, trace_spectrum
from ..variant import Beats, Estimates, Rates, Variant

_BLOCK_S, _HOP_S = 100.0, 80.0  # Long enough to learn a faint beat, and short enough for it to keep its shape.
_CONTEXT_S = 300.0  # Blocks further from every window are not analysed.
LIVE_HISTORY_S = 10.0
"""How far before a window's start `consensus-live` looks."""
LIVE_BEAT_DELAY_S = 2.0
_SEARCH_EVERY_S, _SEARCH_IN_DOUBT_EVERY_S = 90.0, 15.0  # In between, the live form follows the beat that it knows.
_NEW_RATE = 0.08  # A relative change that calls for a search at once.
_LONGEST_FREEZE_S = 2.0  # The rhythm carries the count across a shorter one.
_LONGEST_FREEZE_IN_A_PAUSE_S = 0.5  # A longer one may have hidden a beat, and so have made the pause.
_STRAIGHT = 0.02  # Of the usual second difference, which leaves room for rounding.

_Span = tuple[float, float]


class _Verdict(NamedTuple):
    """For one window. A rate that is reported has no reason."""

    heart: Judged
    breath: Judged
    rhythm: str


def consensus(
    radar: RadarSignal, windows: Windows, *, min_quality: float = 0.5, range_m: float | None = None
) -> Estimates:
    """`range_m` is roughly where the subject is, for scenes in which someone else could be taken for them."""
    blocks = blocks_for(radar, windows, range_m=range_m)
    track = stitch(blocks)
    support = beat_support(track)
    verdicts = [
        _verdict(radar, span_s, block, track, support, opinions, min_quality)
        for span_s, (block, opinions) in zip(_spans(windows), blocks_and_opinions(blocks, windows), strict=True)
    ]
    nearest_window = np.round(np.interp(track.times_s, (windows.start_s + windows.end_s) / 2, range(len(windows))))
    trusted = np.array([not verdict.heart.reason for verdict in verdicts])[nearest_window.astype(int)]
    return _estimates(verdicts, beats_of(radar, candidates_of(track, support, trusted)))


def blocks_for(radar: RadarSignal, windows: Windows, *, range_m: float | None = None) -> list[Block]:
    spare_s = max(0.0, radar.duration_s - _BLOCK_S)
    starts_s = np.linspace(0, spare_s, int(np.ceil(spare_s / _HOP_S)) + 1)
    wanted = (starts_s > windows.start_s.min() - _CONTEXT_S) & (starts_s < windows.end_s.max() + _CONTEXT_S)
    analysed = (analyse_block(radar, start_s, start_s + _BLOCK_S, range_m=range_m) for start_s in starts_s[wanted])
    return list(filter(None, analysed))


def blocks_and_opinions(blocks: list[Block], windows: Windows) -> list[tuple[Block | None, Opinions | None]]:
    """For each window, the block that holds most of it, and what the networks make of it there."""
    found: list[tuple[Block | None, Opinions | None]] = [(None, None)] * len(windows)
    if blocks:
        middles_s, spans_s = np.array([(block.start_s + block.end_s) / 2 for block in blocks]), _spans(windows)
        nearest = np.array([np.abs(middles_s - sum(span_s) / 2).argmin() for span_s in spans_s])
        for number in np.unique(nearest):
            block, own = blocks[number], np.flatnonzero(nearest == number)
            for at, opinions in zip(own, opinions_of(block, [spans_s[at] for at in own]), strict=True):
                found[at] = block, opinions
    return found


def consensus_live(
    radar: RadarSignal, windows: Windows, *, min_quality: float = 0.5, range_m: float | None = None
) -> Estimates:
    """A window's rates are known at its end. A beat is known with the first window that ends 2 s after it."""
    return _Follower(min_quality, range_m)(radar, windows)


@dataclass
class _Follower:
    """Carries the subject's cells and beats from one window to the next, and searches afresh only now and then."""

    min_quality: float
    range_m: float | None
    stretch: Stretch | None = None
    track: BeatTrack = field(default_factory=lambda: joined_up([]))
    support: Array = field(default_factory=lambda: np.empty(0))
    searched_s: float = -np.inf
    searched_bpm: float = np.nan
    lead: float = 0.0
    latest_beat: Candidates | None = None

    def __call__(self, radar: RadarSignal, windows: Windows) -> Estimates:
        return on_round_clock(self._follow, radar, windows)

    def _follow(self, radar: RadarSignal, windows: Windows) -> Estimates:
        verdicts, parts = [], [self.latest_beat] if self.latest_beat else []
        settled_s = self._settled_s()
        for span_s in _spans(windows):
            verdicts.append(self._advance(radar, span_s))
            parts.append(self._new_beats(span_s[1], trusted=not verdicts[-1].heart.reason))
        beats = beats_of(radar, Candidates(*map(np.concatenate, zip(*parts, strict=True)))) if parts else None
        if beats:
            beats = Beats(beats.times_s[beats.times_s > settled_s], beats.quality[beats.times_s > settled_s])
        return _estimates(verdicts, beats)

    def _advance(self, radar: RadarSignal, span_s: _Span) -> _Verdict:
        since_search_s = span_s[1] - self.searched_s
        if self.stretch and len(self.track.times_s) and since_search_s < _SEARCH_EVERY_S:
            verdict = self._analyse(radar, span_s, search=False)
            has_changed = not verdict.heart.reason and abs(verdict.heart.bpm / self.searched_bpm - 1) > _NEW_RATE
            is_in_doubt = verdict.heart.reason and since_search_s >= _SEARCH_IN_DOUBT_EVERY_S
            if not (has_changed or is_in_doubt):
                return verdict
        verdict = self._analyse(radar, span_s, search=True)
        self.searched_s, self.searched_bpm = span_s[1], verdict.heart.bpm
        return verdict

    def _analyse(self, radar: RadarSignal, span_s: _Span, *, search: bool) -> _Verdict:
        earlier = None if search else self.stretch
        self.stretch = look_at(radar, span_s[0] - LIVE_HISTORY_S, span_s[1], range_m=self.range_m, earlier=earlier)
        block = self.stretch and read_stretch(self.stretch, known_s=self.track.times_s, search=search)
        track = stitch([block] if block else [])
        if search:
            self.lead = float(track.lead.max(initial=0))
        track = track._replace(lead=np.minimum(track.lead, self.lead))  # Rivals stand until a search dismisses them.
        self.track, self.support = in_step_with(self.track, track), beat_support(track)
        return _verdict(radar, span_s, block, track, self.support, None, self.min_quality)

    def _new_beats(self, end_s: float, *, trusted: bool) -> Candidates:
        times_s = self.track.times_s
        found = candidates_of(self.track, self.support, np.full(len(times_s), trusted))
        is_new = (times_s > self._settled_s() + NEXT_BEAT_S) & (times_s <= end_s - LIVE_BEAT_DELAY_S)
        new = Candidates(*(column[is_new] for column in found))
        if is_new.any():
            new.joined[0] &= bool((np.abs(times_s - self._settled_s()) < SAME_TIME_S).any())
            self.latest_beat = Candidates(*(column[-1:] for column in new))
        return new

    def _settled_s(self) -> float:
        return float(self.latest_beat.times_s[0]) if self.latest_beat else -np.inf


def _spans(windows: Windows) -> list[_Span]:
    return list(zip(windows.start_s.tolist(), windows.end_s.tolist(), strict=True))


def _verdict(
    radar: RadarSignal,
    span_s: _Span,
    block: Block | None,
    track: BeatTrack,
    support: Array,
    opinions: Opinions | None,
    min_quality: float,
) -> _Verdict:
    frames = radar.samples[round(span_s[0] * radar.rate_hz) : round(span_s[1] * radar.rate_hz)]
    rhythm = rhythm_of(track, span_s)
    longest_s = _LONGEST_FREEZE_IN_A_PAUSE_S if rhythm == PAUSE else _LONGEST_FREEZE_S
    reason = obstacle(frames, radar.rate_hz) or (FLAT if _freezes(frames, longest_s * radar.rate_hz) else "")
    if reason or block is None or min(span_s[1], block.end_s) - max(span_s[0], block.start_s) < 1:
        nothing = Judged(np.nan, np.nan, reason or NO_HEARTBEAT)
        return _Verdict(nothing, nothing, "")
    heart, breath = (
        judged._replace(reason="") if judged.quality >= min_quality else judged
        for judged in judge_window(block, track, support, span_s, opinions)
    )
    if is_collecting():
        _trace_window(block, span_s)
    return _Verdict(heart, breath, "" if heart.reason else rhythm)


def _freezes(frames: Array, longest: float) -> bool:
    """Whether the device has repeated one frame, or drawn a straight line across frames that it lost."""
    bends = np.abs(np.diff(frames.sum(axis=(1, 2)), 2))
    is_straight = bends <= _STRAIGHT * np.nanmedian(bends)
    return bool(is_straight.sum() > longest) and any(stop - start > longest for start, stop in true_runs(is_straight))


def _estimates(verdicts: list[_Verdict], beats: Beats | None) -> Estimates:
    def rates(judged: list[Judged]) -> Rates:
        bpm, quality = np.array([one.bpm for one in judged]), np.array([one.quality for one in judged])
        return Rates(bpm, quality, np.array([one.reason for one in judged], object))

    return Estimates(
        heart=rates([verdict.heart for verdict in verdicts]),
        breath=rates([verdict.breath for verdict in verdicts]),
        beats=beats,
        rhythm=np.array([verdict.rhythm for verdict in verdicts], object),
    )


def _trace_window(block: Block, span_s: tuple[float, float]) -> None:
    def within(values: Array, rate_hz: float) -> Array:
        first, stop = (max(0, round((edge_s - block.start_s) * rate_hz)) for edge_s in span_s)
        return values[first:stop]

    late_s = max(0.0, block.start_s - span_s[0])
    heart_view = within(block.heart_view, VIEW_RATE_HZ)
    trace_range_bins(*block.range_bins)
    trace("breathing", np.cumsum(within(block.breathing_velocity, BREATH_RATE_HZ)), BREATH_RATE_HZ, late_s)
    trace("heartbeat", heart_view, VIEW_RATE_HZ, late_s)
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
CONSENSUS_LIVE = replace(
    CONSENSUS,
    name="consensus-live",
    description="The causal form of consensus: carries what it has learned from each window to the next",
    function=consensus_live,
    start_following=_Follower,
    causal=True,
)
