"""Taking the breathing out of the chest's movement, which leaves the heartbeat."""

from functools import lru_cache

import numpy as np
import scipy

from ...study.signals import Array
from .compiling import compiled

_KAISER_BETA = 3.0


def kaiser_filter(values: Array, rate_hz: float, *, cutoff_hz: float, span_s: float, kind: str) -> tuple[Array, float]:
    """The values through a `highpass` or `lowpass` FIR filter, and the time of the first, free of the delay.

    Half a span is lost at each end, where the filter is not full.
    """
    taps = _kaiser_taps(2 * round(span_s * rate_hz / 2) + 1, cutoff_hz, kind, rate_hz)
    full = scipy.signal.fftconvolve(values, taps, mode="valid") if len(values) >= len(taps) else values[:0]
    return np.asarray(full), len(taps) // 2 / rate_hz


@lru_cache(maxsize=64)
def _kaiser_taps(count: int, cutoff_hz: float, kind: str, rate_hz: float) -> Array:
    return np.asarray(
        scipy.signal.firwin(count, cutoff_hz, window=("kaiser", _KAISER_BETA), pass_zero=kind, fs=rate_hz)
    )


def cancel_sliding(values: Array, plan: list[tuple[int, float]], *, span: int, hold: int, harmonics: int) -> Array:
    """The values less harmonics that are fitted to the last `span` samples by one Gauss-Newton step a sample.

    `plan` holds the sample at which each breathing frequency, in radians a sample, comes into force. After each
    change the old fit is used for `hold` samples. The first `span` samples share the first fit.
    """
    numbers = np.arange(1, harmonics + 1)
    residual = np.empty(len(values))
    amplitudes = phases = np.empty(0)
    old: tuple[Array, Array, float] | None = None
    for (start, step_rad), stop in zip(plan, [*(start for start, _ in plan[1:]), len(values)], strict=True):
        if stop < span:
            continue
        start = max(start, span - 1) if old else span - 1
        constants, targets = _sliding_least_squares(values[start - span + 1 : stop], step_rad * numbers, span)
        turns = _tones(start, stop - start, step_rad * numbers)
        targets = np.ascontiguousarray(targets * turns.conj())
        if not old:
            amplitudes, phases = np.abs(targets[0]), np.angle(targets[0])
            residual[:start] = values[:start] - _model(np.arange(start), targets[0], step_rad * numbers, constants[0])
        fitted = _gauss_newton(targets, amplitudes, phases)
        residual[start:stop] = values[start:stop] - constants - (fitted * turns).real.sum(axis=1)
        if old:
            held = np.arange(start, min(start + hold, stop))
            residual[held] = values[held] - _model(held, *old)
        old = fitted[-1], step_rad * numbers, constants[-1]
    return residual


@compiled()
def _tones(first: int, count: int, steps_rad: Array) -> Array:
    """Sample x tone. Turning a phasor is many times cheaper than a sine and a cosine for each sample."""
    tones = np.empty((count, len(steps_rad)), dtype=np.complex128)
    for tone in range(len(steps_rad)):
        phasor, turn = np.exp(1j * first * steps_rad[tone]), np.exp(1j * steps_rad[tone])
        for sample in range(count):
            tones[sample, tone] = phasor
            phasor *= turn
    return tones


def _model(samples: Array, weights: Array, steps_rad: Array, constant: float) -> Array:
    return np.asarray((np.exp(1j * np.outer(samples, steps_rad)) @ weights).real + constant)


def _sliding_least_squares(values: Array, steps_rad: Array, span: int) -> tuple[Array, Array]:
    """For each stretch of `span` samples, the best constant, and each harmonic's phasor at its last sample."""
    tones = _tones(1 - span, span, steps_rad)
    design = np.column_stack([np.ones(span), tones.real, -tones.imag])
    solver = np.linalg.pinv(design.T @ design, rcond=1e-12, hermitian=True) @ design.T
    size = scipy.fft.next_fast_len(len(values), real=True)  # What wraps round falls in the part that is dropped.
    fits = scipy.fft.irfft(scipy.fft.rfft(values, size) * scipy.fft.rfft(solver[:, ::-1], size), size)
    fits = fits[:, span - 1 : len(values)].T
    return fits[:, 0], fits[:, 1 : 1 + len(steps_rad)] + 1j * fits[:, 1 + len(steps_rad) :]


@compiled()
def _gauss_newton(targets: Array, amplitudes: Array, phases: Array) -> Array:
    """Steps `amplitudes` and `phases` in place, and returns the phasors after each step.

    The Jacobian is the linear model's design matrix times a rotation for each harmonic. So the step is the way
    to the linear solution in `targets`, resolved along and across the phasor, and no matrix need be formed.
    """
    fitted = np.empty_like(targets)
    for harmonic in range(targets.shape[1]):
        amplitude, phase = amplitudes[harmonic], phases[harmonic]
        heading = complex(np.cos(phase), np.sin(phase))
        for sample in range(targets.shape[0]):
            seen = targets[sample, harmonic] * heading.conjugate()
            if amplitude != 0:
                phase += seen.imag / amplitude
            amplitude = seen.real
            heading = complex(np.cos(phase), np.sin(phase))
            fitted[sample, harmonic] = amplitude * heading
        amplitudes[harmonic], phases[harmonic] = amplitude, phase
    return fitted


def cancel_closed_form(values: Array, step_rad: float, *, harmonics: int) -> Array:
    """The values less the constant and the harmonics that fit all of them best, by the complex normal equations.

    Each column is fitted on its own.
    """
    centred = values - values.mean(axis=0)
    tones = _tones(0, len(values), step_rad * np.arange(1, harmonics + 1))
    tones -= tones.mean(axis=0)
    across = tones.conj().T
    correlation, mirrored, cross = across @ tones, across @ tones.conj(), across @ centred
    coupling = mirrored @ np.linalg.pinv(correlation.conj(), hermitian=True)
    weights = 2 * np.linalg.lstsq(correlation - coupling @ mirrored.conj(), cross - coupling @ cross.conj())[0]
    return np.asarray(centred - (tones @ weights).real)


def cancel_blocks(values: Array, plan: list[tuple[int, float]], *, span: int, harmonics: int) -> Array:
    """`cancel_closed_form` on blocks of `span` samples that overlap by half and fade into each other."""
    total, weight = np.zeros(len(values)), np.zeros(len(values))
    fade = np.hanning(span + 2)[1:-1]
    starts_by_step: dict[float, list[int]] = {}  # Blocks at one breathing frequency share their equations.
    for start in [*range(0, len(values) - span, span // 2), len(values) - span]:
        step_rad = [step_rad for since, step_rad in plan if since < start + span][-1]
        starts_by_step.setdefault(step_rad, []).append(start)
    for step_rad, starts in starts_by_step.items():
        blocks = cancel_closed_form(values[np.add.outer(np.arange(span), starts)], step_rad, harmonics=harmonics)
        for start, block in zip(starts, blocks.T, strict=True):
            total[start : start + span] += fade * block
            weight[start : start + span] += fade
    return total / weight
