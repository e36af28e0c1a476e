"""`fir-rls`, `cancel-acf` and `anc-rls` put together plainly, with NumPy loops for the adaptive filters.

The first two take displacement at 100 Hz, as their thesis does. The third takes a CW array at 50 Hz.
"""

import numpy as np
from baselines_front import circle_centre, frequency_grid_hz, highest_peak_bpm, resampled
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, signal

from radarval.pipeline.stages.adaptive import measured_snr_db, tuning_for
from radarval.pipeline.stages.autocorrelation import first_peak
from radarval.pipeline.stages.beats import median_of_most


def _periods(values, *, span, hop, guess, step, taper):
    """The search for the peak is the variants' own, which only flatters the baseline."""
    periods, lags = [], 3 * span // 4
    for stretch in sliding_window_view(values, span)[::hop]:
        stretch = (stretch - stretch.mean()) * (np.hanning(span) if taper else 1)
        sums = signal.correlate(stretch, stretch)[span - 1 :][:lags]
        periods.append(first_peak(sums / (span - np.arange(lags)), guess, step))
    return np.array(periods)


def _breath_periods(motion, hop):
    return _periods(motion, span=2000, hop=hop, guess=300, step=20, taper=False)


def _heart_bpm(interval_s):
    return 60 / interval_s if 0.3 <= interval_s <= 2 else np.nan


def fir_rls(radar, windows):
    high_pass = signal.firwin(401, 0.65, window=("kaiser", 3.0), pass_zero="highpass", fs=100)
    low_pass = signal.firwin(21, 10.0, window=("kaiser", 3.0), fs=100)
    rates = []
    for span in windows.slices(100):
        motion = signal.detrend(radar.samples[span, 0, 0].astype(float), type="constant")
        values = signal.convolve(signal.convolve(motion, high_pass, "valid"), low_pass, "valid")
        intervals_s = np.diff(_rls_beats(values / values.std())) / 100
        intervals_s = intervals_s[intervals_s <= 2]
        enough = len(intervals_s) >= 3 and round(200 * intervals_s.sum()) >= len(values)
        heart_bpm = _heart_bpm(np.median(intervals_s)) if enough else np.nan
        rates.append((heart_bpm, 6000 / median_of_most(_breath_periods(motion, 250))))
    return np.array(rates).T


def _rls_beats(values, order=3, forgetting=0.95):
    inverse, weights = 10 * np.eye(order), np.zeros(order)
    beats, was_unusual, variance = [], 0.0, 0.0
    for now in range(order, len(values)):
        past = values[now - order : now]
        gain, error = inverse @ past, values[now] - weights @ past
        unusual = past @ gain
        weights += gain * (error / (forgetting + unusual))
        inverse = (inverse - np.outer(gain, gain) / (forgetting + unusual)) / forgetting
        power, was_unusual = ((unusual - was_unusual) * error) ** 2, unusual
        if beats and now < beats[-1] + 30:
            continue
        if now >= 50 and power > 100 * variance:
            beats.append(now)
        else:
            variance = forgetting * variance + (1 - forgetting) * power
    return beats


def cancel_acf(radar, windows):
    rates = []
    for span in windows.slices(100):
        motion = signal.detrend(radar.samples[span, 0, 0].astype(float), type="constant")
        periods = _periods(_cancelled(motion), span=800, hop=100, guess=100, step=10, taper=True)
        rates.append((_heart_bpm(median_of_most(periods) / 100), 6000 / median_of_most(_breath_periods(motion, 250))))
    return np.array(rates).T


def _cancelled(motion, span=500, hold=15):
    """One Gauss-Newton step a sample, for a constant and the amplitudes and phases of three harmonics."""
    changes = {2000 + 1000 * at: period for at, period in enumerate(_breath_periods(motion, 1000)) if period > 0}
    steps_rad = 2 * np.pi / changes.pop(min(changes)) * np.arange(1, 4)

    def model(samples, steps_rad, fit):
        return fit[0] + np.cos(np.multiply.outer(samples, steps_rad) + fit[4:]) @ fit[1:4]

    angles = np.outer(np.arange(span), steps_rad)
    linear = np.linalg.lstsq(np.column_stack([np.ones(span), np.cos(angles), -np.sin(angles)]), motion[:span])[0]
    fit = np.concatenate([linear[:1], np.hypot(linear[1:4], linear[4:]), np.arctan2(linear[4:], linear[1:4])])
    residual, old, held_until = motion - model(np.arange(len(motion)), steps_rad, fit), None, 0
    for now in range(span - 1, len(motion)):
        if now in changes:
            old, held_until = (steps_rad, fit), now + hold
            steps_rad = 2 * np.pi / changes[now] * np.arange(1, 4)
        samples = np.arange(now - span + 1, now + 1)
        angles = np.outer(samples, steps_rad) + fit[4:]
        cosines = np.cos(angles)
        jacobian = np.column_stack([np.ones(span), cosines, -fit[1:4] * np.sin(angles)])
        errors = motion[samples] - fit[0] - cosines @ fit[1:4]
        fit = fit + np.linalg.solve(jacobian.T @ jacobian, jacobian.T @ errors)
        residual[now] = motion[now] - model(now, *(old if now < held_until else (steps_rad, fit)))
    return residual


def anc_rls(radar, windows):
    rates = []
    for span in windows.slices(50):
        receivers = resampled(radar.samples[span, 0].astype(complex), 1, 2)
        receivers = receivers[:, np.argsort(-receivers.var(axis=0))]
        receivers = receivers - [circle_centre(echo) or echo.mean() for echo in receivers.T]
        receivers /= np.sqrt(np.mean(np.abs(receivers) ** 2))
        echo = _predicted(receivers, tuning_for(measured_snr_db(receivers)))[25:]
        phase = np.unwrap(np.angle(echo - _tracked_centre(echo)))
        spectrum = _capon(resampled(phase, 1, 3), 25 / 3)
        rates.append([highest_peak_bpm(*spectrum, band_hz) for band_hz in ((0.8, 2.5), (0.1, 0.8))])
    return np.array(rates).T


def _predicted(receivers, tuning):
    taps, forgetting = tuning.rls_taps, tuning.rls_forgetting
    lines = sliding_window_view(np.pad(receivers[:, 1:], ((taps - 1, 0), (0, 0))), taps, axis=0)
    lines = lines.reshape(len(receivers), -1)
    inverse, weights = np.eye(lines.shape[1], dtype=complex) / 0.01, np.zeros(lines.shape[1], dtype=complex)
    output = np.zeros(len(receivers), dtype=complex)
    for now, (line, wanted) in enumerate(zip(lines, receivers[:, 0], strict=True)):
        output[now], gain = weights @ line, inverse @ line.conj()
        scale = forgetting + (gain @ line).real
        weights += gain * ((wanted - output[now]) / scale)
        inverse = (inverse - np.outer(gain, gain.conj()) / scale) / forgetting
    return output


def _tracked_centre(echo, span=375, hop=75):
    """Four Levenberg-Marquardt steps on each stretch, from the centre of the whole."""
    starts, whole, centres = np.array([*range(0, len(echo) - span, hop), len(echo) - span]), circle_centre(echo), []
    for start in starts:
        points, centre, damping = echo[start : start + span], whole, 1e-4
        for _ in range(4):
            radii = np.abs(points - centre)
            slopes = (points - centre) / radii
            jacobian = np.column_stack([slopes.real - slopes.real.mean(), slopes.imag - slopes.imag.mean()])
            normal = jacobian.T @ jacobian / span + damping * np.eye(2)
            tried = centre + complex(*np.linalg.solve(normal, jacobian.T @ (radii - radii.mean()) / span))
            centre, damping = (tried, damping) if np.abs(points - tried).var() < radii.var() else (centre, 10 * damping)
        centres.append(centre)
    return np.interp(np.arange(len(echo)), starts + span / 2, centres)


def _capon(values, rate_hz):
    taps = round(8 * rate_hz)
    stretches = np.array(sliding_window_view((values - values.mean()) / values.std(), taps))
    inverse = linalg.inv(stretches.T @ stretches / len(stretches) + 1e-7 * np.eye(taps))
    diagonals = np.array([np.trace(inverse, offset) for offset in range(taps)])
    grid_hz, size = frequency_grid_hz(rate_hz)
    return grid_hz, taps / (2 * np.fft.rfft(diagonals, size).real - diagonals[0])
