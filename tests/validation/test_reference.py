from dataclasses import replace

import numpy as np
import pytest

from radarval.ingest import read_waveform
from radarval.simulation import Physiology
from radarval.simulation.contact import record_belt, record_ecg
from radarval.study import EventTimes, Waveform, Windows
from radarval.validation import reference_events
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


@pytest.mark.parametrize("role", ["ecg", "belt"])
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


def test_missed_and_extra_beats_do_not_bend_the_rate():
    times_s = np.sort([*np.delete(np.arange(40.0), 10), 20.4, 30.7])
    events = reference_events(EventTimes(times_s=times_s), "beats")
    assert window_rates(events, Windows.covering(35), (0, 40))[0] == pytest.approx([60])


def test_a_real_notched_qrs_is_timed_on_one_lobe(recordings):
    events = reference_events(read_waveform(recordings / "fmcw-ecg/p1/ecg.csv", "ecg"), "ecg")
    assert events["usable"].mean() > 0.99
    # Hopping between lobes 56 ms apart would show as jumps of twice that from one interval to the next.
    assert np.abs(np.diff(events["time_s"], 2)).max() < 0.09
