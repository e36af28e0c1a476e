"""The numerical stages against independent code and direct formulas."""

import numpy as np
import pytest
from scipy import optimize, signal
from sklearn.decomposition import PCA, KernelPCA

from radarval.pipeline.stages import adaptive, beamforming, beats, components, separation
from radarval.pipeline.stages.autocorrelation import autocorrelations, sliding_periods
from radarval.pipeline.stages.capon import capon_spectrum, recursive_capon_spectrum
from radarval.pipeline.stages.centre_tracking import arctangent_demodulation, tracked_centre
from radarval.pipeline.stages.time_frequency import ridge_bpm, short_time_transform, smoothed_wigner_ville

SAMPLES = np.arange(600)
NOISE = np.random.default_rng(3).normal(size=(600, 8))
COMPLEX_NOISE = NOISE[:, :4] + 1j * NOISE[:, 4:]
BREATHING = 5 * np.cos(0.06 * SAMPLES + 1) + np.cos(0.12 * SAMPLES) + 0.4 * np.cos(0.18 * SAMPLES + 2) + 3


def likeness(one, other):
    return abs(np.corrcoef(one, other)[0, 1])


def test_principal_components_agree_with_scikit_learn():
    channels = NOISE + np.outer(BREATHING, NOISE[0])
    assert likeness(components.principal_component(channels), PCA(1).fit_transform(channels)[:, 0]) > 1 - 1e-12
    centred = channels - channels.mean(axis=0)
    scaled = centred * components.KERNEL_FRAME_LENGTH / np.sqrt((centred**2).sum(axis=1).mean())
    theirs = KernelPCA(1, kernel="rbf", gamma=15, eigen_solver="dense").fit_transform(scaled)[:, 0]
    assert likeness(components.kernel_principal_component(channels, gamma=15), theirs) > 1 - 1e-9
    assert likeness(components.principal_component(channels), theirs) < 0.999


@pytest.mark.parametrize("forgetting", [1, 0.99])
def test_recursive_capon_equals_direct_capon(forgetting):
    values = BREATHING + NOISE[:, 0]
    direct = capon_spectrum(values, 10, taps=30, forgetting=forgetting)
    recursive = recursive_capon_spectrum(values, 10, taps=30, forgetting=forgetting)
    np.testing.assert_allclose(recursive.power, direct.power, rtol=1e-6)


def test_capon_equals_its_formula():
    values = (BREATHING + NOISE[:, 0] - np.mean(BREATHING + NOISE[:, 0])) / np.std(BREATHING + NOISE[:, 0])
    rows = np.array([values[now - 11 : now + 1] for now in range(11, 600)])
    inverse = np.linalg.inv(rows.T @ rows / len(rows))
    spectrum = capon_spectrum(values, 10, taps=12)
    for at in (0, 50, 700):
        tone = np.exp(-2j * np.pi * spectrum.frequency_hz[at] / 10 * np.arange(12))
        assert spectrum.power[at] == pytest.approx(12 / (tone.conj() @ inverse @ tone).real, rel=1e-4)


def test_the_closed_form_canceller_equals_direct_least_squares():
    values, angles = BREATHING[:130] + NOISE[:130, 0], np.outer(SAMPLES[:130], [0.06, 0.12, 0.18])
    design = np.column_stack([np.ones(130), np.cos(angles), np.sin(angles)])
    expected = values - design @ np.linalg.lstsq(design, values)[0]
    np.testing.assert_allclose(separation.cancel_closed_form(values, 0.06, harmonics=3), expected, atol=1e-9)


def test_the_sliding_canceller_equals_gauss_newton_with_the_full_jacobian():
    values, span, numbers = BREATHING + 0.2 * NOISE[:, 0], 120, np.arange(1, 4)

    def model(fit, step_rad, samples):
        return np.cos(np.outer(samples, step_rad * numbers) + fit[3:6]) @ fit[:3] + fit[6]

    start = [5, 1, 0.4, 1, 0, 2, 3]
    fit = optimize.least_squares(lambda x: model(x, 0.06, SAMPLES[:span]) - values[:span], start, xtol=1e-14).x
    expected = []
    for now in range(span - 1, 600):
        step_rad, recent = 0.06 if now < 300 else 0.0605, SAMPLES[now - span + 1 : now + 1]
        if now == 300:
            old = fit
        angles = np.outer(recent, step_rad * numbers) + fit[3:6]
        jacobian = np.column_stack([np.cos(angles), -fit[:3] * np.sin(angles), np.ones(span)])
        fit = fit + np.linalg.lstsq(jacobian, values[recent] - model(fit, step_rad, recent))[0]
        used = (old, 0.06) if 300 <= now < 310 else (fit, step_rad)
        expected.append(values[now] - model(*used, [now])[0])
    ours = separation.cancel_sliding(values, [(0, 0.06), (300, 0.0605)], span=span, hold=10, harmonics=3)
    np.testing.assert_allclose(ours[span - 1 :], expected, atol=1e-6)


def test_the_fir_filter_has_no_delay_left():
    pulse = np.exp(-(((SAMPLES - 300) / 5) ** 2))
    filtered, start_s = separation.kaiser_filter(pulse, 100, cutoff_hz=0.65, span_s=4, kind="highpass")
    assert start_s == 2
    assert start_s + filtered.argmax() / 100 == 3


def test_the_autocorrelation_is_the_mean_product():
    values = NOISE[:, 0]
    assert autocorrelations(values[None])[0, 77] == pytest.approx(np.mean(values[77:] * values[:-77]))


@pytest.mark.parametrize("period", [31.5, 47.2, 100, 173.7])
def test_the_search_finds_the_first_peak_from_either_side(period):
    values = np.sin(2 * np.pi * np.arange(2000) / period)
    found = sliding_periods(values, span=2000, hop=1, guess=100, step=10, taper=False)
    assert found == pytest.approx([period], rel=0.01)


def test_the_rls_predictor_equals_weighted_least_squares():
    values = signal.lfilter([1], [1, -1.2, 0.5], NOISE[:, 0])
    past = np.column_stack([values[2:-1], values[1:-2], values[:-3]])
    weights = np.sqrt(0.95 ** np.arange(597)[::-1])
    direct = np.linalg.lstsq(past * weights[:, None], values[3:] * weights)[0]
    np.testing.assert_allclose(beats.prediction_surprise(values, 3, 0.95)[1], direct, atol=1e-8)


def test_impossible_and_outlying_intervals_are_dropped():
    intervals_s = np.array([0.8, 0.82, 1.6, 0.79, 0.1, 0.81, 0.45, 0.8, 3.0])
    assert np.flatnonzero(~beats.believable_intervals(intervals_s, tolerance=0.3)).tolist() == [2, 4, 6, 8]


def test_rls_noise_cancellation_equals_weighted_least_squares():
    inputs, wanted = adaptive.delay_lines(COMPLEX_NOISE[:, 1:3], 2), COMPLEX_NOISE[:, 0] + 1j * COMPLEX_NOISE[:, 1]
    weights = np.sqrt(0.98 ** np.arange(599)[::-1])
    direct = np.linalg.lstsq(inputs[:-1] * weights[:, None], wanted[:-1] * weights)[0]
    assert adaptive.recursive_least_squares(inputs, wanted, 0.98)[-1] == pytest.approx(inputs[-1] @ direct, abs=1e-6)


@pytest.mark.parametrize("method", ["lms", "nlms", "rls"])
def test_noise_cancellation_lessens_the_noise(method):
    echo = np.exp(1j * np.sin(0.06 * SAMPLES))
    receivers = np.outer(echo, [1, 1j]) + COMPLEX_NOISE[:, :2] / np.sqrt(2)
    assert adaptive.measured_snr_db(receivers) == pytest.approx(0, abs=1.5)
    output = adaptive.cancel_noise(receivers, method, adaptive.tuning_for(0))
    assert np.mean(np.abs(output - echo)[100:] ** 2) < 0.4


def two_people(noise=0.03):
    sources = np.exp(1j * np.column_stack([4 * np.sin(0.05 * SAMPLES), 5 * np.sin(0.083 * SAMPLES)]))
    return sources, sources * [1, 0.8] @ beamforming.steering(np.array([12, -30]), 4, 0.5) + noise * COMPLEX_NOISE


def test_the_capon_scan_finds_both_directions():
    angles_deg, power = beamforming.capon_scan(beamforming.covariance_of(two_people()[1]), 0.5)
    assert angles_deg[signal.find_peaks(power, height=power.max() / 20)[0]] == pytest.approx([-30, 12], abs=0.3)


def test_maximum_ratio_weights_are_the_first_singular_vector():
    receivers = two_people()[1]
    first = np.linalg.svd((receivers - receivers.mean(axis=0)).T)[0][:, 0]
    assert abs(beamforming.maximum_ratio_weights(beamforming.covariance_of(receivers)).conj() @ first) > 1 - 1e-9


def test_the_robust_weights_solve_their_constrained_problem():
    covariance, look = beamforming.covariance_of(two_people(0.3)[1]), beamforming.steering(15, 4, 0.5)
    inverse = np.linalg.inv(covariance)
    best = optimize.minimize(
        lambda x: (x.view(complex).conj() @ inverse @ x.view(complex)).real,
        look.view(float),
        constraints={"type": "ineq", "fun": lambda x: 0.4 - np.sum((x - look.view(float)) ** 2)},
        tol=1e-12,
    ).x.view(complex)
    expected = beamforming.mvdr_weights(covariance, best * 2 / np.linalg.norm(best))
    np.testing.assert_allclose(beamforming.robust_weights(covariance, look, uncertainty=0.1), expected, atol=1e-4)


def test_complex_ica_parts_two_people():
    sources, receivers = two_people()
    found, _ = beamforming.independent_sources(receivers, most_sources=3, within_db=15)
    assert (np.abs(np.corrcoef(sources.T, found.T)[:2, 2:]).max(axis=1) > 0.99).all()


def test_the_tracked_centre_is_the_geometric_fit_and_follows_a_drift():
    phase = 2.5 * np.sin(0.1 * SAMPLES)
    iq = 3 + 2j + np.exp(1j * phase) + 0.05 * COMPLEX_NOISE[:, 0]
    direct = optimize.least_squares(lambda x: np.abs(iq - complex(*x[:2])) - x[2], [3, 2, 1], xtol=1e-14).x
    np.testing.assert_allclose(tracked_centre(iq, span=600, hop=50), complex(*direct[:2]), atol=1e-6)
    assert likeness(arctangent_demodulation(iq + SAMPLES / 400, span=100, hop=20), phase) > 0.99


@pytest.mark.parametrize("reach_hz", [0, 0.05])
def test_a_ridge_follows_a_rising_rate(reach_hz):
    time_s = SAMPLES / 10
    transform = short_time_transform(np.cos(2 * np.pi * (time_s + time_s**2 / 120)), 10, span=101, hop=50)
    found_bpm = ridge_bpm(smoothed_wigner_ville(*transform, reach_hz=reach_hz), (0.8, 2.5))
    np.testing.assert_allclose(found_bpm, 60 + np.arange(5, 55, 5), atol=0.1)
