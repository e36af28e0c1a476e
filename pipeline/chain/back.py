"""Stages from the chest's movement to rates and beats: separation and estimation."""

import numpy as np

from ...study.signals import Array
from ..stages import beats, separation, spectra
from ..stages.autocorrelation import sliding_periods
from ..stages.capon import capon_spectrum, recursive_capon_spectrum
from ..stages.filters import decimate_towards, resample_near
from ..stages.time_frequency import ridge_bpm, short_time_transform, smoothed_wigner_ville
from ..tracing import trace, trace_spectrum
from .flow import BREATH_BAND_HZ, HEART_BAND_HZ, Band, Flow, Stage, WithheldError

_PUBLISHED_RATE_HZ = 100.0  # That at which the forgetting factors of `rls` are stated.
_LEAST_INTERVALS = 3


def resample(flow: Flow, *, working_rate_hz: float = 100.0) -> Flow:
    """Bring the movement to a working rate, and its mean to zero."""
    values, rate_hz = resample_near(flow.values - flow.values.mean(), flow.rate_hz, target_hz=working_rate_hz)
    return flow.but(values=values, rate_hz=rate_hz)


def fir(
    flow: Flow,
    *,
    high_pass_hz: float = 0.65,
    high_pass_span_s: float = 4.0,
    low_pass_hz: float = 10.0,
    low_pass_span_s: float = 0.2,
) -> Flow:
    """Kaiser-windowed FIR filters against breathing and noise."""
    flow.require(high_pass_span_s + low_pass_span_s + 1)
    values, lost_s = separation.kaiser_filter(
        flow.values, flow.rate_hz, cutoff_hz=high_pass_hz, span_s=high_pass_span_s, kind="highpass"
    )
    if low_pass_hz < flow.rate_hz / 2:
        values, more_s = separation.kaiser_filter(
            values, flow.rate_hz, cutoff_hz=low_pass_hz, span_s=low_pass_span_s, kind="lowpass"
        )
        lost_s += more_s
    return flow.but(values=values, start_s=flow.start_s + lost_s)


def breath_acf(flow: Flow, *, breath_span_s: float = 20.0, breath_hop_s: float = 2.5) -> Flow:
    """The breathing rate from the first peak of the autocorrelation."""
    periods = _breath_periods(flow, breath_span_s, breath_hop_s)
    return flow.but(breath_bpm=60 * flow.rate_hz / beats.median_of_most(periods))


def cancel(
    flow: Flow,
    *,
    cancel_span_s: float = 5.0,
    harmonics: int = 3,
    breath_span_s: float = 20.0,
    breath_update_s: float = 10.0,
    hold_s: float = 0.15,
) -> Flow:
    """Subtract breathing harmonics, fitted by one Gauss-Newton step a sample."""
    span, plan = flow.require(cancel_span_s), _breath_plan(flow, breath_span_s, breath_update_s)
    hold = flow.samples(hold_s)
    return flow.but(values=separation.cancel_sliding(flow.values, plan, span=span, hold=hold, harmonics=harmonics))


def cancel_linear(
    flow: Flow,
    *,
    cancel_span_s: float = 5.0,
    harmonics: int = 3,
    breath_span_s: float = 20.0,
    breath_update_s: float = 10.0,
) -> Flow:
    """Subtract breathing harmonics, fitted to blocks in closed form."""
    span, plan = flow.require(cancel_span_s), _breath_plan(flow, breath_span_s, breath_update_s)
    return flow.but(values=separation.cancel_blocks(flow.values, plan, span=span, harmonics=harmonics))


def _breath_periods(flow: Flow, span_s: float, update_s: float) -> Array:
    span = min(flow.samples(span_s), len(flow.values))
    guess, step = flow.samples(3.0), flow.samples(0.2)
    return sliding_periods(flow.values, span=span, hop=flow.samples(update_s), guess=guess, step=step, taper=False)


def _breath_plan(flow: Flow, span_s: float, update_s: float) -> list[tuple[int, float]]:
    """Each breathing frequency in radians a sample, from the end of the stretch that gave it; the first from 0."""
    periods = _breath_periods(flow, span_s, update_s)
    starts = flow.samples(span_s) + flow.samples(update_s) * np.arange(len(periods))
    plan = [(int(start), 2 * np.pi / period) for start, period in zip(starts, periods, strict=True) if period > 0]
    if not plan:
        raise WithheldError("no breathing to cancel")
    return [(0, plan[0][1]), *(change for change in plan[1:] if change[0] < len(flow.values))]


def acf(flow: Flow, *, acf_span_s: float = 8.0, acf_hop_s: float = 1.0, unbiased: bool = True) -> Flow:
    """The heart rate from the first peak of the autocorrelation under a sliding Hann window."""
    periods = sliding_periods(
        flow.values,
        span=flow.require(acf_span_s),
        hop=flow.samples(acf_hop_s),
        guess=flow.samples(1.0),
        step=flow.samples(0.1),
        taper=True,
        unbiased=unbiased,
    )
    return flow.but(heart_bpm=_heart_bpm(beats.median_of_most(periods) / flow.rate_hz))


def rls(
    flow: Flow, *, rls_order: int = 3, forgetting: float = 0.95, threshold: float = 100.0, dead_time_s: float = 0.3
) -> Flow:
    """Beats where a recursive least-squares predictor is surprised."""
    forgetting **= _PUBLISHED_RATE_HZ / flow.rate_hz
    detector, _ = beats.prediction_surprise(flow.values / flow.values.std(), rls_order, forgetting)
    trace("beat detector", detector, flow.rate_hz, flow.start_s)
    hits = beats.outbursts(detector, forgetting, float(threshold), flow.samples(dead_time_s), flow.samples(0.5))
    beats_s = flow.start_s + np.flatnonzero(hits) / flow.rate_hz
    intervals_s = np.diff(beats_s)
    intervals_s = intervals_s[intervals_s <= beats.POSSIBLE_INTERVAL_S[1]]
    enough = len(intervals_s) >= _LEAST_INTERVALS and flow.samples(2 * intervals_s.sum()) >= len(flow.values)
    usual_s = np.median(intervals_s) if enough else np.nan
    return flow.but(beats_s=beats_s, heart_bpm=_heart_bpm(usual_s))


def peaks(flow: Flow, *, peak_height: float = 0.3, peaks_apart_s: float = 0.4, interval_tolerance: float = 0.3) -> Flow:
    """Beats at the maxima; the rate from the intervals that are neither impossible nor outliers."""
    beats_s = beats.peak_times_s(flow.values, flow.rate_hz, least_height=peak_height, least_apart_s=peaks_apart_s)
    intervals_s = np.diff(beats_s)
    kept_s = intervals_s[beats.believable_intervals(intervals_s, tolerance=interval_tolerance)]
    heart_bpm = 60 / kept_s.mean() if len(kept_s) >= _LEAST_INTERVALS else np.nan
    return flow.but(beats_s=flow.start_s + beats_s, heart_bpm=heart_bpm)


def _heart_bpm(interval_s: float) -> float:
    return 60 / interval_s if beats.POSSIBLE_INTERVAL_S[0] <= interval_s <= beats.POSSIBLE_INTERVAL_S[1] else np.nan


def periodogram(flow: Flow, *, heart_band_hz: Band = HEART_BAND_HZ, breath_band_hz: Band = BREATH_BAND_HZ) -> Flow:
    """The highest peaks of the periodogram."""
    spectrum = spectra.periodogram(*_slowed(flow, heart_band_hz))
    return _peak_rates(flow, "periodogram", spectrum, heart_band_hz, breath_band_hz)


def modcov(
    flow: Flow,
    *,
    heart_band_hz: Band = HEART_BAND_HZ,
    breath_band_hz: Band = BREATH_BAND_HZ,
    predictor_s: float = 5.0,
    noise_floor: float = 0.0001,
) -> Flow:
    """The highest peaks of the modified-covariance spectrum."""
    values, rate_hz = _slowed(flow, heart_band_hz)
    order = round(predictor_s * rate_hz)
    spectrum = spectra.modified_covariance_spectrum(values, rate_hz, order=order, noise_floor=noise_floor)
    return _peak_rates(flow, "modified covariance", spectrum, heart_band_hz, breath_band_hz)


def capon(
    flow: Flow,
    *,
    heart_band_hz: Band = HEART_BAND_HZ,
    breath_band_hz: Band = BREATH_BAND_HZ,
    capon_span_s: float = 8.0,
    capon_memory_s: float | None = None,
    recursive: bool = False,
) -> Flow:
    """The highest peaks of Capon's spectrum, direct or recursive. With a memory, older samples fade."""
    values, rate_hz = _slowed(flow, heart_band_hz)
    taps = max(2, min(round(capon_span_s * rate_hz), int(0.4 * len(values))))
    forgetting = float(np.exp(-1 / (capon_memory_s * rate_hz))) if capon_memory_s else 1.0
    method = recursive_capon_spectrum if recursive else capon_spectrum
    spectrum = method(values, rate_hz, taps=taps, forgetting=forgetting)
    return _peak_rates(flow, "Capon", spectrum, heart_band_hz, breath_band_hz)


def spwvd(
    flow: Flow,
    *,
    heart_band_hz: Band = HEART_BAND_HZ,
    breath_band_hz: Band = BREATH_BAND_HZ,
    stft_span_s: float = 12.0,
    reach_hz: float = 0.05,
) -> Flow:
    """The median of each ridge of the smoothed pseudo Wigner-Ville distribution."""
    values, rate_hz = _slowed(flow, heart_band_hz)
    span = min(round(stft_span_s * rate_hz), len(values))
    transform = short_time_transform(values, rate_hz, span=span, hop=round(rate_hz))
    distribution = smoothed_wigner_ville(*transform, reach_hz=reach_hz)
    trace_spectrum("mean over time", distribution.frequency_hz, np.abs(distribution.power).mean(axis=0))
    return flow.with_rates(*(beats.median_of_most(ridge_bpm(distribution, b)) for b in (heart_band_hz, breath_band_hz)))


def stft(
    flow: Flow, *, heart_band_hz: Band = HEART_BAND_HZ, breath_band_hz: Band = BREATH_BAND_HZ, stft_span_s: float = 12.0
) -> Flow:
    """The median of each ridge of the spectrogram."""
    return spwvd(flow, heart_band_hz=heart_band_hz, breath_band_hz=breath_band_hz, stft_span_s=stft_span_s, reach_hz=0)


def _slowed(flow: Flow, heart_band_hz: Band) -> tuple[Array, float]:
    return decimate_towards(flow.values, flow.rate_hz, target_hz=max(8.0, 3 * heart_band_hz[1]))


def _peak_rates(flow: Flow, name: str, spectrum: spectra.Spectrum, *bands_hz: Band) -> Flow:
    trace_spectrum(name, *spectrum)
    return flow.with_rates(*(spectra.highest_peak_bpm(spectrum, band_hz) for band_hz in bands_hz))


BACK_STAGES = {
    "resample": Stage(resample, "motion", "motion"),
    "breath-acf": Stage(breath_acf, "motion", "motion", finds=("breath",)),
    **{
        name: Stage(function, "motion", "motion", shown_as="heartbeat", removes_breathing=True)
        for name, function in (("fir", fir), ("cancel", cancel), ("cancel-linear", cancel_linear))
    },
    "acf": Stage(acf, "motion", "motion", finds=("heart",)),
    "rls": Stage(rls, "motion", "motion", finds=("heart", "beats")),
    "peaks": Stage(peaks, "motion", "motion", finds=("heart", "beats")),
    **{
        function.__name__: Stage(function, "motion", "motion", finds=("heart", "breath"))
        for function in (periodogram, modcov, capon, stft, spwvd)
    },
}
