"""Running means and other summaries along the last axis, where this package keeps time.

The general NumPy and SciPy functions spend longer on their checks than on arrays as short as these.
"""

import numpy as np
import scipy

from ...study.signals import Array


def triangular_mean(values: Array, half_width: float) -> Array:
    size = max(1, round(half_width))
    return np.asarray(scipy.ndimage.uniform_filter1d(scipy.ndimage.uniform_filter1d(values, size), size))


def quantile(values: Array, share: float) -> Array:
    rank = round(share * (values.shape[-1] - 1))
    return np.partition(values, rank, axis=-1)[..., rank]


def local_rms(values: Array, half_width: float, *, floor: float = 0.02) -> Array:
    """`floor`, a share of the typical power, is added, so that dead stretches can be divided by."""
    power = np.maximum(triangular_mean(values * values, half_width), 0)
    typical = quantile(power[..., ::8], 0.5)[..., None] + 1e-6 * power.mean(axis=-1, keepdims=True)
    return np.asarray(np.sqrt(power + floor * typical + np.finfo(power.dtype).tiny))


def levelled(values: Array, half_width: float, *, floor: float = 0.02) -> Array:
    """Each row over its local RMS, so that a jolt counts no more than a calm second."""
    return np.asarray(values / local_rms(values, half_width, floor=floor))
