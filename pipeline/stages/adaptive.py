"""Adaptive noise cancellation: the other receivers are filtered to predict the first, whose noise they lack."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ...study.signals import Array
from .compiling import compiled
from .demodulation import circle_centre


class Tuning(NamedTuple):
    lms_taps: int
    lms_step: float
    rls_taps: int
    rls_forgetting: float


TUNING_RATE_HZ = 25.0
_TUNING_BY_SNR_DB = {
    -10: Tuning(23, 0.015, 1, 0.9980),
    -8: Tuning(23, 0.025, 3, 0.9995),
    -6: Tuning(19, 0.025, 4, 0.9999),
    -4: Tuning(15, 0.030, 3, 0.9999),
    -2: Tuning(18, 0.040, 3, 0.9999),
    0: Tuning(16, 0.055, 3, 0.9999),
    2: Tuning(12, 0.085, 3, 0.9991),
    4: Tuning(12, 0.125, 3, 0.9991),
    6: Tuning(10, 0.140, 2, 0.9991),
    8: Tuning(8, 0.287, 2, 0.9995),
    10: Tuning(4, 0.145, 2, 0.9995),
}
RLS_LOADING = 0.01


def tuning_for(snr_db: float) -> Tuning:
    """The published settings for the nearest signal-to-noise ratio."""
    return _TUNING_BY_SNR_DB[min(_TUNING_BY_SNR_DB, key=lambda row_db: abs(row_db - snr_db))]


def without_offsets(receivers: Array) -> Array:
    """Each receiver about its arc's centre, or its mean where it has no arc, with a mean power of 1 over all."""
    centres = [circle_centre(receiver) for receiver in receivers.T]
    centred = receivers - [mean if c is None else c for c, mean in zip(centres, receivers.mean(axis=0), strict=True)]
    return np.asarray(centred / np.sqrt(np.mean(np.abs(centred) ** 2)))


def measured_snr_db(receivers: Array) -> float:
    """Of the best receiver. The signal is narrow, so the median of the spectrum is noise."""
    power = np.abs(scipy.fft.fft(receivers * np.hanning(len(receivers))[:, None], axis=0)) ** 2
    noise = np.median(power, axis=0) / np.log(2) + 1e-30
    return float(10 * np.log10(max((power.mean(axis=0) / noise).max() - 1, 1e-3)))


def delay_lines(receivers: Array, taps: int) -> Array:
    """For each sample, the last `taps` samples of every receiver."""
    padded = np.vstack([np.zeros((taps - 1, receivers.shape[1])), receivers])
    return np.array(sliding_window_view(padded, taps, axis=0).reshape(len(receivers), -1), dtype=complex, order="C")


@compiled()
def least_mean_squares(inputs: Array, wanted: Array, steps: Array) -> Array:
    """The filter's output before each update. `steps` has the step size of each sample."""
    weights = np.zeros(inputs.shape[1], dtype=np.complex128)
    output = np.zeros(len(wanted), dtype=np.complex128)
    for now in range(len(wanted)):
        for tap in range(len(weights)):
            output[now] += weights[tap] * inputs[now, tap]
        correction = steps[now] * (wanted[now] - output[now])
        for tap in range(len(weights)):
            weights[tap] += correction * inputs[now, tap].conjugate()
    return output


@compiled()
def recursive_least_squares(inputs: Array, wanted: Array, forgetting: float) -> Array:
    """The filter's output before each update."""
    taps = inputs.shape[1]
    weights, gain = np.zeros(taps, dtype=np.complex128), np.zeros(taps, dtype=np.complex128)
    inverse = np.zeros((taps, taps), dtype=np.complex128)
    for tap in range(taps):
        inverse[tap, tap] = 1 / RLS_LOADING
    output = np.zeros(len(wanted), dtype=np.complex128)
    for now in range(len(wanted)):
        scale = forgetting
        for row in range(taps):
            gain[row] = 0
            for column in range(taps):
                gain[row] += inverse[row, column] * inputs[now, column].conjugate()
            scale += (gain[row] * inputs[now, row]).real
            output[now] += weights[row] * inputs[now, row]
        correction = (wanted[now] - output[now]) / scale
        for row in range(taps):
            weights[row] += gain[row] * correction
            for column in range(taps):
                inverse[row, column] = (
                    inverse[row, column] - gain[row] * gain[column].conjugate() / scale
                ) / forgetting
    return output


def cancel_noise(receivers: Array, method: str, tuning: Tuning) -> Array:
    """The first receiver as `lms`, `nlms` or `rls` predicts it from the others. All must be free of offsets."""
    wanted = np.array(receivers[:, 0], dtype=complex)
    if method == "rls":
        inputs = delay_lines(receivers[:, 1:], tuning.rls_taps)
        return np.asarray(recursive_least_squares(inputs, wanted, tuning.rls_forgetting))
    inputs = delay_lines(receivers[:, 1:], tuning.lms_taps)
    energy = (np.abs(inputs) ** 2).sum(axis=1)
    usual = energy.mean() + 1e-30
    divisors = energy + 1e-3 * usual if method == "nlms" else np.full(len(energy), usual)
    return np.asarray(least_mean_squares(inputs, wanted, tuning.lms_step / divisors))
