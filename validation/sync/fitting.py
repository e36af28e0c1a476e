"""A reference's offset and drift, fitted from the beats or breaths that the radar saw too."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...study import InputError, RadarSignal
from ...study.signals import Array, RateSeries, Reference, roles_for
from ..reference import reference_events
from ..reference.chest import implied_chest
from .evidence import beat_evidence, breath_evidence, thrust_after_s
from .motion import chest_velocity
from .search import BLOCK_S, FEWEST_BLOCKS, Evidence, Line, best_line, local_lags

LEAST_CONFIDENCE = 0.95
# From the reference's event to the chest's fastest movement: the pre-ejection period, less a pulse's way to the finger.
USUAL_DELAY_S = {"ecg": 0.10, "beats": 0.10, "ppg": -0.15} | dict.fromkeys(("belt", "co2", "flow", "breaths"), 0.0)
_SEARCHED_S = 600.0
_MOST_SEARCHES = 4
_LARGEST_DRIFT_ERROR = 500e-6
_LEAST_RATE_HZ = 4.0
_LEAST_OUTLIER_S = 0.02


@dataclass(frozen=True, eq=False, kw_only=True)
class ClockFit:
    """The radar's time is `t + offset_s + drift_ppm * 1e-6 * t` at the reference's time `t`.

    `refusal` says why there is no fit, and is empty if there is one; the offset and drift are then NaN.
    `uncertainty_s` is two standard errors at the worse end, and leaves out the error of the assumed delay.
    `lags` has a row a block: `time_s`, its own `lag_s`, the line's `fitted_s`, its `match` and whether it was `used`.
    """

    offset_s: float = np.nan
    drift_ppm: float = np.nan
    confidence: float = 0.0
    uncertainty_s: float = np.nan
    drift_fitted: bool = False
    delay_s: float = np.nan
    refusal: str = ""
    lags: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["time_s", "lag_s", "fitted_s", "match", "used"])
    )


def fit_clock(
    radar: RadarSignal,
    reference: Reference,
    role: str,
    *,
    max_offset_s: float = 40.0,
    max_drift_ppm: float = 1500.0,
    delay_s: float | None = None,
    range_m: float | None = None,
    events: pd.DataFrame | None = None,
) -> ClockFit:
    """Fit the clock of a waveform, or of a list of `beats` or `breaths`, to the radar's, or refuse.

    `delay_s` is how long after each beat the chest moves fastest, which no fit can tell from an offset.
    `range_m` says where the subject is, if something else moves more. `events` saves finding them again.
    """
    if not (0 < max_offset_s <= 900 and 0 <= max_drift_ppm <= 20_000 and abs(delay_s or 0) < 5):
        raise InputError("Search up to 900 s of offset and 20,000 ppm of drift, with a delay below 5 s.")
    if isinstance(reference, RateSeries):
        return ClockFit(refusal="a series of rates has no beats or breaths to fit")
    if radar.rate_hz < _LEAST_RATE_HZ or radar.duration_s < FEWEST_BLOCKS * BLOCK_S:
        return ClockFit(refusal=f"the radar must last {FEWEST_BLOCKS * BLOCK_S:g} s at {_LEAST_RATE_HZ:g} Hz or more")
    events = reference_events(reference, role) if events is None else events
    velocity = chest_velocity(radar, range_m)
    is_breathing = role in roles_for("breath")
    if is_breathing:
        evidence = breath_evidence(velocity, radar.rate_hz, implied_chest(reference, role, events), events)
    else:
        evidence = beat_evidence(velocity, radar.rate_hz, events)
    what = "breaths" if is_breathing else "beats"
    max_drift = max_drift_ppm * 1e-6
    margin_s = max_offset_s + max_drift * radar.duration_s
    blocks = np.flatnonzero((evidence.centres_s > -margin_s) & (evidence.centres_s < radar.duration_s + margin_s))
    if len(blocks) < FEWEST_BLOCKS:
        return ClockFit(refusal=f"the reference has less than {FEWEST_BLOCKS * BLOCK_S:g} s of usable {what}")
    line, confidence, searched = _searched(evidence, blocks, max_offset_s, max_drift)
    if confidence < LEAST_CONFIDENCE:
        refusal = (
            f"no offset within {max_offset_s:g} s matches the {what} clearly better than the others "
            f"(confidence {confidence:.2f}, and {LEAST_CONFIDENCE} is needed)"
        )
        return ClockFit(confidence=confidence, refusal=refusal)
    refined = _refined(evidence, blocks, searched, line, max_drift)
    if refined is None:
        return ClockFit(confidence=confidence, refusal=f"the {what} do not follow one offset and drift throughout")
    line, uncertainty_s, lags = refined
    delay_s = USUAL_DELAY_S[role] if delay_s is None or is_breathing else delay_s
    shift_s = -delay_s
    if not is_breathing:
        shift_s += thrust_after_s(velocity, radar.rate_hz, events, line, evidence)
    lags[["lag_s", "fitted_s"]] += shift_s
    return ClockFit(
        offset_s=round(line.offset_s + shift_s, 4),
        drift_ppm=round(line.drift * 1e6, 2),
        confidence=confidence,
        uncertainty_s=uncertainty_s,
        drift_fitted=line.drift != 0,
        delay_s=delay_s,
        lags=lags,
    )


def _searched(evidence: Evidence, blocks: Array, max_offset_s: float, max_drift: float) -> tuple[Line, float, Array]:
    """A long recording is searched in a few stretches, until one is clear; each try costs some confidence."""
    stretches = np.array_split(blocks, max(1, round(len(blocks) * BLOCK_S / _SEARCHED_S)))
    tried = np.unique(np.linspace(0, len(stretches) - 1, _MOST_SEARCHES).round().astype(int))
    best = Line(0, 0), 0.0, blocks
    for stretch in (stretches[at] for at in tried):
        max_lag_s = max_offset_s + max_drift * abs(float(evidence.centres_s[stretch].mean()))
        if found := best_line(evidence, stretch, max_lag_s, max_drift):
            confidence = 1 - len(tried) * (1 - found[1])
            best = (found[0], confidence, stretch) if confidence > best[1] else best
        if best[1] >= LEAST_CONFIDENCE:
            break
    return best


def _refined(
    evidence: Evidence, blocks: Array, searched: Array, line: Line, max_drift: float
) -> tuple[Line, float, pd.DataFrame] | None:
    """Fit the line to each block's own lag, over a span that doubles until it is the whole recording."""
    centres_s = evidence.centres_s[blocks]
    middle_s, half_s = evidence.centres_s[searched].mean(), np.ptp(evidence.centres_s[searched]) / 2 + BLOCK_S
    passes_left = 3
    while passes_left:
        near = np.abs(centres_s - middle_s) <= half_s
        times_s, (lags_s, match) = centres_s[near], local_lags(evidence, blocks[near], line)
        used = np.isfinite(lags_s)
        for _ in range(3):
            stray_s = np.abs(lags_s - line.lag_s(times_s))
            if used.any():
                used = stray_s <= max(4 * np.median(stray_s[used]), _LEAST_OUTLIER_S)
            if used.sum() < FEWEST_BLOCKS - 2:
                return None
            line, uncertainty_s = _line_through(times_s[used], lags_s[used], match[used] ** 2, max_drift)
        half_s, passes_left = 2 * half_s, passes_left - near.all()
    covered = np.array([np.isfinite(evidence.respond(block, line, 0, 1)).all() for block in blocks])
    # Blocks that match at random spread over the whole reach, or match weakly, so only the others vouch for it.
    vouching = np.abs(lags_s - line.lag_s(times_s)) < 0.05 * evidence.period_s
    vouching &= match > 0.5 * np.percentile(match[used], 75)
    if any(part.mean() < 0.4 for part in np.array_split(vouching[covered], int(np.clip(covered.sum() // 10, 1, 4)))):
        return None
    columns = {"time_s": times_s, "lag_s": lags_s, "fitted_s": line.lag_s(times_s), "match": match, "used": used}
    return line, uncertainty_s, pd.DataFrame(columns)[covered].reset_index(drop=True)


def _line_through(times_s: Array, lags_s: Array, weights: Array, max_drift: float) -> tuple[Line, float]:
    """The drift is held at 0 where the recording is too short to show it."""
    weights = weights / weights.mean()
    middle_s, mean_s = np.average(times_s, weights=weights), np.average(lags_s, weights=weights)
    spread = weights @ (times_s - middle_s) ** 2
    drift = float(weights @ ((times_s - middle_s) * (lags_s - mean_s)) / spread)
    variance = weights @ (lags_s - mean_s - drift * (times_s - middle_s)) ** 2 / (len(times_s) - 2)
    error_s = np.sqrt(variance * (1 / len(times_s) + np.abs(times_s - middle_s).max() ** 2 / spread))
    if not max_drift or np.sqrt(variance / spread) > _LARGEST_DRIFT_ERROR:
        drift = 0.0
    return Line(float(mean_s - drift * middle_s), drift), float(2 * error_s)
