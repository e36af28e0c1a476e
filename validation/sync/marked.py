"""A reference's offset and drift, from events that both devices recorded, such as taps or coughs."""

from collections.abc import Sequence

import numpy as np

from ...study import InputError

_SHORTEST_SPAN_FOR_DRIFT_S = 60.0
_LARGEST_DRIFT = 0.01
_LARGEST_STRAY_S = 0.5


def clock_from_events(pairs_s: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """The offset in seconds and the drift in ppm, from pairs of the reference's time and the radar's.

    Events less than a minute apart give only an offset, since the error of marking them would swamp a drift.
    """
    if not len(pairs_s) or not np.isfinite(pairs_s).all():
        raise InputError("Give at least one event, as its time in the reference and its time in the radar.")
    reference_s, radar_s = np.array(pairs_s, dtype=float).T
    lags_s = radar_s - reference_s
    drift, offset_s = 0.0, float(lags_s.mean())
    if np.ptp(reference_s) >= _SHORTEST_SPAN_FOR_DRIFT_S:
        drift, offset_s = map(float, np.polyfit(reference_s, lags_s, 1))
    if abs(drift) > _LARGEST_DRIFT or np.abs(lags_s - offset_s - drift * reference_s).max() > _LARGEST_STRAY_S:
        raise InputError(
            f"The events disagree: the radar is ahead by {', '.join(f'{lag_s:.2f}' for lag_s in lags_s)} s at them, "
            "which no steady clock explains. Check that each pair is the same event."
        )
    return round(offset_s, 6), round(drift * 1e6, 3)
