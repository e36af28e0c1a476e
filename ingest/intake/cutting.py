"""A stretch of signals that were read whole."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...study import RadarSignal, Source, Waveform
from ...study.signals import Annotations, EventTimes, RateSeries, Reference, Signal

REFERENCE_MARGIN_S = 30.0
"""Kept on either side of a take, so that its reference still covers it after a correction of the clock."""
_FARTHEST_NEIGHBOUR_S = 300.0


def cut_signals(
    signals: Mapping[str, Signal], sources: Mapping[str, Source], start_s: float, duration_s: float
) -> tuple[dict[str, Signal], dict[str, Source]]:
    """By role, timed from `start_s`. A signal that has nothing in that stretch is left out."""
    parts, described = dict[str, Signal](), dict[str, Source]()
    for role, source in sources.items():
        whole, began_s = signals[role], source.start_s - start_s
        if isinstance(whole, RadarSignal):
            first, stop = (max(0, round((time_s - began_s) * whole.rate_hz)) for time_s in (0.0, duration_s))
            if len(samples := whole.samples[first:stop]):
                part, first_s = replace(whole, samples=samples), round(began_s + first / whole.rate_hz, 6) + 0.0
                parts[role], span_s = part, (first_s, first_s + part.duration_s)
        elif isinstance(whole, Annotations):
            parts[role] = marked = _annotations_within(whole.shifted(-start_s), duration_s)
            span_s = max(0.0, marked.span_s[0]), max(0.0, marked.span_s[1])
        elif reference := _part_of(whole.shifted(-start_s), duration_s, source.options):
            parts[role], span_s = reference, reference.span_s
        if role in parts:
            facts = {"start_s": float(span_s[0]), "end_s": float(span_s[1]), "lost_s": lost_s(parts[role])}
            described[role] = source.model_copy(
                update=facts | {"trimmed_s": round(source.trimmed_s + span_s[0] - began_s, 6)}
            )
    return parts, described


def lost_s(signal: Signal) -> float:
    if isinstance(signal, RadarSignal):
        return float(signal.lost.sum() / signal.rate_hz)
    return float((~np.isfinite(signal.samples)).sum() / signal.rate_hz) if isinstance(signal, Waveform) else 0.0


def _annotations_within(annotations: Annotations, duration_s: float) -> Annotations:
    """With the earlier markers if the scoring goes on, since one may have set the posture or the stage."""
    start_s, end_s = annotations.start_s, annotations.end_s
    kept = ((start_s < duration_s) & (end_s > 0)) | ((start_s >= 0) & (end_s <= duration_s))
    earlier = (start_s == end_s) & (start_s < 0) & (end_s >= 0).any()
    start_s, end_s = np.where(earlier, start_s, np.clip([start_s, end_s], 0, duration_s))[:, kept | earlier]
    return Annotations(start_s=start_s, end_s=end_s, label=annotations.label[kept | earlier])


def _part_of(reference: Reference, duration_s: float, options: Mapping[str, Any]) -> Reference | None:
    start_s, end_s = -REFERENCE_MARGIN_S, duration_s + REFERENCE_MARGIN_S
    if isinstance(reference, RateSeries):
        return _rates_within(reference, duration_s, options)
    if reference.span_s[1] <= 0 or reference.span_s[0] >= duration_s:
        return None
    if isinstance(reference, EventTimes):
        within = (reference.times_s >= start_s) & (reference.times_s <= end_s)
        return reference.between(start_s, end_s) if within.sum() >= 2 else None
    first, stop = (max(0, round((time_s - reference.start_s) * reference.rate_hz)) for time_s in (start_s, end_s))
    return replace(reference, samples=reference.samples[first:stop]).shifted(first / reference.rate_hz)


def _rates_within(rates: RateSeries, duration_s: float, options: Mapping[str, Any]) -> RateSeries | None:
    """With the nearest reading on either side, unless that is so far off that it belongs to another take."""
    hold_s, averaging_s, delay_s = (options.get(key, 0.0) for key in ("hold_s", "averaging_s", "delay_s"))
    first_s, last_s = delay_s - hold_s, duration_s + delay_s + averaging_s  # The stamps that describe the take.
    if not ((rates.times_s >= first_s) & (rates.times_s <= last_s)).any():
        return None
    near = rates.between(first_s - REFERENCE_MARGIN_S, last_s + REFERENCE_MARGIN_S)
    kept = (near.times_s >= first_s - _FARTHEST_NEIGHBOUR_S) & (near.times_s <= last_s + _FARTHEST_NEIGHBOUR_S)
    return replace(near, times_s=near.times_s[kept], rates_bpm=near.rates_bpm[kept])
