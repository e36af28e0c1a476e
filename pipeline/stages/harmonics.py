"""A heart rate from the harmonics that lie above those of breathing."""

import numpy as np

from ...study.signals import Array

_FUNDAMENTAL_SPACING_BPM = 100.0


def harmonic_rate_bpm(peaks_bpm: Array, *, tolerance_bpm: float) -> float:
    """The rate whose multiples the rising `peaks_bpm` are; NaN with fewer than two peaks.

    The two lowest peaks each give a guess: as harmonics 2 and 3, or as 1 and 2 if they are 100 bpm apart
    or more. Under each guess, peaks that miss it by more than the tolerance are noise. The guess whose
    remaining peaks fit best wins, and they are averaged.
    """
    if len(peaks_bpm) < 2:
        return np.nan
    lowest = peaks_bpm[:2]
    guesses = lowest / ((2, 3) if lowest[1] - lowest[0] < _FUNDAMENTAL_SPACING_BPM else (1, 2))
    best_error_bpm, best_bpm = np.inf, np.nan
    for guess_bpm in guesses:
        rates_bpm = peaks_bpm / np.maximum(1, np.round(peaks_bpm / guess_bpm))
        errors_bpm = np.abs(rates_bpm - guess_bpm)
        fitting = errors_bpm <= tolerance_bpm
        # A guess always fits the peak that it came from, which alone is no evidence.
        if fitting.sum() >= 2 and errors_bpm[fitting].mean() < best_error_bpm:
            best_error_bpm, best_bpm = errors_bpm[fitting].mean(), rates_bpm[fitting].mean()
    return float(best_bpm)
