"""What every variant promises."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from radarval.pipeline import estimate, list_variants
from radarval.simulation import Person, Physiology, Scatterer, Scene, UwbRadar

RATES = ["heart_rate_bpm", "breath_rate_bpm"]
CHEST = Scatterer(range_m=1, strength=1, breath_share=1, heart_share=1)
PERSON = Person(physiology=Physiology(heart_bpm=73, breath_bpm=14, heart_mm=0.5, breath_mm=4), scatterers=(CHEST,))
every_variant = pytest.mark.parametrize("variant", list_variants(), ids=lambda variant: variant.name)


def easy(kind="baseband", rate_hz=24, duration_s=45):
    radar = UwbRadar(kind=kind, rate_hz=rate_hz, range_start_m=0.6, range_end_m=1.4)
    return radar.record(Scene(duration_s=duration_s, people=(PERSON,)))


@every_variant
@pytest.mark.parametrize(("kind", "rate_hz"), [("baseband", 17), ("baseband", 24), ("rf", 24), ("baseband", 2000)])
def test_known_rates_are_recovered(variant, kind, rate_hz):
    table = estimate(easy(kind, rate_hz), variant)
    np.testing.assert_allclose(table[RATES], [[73, 14]] * 3, atol=1)


@every_variant
@pytest.mark.parametrize("scale", [1, 1e-9, 1e9])
def test_the_result_repeats_at_any_scale(variant, scale):
    radar = easy()
    scaled = replace(radar, samples=radar.samples.astype(complex) * scale)
    pd.testing.assert_frame_equal(estimate(scaled, variant), estimate(radar, variant), atol=0.01)


@every_variant
@pytest.mark.parametrize("level", [0, 1 + 1j, np.nan])
def test_flat_or_missing_input_gives_a_reason_and_no_number(variant, level):
    table = estimate(replace(easy(), samples=np.full((1000, 20), level, dtype=complex)), variant, min_quality=0)
    assert table[RATES].isna().all(axis=None)
    assert table["heart_reason"].str.contains("flat|gap").all()


@every_variant
def test_a_long_gap_withholds_its_windows_and_a_lost_frame_does_not(variant):
    samples = easy(duration_s=55).samples.copy()
    samples[100] = samples[24 * 46 : 24 * 49] = np.nan
    table = estimate(replace(easy(), samples=samples), variant)
    np.testing.assert_allclose(table["heart_rate_bpm"], [73, 73, 73, np.nan, np.nan], atol=1)


@every_variant
def test_input_shorter_than_a_window_gives_no_rows(variant):
    assert estimate(easy(duration_s=10), variant).empty


@pytest.mark.parametrize("variant", [v for v in list_variants() if v.causal], ids=lambda variant: variant.name)
def test_a_causal_variant_is_unchanged_by_what_comes_later(variant):
    radar = easy(duration_s=60)
    early = estimate(replace(radar, samples=radar.samples[: 24 * 45]), variant)
    pd.testing.assert_frame_equal(estimate(radar, variant).iloc[:3], early)
