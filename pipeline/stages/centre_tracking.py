"""Arctangent demodulation about a centre that moves, as it does when the body or the background shifts."""

import numpy as np

from ...study.signals import Array
from .compiling import SUMS_IN_ANY_ORDER, compiled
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


@compiled(fastmath=SUMS_IN_ANY_ORDER)
def _fit_circles(stretches: Array, centres: Array) -> Array:
    """Levenberg-Marquardt steps that lessen each row's scatter of distances from its centre."""
    for row in range(len(centres)):
        damping = _DAMPING
        scatter, pull, even, skew = _circle_moments(stretches[row], centres[row])
        for _ in range(_STEPS):
            damped = even + 2 * damping
            tried = centres[row] + 2 * (damped * pull - skew * pull.conjugate()) / (damped**2 - abs(skew) ** 2)
            moments = _circle_moments(stretches[row], tried)
            if moments[0] < scatter:
                centres[row], (scatter, pull, even, skew) = tried, moments
            else:
                damping *= 10
    return centres


@compiled(fastmath=SUMS_IN_ANY_ORDER, error_model="numpy")
def _circle_moments(points: Array, centre: complex) -> tuple[float, complex, float, complex]:
    """The radii's variance; their covariance with the directions; and the directions' variance and pseudo-variance."""
    count, near = len(points), abs(points[0] - centre)  # Radii are taken from one of them, to keep the sums exact.
    r = rr = x = y = xr = yr = xx = yy = xy = 0.0
    for now in range(count):
        i, q = points[now].real - centre.real, points[now].imag - centre.imag
        radius = np.sqrt(i * i + q * q) + 1e-300
        i, q, radius = i / radius, q / radius, radius - near
        r, rr, x, y, xr, yr = r + radius, rr + radius * radius, x + i, y + q, xr + i * radius, yr + q * radius
        xx, yy, xy = xx + i * i, yy + q * q, xy + i * q
    r, mean = r / count, complex(x, y) / count
    pull, skew = complex(xr, yr) / count - mean * r, complex(xx - yy, 2 * xy) / count - mean * mean
    return rr / count - r * r, pull, (xx + yy) / count - abs(mean) ** 2, skew


def arctangent_demodulation(iq: Array, *, span: int, hop: int) -> Array:
    """The unwrapped phase about the tracked centre, or the linear projection where noise hides the arc."""
    tracked = tracked_centre(iq, span=span, hop=hop)
    centre = turning_centre(iq) if tracked is None else tracked
    return linear_demodulation(iq) if centre is None else np.unwrap(np.angle(iq - centre))
