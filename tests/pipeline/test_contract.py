"""What every variant promises."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from radarval.pipeline import estimate, estimate_beats, explain, list_variants
from radarval.simulation import CwRadar, Person, Physiology, Scatterer, Scene, UwbRadar
from radarval.study import InputError, RadarSignal

RATES = ["heart_rate_bpm", "breath_rate_bpm"]
HEART_ONLY = ("pca", "kpca")
CHEST = Scatterer(range_m=1, strength=1, breath_share=1, heart_share=1, angle_deg=10)
SMOOTH = Physiology(heart_bpm=73, breath_bpm=14, heart_mm=0.5, breath_mm=4)
# The RLS detector looks for a sudden onset above the noise, and its thesis tests it on this shape.
SUDDEN = replace(SMOOTH, heart_shape="decay", breath_harmonics=(), breath_variability=0)
VARIANTS = list_variants()


def each(variants):
    return pytest.mark.parametrize("variant", variants, ids=lambda variant: variant.name)


def physiology_for(variant):
    return SUDDEN if variant.name in ("fir-rls", "cancel-rls") else SMOOTH


@cache
def recorded(physiology, receivers, kind, rate_hz, duration_s):
    scene = Scene(duration_s=duration_s, people=(Person(physiology=physiology, scatterers=(CHEST,)),))
    snr_db = 70 if physiology is SUDDEN else 40
    if kind == "displacement":
        time_s = np.arange(duration_s * rate_hz) / rate_hz
        noise_mm = 10 ** (-snr_db / 20) * np.random.default_rng(0).normal(size=len(time_s))
        chest_mm = physiology.breathing_mm(time_s) + physiology.heartbeat_mm(time_s) + noise_mm
        return RadarSignal(samples=chest_mm, rate_hz=rate_hz, kind=kind)
    if kind == "iq":  # Low enough a carrier for the arc to be short, as linear demodulation needs.
        return CwRadar(receivers=receivers, carrier_hz=5.8e9, rate_hz=rate_hz, snr_db=snr_db).record(scene)
    span_m = {"range_start_m": 0.6, "range_end_m": 1.4} if rate_hz < 100 else {"range_start_m": 0.8, "range_end_m": 1.2}
    return UwbRadar(kind=kind, rate_hz=rate_hz, receivers=receivers, snr_db=snr_db, **span_m).record(scene)


def easy(variant, kind=None, rate_hz=24, duration_s=45):
    """A signal of its own each time, so that no variant is handed what an earlier test computed."""
    kind = kind or ("baseband" if "baseband" in variant.needs else "iq")
    return replace(recorded(physiology_for(variant), variant.min_receivers, kind, rate_hz, duration_s))


def tolerance_bpm(variant):
    return 2 if physiology_for(variant) is SUDDEN else 1  # Those give a median of intervals in whole samples.


@each(VARIANTS)
@pytest.mark.parametrize(
    ("kind", "rate_hz"),
    [("baseband", 17), ("baseband", 24), ("rf", 24), ("baseband", 2000), ("iq", 50), ("displacement", 100)],
)
def test_known_rates_are_recovered(variant, kind, rate_hz):
    radar = easy(variant, kind, rate_hz)
    if kind not in variant.needs:
        with pytest.raises(InputError, match=f"not {kind}"):
            estimate(radar, variant)
        return
    expected = [73, np.nan if variant.name in HEART_ONLY else 14]
    found = estimate(radar, variant)[RATES]
    if (variant.name, rate_hz) == ("fir-rls", 17):  # Onsets are blurred so far that it misses beats, and says so.
        found = found.dropna()
    np.testing.assert_allclose(found, [expected] * max(2, len(found)), atol=tolerance_bpm(variant))


@each(VARIANTS)
def test_the_result_is_the_same_twice(variant):
    radar = easy(variant)
    first = estimate(radar, variant)
    for again in (radar, easy(variant)):
        pd.testing.assert_frame_equal(estimate(again, variant), first, check_exact=True)


@each(VARIANTS)
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_result_does_not_depend_on_the_scale(variant, scale):
    radar = easy(variant)
    scaled = replace(radar, samples=radar.samples.astype(complex) * scale)
    pd.testing.assert_frame_equal(estimate(scaled, variant), estimate(radar, variant), atol=0.01)


@each(VARIANTS)
@pytest.mark.parametrize("level", [0, 1 + 1j, np.nan])
def test_flat_or_missing_input_gives_a_reason_and_no_number(variant, level):
    radar = easy(variant)
    radar = replace(radar, samples=np.full_like(radar.samples, level))
    table = estimate(radar, variant, min_quality=0)
    assert table[RATES].isna().all(axis=None)
    assert table["heart_reason"].str.contains("flat|gap").all()
    assert not variant.finds_beats or estimate_beats(radar, variant).empty


@each([variant for variant in VARIANTS if "displacement" in variant.needs])
def test_a_steady_drift_gives_no_number(variant):
    radar = RadarSignal(samples=np.linspace(3, 5, 2000), rate_hz=50, kind="displacement")
    assert estimate(radar, variant)[RATES].isna().all(axis=None)


@each(VARIANTS)
def test_a_long_gap_withholds_its_windows_and_a_lost_frame_does_not(variant):
    samples = easy(variant, duration_s=55).samples.copy()
    samples[100] = samples[24 * 46 : 24 * 49] = np.nan
    radar = replace(easy(variant), samples=samples)
    heart_bpm = estimate(radar, variant)["heart_rate_bpm"]
    np.testing.assert_allclose(heart_bpm, [73, 73, 73, np.nan, np.nan], atol=tolerance_bpm(variant))
    assert not variant.finds_beats or not estimate_beats(radar, variant, min_quality=0)["time_s"].between(46, 49).any()


@each(VARIANTS)
def test_input_shorter_than_a_window_gives_no_rows(variant):
    assert estimate(easy(variant, duration_s=10), variant).empty


@each(VARIANTS)
@pytest.mark.parametrize("window_s", [1, 3, 10])
def test_a_short_window_gives_a_possible_rate_or_a_reason(variant, window_s):
    table = estimate(easy(variant, duration_s=10), variant, window_s=window_s, step_s=2)
    assert (table["heart_rate_bpm"].between(25, 250) == (table["heart_reason"] == "")).all()


@each([variant for variant in VARIANTS if variant.causal])
def test_a_causal_variant_is_unchanged_by_what_comes_later(variant):
    radar = easy(variant, duration_s=55)
    early = estimate(replace(radar, samples=radar.samples[: 24 * 45]), variant)
    pd.testing.assert_frame_equal(estimate(radar, variant).iloc[:3], early)


@each([variant for variant in VARIANTS if variant.finds_beats])
def test_beats_follow_the_true_ones_at_a_steady_delay(variant):
    found_s = estimate_beats(easy(variant, "baseband", 100, 55), variant)["time_s"].to_numpy()
    true_s = physiology_for(variant).beat_times_s(55)
    delays_s = found_s - true_s[np.searchsorted(true_s, found_s + 0.1) - 1]
    steady = np.abs(delays_s - np.median(delays_s)) < 0.05
    assert steady.mean() > 0.85
    assert steady.sum() > 0.8 * (true_s > 0).sum()


@each([variant for variant in VARIANTS if variant.min_receivers > 1])
def test_an_array_variant_does_not_apply_to_one_receiver_and_survives_a_dead_one(variant):
    radar = easy(variant)
    assert variant.why_not(replace(radar, samples=radar.samples[:, :, :1])) == "needs 2 receivers, not 1"
    with_dead = replace(radar, samples=np.dstack([0 * radar.samples[:, :, :1], radar.samples]))
    heart_bpm = estimate(with_dead, variant)["heart_rate_bpm"]
    assert variant.name == "beam-mvdr" or np.allclose(heart_bpm, 73, atol=1)  # It needs a true array.


@each(VARIANTS)
def test_a_window_is_explained_by_its_signals_and_range_bins(variant):
    radar = easy(variant)
    estimate(radar, variant)
    explanation = explain(radar, variant, (5, 40))
    assert (8 if radar.has_range else 0) in explanation.range_bins  # The chest.
    assert explanation.signals
