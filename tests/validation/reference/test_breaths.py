from dataclasses import replace

import numpy as np
import pytest
from builders import add_take, csv_of, radarval
from patients import belt

from radarval.study import Waveform
from radarval.validation import reference_events
from radarval.validation.reference import apnoeas
from radarval.validation.reference.apnoea import searched_spans
from radarval.validation.reference.corrected import reference_apnoeas, reference_rates


@pytest.mark.parametrize(
    ("parts", "ripple"),
    [
        ([(180, 4, 1)], 0.1),
        ([(60, 45, 1)], 0),
        ([(60, 90, 1)], 0),
        ([(60, 15, 1), (60, 15, 0.2), (60, 15, 1)], 0.02),
        ([(60, 15, 1), (60, 60, 0.5), (60, 15, 1)], 0.02),
        ([(120, 12, 1)], 0.4),
    ],
    ids=["4", "45", "90", "shallow", "panting", "strong heartbeat"],
)
def test_every_breath_is_found_and_no_heartbeat(parts, ripple):
    signal, peaks_s = belt(*parts, ripple=ripple)
    events = reference_events(signal, "belt")
    np.testing.assert_allclose(events.loc[events["usable"], "time_s"], peaks_s, atol=0.6)
    assert apnoeas(events).empty


@pytest.mark.parametrize(("bpm", "ripple", "heart_bpm"), [(15, 0, 60), (15, 0.15, 56), (15, 0.3, 75), (60, 0.02, 140)])
@pytest.mark.parametrize("pause_s", [10, 60, 120])
def test_a_pause_between_good_breaths_is_an_apnoea(pause_s, bpm, ripple, heart_bpm):
    signal, _ = belt((40, bpm, 1), (pause_s, 0, 0), (40, bpm, 1), ripple=ripple, heart_bpm=heart_bpm)
    found = apnoeas(reference_events(signal, "belt"))
    np.testing.assert_allclose(found, [[40, 40 + pause_s, pause_s]], atol=0.6)


@pytest.mark.parametrize(
    "lost",
    [lambda part: 0 * part, lambda part: part - 3, lambda part: 40 * part, lambda part: np.nan * part],
    ids=["flat", "fallen", "noisy", "missing"],
)
def test_lost_contact_is_no_apnoea(lost):
    signal, _ = belt((40, 15, 1), (40, 0, 0), (40, 15, 1))
    samples = signal.samples.copy()
    samples[1000:2000] = lost(samples[1000:2000])
    events = reference_events(replace(signal, samples=samples), "belt")
    assert apnoeas(events).empty
    assert not events.loc[events["time_s"].between(48, 78), "interval_usable"].any()


def test_an_apnoea_is_listed_and_its_windows_stay_in_the_study_with_a_rate_above_0(study, tmp_path):
    np.save(file := tmp_path / "belt.npy", belt((16, 15, 1), (40, 0, 0), (16, 15, 1))[0].samples)
    listed = csv_of("reference", file, "--as", "belt", "--opt", "rate_hz=25", "--apnoeas")
    np.testing.assert_allclose(listed, [[16, 56, 40]], atol=0.2)
    recording = add_take(study, belt=file, belt_options={"rate_hz": 25, "offset_s": 0})
    study.correct_clock(recording, "belt", offset_s=-2, reason="x")
    np.testing.assert_allclose(reference_apnoeas(study, recording).iloc[:, :3], [[14, 54, 40]], atol=0.2)
    exported = csv_of("export", study.path, "apnoeas").set_index("recording")
    np.testing.assert_allclose(
        exported.loc[[recording.id], ["start_s", "end_s", "duration_s"]], [[14, 54, 40]], atol=0.2
    )
    rates_bpm = reference_rates(study, recording, "breath")[0]
    assert np.isfinite(rates_bpm).all()
    assert rates_bpm[3] == pytest.approx(60 / 44, abs=0.01)
    study.exclude(recording, start_s=30, end_s=31, reason="x")
    assert reference_apnoeas(study, recording).empty


@pytest.mark.parametrize("depth", [1, 3])
@pytest.mark.parametrize(("pause_s", "listed"), [(15, 1), (60, 1), (150, 0)])
def test_a_breath_held_in_is_one_apnoea_wherever_its_highest_point_falls(pause_s, listed, depth):
    signal, _ = belt((40, 15, 1), (2, 15, depth), (pause_s, 0, 0), (2, 0, 0), (40, 15, 1))
    time_s = np.arange(len(signal.samples)) / 25 - 42
    held = depth * np.cos(np.pi / 4 * np.clip(time_s - pause_s, 0, 2)) ** 2 * (time_s >= 0)
    heartbeat = 0.07 * np.sin(2 * np.pi * 0.75 * time_s + 0.6 * np.sin(0.7 * time_s))
    found = apnoeas(reference_events(replace(signal, samples=signal.samples + held + heartbeat), "belt"))
    np.testing.assert_allclose(found["duration_s"], [pause_s] * listed, atol=1.5)


def test_a_belt_that_drops_suddenly_to_just_below_the_breaths_shows_no_apnoea():
    signal, _ = belt((40, 15, 1), (40, 0, 0), (40, 15, 1))
    dropped = signal.samples - np.repeat([0, 0.4, 0], 1000)
    assert apnoeas(reference_events(replace(signal, samples=dropped), "belt")).empty


def test_breaths_are_shallow_beside_those_just_before_and_not_beside_deep_ones_long_ago():
    signal, peaks_s = belt((120, 15, 1), (60, 15, 0.3), (24, 15, 0.08), (120, 15, 1))
    np.testing.assert_allclose(reference_events(signal, "belt")["time_s"], peaks_s, atol=0.6)


def test_the_heartbeat_in_an_apnoea_between_two_dropouts_is_not_breathing():
    signal, _ = belt((40, 15, 1), (80, 0, 0), (40, 15, 1), ripple=0.1)
    samples = signal.samples.copy()
    samples[np.r_[1100:1150, 2800:2850]] = np.nan
    assert reference_events(replace(signal, samples=samples), "belt")["usable"].sum() == 20


def test_a_strong_heartbeat_on_very_slow_breaths_is_not_breathing():
    events = reference_events(belt((180, 4, 1), ripple=0.35)[0], "belt")
    assert (events["time_s"].diff()[events["interval_usable"]] > 10).all()


def test_a_notch_in_every_breath_does_not_double_the_rate():
    signal, peaks_s = belt((180, 6, 1))
    notches = 0.38 * np.exp(-(((np.arange(4500) / 25 % 10 - 5) / 0.9) ** 2))
    events = reference_events(replace(signal, samples=signal.samples - notches), "belt")
    np.testing.assert_allclose(events["time_s"], peaks_s, atol=2)


@pytest.mark.parametrize(
    "coloured",
    [
        np.cumsum,
        lambda white: np.fft.irfft(np.fft.rfft(white) / np.sqrt(np.arange(1, len(white) // 2 + 2))),
        lambda white: np.convolve(white, np.hanning(40)),
        lambda white: np.cumsum(white * (np.abs(white) > 3)) + white[::-1] / 100,
    ],
    ids=["brown", "pink", "smoothed", "steps"],
)
def test_slow_noise_is_not_breathing(coloured):
    noise = Waveform(samples=coloured(np.random.default_rng(1).normal(size=7500)), rate_hz=25)
    assert not reference_events(noise, "belt")["interval_usable"].any()


def test_an_infants_uneven_breaths_around_the_rate_of_a_slow_heart_are_all_found():
    rates_bpm = np.random.default_rng(0).uniform(32, 60, 120)
    signal, _ = belt(*[(60 / bpm, bpm, 1) for bpm in rates_bpm], ripple=0.03, heart_bpm=135)
    assert reference_events(signal, "belt")["usable"].sum() == 120


def test_many_apnoeas_with_few_breaths_between_are_not_noise():
    rounds = [(4, 15, 1), (4, 15, 0.7), (4, 15, 0.5), (40, 0, 0)] * 15
    assert len(apnoeas(reference_events(belt(*rounds, (12, 15, 1))[0], "belt"))) == 15


def test_apnoeas_are_searched_between_usable_breaths_and_not_where_samples_are_lost():
    signal, _ = belt((40, 15, 1), (20, 0, 0), (100, 15, 1))
    samples = signal.samples.copy()
    samples[2500:3000] = np.nan
    searched = searched_spans(reference_events(replace(signal, samples=samples), "belt"))
    np.testing.assert_allclose([searched.start_s, searched.end_s], [[2, 122], [98, 158]], atol=0.3)


@pytest.mark.parametrize("rate_hz", [2, 25])
@pytest.mark.parametrize("before_s", [0, 16, 120])
def test_minutes_of_a_slow_heartbeat_alone_give_no_breathing_rate(rate_hz, before_s):
    signal, _ = belt((before_s, 15, 1), (400, 0, 0), rate_hz=rate_hz, ripple=0.1, heart_bpm=52)
    events = reference_events(signal, "belt")
    assert not events.loc[events["time_s"] > before_s + 5, "interval_usable"].any()


@pytest.mark.parametrize(("parts", "count"), [([(300, 70, 1)], 350), ([(60, 20, 1), (180, 50, 0.8)], 170)])
def test_minutes_of_an_infants_70_or_of_deep_panting_are_breaths(parts, count):
    assert reference_events(belt(*parts)[0], "belt")["usable"].sum() == count


@pytest.mark.parametrize("rate_hz", [2, 10, 125])
def test_pairs_of_breaths_have_an_apnoea_between_them_at_any_rate(rate_hz):
    signal, _ = belt(*[(8, 15, 1), (14, 0, 0)] * 10, (8, 15, 1), rate_hz=rate_hz)
    np.testing.assert_allclose(apnoeas(reference_events(signal, "belt"))["duration_s"], [14] * 10, atol=0.5)


def test_a_machines_ripple_in_a_pause_leaves_it_an_apnoea():
    signal, _ = belt((40, 15, 1), (20, 0, 0), (40, 15, 1))
    ripple = 0.08 * np.sin(np.arange(2500)) * np.repeat([0, 0, 1, 0, 0], 500)
    found = apnoeas(reference_events(replace(signal, samples=signal.samples + ripple), "belt"))
    np.testing.assert_allclose(found, [[40, 60, 20]], atol=0.5)


def test_an_empty_list_of_apnoeas_says_how_much_was_searched_and_for_which_kind(tmp_path):
    np.save(file := tmp_path / "belt.npy", np.append(belt((64, 15, 1))[0].samples, np.zeros(1400)))
    result = radarval("reference", file, "--as", "belt", "--opt", "rate_hz=25", "--apnoeas")
    assert result.stdout.split() == ["start_s,end_s,duration_s"]
    assert "searched in 1.0 of 2.0 min (50 %)" in result.stderr
    assert "only central" in result.stderr


@pytest.mark.parametrize("role", ["belt", "flow"])
@pytest.mark.parametrize(("noise", "step"), [(0, 1e-9), (0.003, 0.05)], ids=["exact", "coarse"])
@pytest.mark.parametrize("phase", [0, np.pi / 2], ids=["midway", "at its highest"])
@pytest.mark.parametrize(("pause_s", "listed"), [(12, 1), (60, 1), (100, 0)])
def test_a_sine_that_stops_is_an_apnoea_though_its_samples_do_not_change(role, noise, step, phase, pause_s, listed):
    time_s = np.arange(5000) / 25
    samples = np.sin(np.pi / 2 * (time_s - (time_s - 48).clip(0, pause_s)) + phase)
    samples += noise * np.random.default_rng(0).normal(size=len(samples))
    found = apnoeas(reference_events(Waveform(samples=np.round(samples / step) * step, rate_hz=25), role))
    np.testing.assert_allclose(found["duration_s"], [pause_s] * listed, atol=2.5)


@pytest.mark.parametrize(("from_s", "value"), [(41, -0.9), (40.5, 1.0)], ids=["frozen", "out of range"])
def test_a_noiseless_sine_that_jumps_to_a_constant_has_no_apnoea(from_s, value):
    time_s = np.arange(3000) / 25
    samples = np.where((time_s >= from_s) & (time_s < 69), value, np.sin(np.pi / 2 * time_s))
    assert apnoeas(reference_events(Waveform(samples=samples, rate_hz=25), "belt")).empty


def test_a_pause_may_be_far_quieter_than_the_breaths():
    signal, _ = belt((40, 15, 1), (20, 0, 0), (40, 15, 1), noise=0.02)
    quiet = signal.samples * np.repeat([1, 1, 0.05, 1, 1], 500)
    np.testing.assert_allclose(
        apnoeas(reference_events(replace(signal, samples=quiet), "belt")), [[40, 60, 20]], atol=0.5
    )


def test_a_hypopnoea_whose_breaths_differ_a_little_is_no_apnoea():
    signal, peaks_s = belt((60, 12, 1), (10, 12, 0.36), (10, 12, 0.26), (10, 12, 0.36), (60, 12, 1))
    np.testing.assert_allclose(reference_events(signal, "belt")["time_s"], peaks_s, atol=0.6)


def test_an_infants_breaths_of_very_uneven_depth_are_found():
    rng = np.random.default_rng(0)
    parts = [(60 / bpm, bpm, rng.lognormal(0, 0.3)) for bpm in rng.uniform(40, 75, 200)]
    signal, _ = belt(*parts)
    assert reference_events(signal, "belt")["usable"].sum() == pytest.approx(200, abs=3)


def test_minutes_of_a_steady_60_are_breaths():
    assert reference_events(belt((180, 60, 1))[0], "belt")["usable"].sum() == 180


@pytest.mark.parametrize("heart_bpm", [45, 52, 75])
def test_minutes_of_a_faint_uneven_heartbeat_after_breaths_give_no_rate(heart_bpm):
    beats = [(60 / bpm, bpm, 0.06) for bpm in heart_bpm * np.random.default_rng(0).lognormal(0, 0.12, 300)]
    events = reference_events(belt((40, 15, 1), *beats)[0], "belt")
    assert not events.loc[events["time_s"] > 45, "interval_usable"].any()


def test_an_infant_whose_breaths_are_dwarfed_by_movements_gets_no_wrong_rate():
    parts = [(60 / bpm, bpm, 1) for bpm in np.random.default_rng(0).uniform(48, 70, 80)]
    events = reference_events(belt((30, 14, 6), *parts)[0], "belt")
    intervals_s = events["time_s"].diff()[events["interval_usable"] & (events["time_s"] > 40)]
    assert (intervals_s < 1.4).all()


def test_a_noisy_heartbeat_is_still_a_steady_one():
    events = reference_events(belt((300, 52, 1), noise=0.3)[0], "belt")
    assert not events["interval_usable"].any()


def test_a_shallow_breath_among_slow_ones_is_no_apnoea():
    """Against the deep breaths a minute away it is faint, but it has 45 % of the depth of those next to it."""
    depths = np.array([8] * 8 + [4.5] * 3 + [2] + [4.5] * 3 + [8] * 8)
    breath = 1 - np.cos(2 * np.pi * np.arange(110) / 110)
    events = reference_events(Waveform(samples=np.outer(depths, breath).ravel(), rate_hz=10), "belt")
    assert len(events) == len(depths)
    assert apnoeas(events).empty
