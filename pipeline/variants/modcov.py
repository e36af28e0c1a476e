"""`modcov`: as `fft`, with the modified-covariance autoregressive spectrum.

Where the paper is silent:
- The front is that of `fft`.
- The order is given as the time that the predictor spans, so it holds at any frame rate.
- The signal is decimated to about 8 Hz, so that the model's poles are spent on the two bands.
- The heart's model is fitted after a high-pass filter just below its band.
- A white floor 20 dB down keeps the peaks' heights in the order of their strengths.
"""

from ...study import RadarSignal, Windows
from ...study.signals import RADAR_KINDS
from ..stages.filters import decimate_towards, high_pass
from ..stages.front import chest_motions
from ..stages.spectra import highest_peak_bpm, modified_covariance_spectrum
from ..tracing import trace_spectrum
from ..variant import Estimates, Rates, Variant


def modcov(
    radar: RadarSignal,
    windows: Windows,
    *,
    heart_band_hz: tuple[float, float] = (0.8, 2.5),
    breath_band_hz: tuple[float, float] = (0.1, 0.8),
    clutter_memory_s: float = 10.0,
    predictor_s: float = 5.0,
    noise_floor: float = 0.01,
) -> Estimates:
    heart, breath = Rates.blank(len(windows)), Rates.blank(len(windows))
    for index, motion in chest_motions(radar, windows, heart, breath, clutter_memory_s=clutter_memory_s):
        motion, rate_hz = decimate_towards(motion, radar.rate_hz, target_hz=max(8.0, 3 * heart_band_hz[1]))
        fast = high_pass(motion, rate_hz, 0.85 * heart_band_hz[0])
        for rates, values, band_hz in ((heart, fast, heart_band_hz), (breath, motion, breath_band_hz)):
            order = round(predictor_s * rate_hz)
            spectrum = modified_covariance_spectrum(values, rate_hz, order=order, noise_floor=noise_floor)
            trace_spectrum("heart" if rates is heart else "breathing", *spectrum)
            rates.bpm[index] = highest_peak_bpm(spectrum, band_hz)
    return Estimates(heart=heart, breath=breath)


MODCOV = Variant(
    name="modcov",
    description="The highest peak of the modified-covariance spectrum in each band",
    function=modcov,
    needs=RADAR_KINDS,
    causal=True,
    min_rate_hz=6.0,
)
