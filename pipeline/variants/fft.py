"""`fft`: the highest spectral peak, the baseline of the paper behind `ica-harmonics`.

The paper's high-pass filter before the transform is left out. Where that paper is silent:
- Complex bins are demodulated by their phase about the arc's centre; RF frames are made complex first. An echo
  that fades as it turns is taken about its mean, and one that forms no arc is projected on a line.
- The spectrum is taken under a Hann window after removing a straight line, and a peak is a local maximum.
- The range bin is chosen anew in each window, so that a movement elsewhere in the recording does no harm.
"""

from ...study import RadarSignal, Windows
from ...study.signals import RADAR_KINDS
from ..stages.filters import decimate_towards
from ..stages.front import chest_motions
from ..stages.spectra import highest_peak_bpm, periodogram
from ..tracing import trace_spectrum
from ..variant import Estimates, Rates, Variant


def fft(
    radar: RadarSignal,
    windows: Windows,
    *,
    heart_band_hz: tuple[float, float] = (0.8, 2.5),
    breath_band_hz: tuple[float, float] = (0.1, 0.8),
    clutter_memory_s: float = 10.0,
) -> Estimates:
    heart, breath = Rates.blank(len(windows)), Rates.blank(len(windows))
    for index, motion in chest_motions(radar, windows, heart, breath, clutter_memory_s=clutter_memory_s):
        spectrum = periodogram(*decimate_towards(motion, radar.rate_hz, target_hz=24.0))
        trace_spectrum("periodogram", *spectrum)
        heart.bpm[index] = highest_peak_bpm(spectrum, heart_band_hz)
        breath.bpm[index] = highest_peak_bpm(spectrum, breath_band_hz)
    return Estimates(heart=heart, breath=breath)


FFT = Variant(
    name="fft",
    description="The highest FFT peak in each band",
    function=fft,
    needs=RADAR_KINDS,
    causal=True,
    min_rate_hz=6.0,
)
