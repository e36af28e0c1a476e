"""The first principal component of many range bins, linear or by a kernel."""

import numpy as np
from scipy import signal
from scipy.sparse.linalg import eigsh

from ...study.signals import Array

# The kernel's width is fixed by gamma, so the frames are brought to a fixed size: their RMS length.
KERNEL_FRAME_LENGTH = 0.15


def real_channels(frames: Array) -> Array:
    """Time x channel, with I and Q as channels of their own."""
    flat = frames.reshape(len(frames), -1)
    return np.hstack([flat.real, flat.imag]) if np.iscomplexobj(flat) else flat


def band_pass_forwards(values: Array, rate_hz: float, band_hz: tuple[float, float], *, order: int) -> Array:
    """A Butterworth filter that runs one way, as a live one does, from rest at the first value."""
    sections = signal.butter(order, band_hz, "bandpass", fs=rate_hz, output="sos")
    return np.asarray(signal.sosfilt(sections, values - values[0], axis=0))


def principal_component(channels: Array) -> Array:
    centred = channels - channels.mean(axis=0)
    return np.asarray(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1])


def kernel_principal_component(channels: Array, *, gamma: float) -> Array:
    """The first component under the kernel exp(-gamma |x - y|^2), at unit length."""
    centred = channels - channels.mean(axis=0)
    centred *= KERNEL_FRAME_LENGTH * np.sqrt(2 * gamma * len(centred)) / np.linalg.norm(centred)
    half_lengths = (centred**2).sum(axis=1) / 2
    kernel = centred @ centred.T
    kernel -= half_lengths
    kernel -= half_lengths[:, None]
    np.exp(kernel, out=kernel)
    kernel -= kernel.mean(axis=0)
    kernel -= kernel.mean(axis=1)[:, None]
    # Lanczos finds the one vector that is needed; the linear component is a close and repeatable start.
    return np.asarray(eigsh(kernel, k=1, which="LA", v0=principal_component(centred), tol=1e-9, ncv=8)[1][:, 0])


def pointing_up(component: Array) -> Array:
    """At unit variance, with the sign that makes its sharper extremes maxima."""
    centred = component - component.mean()
    return np.asarray(centred / np.copysign(centred.std(), np.sum(centred**3)))
