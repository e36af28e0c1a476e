"""A heart rate from the harmonics that lie above those of breathing."""

from statistics import fmean

import numpy as np

from ...study.signals import Array

LOWEST_FUNDAMENTAL_BPM = 100.0  # A slower heart's fundamental lies below the band of the peaks.
_BEAT_INTERVALS_S = (0.33, 1.5)  # 180 to 40 bpm.
_INTERVAL_TOLERANCE = 0.04  # A spectrum's rate and the commonest interval differ a little.
_LAGS_A_FRAME = 8  # At 20 frames a second, one frame is more than that tolerance.


def harmonic_rate_bpm(peaks_bpm: Array, *, tolerance_bpm: float) -> float:
    """The rate whose multiples the rising `peaks_bpm` are; NaN with fewer than two peaks.

    The two lowest peaks each give a guess: as harmonics 2 and 3, or as 1 and 2 if they are 100 bpm apart
    or more. Under each guess, peaks that miss it by more than the tolerance are noise. The guess whose
    remaining peaks fit best wins, and they are averaged.
    """
    if len(peaks_bpm) < 2:
        return np.nan
    peaks = [float(peak_bpm) for peak_bpm in peaks_bpm]
    numbers = (2, 3) if peaks[1] - peaks[0] < LOWEST_FUNDAMENTAL_BPM else (1, 2)
    best_error_bpm, best_bpm = np.inf, np.nan
    for guess_bpm in (peaks[0] / numbers[0], peaks[1] / numbers[1]):
        rates_bpm = [peak_bpm / max(1, round(peak_bpm / guess_bpm)) for peak_bpm in peaks]
        fitting_bpm = [rate_bpm for rate_bpm in rates_bpm if abs(rate_bpm - guess_bpm) <= tolerance_bpm]
        # A guess always fits the peak that it came from, which alone is no evidence.
        if len(fitting_bpm) >= 2:
            error_bpm = fmean([abs(rate_bpm - guess_bpm) for rate_bpm in fitting_bpm])
            if error_bpm < best_error_bpm:
                best_error_bpm, best_bpm = error_bpm, fmean(fitting_bpm)
    return best_bpm


def repetition(values: Array, rate_hz: float, rate_bpm: float) -> float:
    """The autocorrelation after one beat at this rate; 0 if that after any other heart's interval is higher."""
    size = 2 * len(values)
    correlation = np.fft.irfft(np.abs(np.fft.rfft(values, size)) ** 2, size * _LAGS_A_FRAME)
    lag_s = np.arange(len(correlation)) / (rate_hz * _LAGS_A_FRAME)
    own = correlation[np.abs(lag_s * rate_bpm / 60 - 1) <= _INTERVAL_TOLERANCE].max(initial=0)
    best = correlation[(lag_s >= _BEAT_INTERVALS_S[0]) & (lag_s <= _BEAT_INTERVALS_S[1])].max(initial=0)
    return float(own / correlation[0]) if own >= best and own > 0 else 0.0
