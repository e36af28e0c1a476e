"""Stages from radar frames to the chest's movement: clutter, range, combining and demodulation."""

from collections.abc import Callable

import numpy as np

from ...study.signals import Array
from ..stages import adaptive, beamforming
from ..stages.centre_tracking import arctangent_demodulation
from ..stages.clutter import subtract_moving_average
from ..stages.components import kernel_principal_component, pointing_up, principal_component, real_channels
from ..stages.demodulation import analytic_frames, demodulate, linear_demodulation
from ..stages.filters import band_pass_forwards, decimate_towards
from ..stages.range_selection import bins_around, chest_cell
from ..tracing import trace_fact, trace_range_bins
from .flow import Band, Flow, Stage

_ASSUMED_SPACING_WAVELENGTHS = 0.5
_PCA_RATE_HZ = 60.0


def clutter(flow: Flow, *, clutter_memory_s: float = 10.0) -> Flow:
    """Subtract a moving average from every bin. It bends the arc, so it suits `linear` and not `arctan`."""
    return flow.but(values=subtract_moving_average(flow.values, flow.rate_hz, memory_s=clutter_memory_s))


def range_bin(flow: Flow, *, clutter_memory_s: float = 10.0) -> Flow:
    """Keep the range bin of most variance, with all its receivers. RF frames become complex."""
    frames = analytic_frames(flow.values)
    chest = 0
    if flow.geometry.has_range:
        chest, _ = chest_cell(frames, flow.rate_hz, clutter_memory_s=clutter_memory_s)
        trace_range_bins(chest)
    return flow.but(values=frames[:, chest].copy())


def body_bins(flow: Flow, *, clutter_memory_s: float = 10.0, range_span_m: float = 0.7) -> Flow:
    """Keep the bins about that of most variance, at no more than about 60 frames a second."""
    frames, rate_hz = decimate_towards(flow.values, flow.rate_hz, target_hz=_PCA_RATE_HZ)
    chest, _ = chest_cell(frames, rate_hz, clutter_memory_s=clutter_memory_s)
    near_chest = bins_around(chest, flow.geometry, span_m=range_span_m)
    trace_range_bins(*range(frames.shape[1])[near_chest])
    return flow.but(values=frames[:, near_chest], rate_hz=rate_hz)


def band_pass(flow: Flow, *, pass_band_hz: Band = (0.7, 3.0), filter_order: int = 4) -> Flow:
    """A one-way Butterworth band-pass filter on every bin."""
    return flow.but(values=band_pass_forwards(flow.values, flow.rate_hz, pass_band_hz, order=filter_order))


def pca(flow: Flow) -> Flow:
    """The first principal component of the bins."""
    return flow.but(values=pointing_up(principal_component(real_channels(flow.values))))


def kpca(flow: Flow, *, gamma: float = 15.0) -> Flow:
    """The first principal component of the bins under a Gaussian kernel."""
    return flow.but(values=pointing_up(kernel_principal_component(real_channels(flow.values), gamma=gamma)))


def one_receiver(flow: Flow) -> Flow:
    """Keep the receiver of most variance."""
    return flow.but(values=np.ascontiguousarray(flow.values[:, flow.values.var(axis=0).argmax()]))


def _noise_canceller(method: str) -> Callable[..., Flow]:
    def stage(flow: Flow, *, snr_db: float | None = None) -> Flow:
        receivers, rate_hz = decimate_towards(flow.values, flow.rate_hz, target_hz=adaptive.TUNING_RATE_HZ)
        receivers = adaptive.without_offsets(receivers[:, np.argsort(-receivers.var(axis=0), kind="stable")])
        snr_db = adaptive.measured_snr_db(receivers) if snr_db is None else snr_db
        trace_fact("snr_db", snr_db)
        output = adaptive.cancel_noise(receivers, method, adaptive.tuning_for(snr_db))
        settled = min(round(rate_hz), len(output) // 4)  # The filter starts from nothing.
        return flow.but(values=output[settled:], rate_hz=rate_hz, start_s=flow.start_s + settled / rate_hz)

    stage.__doc__ = f"Predict the strongest receiver from the others with an {method.upper()} filter."
    return stage


def mrc(flow: Flow) -> Flow:
    """Weight the receivers by the first eigenvector of their covariance."""
    return _weighted(flow, beamforming.maximum_ratio_weights(beamforming.covariance_of(flow.values)))


def beam_matched(flow: Flow, *, angle_deg: float | None = None) -> Flow:
    """Add the receivers in phase for the subject's direction."""
    return _weighted(flow, beamforming.matched_weights(_look(flow, angle_deg)))


def beam_mvdr(flow: Flow, *, angle_deg: float | None = None) -> Flow:
    """Pass the subject's direction, and as little else as possible."""
    return _weighted(flow, beamforming.mvdr_weights(beamforming.covariance_of(flow.values), _look(flow, angle_deg)))


def beam_robust(flow: Flow, *, angle_deg: float | None = None, steering_uncertainty: float = 0.1) -> Flow:
    """As `beam-mvdr`, allowing for an error in the direction or the array."""
    covariance, look = beamforming.covariance_of(flow.values), _look(flow, angle_deg)
    return _weighted(flow, beamforming.robust_weights(covariance, look, uncertainty=steering_uncertainty))


def array_ica(flow: Flow, *, angle_deg: float | None = None, most_sources: int = 3, within_db: float = 15.0) -> Flow:
    """Separate independent sources; keep the strongest, from the subject's direction if that is stated."""
    sources, arrivals = beamforming.independent_sources(flow.values, most_sources=most_sources, within_db=within_db)
    if angle_deg is None and flow.geometry.angle_deg is None:
        strengths = np.linalg.norm(arrivals, axis=0)
    else:
        strengths = np.abs(_look(flow, angle_deg).conj() @ arrivals)
    return flow.but(values=np.ascontiguousarray(sources[:, strengths.argmax()]))


def _look(flow: Flow, angle_deg: float | None) -> Array:
    """The steering vector for the parameter's angle, or else the recording's, or else the Capon scan's."""
    spacing_wavelengths = flow.geometry.spacing_wavelengths or _ASSUMED_SPACING_WAVELENGTHS
    if angle_deg is None:
        angle_deg = flow.geometry.angle_deg
    if angle_deg is None:
        angle_deg = beamforming.capon_direction_deg(beamforming.covariance_of(flow.values), spacing_wavelengths)
    trace_fact("angle_deg", angle_deg)
    return beamforming.steering(angle_deg, flow.values.shape[1], spacing_wavelengths)


def _weighted(flow: Flow, weights: Array) -> Flow:
    return flow.but(values=flow.values @ weights.conj())


def linear(flow: Flow) -> Flow:
    """Project I and Q on the direction of their widest spread."""
    return flow.but(values=linear_demodulation(flow.values)) if np.iscomplexobj(flow.values) else flow


def arc(flow: Flow) -> Flow:
    """The phase about one centre for the whole window, as `fft` takes it."""
    return flow.but(values=demodulate(flow.values))


def arctan(flow: Flow, *, centre_span_s: float = 15.0, centre_update_s: float = 3.0) -> Flow:
    """The phase about a centre that is fitted anew every few seconds."""
    if not np.iscomplexobj(flow.values):
        return flow
    iq, rate_hz = decimate_towards(flow.values, flow.rate_hz, target_hz=100.0)
    span, hop = round(centre_span_s * rate_hz), max(1, round(centre_update_s * rate_hz))
    return flow.but(values=arctangent_demodulation(iq, span=span, hop=hop), rate_hz=rate_hz)


def _combiner(function: Callable[..., Flow]) -> Stage:
    return Stage(function, "receivers", "channel", shown_as="combined receivers", needs_array=True)


FRONT_STAGES = {
    "clutter": Stage(clutter, "frames", "frames"),
    "body-bins": Stage(body_bins, "frames", "frames", needs_range=True),
    "band-pass": Stage(band_pass, "frames", "frames", removes_breathing=True),
    "pca": Stage(pca, "frames", "motion", shown_as="first component", needs_range=True),
    "kpca": Stage(kpca, "frames", "motion", shown_as="first component", needs_range=True),
    "range": Stage(range_bin, "frames", "receivers"),
    "one-receiver": Stage(one_receiver, "receivers", "channel", shown_as="echo"),
    **{f"anc-{method}": _combiner(_noise_canceller(method)) for method in ("lms", "nlms", "rls")},
    "mrc": _combiner(mrc),
    "beam-matched": _combiner(beam_matched),
    "beam-mvdr": _combiner(beam_mvdr),
    "beam-robust": _combiner(beam_robust),
    "array-ica": _combiner(array_ica),
    "linear": Stage(linear, "channel", "motion", shown_as="chest motion"),
    "arc": Stage(arc, "channel", "motion", shown_as="chest motion"),
    "arctan": Stage(arctan, "channel", "motion", shown_as="chest motion"),
}
