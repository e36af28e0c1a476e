"""The stretches of a waveform that hold no signal, and those that give no usable events."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...study import Waveform
from ...study.signals import Array, Reference, roles_for, true_runs


class _Limits(NamedTuple):
    """The longest gap that is bridged, and the shortest runs that count as flat and as clipped."""

    bridged_s: float
    flat_s: float
    clipped_s: float


# A clipped tip of an R wave or of a breath still marks its time.
_LIMITS = {"ecg": _Limits(0.02, 2.0, 0.2), "ppg": _Limits(0.05, 2.0, 0.6), "belt": _Limits(0.5, 10.0, 5.0)}
_LIMITS |= {"flow": _LIMITS["belt"], "co2": _Limits(0.5, 12.0, 12.0)}
_LONGEST_REST_S = 70.0  # With no change at all for longer, a sensor that is off is likelier than an apnoea.
_NO_GAS = 0.1  # Of a capnogram's range. A monitor shows an apnoea as exactly zero.
_JUMP, _GENTLE = 2.0, 0.4  # Of the large steps from sample to sample.
_NO_NOISE = 0.002  # Of the range.
_NOISE_GAIN = 5.6  # White noise's median fourth difference, in standard deviations.
_SHORTEST_LISTED_S = dict.fromkeys(("ecg", "ppg", "beats"), 3.0) | dict.fromkeys(roles_for("breath"), 20.0)


def dead_samples(waveform: Waveform, role: str) -> dict[str, Array]:
    """Masks of the samples that are `missing`, `clipped` or `flat`. No sample is in two."""
    values, limits = waveform.samples, _LIMITS[role]
    present = np.isfinite(values)
    missing = lasting(~present, max(1, limits.bridged_s * waveform.rate_hz) + 1)
    if not present.any():
        return {"missing": ~present}
    lowest, middle, highest = np.percentile(values[present], [0, 50, 100])
    railed = np.isin(values, [rail for rail in (lowest, highest) if rail != middle])
    clipped = lasting(railed, limits.clipped_s * waveform.rate_hz)
    still = lasting(values[1:] == values[:-1], limits.flat_s * waveform.rate_hz)
    dead = np.append(still, False) | np.append(False, still) | clipped
    if role in roles_for("breath") and dead.any():
        rests = values < lowest + _NO_GAS * (highest - lowest) if role == "co2" else _rests(values, dead, clipped)
        rests &= ~lasting(rests, _LONGEST_REST_S * waveform.rate_hz)
        dead = lasting(dead & ~rests, limits.clipped_s * waveform.rate_hz)
    return {"missing": missing, "clipped": dead & clipped, "flat": dead & ~clipped}


def _rests(values: Array, constant: Array, clipped: Array) -> Array:
    """The constant runs that may be apnoeas: the signal has no noise to show in them, and comes and goes with no jump.

    Its highest or lowest value must be reached gently, or else the sensor is out of range.
    """
    live, rests = values[np.isfinite(values) & ~constant], np.zeros(len(values), dtype=bool)
    if len(levels := np.unique(live)) <= 4:
        return rests
    resolution, large_step = np.diff(levels).min(), np.percentile(np.abs(np.diff(live)), 90)
    if np.median(np.abs(np.diff(live, 4))) / _NOISE_GAIN > max(resolution, _NO_NOISE * np.ptp(levels)):
        return rests
    for start, stop in true_runs(constant):
        if start > 0 and stop < len(values):
            step = np.abs(values[[start - 1, stop]] - values[start]).max()
            rests[start:stop] = step < _JUMP * resolution + large_step * (_GENTLE if clipped[start] else _JUMP)
    return rests


def unusable_stretches(signal: Reference, role: str, events: pd.DataFrame) -> pd.DataFrame:
    """The `start_s`, `end_s` and `reason` of each stretch that `events` leave without usable intervals."""
    dead: list[tuple[float, float, str]] = []
    if isinstance(signal, Waveform):
        for reason, mask in dead_samples(signal, role).items():
            edges_s = signal.start_s + np.reshape(true_runs(mask), (-1, 2)) / signal.rate_hz
            dead += [(start_s, end_s, reason) for start_s, end_s in edges_s]
    times_s, ends = events["time_s"].to_numpy(), np.flatnonzero(events["interval_usable"])
    accounted = sorted([*zip(times_s[ends - 1], times_s[ends], strict=True), *(span[:2] for span in dead)])
    found, reached_s = list(dead), signal.span_s[0]
    for start_s, end_s in [*accounted, (signal.span_s[1], np.inf)]:
        if start_s > reached_s:
            inside = events["reason"].iloc[np.searchsorted(times_s, reached_s) : np.searchsorted(times_s, start_s)]
            reasons = inside[inside != ""]
            if events["ambiguous"].iloc[np.searchsorted(times_s, reached_s, "right") :][: len(inside)].any():
                found.append((reached_s, start_s, "pause, or lost or false beat"))
            elif len(reasons) or start_s - reached_s >= _SHORTEST_LISTED_S.get(role, np.inf):
                none = "no breaths found" if role in roles_for("breath") else "no beats found"
                found.append((reached_s, start_s, reasons.mode().iloc[0] if len(reasons) else none))
        reached_s = max(reached_s, end_s)
    return pd.DataFrame(sorted(found), columns=["start_s", "end_s", "reason"])


def lasting(mask: Array, least_samples: float) -> Array:
    """The mask without its shorter runs."""
    edges = np.flatnonzero(np.diff(mask.astype(np.int8), prepend=np.int8(0), append=np.int8(0))).reshape(-1, 2)
    kept = np.zeros(len(mask), dtype=bool)
    for start, stop in edges[edges[:, 1] - edges[:, 0] >= least_samples]:
        kept[start:stop] = True
    return kept
