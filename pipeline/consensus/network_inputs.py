"""What the networks see of the chest's movement. Each input is levelled, so that neither unit nor size matters."""

import numpy as np
import scipy

from ...study.signals import Array
from .network import BREATH, HEART, STRIDE
from .smoothing import levelled, local_rms, triangular_mean
from .subject import Subject
from .views import accelerations, band_gain, whitened_spectra

_INPUT_HZ = STRIDE * HEART.trace_hz
_SLOWER = round(HEART.trace_hz / BREATH.trace_hz)
_MOST_CELLS = 3
_PADDING_S = 2.0
_BEAT_S, _FEW_BEATS_S, _BREATH_S, _FEW_BREATHS_S = 0.5, 3.0, 4.0, 15.0  # Over which the inputs are levelled.
_DRIFT_S = 10.0


def measures_of(subject: Subject) -> Array:
    """Each measure of the velocity of the liveliest cells."""
    cells = len(subject.velocities)
    rows = np.vstack([subject.velocities, *subject.for_heart])
    return np.asarray(rows[np.arange(len(rows)) % cells < _MOST_CELLS])


def network_inputs(velocities: Array, rate_hz: float) -> tuple[Array, Array]:
    """For the heart and for the breathing, measure x time x input."""
    length, padding = velocities.shape[1], round(_PADDING_S * rate_hz)
    size = scipy.fft.next_fast_len(length + 2 * padding, real=True)
    padded = np.pad(accelerations(velocities), ((0, 0), (padding, size - length - padding)), mode="reflect")
    plain, white = scipy.fft.rfft(padded), whitened_spectra(padded, rate_hz)
    frequency_hz = scipy.fft.rfftfreq(size, 1 / rate_hz).astype(np.float32)
    fine_size = scipy.fft.next_fast_len(round(2 * size * _INPUT_HZ / rate_hz), real=True)
    time_s = np.arange(round(length * _INPUT_HZ / rate_hz)) / _INPUT_HZ

    def sampled(rows: Array, first_s: float, row_hz: float) -> Array:
        places = (time_s - first_s) * row_hz
        return np.array([np.interp(places, np.arange(len(row)), row) for row in rows], np.float32)

    def in_time(fine: Array) -> Array:
        return sampled(fine, -padding / rate_hz, fine_size * rate_hz / size)

    pulse, recoil, motion = (
        in_time(scipy.fft.irfft(spectra * band_gain(frequency_hz, *band_hz), fine_size))
        for spectra, band_hz in ((white, (0.6, 4.0)), (white, (3.0, 10.0)), (plain, (0.6, 10.0)))
    )
    sounds = in_time(triangular_mean(np.abs(scipy.fft.ifft(white * band_gain(frequency_hz, 7, 25), fine_size)), 2))
    scaled = velocities / (np.abs(velocities).mean(axis=1, keepdims=True) + np.finfo(float).tiny)
    speed = sampled(triangular_mean(scaled, 0.2 * rate_hz), 0, rate_hz)
    heart = [
        _evened(pulse, _FEW_BEATS_S * _INPUT_HZ),
        _evened(recoil, 2 * _BEAT_S * _INPUT_HZ),
        _evened(motion, _BEAT_S * _INPUT_HZ),
        3 * _evened(sounds, 2 * _BEAT_S * _INPUT_HZ) - 2.7,
        _evened(speed, _BREATH_S * _INPUT_HZ),
        _loudness(motion, _BEAT_S * _INPUT_HZ, _FEW_BREATHS_S * _INPUT_HZ),
    ]
    return np.stack(heart, axis=2), _breath_inputs(speed, motion)


def _breath_inputs(speed: Array, motion: Array) -> Array:
    slow_hz = _INPUT_HZ / _SLOWER
    loudness = 2 * _loudness(motion, 0.6 * _INPUT_HZ, _FEW_BREATHS_S * _INPUT_HZ)[:, ::_SLOWER]
    calm, speed = triangular_mean(speed, _INPUT_HZ)[:, ::_SLOWER], speed[:, ::_SLOWER]
    path = np.cumsum(speed - speed.mean(axis=1, keepdims=True), axis=1)
    inputs = [
        _evened(path - triangular_mean(path, _DRIFT_S * slow_hz), _FEW_BREATHS_S * slow_hz),
        _evened(speed, _FEW_BREATHS_S * slow_hz),
        _evened(calm, _FEW_BREATHS_S * slow_hz),
        _evened(calm - triangular_mean(calm, _BREATH_S * slow_hz), _BREATH_S * slow_hz),
        loudness,
    ]
    return np.stack(inputs, axis=2)


def _evened(values: Array, half_width: float) -> Array:
    """Over their local mean size, which a jolt raises less than it does the RMS, and with the peaks compressed."""
    size = np.square(local_rms(np.sqrt(np.abs(values)), half_width))
    return np.asarray(np.arcsinh(values / size))


def _loudness(values: Array, half_width: float, usual_half_width: float) -> Array:
    level = np.log(local_rms(levelled(values, usual_half_width), half_width))
    return np.asarray(level - triangular_mean(level, usual_half_width))
