import numpy as np
import pytest
from sklearn.decomposition import FastICA

from radarval.pipeline.stages.clutter import subtract_moving_average
from radarval.pipeline.stages.demodulation import demodulate
from radarval.pipeline.stages.filters import comb_notch
from radarval.pipeline.stages.harmonics import harmonic_rate_bpm
from radarval.pipeline.stages.ica import Whitener, fast_ica
from radarval.pipeline.stages.spectra import highest_peak_bpm, modified_covariance, periodogram
from radarval.pipeline.stages.tracking import MedianBuffer

TIME_S = np.arange(840) / 24
NOISE = np.random.default_rng(7).normal(size=(840, 12))


def tone(frequency_hz):
    return np.sin(2 * np.pi * frequency_hz * TIME_S)


def test_clutter_is_the_mean_of_the_previous_frames():
    cleaned = subtract_moving_average(NOISE, 24, memory_s=2)
    np.testing.assert_allclose(cleaned[500], NOISE[500] - NOISE[452:500].mean(axis=0))


@pytest.mark.parametrize("swing_rad", [0.3, 1.5, 12])
def test_demodulation_finds_the_phase_about_an_offset_centre(swing_rad):
    phase = swing_rad * tone(0.25)
    recovered = demodulate(5 - 3j + 2 * np.exp(1j * (phase + 1)))
    np.testing.assert_allclose(recovered - recovered.mean(), 2 * (phase - phase.mean()), atol=1e-6)


def test_an_echo_that_fades_while_it_turns_is_followed_and_noise_is_not():
    phase = 6 * tone(0.25)
    fading = (1 + 0.8 * tone(0.11)) * np.exp(1j * phase)
    assert np.corrcoef(demodulate(3 + fading), phase)[0, 1] > 0.95
    assert np.abs(demodulate(NOISE[:, 0] + 1j * NOISE[:, 1])).max() < 5


def test_a_stray_pass_behind_the_centre_leaves_no_step():
    phase = tone(0.25)
    iq = np.exp(1j * phase)
    iq[400:404] = 0.9 * np.exp(1j * np.array([1.5, 2.8, -2.4, -1.2]))
    recovered = demodulate(iq)
    assert np.ptp((recovered - phase)[[100, 700]]) < 0.1


def test_modified_covariance_equals_direct_least_squares():
    values, order = NOISE[:, 0] + tone(2), 6
    rows = np.array([values[n - order : n + 1] for n in range(order, len(values))])
    both = np.vstack([rows[:, ::-1], rows])
    direct = np.linalg.lstsq(both[:, 1:], -both[:, 0])[0]
    np.testing.assert_allclose(modified_covariance(values, order)[1:], direct, atol=1e-10)


@pytest.mark.parametrize(("contrast", "theirs"), [("tanh", "logcosh"), ("gaussian", "exp"), ("cubic", "cube")])
def test_fast_ica_agrees_with_scikit_learn(contrast, theirs):
    sources = np.column_stack([tone(0.27), np.sign(tone(1.13)), NOISE[:, 0] ** 3])
    mixed = sources @ NOISE[:3, :3]
    ours = fast_ica(Whitener(mixed).strongest(3), contrast=contrast)
    expected = FastICA(fun=theirs, random_state=0, tol=1e-8).fit_transform(mixed)
    assert (np.abs(np.corrcoef(ours.T, expected.T)[:3, 3:]).max(axis=1) > 0.999).all()


def test_whitening_keeps_only_components_above_the_noise():
    channels = NOISE + 5 * np.outer(tone(0.3), NOISE[0])
    assert Whitener(channels).strongest(3, above_noise_db=3).shape[1] == 1


def test_the_comb_removes_multiples_of_the_breathing_rate_only():
    middle = slice(300, 540)
    assert comb_notch(tone(2.1), 24, 0.3, width_hz=0.1)[middle].std() < 0.707 / 8
    assert comb_notch(tone(2.25), 24, 0.3, width_hz=0.1)[middle].std() == pytest.approx(0.707, abs=0.02)


def test_a_peak_is_found_between_bins_and_a_straight_line_has_none():
    assert highest_peak_bpm(periodogram(tone(1.2345), 24), (0.8, 2.5)) == pytest.approx(74.07, abs=0.01)
    assert np.isnan(highest_peak_bpm(periodogram(3 + 0.1 * TIME_S, 24), (0.8, 2.5)))


@pytest.mark.parametrize(
    ("peaks_bpm", "expected_bpm"),
    [([158, 237, 316], 79), ([110, 220, 330], 110), ([120, 180, 209, 240], 60), ([150], np.nan), ([104, 130], np.nan)],
)
def test_harmonic_peak_selection(peaks_bpm, expected_bpm):
    assert harmonic_rate_bpm(np.array(peaks_bpm), tolerance_bpm=6) == pytest.approx(expected_bpm, nan_ok=True)


def test_the_median_buffer_tries_other_components_discards_and_resets():
    buffer = MedianBuffer(depth=5, tolerance=0.1, misses_to_reset=5)
    assert [buffer.choose([rate])[1] for rate in (70, 71, 120, 69, 70)] == [True] * 5
    assert buffer.choose([50, np.nan, 72]) == (72, True)
    assert [buffer.choose([rate])[1] for rate in (90, 90, 90, 90, 71)] == [False] * 4 + [True]
    assert [buffer.choose([90])[1] for _ in range(6)] == [False] * 5 + [True]
