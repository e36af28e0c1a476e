import numpy as np
import pytest
from scipy import signal

from radarval.base.errors import InputError
from radarval.simulation import Episode, Physiology, record_ecg


def person(*episodes, **more):
    return Physiology(heart_bpm=60, lf_ms2=0, hf_ms2=0, episodes=tuple(map(Episode.parse, episodes)), **more)


def between(times_s, start_s, end_s):
    return times_s[(times_s >= start_s) & (times_s < end_s)]


@pytest.mark.parametrize(
    ("episode", "bpm"),
    [
        ("heart=200", 200),
        ("fibrillation=110", 110),
        ("bigeminy", 60),
        ("block", 30),
        ("wenckebach", 45),
        ("complete-block=33", 33),
        ("ventricular-tachycardia", 170),
        ("pause", 0),
    ],
)
def test_an_episode_has_its_rate_within_its_span_and_nowhere_else(episode, bpm):
    beats_s = person(f"{episode}@60-360").beat_times_s(420)
    assert len(between(beats_s, 60, 360)) / 5 == pytest.approx(bpm, rel=0.03)
    for outside_s in (between(beats_s, 0, 60), between(beats_s, 362, 420)):
        np.testing.assert_allclose(np.diff(outside_s), 1)


def test_fibrillation_has_uneven_intervals_that_do_not_predict_each_other():
    intervals_s = np.diff(person("fibrillation").beat_times_s(900))
    assert intervals_s.std() / intervals_s.mean() == pytest.approx(0.22, abs=0.03)
    assert abs(np.corrcoef(intervals_s[1:], intervals_s[:-1])[0, 1]) < 0.1


@pytest.mark.parametrize(("episode", "share"), [("ectopy=0.2", 0.2), ("bigeminy", 1 / 2), ("trigeminy", 1 / 3)])
def test_a_ventricular_beat_is_early_and_weak_and_a_full_pause_and_a_strong_beat_follow(episode, share):
    beats = person(episode).beats(900)
    early = np.flatnonzero(beats.labels[:-1] == "V")
    assert len(early) / len(beats.labels) == pytest.approx(share, abs=0.03)
    np.testing.assert_allclose(beats.times_s[early + 1] - beats.times_s[early - 1], 2)
    assert beats.strengths[early].max() < 0.75 < 1 < beats.strengths[early + 1].min()


@pytest.mark.parametrize("episode", ["bigeminy", "atrial-ectopy=0.5"])
def test_a_fast_heart_loses_no_early_beat_to_the_refractory_period(episode):
    beats = person(episode, "heart=200").beats(60)
    assert (beats.labels != "N").mean() == pytest.approx(0.5, abs=0.01)


def test_a_block_states_the_share_that_is_really_blocked():
    patient = person("block=0.3")
    assert 1 - len(between(patient.beat_times_s(300), 0, 300)) / 300 == pytest.approx(patient.episodes[0].share)


def test_a_later_end_only_adds_beats():
    patient = person("fibrillation@0-40", "ectopy@40-", "complete-block@70-90")
    np.testing.assert_array_equal(patient.beat_times_s(80), between(patient.beat_times_s(200), -np.inf, 80))


@pytest.mark.parametrize("shape", ["pulse", "decay"])
def test_the_chest_beats_at_given_times_and_is_still_between(shape):
    time_s = np.arange(1200) / 100
    chest_mm = person(heart_shape=shape).beating_at([1, 2, 2.5, 3.5, 10]).heartbeat_mm(time_s)
    peaks = signal.find_peaks(chest_mm, height=0.15)[0]
    np.testing.assert_allclose(time_s[peaks] - 0.16, [1, 2, 2.5, 3.5, 10], atol=0.06)
    assert chest_mm[peaks].argmin() == 2
    assert np.ptp(chest_mm[600:950]) < 1e-3


def test_ventricular_complexes_are_wide():
    patient = person("bigeminy")
    ecg_mv = record_ecg(patient, (0, 30), rate_hz=500).samples
    peaks = signal.find_peaks(ecg_mv, height=0.7, distance=100)[0]
    beats = patient.beats(30)
    np.testing.assert_allclose(peaks / 500, beats.times_s[beats.times_s > 0], atol=0.012)
    widths, wide = signal.peak_widths(ecg_mv, peaks)[0], beats.wide[beats.times_s > 0]
    assert np.median(widths[wide]) > 2 * np.median(widths[~wide])


def test_a_blocked_p_wave_has_no_complex_after_it():
    patient = person("block")
    ecg_mv = record_ecg(patient, (0, 120)).samples
    blocked_s = between(patient.beat_times_s(118), 0, 118) + 1
    p_wave_mv, r_wave_mv = (ecg_mv[np.round(250 * (blocked_s + lag_s)).astype(int)].mean() for lag_s in (-0.17, 0))
    assert p_wave_mv - r_wave_mv == pytest.approx(0.12, abs=0.02)


def test_fibrillation_waves_fill_the_ecg_only_during_fibrillation():
    ecg_mv = record_ecg(person("fibrillation@0-20", "pause"), (0, 40)).samples
    waves_mv = signal.sosfiltfilt(signal.butter(4, (4, 9), "bandpass", fs=250, output="sos"), ecg_mv)
    assert waves_mv[:4500].std() > 5 * waves_mv[5500:].std()


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("flutter", "Choose from fibrillation"),
        ("heart@1-2", "needs a bpm"),
        ("ectopy=10", "share from 0.001 to 0.5"),
        ("pause=8", "takes no number"),
        ("pause@9-3", "end after it starts"),
        ("pause 3 to 9", "Write it like"),
    ],
)
def test_a_wrong_episode_is_refused_with_the_remedy(text, remedy):
    with pytest.raises(InputError, match=remedy):
        Episode.parse(text)
