from dataclasses import replace

import numpy as np
import pytest

from radarval.ingest import read_beats, read_waveform
from radarval.simulation import Physiology
from radarval.simulation.contact import record_belt, record_ecg
from radarval.simulation.physiology import lobes_at_beats
from radarval.study import EventTimes, Waveform, Windows
from radarval.validation import reference_events
from radarval.validation.reference import unusable_stretches
from radarval.validation.reference.rates import window_rates

PERSON = Physiology(heart_bpm=72, breath_bpm=13)
NOISE = np.random.default_rng(8).normal(size=15000)


def usable_times(signal, role):
    events = reference_events(signal, role)
    return events.loc[events["usable"], "time_s"].to_numpy()


def distances(times_s, truth_s):
    return np.abs(times_s[:, None] - truth_s).min(axis=1)


@pytest.mark.parametrize("gain", [1, -1, 1e-6])
def test_beats_are_timed_to_a_few_ms_at_any_gain_or_polarity(gain):
    ecg = record_ecg(PERSON, (-3, 60), rate_hz=125)
    times_s = usable_times(replace(ecg, samples=gain * ecg.samples), "ecg")
    assert len(times_s) >= 74
    assert distances(times_s, PERSON.beat_times_s(60)).max() < 0.005


@pytest.mark.parametrize("role", ["ecg", "ppg", "belt"])
@pytest.mark.parametrize("rate_hz", [50, 125, 250])
@pytest.mark.parametrize("samples", [NOISE, np.zeros(15000), np.full(15000, np.nan), NOISE[:20]])
def test_noise_and_dead_signals_give_no_usable_event(role, rate_hz, samples):
    assert len(usable_times(Waveform(samples=samples, rate_hz=rate_hz), role)) == 0


@pytest.mark.parametrize("filling", [np.nan, 0.0, NOISE[:5000]], ids=["missing", "flat", "noisy"])
def test_a_bad_stretch_of_ecg_loses_only_the_windows_that_it_dominates(filling):
    ecg = record_ecg(PERSON, (0, 120))
    samples = ecg.samples.copy()
    samples[12500:17500] = filling
    windows = Windows.covering(120)
    rates_bpm, reasons = window_rates(reference_events(replace(ecg, samples=samples), "ecg"), windows, (0, 120))
    assert set(reasons[(windows.start_s >= 30) & (windows.start_s <= 55)]) == {"reference unusable"}
    np.testing.assert_allclose(rates_bpm[(windows.start_s <= 20) | (windows.start_s >= 65)], 72, atol=0.4)


@pytest.mark.parametrize("breath_bpm", [6, 13, 35])
@pytest.mark.parametrize("rate_hz", [5, 20, 500])
def test_breaths_are_found_at_the_fullest_chest(breath_bpm, rate_hz):
    person = replace(PERSON, breath_bpm=breath_bpm)
    times_s = usable_times(record_belt(person, (2, 122), rate_hz=rate_hz), "belt")
    assert len(times_s) >= 2 * breath_bpm - 2
    assert distances(times_s, person.breath_times_s(125)).max() < 0.2


def test_a_windows_rate_is_60_over_its_mean_interval():
    times_s = np.cumsum(np.tile([0.8, 1.0, 0.9], 30))
    rates_bpm, reasons = window_rates(
        reference_events(EventTimes(times_s=times_s), "beats"), Windows.covering(120), (0, 81)
    )
    assert rates_bpm[1] == pytest.approx(60 / np.diff(times_s[(times_s >= 5) & (times_s <= 40)]).mean())
    assert reasons[-1] == "outside the reference"


def test_a_real_notched_qrs_is_timed_on_one_lobe(recordings):
    events = reference_events(read_waveform(recordings / "fmcw-ecg/p1/ecg.csv", "ecg"), "ecg")
    assert events["usable"].mean() > 0.99
    # Hopping between lobes 56 ms apart would show as jumps of twice that from one interval to the next.
    assert np.abs(np.diff(events["time_s"], 2)).max() < 0.09


def assert_every_beat_is_found(ecg, person=PERSON, within_s=0.01):
    truth_s = person.beat_times_s(ecg.span_s[1])
    times_s = usable_times(ecg, "ecg")
    assert distances(times_s, truth_s).max() < within_s
    assert distances(truth_s[(truth_s > 1) & (truth_s < ecg.span_s[1] - 1)], times_s).max() < within_s


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("rate_hz", [80, 125, 500])
def test_mains_hum_twice_the_r_wave_costs_no_beat(mains_hz, rate_hz):
    ecg = record_ecg(PERSON, (0, 40), rate_hz=rate_hz)
    hum = 2 * np.sin(2 * np.pi * (mains_hz + 0.05) * np.arange(len(ecg.samples)) / rate_hz)
    assert_every_beat_is_found(replace(ecg, samples=ecg.samples + hum))


@pytest.mark.parametrize("height", [1.5, -1.5])
@pytest.mark.parametrize("delay_s", [0.25, 0.36])
def test_t_waves_taller_than_the_r_wave_are_not_beats(height, delay_s):
    ecg = record_ecg(PERSON, (0, 40))
    t_waves = lobes_at_beats(np.arange(10000) / 250, PERSON.beat_times_s(42), ((delay_s, 0.035, height),))
    assert_every_beat_is_found(replace(ecg, samples=ecg.samples + t_waves))


@pytest.mark.parametrize("heart_bpm", [35, 190])
def test_the_slowest_and_fastest_hearts(heart_bpm):
    person = replace(PERSON, heart_bpm=heart_bpm, lf_ms2=10, hf_ms2=10)
    assert_every_beat_is_found(record_ecg(person, (0, 40)), person)


def test_clipped_r_waves_still_count():
    ecg = record_ecg(PERSON, (0, 40))
    assert_every_beat_is_found(replace(ecg, samples=ecg.samples.clip(max=0.6)))


@pytest.mark.parametrize(
    ("filling", "reason"), [(np.nan, "missing"), (0.0, "flat"), (5.0, "clipped"), (NOISE[:5000], "noisy ECG")]
)
def test_each_unusable_stretch_has_its_place_and_reason(filling, reason):
    ecg = record_ecg(PERSON, (0, 60))
    samples = ecg.samples.copy()
    samples[5000:10000] = filling
    ecg = replace(ecg, samples=samples)
    stretches = unusable_stretches(ecg, "ecg", reference_events(ecg, "ecg"))
    longest = stretches.loc[(stretches["end_s"] - stretches["start_s"]).idxmax()]
    assert longest.tolist() == [pytest.approx(20, abs=2), pytest.approx(40, abs=2), reason]


@pytest.mark.parametrize("slack", [lambda force: 12 + 0.03 * (force - 12), lambda _: 12 + NOISE[:2400].cumsum() / 8])
def test_a_belt_that_is_slack_for_most_of_the_time_counts_only_while_tight(slack):
    belt = record_belt(PERSON, (0, 180))
    samples = np.concatenate([belt.samples[:1200], slack(belt.samples[1200:])])
    times_s = usable_times(replace(belt, samples=samples), "belt")
    assert (times_s < 60).sum() >= 11
    assert times_s.max() < 90


def test_ectopic_beats_are_marked_and_count_in_the_rate():
    times_s = np.arange(40.0)
    times_s[[10, 25]] -= 0.4
    events = reference_events(EventTimes(times_s=times_s), "beats")
    assert np.flatnonzero(events["ectopic"]).tolist() == [10, 25]
    assert events["interval_usable"][1:].all()


def test_deep_sinus_arrhythmia_is_not_ectopic():
    beats_s = replace(PERSON, heart_bpm=60, hf_ms2=8000).beat_times_s(200)
    events = reference_events(EventTimes(times_s=beats_s), "beats")
    assert events["usable"].all()
    assert not events["ectopic"].any()


@pytest.mark.parametrize(("gain", "rate_hz"), [(1, 25), (-1, 100)])
def test_a_ppg_gives_the_hearts_intervals_either_way_up(gain, rate_hz):
    beats_s = PERSON.beat_times_s(62)
    pulses = lobes_at_beats(
        np.arange(60 * rate_hz) / rate_hz, beats_s, ((0.3, 0.06, 1), (0.45, 0.1, 0.6), (0.65, 0.12, 0.3))
    )
    times_s = usable_times(Waveform(samples=gain * pulses + 0.01 * NOISE[: len(pulses)], rate_hz=rate_hz), "ppg")
    assert len(times_s) >= 70
    assert np.ptp(distances(times_s, beats_s)) < 0.02


@pytest.mark.parametrize("gain", [1, -1])
def test_mit_bih_100_against_its_cardiologists_labels(recordings, gain):
    ecg = read_waveform(recordings / "devices/100.hea", "ecg", {"channel": "MLII"})
    labels = read_beats(recordings / "devices/100.atr")
    events = reference_events(replace(ecg, samples=gain * ecg.samples), "ecg")
    for listed in (events, events[events["usable"]]):
        apart_s = np.abs(listed["time_s"].to_numpy()[:, None] - labels.times_s)
        matched = len(set(apart_s.argmin(axis=1)[apart_s.min(axis=1) < 0.05]))
        assert matched / len(labels.times_s) >= 0.998
        assert matched / len(listed) >= 0.998
    np.testing.assert_allclose(events.loc[events["ectopic"], "time_s"], labels.times_s[labels.ectopic], atol=0.05)
