"""Plain statistics of a chest's movement, given its reference beats. No variant has a part in them."""

import numpy as np
from scipy import ndimage, signal

PULSE_HZ, VIBRATION_HZ, BREATHING_HZ = (0.8, 5.0), (5.0, 17.0), (0.08, 0.8)
BEAT_S = np.arange(-0.1, 0.6, 0.01)  # About the R wave.
STEP_DEVIATIONS = 6  # A radar that changes its range bin leaves a step, which is no movement of the chest.
FIDGET_TIMES_USUAL = 3
SIGH_TIMES_USUAL = 2
SHALLOWEST_BREATH = 0.3  # Of the upper quartile of depths.
WANDER_WINDOW_S = 30


def spread(values):
    """The standard deviation that the quartiles imply, which a few wild values do not move."""
    return np.subtract(*np.percentile(values, [75, 25])) / 1.349


def band(values, rate_hz, band_hz):
    return signal.sosfiltfilt(signal.butter(3, band_hz, "bandpass", fs=rate_hz, output="sos"), values)


def without_steps(chest):
    moves = np.nan_to_num(np.diff(chest, prepend=chest[0]))
    usual = ndimage.median_filter(moves, 5)
    local = 1.4826 * ndimage.median_filter(np.abs(moves - np.median(moves)), 51)
    return np.cumsum(np.where(np.abs(moves - usual) > STEP_DEVIATIONS * local, usual, moves))


def each_beat(values, rate_hz, beats_s):
    """Beat x time."""
    fine = signal.resample_poly(values, 4, 1)
    inside_s = beats_s[(beats_s > 1) & (beats_s < len(values) / rate_hz - 1)]
    return np.interp(inside_s[:, None] + BEAT_S, np.arange(len(fine)) / (4 * rate_hz), fine)


def on_the_chests_clock(chest, rate_hz, beats_s, offsets_s, drifts):
    """The beats under the offset and drift at which the chest's vibrations add up best."""
    fine = signal.resample_poly(band(chest, rate_hz, VIBRATION_HZ), 8, 1)
    fine = np.clip(fine, -3 * spread(fine), 3 * spread(fine))
    lags = np.round(8 * rate_hz * offsets_s).astype(int)
    best = (0.0, beats_s)
    for drift in drifts:
        places = np.round(8 * rate_hz * beats_s * (1 + drift)).astype(int)
        places = places[(places + lags[0] >= 0) & (places + lags[-1] < len(fine))]
        energy = ndimage.gaussian_filter1d(fine[places[:, None] + lags].mean(axis=0) ** 2, 5)
        # The strongest vibration is taken to come 0.1 s after the R wave.
        best = max(best, (energy.max(), beats_s * (1 + drift) + offsets_s[energy.argmax()] - 0.1), key=lambda b: b[0])
    return best[1]


def likeness(beats):
    """The median correlation of a beat with the mean of all others, and with the next."""
    beats = beats - beats.mean(axis=1, keepdims=True)
    beats = beats / np.linalg.norm(beats, axis=1, keepdims=True)
    others = beats.sum(axis=0) - beats
    others /= np.linalg.norm(others, axis=1, keepdims=True)
    return np.median((beats * others).sum(axis=1)), np.median((beats[1:] * beats[:-1]).sum(axis=1))


def beat_statistics(chest_mm, rate_hz, beats_s):
    pulses, vibrations = (each_beat(band(chest_mm, rate_hz, hz), rate_hz, beats_s) for hz in (PULSE_HZ, VIBRATION_HZ))
    pulse, vibration = np.median(pulses, axis=0), np.median(vibrations, axis=0)
    frequency_hz, power = signal.periodogram(vibration, 1 / (BEAT_S[1] - BEAT_S[0]), nfft=512)
    envelope = np.abs(signal.hilbert(band(chest_mm, rate_hz, VIBRATION_HZ)))
    loudness = np.median(each_beat(envelope, rate_hz, beats_s), axis=0)
    strengths = vibrations @ vibration / (vibration @ vibration)
    return {
        "pulse_um": 1000 * np.ptp(pulse),
        "pulse_rest_um": 1000 * spread(pulses - pulse),
        **dict(zip(("pulse_likeness", "pulse_next"), likeness(pulses), strict=True)),
        "vibration_um": 1000 * np.ptp(vibration),
        "vibration_rest_um": 1000 * spread(vibrations - vibration),
        **dict(zip(("vibration_likeness", "vibration_next"), likeness(vibrations), strict=True)),
        "vibration_contrast": loudness.max() / loudness.min(),
        "vibration_hz": frequency_hz @ power / power.sum(),
        "strength_spread": spread(strengths) / np.median(strengths),
    }


def rate_statistics(beats_s):
    intervals_s = np.diff(beats_s)
    usual = np.abs(intervals_s / ndimage.median_filter(intervals_s, 11) - 1) < 0.2
    window = ((beats_s[1:] - beats_s[0]) // WANDER_WINDOW_S).astype(int)
    rates_bpm = [60 / intervals_s[usual & (window == at)].mean() for at in np.unique(window[usual])]
    changes_s = np.diff(intervals_s)[usual[1:] & usual[:-1]]
    return {
        "heart_bpm": np.median(rates_bpm),
        "heart_wander": 100 * np.std(rates_bpm) / np.mean(rates_bpm),
        "rmssd_ms": 1000 * np.sqrt(np.mean(changes_s**2)),
    }


def breath_peaks_s(chest, rate_hz):
    peaks, found = signal.find_peaks(band(chest, rate_hz, BREATHING_HZ), prominence=0, wlen=round(12 * rate_hz))
    return peaks[found["prominences"] > SHALLOWEST_BREATH * np.percentile(found["prominences"], 75)] / rate_hz


def breath_statistics(chest, rate_hz, breaths_s):
    breathing, peaks = band(chest, rate_hz, BREATHING_HZ), np.round(breaths_s * rate_hz).astype(int)
    depths = np.array([np.ptp(cycle) for cycle in np.split(breathing, peaks)[1:-1] if len(cycle)])
    lengths_s = np.diff(breaths_s)
    deep = depths > SIGH_TIMES_USUAL * ndimage.median_filter(depths, 21)
    return {
        "breath_bpm": 60 / np.median(lengths_s),
        "breath_mm": np.median(depths),
        "length_spread": 100 * spread(lengths_s) / np.median(lengths_s),
        "depth_spread": 100 * spread(depths) / np.median(depths),
        "sighs_an_hour": 3600 * np.count_nonzero(deep[1:] & ~deep[:-1]) / lengths_s.sum(),
    }


def movement_statistics(chest_mm, rate_hz):
    """A fidget is a spell in which the chest moves several times as much as usual, above the band of breathing."""
    level_mm = np.sqrt(ndimage.uniform_filter1d(band(chest_mm, rate_hz, PULSE_HZ) ** 2, round(2 * rate_hz)).clip(0))
    labels, count = ndimage.label(level_mm > FIDGET_TIMES_USUAL * np.median(level_mm))
    spells = [spell for (spell,) in ndimage.find_objects(labels)]
    means_mm = chest_mm[: len(chest_mm) // round(10 * rate_hz) * round(10 * rate_hz)].reshape(-1, round(10 * rate_hz))
    return {
        "fidgets_an_hour": 3600 * count * rate_hz / len(chest_mm),
        "fidget_s": np.median([(spell.stop - spell.start) / rate_hz for spell in spells]) if count else np.nan,
        "fidget_um": 1000 * np.median([level_mm[spell].max() for spell in spells]) if count else np.nan,
        "drift_mm": spread(np.diff(means_mm.mean(axis=1))),
    }


def rhythm_statistics(beats_s, labels, fibrillating):
    """Each figure needs 20 cases. An ectopic beat's coupling is its interval over the normal one before."""
    intervals_s, normal = np.diff(beats_s), labels == "N"
    uneven_s = intervals_s[fibrillating[1:] & normal[1:] & normal[:-1]]
    found = {"fibrillation_spread": 100 * np.log(uneven_s).std()} if len(uneven_s) >= 20 else {}
    for name, label in (("ventricular_coupling", "V"), ("atrial_coupling", "A")):
        early = np.flatnonzero(normal[:-2] & normal[1:-1] & (labels[2:] == label) & ~fibrillating[2:])
        if len(early) >= 20:
            found[name] = np.median(intervals_s[early + 1] / intervals_s[early])
    return found
