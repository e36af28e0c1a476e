import gc
import weakref
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders import chest_mm

from radarval.ingest import read_radar
from radarval.pipeline import chain_variant, estimate, explain, get_variant, list_variants
from radarval.pipeline.chain import describe_stages
from radarval.simulation import CwRadar, Person, Physiology, Scatterer, Scene, UwbRadar
from radarval.study import InputError, RadarSignal

ARRAY_VARIANTS = [variant.name for variant in list_variants() if variant.min_receivers > 1]


def displacement(**changes):
    return RadarSignal(samples=chest_mm(**changes), rate_hz=20, kind="displacement")


def person(heart_bpm, breath_bpm, **place):
    physiology = Physiology(heart_bpm=heart_bpm, breath_bpm=breath_bpm, heart_mm=0.5, breath_mm=5, seed=heart_bpm)
    return Person(physiology=physiology, scatterers=(Scatterer(breath_share=1, heart_share=1, **place),))


def test_a_chain_of_one_stage_is_completed_to_match_fft():
    radar = UwbRadar().record(Scene(duration_s=40, people=(person(70, 15, range_m=1, strength=1),)))
    pd.testing.assert_frame_equal(
        estimate(radar, chain_variant("c", ["periodogram"])), estimate(radar, "fft"), atol=0.01
    )


@pytest.mark.parametrize(
    "stages",
    [
        ["stft"],
        ["modcov"],
        ["cancel", "periodogram"],
        ["clutter", "linear", "capon"],
        ["fir", "peaks", "median-buffer"],
    ],
)
def test_stages_combine_freely(stages):
    heart_bpm = estimate(displacement(), chain_variant("c", stages))["heart_rate_bpm"]
    np.testing.assert_allclose(heart_bpm, 66, atol=0.7)


def test_no_breathing_rate_is_read_from_a_signal_whose_breathing_was_removed():
    assert estimate(displacement(), chain_variant("c", ["fir", "periodogram"]))["breath_rate_bpm"].isna().all()


def test_the_median_buffer_withholds_a_jump():
    radar = replace(displacement(), samples=np.concatenate([chest_mm(), chest_mm(20, heart_bpm=100)]))
    table = estimate(radar, chain_variant("c", ["periodogram", "median-buffer"]), window_s=10, step_s=10)
    assert list(table["heart_reason"]) == [""] * 6 + ["outlier"] * 2


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        (["fri", "acf"], "Did you mean 'fir'"),
        (["acf", "mrc"], "Move it earlier"),
        (["fir"], "None of the stages finds a rate"),
        (["median-buffer", "acf"], "Put it last"),
    ],
)
def test_a_chain_that_cannot_work_is_refused(stages, message):
    with pytest.raises(InputError, match=message):
        chain_variant("c", stages)


def test_a_parameter_has_one_default_in_all_stages():
    seen = {}
    for stage in describe_stages():
        for key, value in stage["parameters"].items():
            assert seen.setdefault(key, value) == value, key


def test_shared_work_respects_parameters_and_does_not_keep_the_signal_alive():
    radar, changed = displacement(), get_variant("fir-acf").with_parameters("c", high_pass_hz=0.1)
    usual = estimate(radar, "fir-acf")
    pd.testing.assert_frame_equal(estimate(radar, changed), estimate(displacement(), changed))
    assert not estimate(radar, changed).equals(usual)
    alive = weakref.ref(radar)
    del radar
    gc.collect()
    assert alive() is None


def test_recursive_and_direct_capon_give_one_rate():
    radar = replace(displacement(), samples=chest_mm() + 0.05 * np.random.default_rng(0).normal(size=1200))
    recursive = get_variant("linear-capon").with_parameters("c", recursive=True)
    pd.testing.assert_frame_equal(estimate(radar, recursive), estimate(radar, "linear-capon"), atol=0.001)


@pytest.mark.parametrize("name", ["beam-robust", "array-ica"])
def test_a_stated_direction_picks_the_weaker_of_two_people(name):
    people = (
        person(64, 13, range_m=0.9, strength=1, angle_deg=-10),
        person(85, 19, range_m=0.7, strength=1, angle_deg=30),
    )
    radar = CwRadar(receivers=4).record(Scene(duration_s=40, people=people))
    np.testing.assert_allclose(estimate(radar, name)["heart_rate_bpm"], 85, atol=1)
    np.testing.assert_allclose(estimate(replace(radar, angle_deg=-10), name)["heart_rate_bpm"], 64, atol=1)
    assert explain(radar, "beam-matched", (0, 35)).facts["angle_deg"] == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize("name", [*ARRAY_VARIANTS, "fft", "fir-acf", "arctan-capon"])
def test_variants_on_four_real_receivers(recordings, name):
    options = {"format": "dca1000", "samples": 100, "chirps": 2, "receivers": 4, "rate_hz": 20}
    row = estimate(read_radar(recordings / "array-raw" / "dca1000.bin", options), name, window_s=20).iloc[0]
    assert row["breath_rate_bpm"] == pytest.approx(15.2, abs=1)
    # The receivers are not calibrated, so the two adaptive beamformers cancel their subject's heartbeat.
    assert name in ("beam-mvdr", "beam-robust") or row["heart_rate_bpm"] == pytest.approx(69.5, abs=1.5)
