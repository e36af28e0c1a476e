"""Weights that combine a row of receivers. A signal is time x receiver, and its output is `signal @ weights.conj()`."""

import numpy as np
import scipy

from ...study.signals import Array

_SCAN_DEG = np.linspace(-90, 90, 3601)
_LOADING = 1e-10
_ICA_ITERATIONS, _ICA_TOLERANCE, _ICA_SOFTENING = 100, 1e-8, 0.1


def covariance_of(receivers: Array) -> Array:
    """Of what moves: the mean holds the leakage and all that stands still. Its trace is about 1."""
    centred = receivers - receivers.mean(axis=0)
    products = centred.T @ centred.conj()
    return np.asarray(products / np.trace(products).real + _LOADING * np.eye(len(products)))


def steering(angle_deg: float | Array, receivers: int, spacing_wavelengths: float) -> Array:
    """The phases of a plane wave along the last axis. They advance towards the last receiver at positive angles."""
    sines = np.sin(np.radians(angle_deg))
    return np.asarray(np.exp(2j * np.pi * spacing_wavelengths * np.multiply.outer(sines, np.arange(receivers))))


def capon_scan(covariance: Array, spacing_wavelengths: float) -> tuple[Array, Array]:
    """Angles, and the power from each. A wide array repeats itself, so only the part about broadside is scanned."""
    angles_deg = _SCAN_DEG[np.abs(np.sin(np.radians(_SCAN_DEG))) <= 0.5 / spacing_wavelengths]
    vectors = steering(angles_deg, len(covariance), spacing_wavelengths)
    return angles_deg, 1 / ((vectors.conj() @ np.linalg.inv(covariance)) * vectors).sum(axis=1).real


def capon_direction_deg(covariance: Array, spacing_wavelengths: float) -> float:
    angles_deg, power = capon_scan(covariance, spacing_wavelengths)
    return float(angles_deg[power.argmax()])


def maximum_ratio_weights(covariance: Array) -> Array:
    return np.asarray(np.linalg.eigh(covariance)[1][:, -1])


def matched_weights(look: Array) -> Array:
    return look / len(look)


def mvdr_weights(covariance: Array, look: Array) -> Array:
    """The least output power that passes `look` unchanged."""
    whitened = np.linalg.solve(covariance, look)
    return np.asarray(whitened / (look.conj() @ whitened))


def robust_weights(covariance: Array, look: Array, *, uncertainty: float) -> Array:
    """MVDR on the steering vector of most power within `uncertainty` x |look|^2, in squared distance, of `look`."""
    powers, directions = np.linalg.eigh(covariance)
    parts = directions.conj().T @ look

    def excess(log_multiplier: float) -> float:
        return float((np.abs(parts / (1 + np.exp(log_multiplier) * powers)) ** 2).sum() - uncertainty * len(look))

    multiplier = np.exp(scipy.optimize.brentq(excess, -40, 60))
    estimated = look - directions @ (parts / (1 + multiplier * powers))
    return mvdr_weights(covariance, estimated * np.sqrt(len(look)) / np.linalg.norm(estimated))


def independent_sources(receivers: Array, *, most_sources: int, within_db: float) -> tuple[Array, Array]:
    """Time x source at unit power, and receiver x source: how each arrives. By complex symmetric FastICA."""
    centred = receivers - receivers.mean(axis=0)
    powers, directions = np.linalg.eigh(centred.T @ centred.conj() / len(centred))
    kept = np.flatnonzero(powers >= powers[-1] * 10 ** (-within_db / 10))[::-1][:most_sources]
    white = centred @ directions[:, kept].conj() / np.sqrt(powers[kept])
    squares = white.T @ white / len(white)  # An arc is not circular, and the step must allow for that.
    unmixing = np.eye(len(kept), dtype=complex)
    for _ in range(_ICA_ITERATIONS):
        sources = white @ unmixing.conj()
        power = np.abs(sources) ** 2
        response = 1 / (_ICA_SOFTENING + power)
        slope = -(response**2)
        step = white.T @ (sources.conj() * response) / len(white) - (response + power * slope).mean(axis=0) * unmixing
        step -= squares @ unmixing.conj() * (slope * sources.conj() ** 2).mean(axis=0)
        left, _, right = np.linalg.svd(step)
        previous, unmixing = unmixing, left @ right
        if np.abs(np.abs((unmixing.conj() * previous).sum(axis=0)) - 1).max() < _ICA_TOLERANCE:
            break
    sources = white @ unmixing.conj()
    return sources, centred.T @ sources.conj() / len(sources)
