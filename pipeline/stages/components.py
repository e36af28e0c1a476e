"""The first principal component of many range bins, linear or by a kernel."""

import numpy as np
import scipy

from ...study.signals import Array
from .compiling import SUMS_IN_ANY_ORDER, compiled

# The kernel's width is fixed by gamma, so the frames are brought to a fixed size: their RMS length.
KERNEL_FRAME_LENGTH = 0.15
_STRIP = 48
_LEAST_GAMMA_FOR_SINGLE = 5.0
_MOST_LANCZOS_STEPS, _LANCZOS_TOLERANCE = 100, 1e-6


def real_channels(frames: Array) -> Array:
    """Time x channel, with I and Q as channels of their own."""
    flat = frames.reshape(len(frames), -1)
    return np.hstack([flat.real, flat.imag]) if np.iscomplexobj(flat) else flat


def principal_component(channels: Array) -> Array:
    centred = channels - channels.mean(axis=0)
    return np.asarray(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1])


def kernel_principal_component(channels: Array, *, gamma: float) -> Array:
    """The first component under the kernel exp(-gamma |x - y|^2), at unit length."""
    count = len(channels)
    centred = channels - np.full(count, 1 / count) @ channels
    squares = np.einsum("ij,ij->i", centred, centred)
    scale = KERNEL_FRAME_LENGTH * np.sqrt(2 * gamma * count / squares.sum())
    # Single precision is that of a radar's samples, and twice as fast. A wide kernel is too near 1 for it.
    precision = np.float32 if gamma >= _LEAST_GAMMA_FOR_SINGLE else np.float64
    left = np.ones((count, centred.shape[1] + 2), precision)  # left @ right is the kernel's exponent.
    left[:, :-2], left[:, -2] = scale * centred, -(scale**2) / 2 * squares
    right = left.T[[*range(centred.shape[1]), -1, -2]]
    # The kernel is symmetric, so only the strips from its diagonal onwards are formed.
    kernel, filled = np.empty(count * (count + _STRIP) // 2, precision), 0
    for at in range(0, count, _STRIP):
        rows = left[at : at + _STRIP]
        strip = kernel[filled : filled + len(rows) * (count - at)]
        np.matmul(rows, right[:, at:], out=strip.reshape(len(rows), -1))
        np.exp(strip, out=strip)
        filled += len(strip)
    # Roughly the linear component, which is a close and repeatable start.
    products = centred.T @ centred
    return _leading_eigenvector(kernel, centred @ (products @ (products @ products[products.diagonal().argmax()])))


@compiled(fastmath=SUMS_IN_ANY_ORDER)
def _centred_product(kernel: Array, vector: Array) -> Array:
    """`kernel` holds strips of a symmetric matrix, each from the diagonal onwards, and `vector` sums to zero."""
    count, end = len(vector), 0
    product = np.zeros(count, kernel.dtype)
    for row in range(count):
        end += count - row // _STRIP * _STRIP
        entries, given, sums = kernel[end - (count - row - 1) : end], vector[row + 1 :], product[row + 1 :]
        own = vector[row]
        total = kernel[end - (count - row)] * own
        for at in range(len(entries)):
            total += entries[at] * given[at]
            sums[at] += entries[at] * own
        product[row] += total
    mean = product.sum() / count
    for row in range(count):
        product[row] -= mean
    return product


@compiled(fastmath=SUMS_IN_ANY_ORDER)
def _lanczos_step(kernel: Array, basis: Array, projected: Array, step: int) -> float:
    """Fills in a row of `projected` and the next vector of `basis`. Returns the length that this vector had."""
    ahead = basis[step + 1]
    product = _centred_product(kernel, basis[step].astype(kernel.dtype))
    for at in range(len(ahead)):
        ahead[at] = product[at]
    for _ in range(2):  # The second pass is against rounding.
        for known in range(step + 1):
            along = 0.0
            for at in range(len(ahead)):
                along += basis[known, at] * ahead[at]
            for at in range(len(ahead)):
                ahead[at] -= along * basis[known, at]
            projected[step, known] += along
    square = 1e-300
    for at in range(len(ahead)):
        square += ahead[at] * ahead[at]
    for at in range(len(ahead)):
        ahead[at] /= square**0.5
    return float(square**0.5)


def _leading_eigenvector(kernel: Array, start: Array) -> Array:
    """By Lanczos's method, which stops as soon as this one vector is found."""
    most = min(len(start), _MOST_LANCZOS_STEPS)
    basis, projected = np.empty((most + 1, len(start))), np.zeros((most, most))
    basis[0] = start / np.sqrt(start @ start)
    for size in range(1, most + 1):
        length = _lanczos_step(kernel, basis, projected, size - 1)
        values, vectors, _ = scipy.linalg.lapack.dsyev(projected[:size, :size], lower=True)
        if length * abs(vectors[-1, -1]) <= _LANCZOS_TOLERANCE * values[-1]:
            break
    return np.asarray(vectors[:, -1] @ basis[:size])


def pointing_up(component: Array) -> Array:
    """At unit variance, with the sign that makes its sharper extremes maxima."""
    centred = component - component.sum() / len(component)
    return np.asarray(centred / np.copysign(np.sqrt(centred @ centred / len(centred)), centred**2 @ centred))
