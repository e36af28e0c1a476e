"""What sets a lifelike person apart from the textbook's."""

from dataclasses import dataclass

Lobe = tuple[float, float, float]
"""Delay after the R wave (s), width (s) and height."""
PULSE_LOBES = ((0.16, 0.055, 1.0), (0.42, 0.07, 0.3))  # The systolic thrust, and the rebound after it.


@dataclass(frozen=True, kw_only=True)
class Traits:
    """A spread or a wander is a relative standard deviation.

    A beat is the sum of smooth `lobes` and of `vibrations` that ring at `vibration_hz`, with heights in units of the
    person's `heart_mm`. Each of them strays by `shape_spread`. The body is never still: it trembles by `tremor_mm`
    above the band of breathing and drifts by `drift_mm` below it, both as RMS. `body_size` is 1 for an adult.
    A coupling is how early an ectopic beat comes, in sinus intervals.
    """

    lobes: tuple[Lobe, ...] = PULSE_LOBES
    vibrations: tuple[Lobe, ...] = ()
    vibration_hz: float = 9.0
    shape_spread: float = 0.0
    heart_wander: float = 0.0
    fibrillation_spread: float = 0.22
    ventricular_coupling: float = 0.6
    atrial_coupling: float = 0.68
    depth_spread: float = 0.0
    inhaling_share: float = 0.5
    sighs_an_hour: float = 0.0
    fidgets_an_hour: float = 0.0
    fidget_mm: float = 1.0
    tremor_mm: float = 0.0
    drift_mm: float = 0.0
    body_size: float = 1.0
