"""From echoes to a real signal that follows the chest."""

import numpy as np
from scipy.signal import hilbert

from ...study.signals import Array

_WIDEST_RING = 0.35
_SHORT_ARC_RAD = 2.2
_LEAST_ROUNDNESS = 0.5
_LEAST_SMOOTHNESS = 0.7


def analytic_frames(frames: Array) -> Array:
    """Real RF frames as complex ones, whose phase turns with distance as a baseband bin's does.

    Other frames pass, as do those with too few bins to hold a few cycles of the carrier.
    """
    if np.iscomplexobj(frames) or frames.shape[1] < 8:
        return frames
    return np.asarray(hilbert(frames - frames.mean(axis=0), axis=1))


def linear_demodulation(iq: Array) -> Array:
    """The projection on the direction in which the I/Q points spread most."""
    centred = iq - iq.mean()
    return np.asarray((centred * np.exp(-0.5j * np.angle(np.sum(centred**2)))).real)


def circle_centre(iq: Array) -> complex | None:
    """The centre of the arc through the points, by Taubin's fit; None if they form no arc."""
    mean, spread = iq.mean(), iq.std()
    if spread == 0:
        return None
    points = (iq - mean) / spread
    design = np.column_stack([(np.abs(points) ** 2 - 1) / 2, points.real, points.imag])
    curvature, along_i, along_q = np.linalg.eigh(design.T @ design)[1][:, 0]
    if abs(curvature) < 1e-6:
        return None
    centre = -complex(along_i, along_q) / curvature
    radius = np.abs(points - centre)
    return complex(mean + spread * centre) if radius.std() < _WIDEST_RING * radius.mean() else None


def turning_centre(iq: Array) -> complex | None:
    """The arc's centre; or the mean of an echo that fades as it turns; or None.

    At millimetre waves a breath is several turns, and the body's parts interfere, so the points fill a disc. So does
    noise, but it does not move smoothly.
    """
    centre, centred = circle_centre(iq), iq - iq.mean()
    power = np.sum(np.abs(centred) ** 2)
    if centre is not None or power == 0:
        return centre
    skew = np.abs(np.sum(centred**2))
    is_round = power - skew > _LEAST_ROUNDNESS * (power + skew)
    is_smooth = np.vdot(centred[:-1], centred[1:]).real > _LEAST_SMOOTHNESS * power
    return complex(iq.mean()) if is_round and is_smooth else None


def demodulate(values: Array) -> Array:
    """The distance along the arc, or the linear projection where there is no arc. Real values pass.

    Either is proportional to the movement times the echo's strength, so bins can be compared.
    """
    if not np.iscomplexobj(values):
        return values
    centre = turning_centre(values)
    if centre is None:
        return linear_demodulation(values)
    spokes = values - centre
    radius, middle = np.abs(spokes).mean(), spokes.mean()
    angle = np.angle(spokes * middle.conjugate())
    # On a short arc, a stray pass behind the centre is no full turn, and unwrapping would leave a step.
    return np.asarray(radius * (angle if np.percentile(np.abs(angle), 98) < _SHORT_ARC_RAD else np.unwrap(angle)))


def demodulate_each(frames: Array) -> Array:
    """Time x channel, with a channel for each range bin and receiver."""
    return np.column_stack([demodulate(cell) for cell in frames.reshape(len(frames), -1).T])
