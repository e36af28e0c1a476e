"""Independent component analysis."""

import numpy as np

from ...study import InputError
from ...study.signals import Array

_MOST_ITERATIONS = 200
_TOLERANCE = 1e-6


def whiten(
    channels: Array, *, most_components: int, above_noise_db: float | None = None, within_db: float = 120.0
) -> Array:
    """The strongest principal components that are `within_db` of the first, at unit variance.

    With `above_noise_db`, only those that far above the median component stay, and always the first.
    """
    centred = channels - channels.mean(axis=0)
    variances, directions = np.linalg.eigh(centred.T @ centred / len(centred))
    variances, directions = variances[::-1], directions[:, ::-1]
    floor = variances[0] * 10 ** (-within_db / 10)
    if above_noise_db is not None and len(variances) > 2 * most_components:
        floor = max(floor, np.median(variances) * 10 ** (above_noise_db / 10))
    count = int(np.clip((variances > floor).sum(), 1, most_components))
    components = centred @ directions[:, :count] / np.sqrt(variances[:count])
    # An eigenvector's sign is arbitrary; fixing it makes the iteration start alike on every machine.
    return np.asarray(components * np.sign(components[np.abs(components).argmax(axis=0), np.arange(count)]))


def fast_ica(white: Array, *, contrast: str = "tanh") -> Array:
    """Independent components of whitened channels, by Hyvärinen's symmetric fixed-point iteration."""
    unmixing = np.eye(white.shape[1])
    for _ in range(_MOST_ITERATIONS):
        response, slope = _contrast(white @ unmixing.T, contrast)
        step = response.T @ white / len(white) - slope.mean(axis=0)[:, None] * unmixing
        left, _, right = np.linalg.svd(step)
        previous, unmixing = unmixing, left @ right
        if np.abs(np.abs((unmixing * previous).sum(axis=1)) - 1).max() < _TOLERANCE:
            break
    return np.asarray(white @ unmixing.T)


def _contrast(sources: Array, name: str) -> tuple[Array, Array]:
    """The non-linearity and its derivative."""
    if name == "tanh":
        response = np.tanh(sources)
        return response, 1 - response**2
    if name == "gaussian":
        bell = np.exp(-(sources**2) / 2)
        return sources * bell, (1 - sources**2) * bell
    if name == "cubic":
        return sources**3, 3 * sources**2
    raise InputError(f"There is no contrast {name!r}. Choose from: tanh, gaussian, cubic.")


def fewest_zero_crossings(components: Array) -> Array:
    signs = np.signbit(components - components.mean(axis=0))
    return components[:, int((signs[1:] != signs[:-1]).sum(axis=0).argmin())]
