"""From the echo in a range bin to the velocity of the chest."""

import numpy as np
import scipy

from ...study.signals import Array
from ..stages.demodulation import circle_centre
from .smoothing import quantile, triangular_mean

_STEP_DEVIATIONS = 12.0  # No chest is so much more abrupt in one sample than in the second around it.
_STEP_S, _OUTLIER = 0.1, 5.0  # A step is shorter than this, and counts for at most so many mean deviations.
_FADE = 0.6  # Of the usual echo power; below it the phase counts for less than half.
_STRIDE_S = 0.06  # Over which the echo's direction of travel is taken.
_HEADING_S, _AXIS_S = 0.4, 2.0  # Long enough to leave the heart out, and to span the turn of a breath.
_FAR_OFF = 100  # Times the points' spread: a centre for which their arc is a line.


def velocity(values: Array, rate_hz: float) -> Array:
    """The change from each sample to the next, in radians for an echo and in its own unit for a displacement."""
    if np.isrealobj(values):
        return _without_steps(np.diff(values, prepend=values[0]), rate_hz)
    return turning(values - echo_centre(values, rate_hz))


def turning(spokes: Array) -> Array:
    """The change in the phase of an echo that is taken about its centre."""
    turns = spokes[1:] * spokes[:-1].conj()
    # Near the centre, where echoes cancel, the phase spins without the chest moving.
    weight = np.abs(turns) / (np.abs(turns) + _FADE * quantile(np.abs(turns), 0.5) + np.finfo(float).tiny)
    return np.concatenate([[0.0], np.angle(turns) * weight])


def swell(spokes: Array) -> Array:
    """The change in its strength, by which a small part that moves shows beside a large one that does not."""
    radius = np.abs(spokes)
    return np.asarray(np.diff(radius, prepend=radius[0]) / (radius.mean() + np.finfo(float).tiny))


def travel(echoes: Array, rate_hz: float) -> Array:
    """Each echo's velocity along the line that it moves on just then. It needs no centre, which a shift of posture
    moves, but suits only breaths that are short against the wavelength."""
    steps = np.diff(echoes, prepend=echoes[:, :1])
    doubled_axis = triangular_mean(np.square(triangular_mean(steps, _HEADING_S * rate_hz)), _AXIS_S * rate_hz)
    return np.asarray((steps * np.exp(-0.5j * np.unwrap(np.angle(doubled_axis)))).real)


def echo_centre(echo: Array, rate_hz: float) -> complex:
    """The point that the echo circles, which is the still clutter.

    A circle fit suits a short arc of steady strength, and a line a very short one; an echo that swells and fades
    as it turns needs `_turning_centre`. The one that leaves the least movement along the radius wins.
    """
    lag = max(1, round(_STRIDE_S * rate_hz))
    smooth = scipy.ndimage.uniform_filter1d(echo, lag)
    steps, places = smooth[lag:] - smooth[:-lag], (smooth[lag:] + smooth[:-lag]) / 2
    centred = places - places.mean()
    far_off = places.mean() + 1j * _FAR_OFF * centred.std() * np.exp(0.5j * np.angle(np.sum(centred**2)))
    centres = [_turning_centre(steps, places), far_off, circle_centre(places) or far_off]
    radial = [
        np.sum(np.abs((steps.conj() * (places - centre)).real) / (np.abs(places - centre) + 1e-300))
        for centre in centres
    ]
    return complex(centres[int(np.argmin(radial))])


def _turning_centre(steps: Array, places: Array) -> complex:
    """The point from which each step is at right angles, in the least-squares sense."""
    tiny = 1e-9 * np.abs(steps).mean() + np.finfo(float).tiny
    directions = steps / (np.abs(steps) + quantile(np.abs(steps), 0.5) + tiny)
    centre, weights = complex(places.mean()), np.ones(len(steps))
    for _ in range(2):
        weighted = directions * weights
        design = np.stack([weighted.real, weighted.imag])
        target = (weighted.conj() * (places - centre)).real
        centre += complex(*np.linalg.lstsq(design @ design.T, design @ target, rcond=1e-9)[0])
        radius = np.abs(places - centre)
        weights = 1 / (1 + radius / (quantile(radius, 0.5) + tiny))
    return centre


def _without_steps(changes: Array, rate_hz: float) -> Array:
    """Devices that unwrap the phase themselves leave steps where they slip or change bin."""
    smooth = scipy.ndimage.median_filter(changes, max(3, int(_STEP_S * rate_hz) | 1))
    excess = np.abs(changes - smooth)
    deviation = scipy.ndimage.uniform_filter1d(np.minimum(excess, _OUTLIER * excess.mean()), round(rate_hz))
    return np.where(excess > _STEP_DEVIATIONS * deviation, smooth, changes)
