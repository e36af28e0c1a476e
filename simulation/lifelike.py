"""People drawn from the ranges that benchmarks/realism.py measures on public recordings.

A range is set so that the same statistic of the simulated chest spans the measured one. No variant's score has a say.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .physiology import Physiology
from .traits import Lobe, Traits

Seed = int | Sequence[int] | np.random.Generator
_INFANT_SIZE = 0.4  # 65 cm of an adult's 170.


def realistic_physiology(seed: Seed = 0) -> Physiology:
    """An adult at rest. Each seed is another person."""
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        """Each factor of two is as likely as any other."""
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    ringing, unevenness = between(0.05, 0.2), random.random()  # Breaths that vary in length vary in depth too.
    traits = Traits(
        lobes=_lobes(random),
        vibrations=(
            (random.uniform(0.06, 0.13), random.uniform(0.035, 0.06), ringing),
            (random.uniform(0.34, 0.44), random.uniform(0.03, 0.05), ringing * random.uniform(0.2, 0.8)),
        ),
        vibration_hz=between(6.5, 15),
        shape_spread=between(0.35, 1.4),
        heart_wander=between(0.01, 0.1),
        fibrillation_spread=random.uniform(0.22, 0.3),
        ventricular_coupling=random.uniform(0.52, 0.85),
        atrial_coupling=random.uniform(0.63, 0.81),
        depth_spread=0.06 + 0.5 * unevenness,
        inhaling_share=random.uniform(0.35, 0.5),
        sighs_an_hour=random.uniform(0, 15),
        fidgets_an_hour=random.uniform(0, 45),
        fidget_mm=between(0.9, 1.9),
        tremor_mm=between(0.11, 0.25),
        drift_mm=between(1.1, 5),
    )
    return Physiology(
        heart_bpm=random.uniform(60, 100),
        breath_bpm=random.uniform(10, 22),
        heart_mm=between(0.09, 0.25),
        breath_mm=between(1.5, 5.5),
        breath_variability=0.06 + 0.36 * unevenness,
        lf_ms2=0.0,  # The wander has the slow swings.
        hf_ms2=between(80, 2400),
        traits=traits,
        seed=int(random.integers(2**31)),
    )


def infant_physiology(seed: Seed = 0) -> Physiology:
    """A baby of a few months, at the rates of paediatric charts. Its sizes are assumed: no recording has an infant."""
    random = np.random.default_rng(seed)
    adult = realistic_physiology(random)
    assert adult.traits
    return replace(
        adult,
        heart_bpm=random.uniform(110, 160),
        breath_bpm=random.uniform(30, 55),
        heart_mm=adult.heart_mm * _INFANT_SIZE,
        breath_mm=adult.breath_mm * _INFANT_SIZE,
        hf_ms2=adult.hf_ms2 * _INFANT_SIZE**2,
        traits=replace(
            adult.traits,
            tremor_mm=adult.traits.tremor_mm * _INFANT_SIZE,
            drift_mm=adult.traits.drift_mm * _INFANT_SIZE,
            body_size=_INFANT_SIZE,
        ),
    )


def _lobes(random: np.random.Generator) -> tuple[Lobe, ...]:
    """A thrust, a recoil and a filling wave, 1 from peak to peak. Some chests move away from the radar first."""
    delays_s = random.uniform((0.08, 0.28, 0.5), (0.2, 0.42, 0.62))
    widths_s = random.uniform((0.04, 0.05, 0.05), (0.09, 0.1, 0.1))
    heights = random.choice((-1, 1)) * random.uniform((0.4, -1, -0.3), (1, -0.1, 0.3))
    shape = np.exp(-0.5 * ((np.linspace(-0.2, 1, 121)[:, None] - delays_s) / widths_s) ** 2) @ heights
    return tuple(zip(delays_s.tolist(), widths_s.tolist(), (heights / np.ptp(shape)).tolist(), strict=True))
