"""`ica-harmonics`: independent components across range, and the heart rate from its higher harmonics.

Where the paper is silent or wrong:
- Its mixing model needs bins that are linear in the movement, so each bin is demodulated first. With I and Q
  as inputs, a deep breath splits every heart harmonic into sidebands. But a real chest's echo often draws no clean
  arc, so the components of I and Q are tried after those of the movement.
- It gives no number of components. At most three are kept, and only those above the noise floor, since
  whitened noise would win the test for most energy. That energy is judged within the harmonic band.
- Breathing is sought among the components within 10 dB of the strongest, or any faint drift would have the
  fewest zero crossings.
- It gives no model order and no peak threshold. The predictor spans 1 s, which is order 24 at its frame rate;
  longer ones resolve noise. A white floor keeps poles out of the high-pass filter's stop band.
- A guess in the peak selection needs the support of two peaks.
- It gives no length for the clutter's average. Breathing has 10 s. The heart has 0.1 s, which removes most of the
  breathing too; otherwise a real chest's breathing fills every component that is kept.
- It does not say what becomes of a jolt, whose energy would win every component. The heart's channels are levelled
  together over a second or two.
- It gives a breathing rate for any spectrum. One counts only if at most 5 % of the strongest component is white noise:
  real people have a tenth of that, and a real empty room, which drifts, has twice as much or more.
- It gives a rate for any two peaks, and real harmonics stand hardly higher than peaks of noise. So a rate counts only
  if the component repeats best after one beat. Harmonics 2 and 4 pass for 1 and 2 of twice the rate, so from 100 bpm
  the repetition must be clear. Noise repeats more in a short window, so more is asked there. The checks only
  withhold; `confirm=False` leaves them out.
- Its Algorithm 2 is read with the absolute difference, and with the miss counter cleared on success.
- The range bin is chosen anew in each window. FastICA runs in its symmetric form.

`harmonic-peaks` is the same for a radar with no range bins. It keeps one component, which leaves ICA nothing to do.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...study import RadarSignal, Windows
from ...study.signals import Array
from ..stages.clutter import subtract_moving_average, without_jolts
from ..stages.demodulation import analytic_frames, demodulate_each
from ..stages.filters import comb_notch, decimate_towards, high_pass, low_pass
from ..stages.harmonics import LOWEST_FUNDAMENTAL_BPM, harmonic_rate_bpm, repetition
from ..stages.ica import Whitener, fast_ica, fewest_zero_crossings, noise_share
from ..stages.range_selection import bins_around, chest_cell
from ..stages.segments import usable_segments
from ..stages.spectra import band_power, highest_peak_bpm, modified_covariance_spectrum, peaks_in_band, periodogram
from ..stages.tracking import MedianBuffer
from ..tracing import trace, trace_range_bins, trace_spectrum
from ..variant import Estimates, Rates, Variant

_PAPER_RATE_HZ = 24.0
_THRESHOLDS_WINDOW_S = 30.0  # Repetition by chance grows as the root of how much shorter a window is than this.


def ica_harmonics(
    radar: RadarSignal,
    windows: Windows,
    *,
    clutter_memory_s: float = 10.0,
    range_span_m: float = 0.6,
    most_components: int = 3,
    above_noise_db: float = 3.0,
    breath_within_db: float = 10.0,
    contrast: str = "tanh",
    breath_band_hz: tuple[float, float] = (0.1, 0.8),
    harmonic_band_hz: tuple[float, float] = (1.66, 6.67),
    notch_width_hz: float = 0.02,
    predictor_s: float = 1.0,
    noise_floor: float = 0.1,
    peak_prominence_db: float = 3.0,
    tolerance_bpm: float = 6.0,
    buffer_depth: int = 5,
    buffer_tolerance: float = 0.1,
    misses_to_reset: int = 5,
    confirm: bool = True,
    least_repetition: float = 0.25,
    clear_repetition: float = 0.6,
    heart_memory_s: float = 0.1,
    jolt_memory_s: float = 1.0,
    most_noise_share: float = 0.05,
) -> Estimates:
    def heart_rate_bpm(component: Array, rate_hz: float, breath_bpm: float) -> float:
        if breath_bpm > 0:
            component = comb_notch(component, rate_hz, breath_bpm / 60, width_hz=notch_width_hz)
        order = round(predictor_s * rate_hz)
        spectrum = modified_covariance_spectrum(component, rate_hz, order=order, noise_floor=noise_floor)
        trace("heart component", component, rate_hz)
        trace_spectrum("heart", *spectrum)
        peaks = peaks_in_band(spectrum, harmonic_band_hz, prominence_db=peak_prominence_db)
        rate_bpm = harmonic_rate_bpm(60 * peaks.frequency_hz, tolerance_bpm=tolerance_bpm)
        if not confirm or np.isnan(rate_bpm):
            return rate_bpm
        needed = clear_repetition if rate_bpm >= LOWEST_FUNDAMENTAL_BPM else least_repetition
        by_chance = least_repetition * np.sqrt(_THRESHOLDS_WINDOW_S * rate_hz / len(component))
        return rate_bpm if repetition(component, rate_hz, rate_bpm) >= max(needed, by_chance) else np.nan

    def by_energy(channels: Array, rate_hz: float) -> Array:
        moving = subtract_moving_average(channels, rate_hz, memory_s=heart_memory_s)
        whitener = Whitener(without_jolts(moving, rate_hz, memory_s=jolt_memory_s))
        clear = whitener.strongest(most_components, above_noise_db=above_noise_db)
        fast = high_pass(fast_ica(clear, contrast=contrast), rate_hz, harmonic_band_hz[0], order=3)
        return np.asarray(fast.T[(-band_power(fast, rate_hz, harmonic_band_hz)).argsort()])

    def heart_components(body: Array, echoes: Array, rate_hz: float) -> Iterator[Array]:
        yield from by_energy(body, rate_hz)
        if np.iscomplexobj(echoes):
            yield from by_energy(np.hstack([echoes.real, echoes.imag]), rate_hz)

    heart, breath = Rates.blank(len(windows)), Rates.blank(len(windows))
    buffer = MedianBuffer(depth=buffer_depth, tolerance=buffer_tolerance, misses_to_reset=misses_to_reset)
    for index, frames in usable_segments(radar, windows, heart, breath):
        frames, rate_hz = decimate_towards(frames, radar.rate_hz, target_hz=_PAPER_RATE_HZ)
        frames = analytic_frames(frames)
        chest, _ = chest_cell(frames, rate_hz, clutter_memory_s=clutter_memory_s)
        near_chest = bins_around(chest, radar, span_m=range_span_m)
        trace_range_bins(*range(frames.shape[1])[near_chest])
        echoes = frames[:, near_chest].reshape(len(frames), -1)
        body = demodulate_each(echoes)

        whitener = Whitener(subtract_moving_average(body, rate_hz, memory_s=clutter_memory_s))
        strong = whitener.strongest(most_components, within_db=breath_within_db)
        slowest = fewest_zero_crossings(low_pass(fast_ica(strong, contrast=contrast), rate_hz, breath_band_hz[1]))
        breathing = periodogram(slowest, rate_hz)
        trace("breathing component", slowest, rate_hz)
        trace_spectrum("breathing", *breathing)
        breath_bpm = highest_peak_bpm(breathing, breath_band_hz)
        if confirm and noise_share(strong[:, 0]) > most_noise_share:
            breath.reason[index] = "no breathing found"
        else:
            breath.bpm[index] = breath_bpm

        components = heart_components(body, echoes, rate_hz)
        candidates_bpm = (heart_rate_bpm(component, rate_hz, breath_bpm) for component in components)
        heart.bpm[index], accepted = buffer.choose(candidates_bpm)
        if not accepted and heart.bpm[index] > 0:
            heart.reason[index] = "outlier"
    return Estimates(heart=heart, breath=breath)


ICA_HARMONICS = Variant(
    name="ica-harmonics",
    description="FastICA across range bins; the heart rate from its harmonics, with a median buffer",
    function=ica_harmonics,
    needs=("rf", "baseband"),
    causal=True,
    min_rate_hz=14.0,
)
HARMONIC_PEAKS = replace(
    ICA_HARMONICS.with_parameters("harmonic-peaks", most_components=1),
    description="The heart rate from its harmonics, with a median buffer, for one channel and without ICA",
    needs=("iq", "displacement"),
)
