"""A list of stage names to a variant that runs them on each window."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.errors import choices_hint
from ...study import InputError, RadarKind, RadarSignal, Windows
from ...study.signals import RADAR_KINDS, Array
from ..stages.beats import POSSIBLE_INTERVAL_S
from ..stages.memo import Memo, memo_of
from ..stages.segments import FLAT, bridge_gaps, obstacle
from ..stages.tracking import MedianBuffer
from ..tracing import trace
from ..variant import Beats, Estimates, Rates, Variant
from .back import BACK_STAGES
from .flow import Flow, Form, WithheldError
from .front import FRONT_STAGES

STAGES = FRONT_STAGES | BACK_STAGES
TRACKER = "median-buffer"
_TRACKER_DEFAULTS = {"buffer_depth": 5, "buffer_tolerance": 0.1, "misses_to_reset": 5}
_FORMS: tuple[Form, ...] = ("frames", "receivers", "channel", "motion")
_USUAL_STAGE = {"frames": "range", "receivers": "one-receiver", "channel": "arc"}
_UNSURE_END_S = 0.5


def chain_variant(name: str, stages: Sequence[str], description: str = "") -> Variant:
    """The variant that runs the named stages in turn. Missing front stages are filled in as `fft` has them."""
    tracked = list(stages[-1:]) == [TRACKER]
    names = _completed(stages[:-1] if tracked else stages)
    steps = [STAGES[step] for step in names]
    finds: set[str] = set()
    for at, step in enumerate(steps):
        finds |= set(step.finds) - ({"breath"} if any(earlier.removes_breathing for earlier in steps[:at]) else set())
    if not finds:
        ends = [key for key, stage in STAGES.items() if "heart" in stage.finds]
        raise InputError(f"None of the stages finds a rate. End with one of: {', '.join(ends)}.")
    is_array = any(step.needs_array for step in steps)
    needs: tuple[RadarKind, ...] = ("rf", "baseband", "iq") if is_array else RADAR_KINDS
    defaults = {key: value for step in steps for key, value in step.defaults.items()}
    return Variant(
        name=name,
        description=description or ", ".join(stages),
        function=Chain(names, frozenset(finds), tracked),
        needs=("rf", "baseband") if any(step.needs_range for step in steps) else needs,
        causal=True,
        min_rate_hz=7.0,
        min_receivers=2 if is_array else 1,
        finds_beats="beats" in finds,
        settings=defaults | (_TRACKER_DEFAULTS if tracked else {}),
        source_key=" ".join([*names, *[TRACKER] * tracked]),
    )


def describe_stages() -> list[dict[str, Any]]:
    """Each stage's name, what it takes and gives, its description and its parameters."""
    rows: list[tuple[object, ...]] = [
        (name, stage.takes, ", ".join(stage.finds) or stage.gives, stage.function.__doc__, stage.defaults)
        for name, stage in STAGES.items()
    ]
    rows.append((TRACKER, "heart", "heart", "Withhold heart rates far from the recent median.", _TRACKER_DEFAULTS))
    return [dict(zip(("name", "takes", "gives", "description", "parameters"), row, strict=True)) for row in rows]


def _completed(stages: Sequence[str]) -> tuple[str, ...]:
    names: list[str] = []
    form = _FORMS[0]
    for name in stages:
        if name == TRACKER:
            raise InputError(f"The stage {TRACKER!r} follows the rate from window to window. Put it last.")
        if name not in STAGES:
            raise InputError(f"There is no stage {name!r}. {choices_hint(name, [*STAGES, TRACKER])}")
        if _FORMS.index(STAGES[name].takes) < _FORMS.index(form):
            raise InputError(
                f"The stage {name!r} takes {STAGES[name].takes}, and {names[-1]!r} before it gives {form}. "
                "Move it earlier, or leave one of them out."
            )
        names += [*(_USUAL_STAGE[f] for f in _FORMS[_FORMS.index(form) : _FORMS.index(STAGES[name].takes)]), name]
        form = STAGES[name].gives
    return tuple(names)


@dataclass(frozen=True)
class Chain:
    """Every window is worked on its own, so the result is causal and the memory bounded."""

    stages: tuple[str, ...]
    finds: frozenset[str]
    tracked: bool

    def __call__(self, radar: RadarSignal, windows: Windows, **parameters: Any) -> Estimates:
        heart, breath = Rates.blank(len(windows)), Rates.blank(len(windows))
        beats_s: list[float] = []
        memo = memo_of(radar)
        for index, span in enumerate(windows.slices(radar.rate_hz)):
            flow, reason = run_stages(radar, span, self.stages, parameters, memo)
            for rates, bpm in ((heart, flow and flow.heart_bpm), (breath, flow and flow.breath_bpm)):
                rates.bpm[index], rates.reason[index] = (np.nan, reason) if bpm is None else (bpm, "")
            if flow and flow.beats_s is not None:
                sure = flow.beats_s < flow.start_s + len(flow.values) / flow.rate_hz - _UNSURE_END_S
                _extend(beats_s, span.start / radar.rate_hz + flow.beats_s[sure])
        if self.tracked:
            _withhold_outliers(heart, parameters)
        return Estimates(
            heart=heart if "heart" in self.finds else None,
            breath=breath if "breath" in self.finds else None,
            beats=Beats(np.array(beats_s), np.full(len(beats_s), np.nan)) if "beats" in self.finds else None,
        )


def run_stages(
    radar: RadarSignal, span: slice, names: Sequence[str], parameters: Mapping[str, Any], memo: Memo
) -> tuple[Flow | None, str]:
    """The flow after the last stage that could run on these frames, and why any others could not."""
    arguments = [{key: parameters[key] for key in STAGES[name].defaults} for name in names]
    steps = [(name, repr(values)) for name, values in zip(names, arguments, strict=True)]
    keys = [(span.start, span.stop, *steps[: at + 1]) for at in range(len(names))]
    done = max((at + 1 for at, key in enumerate(keys) if key in memo.outputs), default=0)
    if done:
        flow = memo.outputs[keys[done - 1]]
    elif reason := obstacle(radar.samples[span], radar.rate_hz):
        return None, reason
    else:
        geometry = replace(radar, samples=radar.samples[:1].copy())
        flow = Flow(values=bridge_gaps(radar.samples[span]), rate_hz=radar.rate_hz, geometry=geometry)
    for at in range(done, len(names)):
        stage = STAGES[names[at]]
        if flow.is_flat:
            return flow, FLAT
        try:
            flow = stage.function(flow, **arguments[at])
        except WithheldError as reason:
            return flow, str(reason)
        if stage.shown_as:
            trace(stage.shown_as, flow.values, flow.rate_hz, flow.start_s)
        if "heart" not in stage.finds and flow.values.ndim < 3:
            memo.keep(keys[at], flow, flow.values.nbytes)
    return flow, ""


def _extend(beats_s: list[float], found_s: Array) -> None:
    """Windows overlap, so each adds only the beats after those that are known."""
    known_s = beats_s[-1] + 0.99 * POSSIBLE_INTERVAL_S[0] if beats_s else -np.inf
    beats_s.extend(found_s[found_s > known_s].tolist())


def _withhold_outliers(heart: Rates, parameters: Mapping[str, Any]) -> None:
    depth, tolerance, misses = (parameters[key] for key in _TRACKER_DEFAULTS)
    buffer = MedianBuffer(depth=depth, tolerance=tolerance, misses_to_reset=misses)
    for index, bpm in enumerate(heart.bpm):
        if not buffer.choose([bpm])[1] and bpm > 0:
            heart.reason[index] = "outlier"
