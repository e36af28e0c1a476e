"""The range transform of an FMCW radar's chirps."""

import numpy as np
import scipy

from ...study.signals import Array

LIGHT_M_S = 299_792_458.0


def range_bins(chirps: Array) -> Array:
    """The last axis, of a chirp's samples, as range bins. Real samples give half as many: the rest mirror them."""
    samples = chirps.shape[-1]
    window = np.hanning(samples + 2)[1:-1].astype(np.float32)
    if np.iscomplexobj(chirps):
        return np.asarray(scipy.fft.fft(chirps * (window / window.sum())), dtype=np.complex64)
    centred = chirps - chirps.mean(axis=-1, keepdims=True)  # An unsigned converter rests at half its scale.
    return np.asarray(scipy.fft.rfft(centred * (2 * window / window.sum()))[..., : samples // 2], dtype=np.complex64)


def bin_size_m(swept_hz: float) -> float:
    """`swept_hz` is how far the frequency moves while a chirp is sampled."""
    return LIGHT_M_S / (2 * swept_hz)


def swept_hz(slope_mhz_us: float, adc_rate_hz: float, samples: int) -> float:
    return 1e12 * slope_mhz_us * samples / adc_rate_hz


def bins_up_to(end_m: float, start_m: float, step_m: float) -> int:
    return max(0, int(np.floor((end_m - start_m) / step_m + 1e-9)) + 1)
