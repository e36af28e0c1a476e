"""Arithmetic on evenly sampled curves, shared by the pipeline and the validation."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def vertex(before: Any, at: Any, after: Any, reach: float = 1.0) -> Any:
    """Where a parabola through three even points peaks, in steps from the middle one, and at most `reach` away."""
    tilt = before - after
    bend = np.minimum(before - 2 * at + after, -np.abs(tilt) / (2 * reach))
    return 0.5 * tilt / (bend - (bend == 0))  # A flat top stays where it is.


def detrended(values: NDArray[Any]) -> NDArray[Any]:
    """Less their least-squares line. SciPy's `detrend` spends longer on its checks than this on its sums."""
    ramp = np.arange(len(values)) - (len(values) - 1) / 2
    centred = values - values.sum() / len(values)
    return np.asarray(centred - ramp * ((ramp @ centred) / (ramp @ ramp or 1)))
