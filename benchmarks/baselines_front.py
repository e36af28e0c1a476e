"""Stages that the plain baselines share, from NumPy and SciPy. They expect a signal with no gaps."""

import numpy as np
from scipy import fft, signal


def without_clutter(frames, rate_hz, memory_s=10):
    memory = round(memory_s * rate_hz)
    totals = np.concatenate([np.zeros_like(frames[:1]), np.cumsum(frames, axis=0)])
    stop = np.maximum(np.arange(len(frames)), memory)
    return frames - (totals[stop] - totals[stop - memory]) / memory


def chest_bin(frames, rate_hz):
    return without_clutter(frames, rate_hz).var(axis=0).max(axis=1).argmax()


def bins_near_chest(frames, radar, span_m):
    chest, reach = chest_bin(frames, radar.rate_hz), round(span_m / 2 / radar.range_step_m)
    return frames[:, max(0, chest - reach) : chest + reach + 1, 0]


def circle_centre(iq):
    """Taubin's fit; None if the points form no thin ring."""
    points = (iq - iq.mean()) / iq.std()
    design = np.column_stack([(np.abs(points) ** 2 - 1) / 2, points.real, points.imag])
    curvature, along_i, along_q = np.linalg.svd(design, full_matrices=False)[2][-1]
    centre = iq.mean() - iq.std() * complex(along_i, along_q) / curvature
    radii = np.abs(iq - centre)
    return centre if abs(curvature) >= 1e-6 and radii.std() < 0.35 * radii.mean() else None


def demodulated(iq):
    centre, centred = circle_centre(iq), iq - iq.mean()
    if centre is None:
        power, skew = np.sum(np.abs(centred) ** 2), np.sum(centred**2)
        is_round = power - abs(skew) > 0.5 * (power + abs(skew))
        if not (is_round and np.vdot(centred[:-1], centred[1:]).real > 0.7 * power):
            return (centred * np.exp(-0.5j * np.angle(skew))).real
        return np.abs(centred).mean() * np.unwrap(np.angle(centred))
    spokes = iq - centre
    angle = np.angle(spokes * spokes.mean().conjugate())
    return np.abs(spokes).mean() * (angle if np.percentile(np.abs(angle), 98) < 2.2 else np.unwrap(angle))


def resampled(values, up, down, kaiser_beta=5.0):
    mean, window = values.mean(axis=0), ("kaiser", kaiser_beta)
    return signal.resample_poly(values - mean, up, down, axis=0, window=window, padtype="antireflect") + mean


def frequency_grid_hz(rate_hz):
    """The variants' grid, and the length of FFT that gives it."""
    size = fft.next_fast_len(round(rate_hz / 0.002), real=True)
    return fft.rfftfreq(size, 1 / rate_hz), size


def parabola_tops(values, places):
    before, at, after = values[places - 1], values[places], values[places + 1]
    return places + 0.5 * (before - after) / (before - 2 * at + after)


def peaks_bpm(frequency_hz, power, band_hz, prominence_db=None):
    """The rates and the powers of the peaks in a band."""
    level_db = 10 * np.log10(power)
    places = signal.find_peaks(level_db, prominence=prominence_db)[0]
    places = places[(frequency_hz[places] >= band_hz[0]) & (frequency_hz[places] <= band_hz[1])]
    return 60 * frequency_hz[1] * parabola_tops(level_db, places), power[places]


def highest_peak_bpm(frequency_hz, power, band_hz):
    rates_bpm, powers = peaks_bpm(frequency_hz, power, band_hz)
    return rates_bpm[powers.argmax()] if len(powers) else np.nan
