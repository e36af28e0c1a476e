from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from radarval.simulation import Clock, CwRadar, Movement, Person, Physiology, Scatterer, Scene, record_ecg
from radarval.simulation.cw import reflected_share
from radarval.simulation.physiology import decaying_pulse
from radarval.simulation.scene import SKIN_PERMITTIVITY

TIME_S = np.arange(3000) / 50
CHEST = Scatterer(range_m=1, strength=1, breath_share=1)
CLEAN = CwRadar(snr_db=140, leakage=0, offset=0)


def alone(chest=CHEST, **person):
    return Scene(duration_s=60, people=(Person(physiology=Physiology(), scatterers=(chest,), **person),))


def test_skin_reflects_the_published_shares():
    assert [reflected_share(SKIN_PERMITTIVITY, angle) for angle in (0, 45)] == pytest.approx([0.48, 0.59], abs=0.005)


@pytest.mark.parametrize("range_m", [0.7, 1.4])
def test_the_echo_follows_the_radar_equation(range_m):
    samples = CLEAN.record(alone(replace(CHEST, range_m=range_m))).samples[:, 0, 0]
    expected_w = 0.01 * 0.05 * 0.477 * 0.012491**2 / ((4 * np.pi) ** 3 * range_m**4)
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(expected_w, rel=0.01, abs=0)
    assert np.ptp(np.unwrap(np.angle(samples))) == pytest.approx(4 * np.pi * 6 / 12.491, rel=0.01)


def test_the_phase_steps_across_the_array_with_the_angle():
    samples = replace(CLEAN, receivers=4).record(alone(replace(CHEST, angle_deg=30))).samples[0, 0]
    np.testing.assert_allclose(np.angle(samples[1:] / samples[:-1]), np.pi / 2, atol=0.02)


def test_noise_and_leakage_have_the_stated_size():
    echo = CLEAN.record(alone()).samples
    rest = CwRadar(snr_db=10, leakage=3, offset=0).record(alone()).samples - echo
    assert rest.var() / np.mean(np.abs(echo) ** 2) == pytest.approx(0.1, rel=0.05)
    assert abs(rest.mean()) / np.abs(echo).mean() == pytest.approx(3, rel=0.02)


def test_a_held_breath_stands_still_and_overlapping_holds_are_one():
    held = Physiology(breath_holds_s=((20, 30), (25, 40)))
    assert np.ptp(held.breathing_mm(TIME_S[1000:2000])) < 1e-9
    assert np.ptp(held.breathing_mm(TIME_S[2100:])) == pytest.approx(6, rel=0.01)
    assert np.diff(held.breath_times_s(60)).max() > 20


def test_the_heart_follows_its_course():
    beats_s = Physiology(heart_course=((0, 60), (100, 120)), lf_ms2=0, hf_ms2=0).beat_times_s(130)
    np.testing.assert_allclose(np.interp([-10, 50, 120], beats_s[:-1], 60 / np.diff(beats_s)), [60, 90, 120], atol=0.1)


def test_beat_intervals_have_the_stated_band_powers():
    beats_s = Physiology(lf_ms2=800, hf_ms2=200).beat_times_s(3600)
    intervals_ms = 1000 * np.diff(beats_s)
    frequency_hz, density = signal.welch(intervals_ms, 1000 / intervals_ms.mean(), nperseg=256)
    powers = [density[(frequency_hz > lo) & (frequency_hz <= hi)].sum() for lo, hi in ((0.04, 0.15), (0.15, 0.4))]
    np.testing.assert_allclose(np.array(powers) * frequency_hz[1], [800, 200], rtol=0.03)


@pytest.mark.parametrize("shape", ["pulse", "sine", "decay"])
def test_every_heartbeat_has_its_stated_height(shape):
    assert np.ptp(Physiology(heart_shape=shape, heart_mm=0.4).heartbeat_mm(TIME_S)) == pytest.approx(0.4, rel=0.07)


def test_the_test_pulse_has_its_published_peak():
    assert decaying_pulse(TIME_S).max() == pytest.approx(0.43, abs=0.01)


def test_movement_and_talking_stay_within_their_spans():
    def range_mm(**person):
        return 1000 * next(alone(**person).echoes(TIME_S))[1]

    moved = range_mm(movements=(Movement(start_s=10, duration_s=4, shift_mm=20),)) - range_mm()
    np.testing.assert_allclose([moved[:500].max(), moved[700:].min(), moved[700:].max()], [0, -20, -20], atol=1e-6)
    assert np.ptp(moved[500:700]) > 20
    talked = range_mm(talking_mm=0.6, talking_s=((20, 50),)) - range_mm()
    assert not talked[:1000].any()
    assert talked[1000:2500].std() == pytest.approx(0.6, rel=0.2)


def test_a_wrong_clock_moves_and_stretches_the_r_waves():
    physiology = Physiology()
    ecg = record_ecg(physiology, (0, 300), rate_hz=500, clock=Clock(offset_s=-1.2, drift_ppm=800))
    found_s = signal.find_peaks(ecg.samples, height=0.7, distance=100)[0] / 500
    expected_s = physiology.beat_times_s(310) * 1.0008 - 1.2
    np.testing.assert_allclose(found_s, expected_s[(expected_s > 0) & (expected_s < 300)], atol=0.006)
