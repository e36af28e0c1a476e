"""A heart rate from the harmonics that lie above those of breathing."""

from statistics import fmean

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
    peaks = [float(peak_bpm) for peak_bpm in peaks_bpm]
    numbers = (2, 3) if peaks[1] - peaks[0] < _FUNDAMENTAL_SPACING_BPM else (1, 2)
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
