"""Arctangent demodulation about a centre that moves, as it does when the body or the background shifts."""

import numpy as np

from ...study.signals import Array
from .demodulation import circle_centre, linear_demodulation, turning_centre

_STEPS = 4
_DAMPING = 1e-4


def tracked_centre(iq: Array, *, span: int, hop: int) -> Array | None:
    """The centre at each sample, from circles fitted to `span` samples every `hop`; None if there is no arc.

    A stretch with too short an arc to place its centre, as in a pause of the breath, keeps that of the whole.
    """
    whole = circle_centre(iq)
    span = min(span, len(iq))
    starts = np.unique([*range(0, len(iq) - span, hop), len(iq) - span])
    stretches = iq[starts[:, None] + np.arange(span)]
    first = [whole if whole is not None else circle_centre(stretch) for stretch in stretches]
    found = np.array([centre is not None for centre in first])
    if found.mean() < 0.5:
        return None
    centres = _fit_circles(stretches[found], np.array([centre for centre in first if centre is not None]))
    return np.asarray(np.interp(np.arange(len(iq)), starts[found] + span / 2, centres))


def _fit_circles(stretches: Array, centres: Array) -> Array:
    """Levenberg-Marquardt steps that lessen each row's scatter of distances from its centre."""
    damping = np.full(len(centres), _DAMPING)
    for _ in range(_STEPS):
        spokes = stretches - centres[:, None]
        radii = np.maximum(np.abs(spokes), 1e-300)
        slopes = spokes / radii
        slopes -= slopes.mean(axis=1, keepdims=True)
        pull = (slopes * (radii - radii.mean(axis=1, keepdims=True))).mean(axis=1)
        even, skew = (np.abs(slopes) ** 2).mean(axis=1) + 2 * damping, (slopes**2).mean(axis=1)
        tried = centres + 2 * (even * pull - skew * pull.conj()) / (even**2 - np.abs(skew) ** 2)
        better = np.abs(stretches - tried[:, None]).var(axis=1) < radii.var(axis=1)
        centres, damping = np.where(better, tried, centres), damping * np.where(better, 1, 10)
    return centres


def arctangent_demodulation(iq: Array, *, span: int, hop: int) -> Array:
    """The unwrapped phase about the tracked centre, or the linear projection where noise hides the arc."""
    tracked = tracked_centre(iq, span=span, hop=hop)
    centre = turning_centre(iq) if tracked is None else tracked
    return linear_demodulation(iq) if centre is None else np.unwrap(np.angle(iq - centre))
