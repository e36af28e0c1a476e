from dataclasses import replace

import numpy as np
import pytest
from patients import HEARTS, NORMAL, PACED, WIDE, beat_times_s, lobes, scaled, steady

from radarval.study import EventTimes, Windows
from radarval.validation import reference_events
from radarval.validation.reference.rates import window_rates, window_rhythms

MIDDLE = Windows(np.array([25.0]), np.array([60.0]))
PAUSED = [name for name, (rhythm, _) in HEARTS.items() if rhythm == "pause"]


def rate_bpm(events, windows=MIDDLE):
    return window_rates(events, windows, (0, 90))[0]


def true_bpm(times_s):
    return 60 / np.diff(times_s[(times_s >= 25) & (times_s <= 60)]).mean()


@pytest.mark.parametrize(("rate_hz", "gain", "noise"), [(125, 1, 0.01), (250, -1, 0.03), (1000, 1e3, 0.002)])
@pytest.mark.parametrize("heart", HEARTS)
def test_an_ecg_gives_every_beat_and_pause_and_no_other_wave(heart, rate_hz, gain, noise):
    rhythm, trains = HEARTS[heart]
    ecg, times_s = lobes(rate_hz, 90, *trains, noise=noise), beat_times_s(trains)
    events = reference_events(replace(ecg, samples=gain * ecg.samples), "ecg")
    np.testing.assert_allclose(events.loc[events["usable"], "time_s"], times_s, atol=0.1)
    assert rate_bpm(events) == pytest.approx([true_bpm(times_s)], abs=1)
    assert window_rhythms(events, MIDDLE).tolist() == [rhythm]


@pytest.mark.parametrize("heart", HEARTS)
def test_labelled_beats_all_count(heart):
    times_s = beat_times_s(HEARTS[heart][1])
    events = reference_events(EventTimes(times_s=times_s, ectopic=np.zeros(len(times_s))), "beats")
    assert events["interval_usable"][1:].all()
    assert rate_bpm(events) == pytest.approx([true_bpm(times_s)])


@pytest.mark.parametrize("heart", HEARTS)
def test_a_bare_list_gives_the_true_rate_unless_a_pause_could_be_a_lost_beat(heart):
    times_s = beat_times_s(HEARTS[heart][1])
    expected = np.nan if heart in PAUSED else true_bpm(times_s)
    np.testing.assert_allclose(rate_bpm(reference_events(EventTimes(times_s=times_s), "beats")), [expected])


def test_a_beat_that_splits_an_interval_of_a_bare_list_costs_only_its_own_windows():
    events = reference_events(EventTimes(times_s=np.sort([*np.arange(90.0), 20.4])), "beats")
    np.testing.assert_allclose(rate_bpm(events, Windows.covering(60)), [np.nan] * 5 + [60])


def test_short_spans_and_those_that_reach_into_a_pause_take_the_intervals_that_overlap_them():
    times_s = np.array([*range(31), *np.arange(40, 90, 0.5)], dtype=float)
    events = reference_events(EventTimes(times_s=times_s, ectopic=np.zeros(len(times_s))), "beats")
    spans = Windows(np.array([50.1, 3.2, 33, 39.5, 0, 200]), np.array([51.1, 4.2, 34, 40.5, 35, 201]))
    np.testing.assert_allclose(rate_bpm(events, spans), [120, 60, 6, 63, 60 * 30.5 / 35, np.nan])


@pytest.mark.parametrize(
    "filling",
    [
        lambda time_s, noise: 0.0005 * noise,
        lambda time_s, noise: 0.3 * noise,
        lambda time_s, noise: 0.3 * np.sin(2 * np.pi * 50 * time_s) + 0.01 * noise,
        lambda time_s, noise: 3 * np.exp(-time_s / 2) + 0.01 * noise,
        lambda time_s, noise: 0.05 * noise.cumsum(),
    ],
    ids=["silent", "noise", "hum", "swing", "wander"],
)
def test_a_lead_that_comes_off_is_no_asystole(filling):
    ecg = lobes(250, 90, (steady(72), NORMAL))
    samples = ecg.samples.copy()
    samples[10000:12000] = filling(np.arange(2000) / 250, np.random.default_rng(4).normal(size=2000))
    events = reference_events(replace(ecg, samples=samples), "ecg")
    found_bpm = rate_bpm(events, Windows.covering(90))
    assert np.isfinite(found_bpm).mean() > 0.4
    assert np.nanmax(np.abs(found_bpm - 72)) < 1.5


def test_beats_that_shrink_to_a_tenth_are_no_pause():
    times_s = steady(72)
    small = (times_s > 35) & (times_s < 50)
    ecg = lobes(250, 90, (times_s[~small], NORMAL), (times_s[small], scaled(NORMAL, 0.1)), noise=0.003)
    assert rate_bpm(reference_events(ecg, "ecg")) == pytest.approx([72], abs=0.3)


@pytest.mark.parametrize(("shape", "kind"), [(WIDE, "ectopic"), (PACED, "paced")])
def test_a_beat_that_comes_on_time_is_told_by_its_shape(shape, kind):
    times_s = steady(72)
    other = np.arange(len(times_s)) % 10 > 6
    events = reference_events(lobes(500, 90, (times_s[~other], NORMAL), (times_s[other], shape)), "ecg")
    assert events["kind"].tolist() == np.where(other, kind, "sinus").tolist()
