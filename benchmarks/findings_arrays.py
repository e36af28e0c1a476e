"""The CW thesis's findings: 24 GHz, a subject at 0.7 m, sinusoidal movements, a minute at 25 Hz a trial.

As in the thesis, the offsets are out of the way and the noise cancellers are told the signal-to-noise ratio.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.stats import norm

from radarval.pipeline import estimate
from radarval.pipeline.chain import back
from radarval.pipeline.chain.flow import Flow
from radarval.pipeline.stages import adaptive, beamforming
from radarval.simulation import CwRadar, Person, Physiology, Scatterer, Scene
from radarval.study.signals import Array

RATE_HZ, TRIALS, SETTLED = 25.0, 12, 125
RADAR = CwRadar(receivers=2, rate_hz=RATE_HZ, leakage=0, offset=0)
GEOMETRY = RADAR.record(Scene(duration_s=1, people=()))
Rows = list[list[object]]


def person(trial: int, *, angle_deg: float = 0.0, heart_mm: float = 0.5, breath_mm: float = 6.0) -> Person:
    random = np.random.default_rng(trial)
    physiology = Physiology(
        heart_bpm=random.uniform(60, 110),
        breath_bpm=random.uniform(12, 20),
        heart_mm=heart_mm,
        breath_mm=breath_mm,
        heart_shape="sine",
        breath_harmonics=(),
        seed=trial,
    )
    chest = Scatterer(range_m=0.7, strength=1, breath_share=1, heart_share=1, angle_deg=angle_deg)
    return Person(physiology=physiology, scatterers=(chest,))


def received(trial: int, snr_db: float, *people: Person, receivers: int = 2) -> Array:
    scene = Scene(duration_s=60, people=people, seed=trial)
    samples = replace(RADAR, snr_db=snr_db, receivers=receivers).record(scene).samples[:, 0]
    return np.asarray(samples / np.sqrt(np.mean(np.abs(samples) ** 2)))


def combiners(snr_db: float) -> dict[str, Callable[[Array], Array]]:
    tuning = adaptive.tuning_for(snr_db)
    return {
        "One receiver": lambda x: x[:, 0],
        "`mrc`": lambda x: x @ beamforming.maximum_ratio_weights(x.T @ x.conj()).conj(),
        "`anc-nlms`": lambda x: adaptive.cancel_noise(x, "nlms", tuning),
        "`anc-rls`": lambda x: adaptive.cancel_noise(x, "rls", tuning),
    }


def output_snr_db(output: Array, clean: Array) -> float:
    """The power of the part that follows the clean echo, over that of the rest."""
    output, clean = output[SETTLED:], clean[SETTLED:]
    following = clean * np.vdot(clean, output) / np.vdot(clean, clean)
    return float(10 * np.log10(np.sum(np.abs(following) ** 2) / np.sum(np.abs(output - following) ** 2)))


def success(output: Array, subject: Person, window_s: int) -> float:
    """The percentage of heart rates within 5 %, from Capon's spectrum once a second."""
    is_held = subject.physiology.breath_mm == 0  # Then the arc is short, and is projected on its tangent.
    motion = (output * output.mean().conjugate()).imag if is_held else np.unwrap(np.angle(output))
    span, found = round(window_s * RATE_HZ), []
    for start in range(SETTLED, len(output) - span + 1, round(RATE_HZ)):
        found.append(
            back.capon(Flow(values=motion[start : start + span], rate_hz=RATE_HZ, geometry=GEOMETRY)).heart_bpm
        )
    return float(100 * np.mean(np.abs(np.array(found) / subject.physiology.heart_bpm - 1) <= 0.05))


def snr_gain() -> Rows:
    """Gain of two receivers over one in dB, by the signal-to-noise ratio of one in dB"""
    levels_db = (-10, -6, -2, 2, 6, 10)

    def gain_db(name: str, snr_db: float, trial: int) -> float:
        noisy, clean = received(trial, snr_db, person(trial)), received(trial, 140, person(trial))[:, 0]
        return output_snr_db(combiners(snr_db)[name](noisy), clean) - snr_db

    rows: Rows = [
        [name, *(float(np.mean([gain_db(name, level, trial) for trial in range(TRIALS)])) for level in levels_db)]
        for name in list(combiners(0))[1:]
    ]
    return [["Method", *levels_db], *rows]


def _heart_success(levels_db: tuple[int, ...], label: str, window_s: int, **build: float) -> Rows:
    def percent(name: str, snr_db: float, trial: int) -> float:
        subject = person(trial, **build)
        return success(combiners(snr_db)[name](received(trial, snr_db, subject)), subject, window_s)

    return [
        [label, name, *(round(np.mean([percent(name, level, t) for t in range(TRIALS)])) for level in levels_db)]
        for name in combiners(0)
    ]


def success_rates() -> Rows:
    """Heart rates within 5 %, in per cent, by the signal-to-noise ratio in dB"""
    levels_db = (-10, -8, -4, 0, 2, 6, 10, 20)
    return [
        ["Scene", "Method", *levels_db],
        *_heart_success(levels_db, "Breathing, 3 s", 3),
        *_heart_success(levels_db, "Breathing, 35 s", 35),
        *_heart_success(levels_db, "Held, 3 s", 3, breath_mm=0),
        ["Held, 3 s", "Cramér-Rao bound", *(round(_bound(level)) for level in levels_db)],
        *_heart_success(levels_db, "Held, 3 s, heart 2 mm", 3, breath_mm=0, heart_mm=2),
    ]


def _bound(snr_db: float) -> float:
    """The success of an unbiased estimator with the least possible variance, given both receivers and 3 s."""
    swing_rad, phase_noise = 4 * np.pi * 0.25 / 12.49, 10 ** (-snr_db / 10) / 4
    spread_bpm = 60 * RATE_HZ / (2 * np.pi) * np.sqrt(24 * phase_noise / (swing_rad**2 * (3 * RATE_HZ) ** 3))
    rates_bpm = np.array([person(trial).physiology.heart_bpm for trial in range(TRIALS)])
    return float(100 * np.mean(2 * norm.cdf(0.05 * rates_bpm / spread_bpm) - 1))


def beamformers(samples: Array, angle_deg: float) -> dict[str, Array]:
    covariance, look = beamforming.covariance_of(samples), beamforming.steering(angle_deg, samples.shape[1], 0.5)
    return {
        "`beam-matched`": beamforming.matched_weights(look),
        "`beam-mvdr`": beamforming.mvdr_weights(covariance, look),
        "`beam-robust`": beamforming.robust_weights(covariance, look, uncertainty=0.1),
    }


def steering_error() -> Rows:
    """Gain over one receiver in dB when the direction is 2 degrees out"""
    cases = [(receivers, snr_db) for receivers in (2, 8) for snr_db in (2, 20)]
    gains: dict[str, list[float]] = {}
    for receivers, snr_db in cases:
        for trial in range(TRIALS):
            noisy = received(trial, snr_db, person(trial), receivers=receivers)
            clean = received(trial, 140, person(trial), receivers=receivers)[:, 0]
            for name, weights in beamformers(noisy, 2.0).items():
                gains.setdefault(name, []).append(output_snr_db(noisy @ weights.conj(), clean) - snr_db)
    rows: Rows = [[name, *np.reshape(values, (len(cases), -1)).mean(axis=1)] for name, values in gains.items()]
    return [["Method", *(f"{receivers} receivers, {snr_db} dB" for receivers, snr_db in cases)], *rows]


def second_person() -> Rows:
    """Heart rates within 5 %, in per cent, by the angle of an equally strong second person"""
    angles_deg = (5, 10, 20, 30, 45, 60)

    def percent(variant: str, angle_deg: float, trial: int) -> float:
        scene = Scene(duration_s=60, people=(person(trial), person(100 + trial, angle_deg=angle_deg)), seed=trial)
        radar = replace(CwRadar(receivers=6, snr_db=10).record(scene), angle_deg=0.0)
        found_bpm = estimate(radar, variant)["heart_rate_bpm"]
        return float(100 * ((found_bpm / scene.people[0].physiology.heart_bpm - 1).abs() <= 0.05).mean())

    rows: Rows = [
        [f"`{name}`", *(round(np.mean([percent(name, angle, t) for t in range(TRIALS)])) for angle in angles_deg)]
        for name in ("arctan-capon", "mrc", "beam-matched", "beam-mvdr", "beam-robust", "array-ica")
    ]
    return [["Variant", *angles_deg], *rows]


ALL = (snr_gain, success_rates, steering_error, second_person)
