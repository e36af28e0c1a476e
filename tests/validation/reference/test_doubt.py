"""Where the waveform leaves the count of beats in doubt, a window has the true rate or none."""

import numpy as np
import pytest
from patients import NORMAL, PACED, QRS, lobes, scaled, steady

from radarval.study import EventTimes, Waveform, Windows
from radarval.validation import measure_hrv, reference_events
from radarval.validation.reference.events import event_table
from radarval.validation.reference.rates import window_rates, window_rhythms
from radarval.validation.reference.rhythm import with_rhythm

WINDOWS = Windows.covering(90)
TIME_S = np.arange(0, 90, 1 / 250)
SPIKE = ((-0.05, 0.002, 3.0),)
LARGE_WIDE = ((0, 0.03, -1.6), (0.06, 0.025, 0.4), (0.3, 0.065, 0.6))
ESCAPE = ((0, 0.028, 0.9), (0.07, 0.025, -0.4), (0.4, 0.07, -0.35))
EARLY_T = (*QRS, (0.2, 0.04, 0.3))
POPS_S = np.random.default_rng(4).uniform(30, 60, 10)
DOUBTFUL = {
    "small beats in noise between large ones": (
        [(steady(37), scaled(NORMAL, 0.2)), (steady(37) + 0.48, LARGE_WIDE)],
        [],
        0.08,
    ),
    "beats on the T wave": ([(steady(40), EARLY_T), (steady(40) + 0.3, LARGE_WIDE)], [], 0.015),
    "large P waves in complete block": ([(steady(33), ESCAPE)], [(steady(82), ((0, 0.022, 0.28),))], 0.015),
    "spikes that fail to capture": ([(np.delete(steady(70), np.s_[4::5]), PACED)], [(steady(70)[4::5], SPIKE)], 0.015),
    "electrode pops": ([(steady(60), NORMAL)], [(POPS_S, ((0, 0.012, -1.2),))], 0.015),
}
"""By name, the trains of beats, those of other waves, and the noise."""


def errors_bpm(events, times_s):
    labels = reference_events(EventTimes(times_s=times_s, ectopic=np.zeros(len(times_s))), "beats")
    return np.abs(window_rates(events, WINDOWS, (0, 90))[0] - window_rates(labels, WINDOWS, (0, 90))[0])


@pytest.mark.parametrize("case", DOUBTFUL)
def test_no_window_has_a_wrong_rate(case):
    beats, others, noise = DOUBTFUL[case]
    events = reference_events(lobes(250, 90, *beats, *others, noise=noise), "ecg")
    assert not (errors_bpm(events, np.sort(np.concatenate([times_s for times_s, _ in beats]))) > 5).any()


def test_an_unreadable_fast_run_does_not_get_the_rate_of_the_beats_around_it():
    def rate_bpm(step_s):
        times_s = np.array([*range(10), *np.arange(10, 16, step_s), *range(16, 36)], dtype=float)
        reason = np.where((times_s > 10) & (times_s < 16), "unclear ECG", "")
        events = with_rhythm(event_table(times_s, reason, np.ones(len(times_s))))
        return window_rates(events, Windows.covering(35), (0, 35))[0]

    np.testing.assert_allclose([rate_bpm(1), rate_bpm(0.3)], [[60], [np.nan]])


def test_an_atrial_pacing_spike_is_no_beat():
    ecg = lobes(500, 90, (steady(70), PACED), (steady(70) - 0.17, SPIKE))
    events = reference_events(ecg, "ecg")
    np.testing.assert_allclose(events["time_s"], steady(70), atol=0.1)
    assert set(events["kind"]) == {"paced"}


@pytest.mark.parametrize("noise", ["tone", "square wave", "jumps"])
def test_interference_gives_no_usable_beat(noise):
    random = np.random.default_rng(5)
    values = {
        "tone": np.sin(19 * TIME_S),
        "square wave": np.sign(np.sin(6 * TIME_S)),
        "jumps": np.cumsum((random.random(len(TIME_S)) < 0.005) * random.normal(size=len(TIME_S))),
    }[noise] + random.normal(0, 0.01, len(TIME_S))
    assert not reference_events(Waveform(samples=values, rate_hz=250), "ecg")["usable"].any()


@pytest.mark.parametrize("breath_s", [5, 7.5, 10, 13])
def test_deep_sinus_arrhythmia_is_regular_and_has_its_hrv(breath_s):
    times_s = [0.0]
    while times_s[-1] < 90:
        times_s.append(times_s[-1] + 1.03 * (1 + 0.25 * np.sin(2 * np.pi * times_s[-1] / breath_s)))
    events = reference_events(EventTimes(times_s=np.array(times_s)), "beats")
    assert set(window_rhythms(events, WINDOWS)) == {"regular"}
    assert measure_hrv(events).measures["rmssd_ms"] == pytest.approx(1e3 * np.diff(times_s, 2).std(), rel=0.02)


def test_the_end_of_a_long_tachycardia_is_not_variability():
    times_s = np.array([*np.arange(0, 50, 0.85), *np.arange(49.62, 80, 0.32), *np.arange(80.55, 150, 0.85)])
    assert measure_hrv(reference_events(EventTimes(times_s=times_s), "beats")).measures["rmssd_ms"] < 1


def test_frequent_premature_beats_of_a_normal_shape_are_not_variability():
    times_s = np.cumsum(np.tile([0.72, 0.55, 0.93, 0.72], 40))
    assert (
        reference_events(EventTimes(times_s=times_s), "beats")["ectopic"][5:-3].tolist()
        == [True, False, False, False] * 38
    )
