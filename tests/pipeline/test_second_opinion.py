from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from radarval.pipeline import estimate, get_variant, keys
from radarval.pipeline.consensus import retired
from radarval.pipeline.consensus.blocks import analyse_block
from radarval.pipeline.consensus.judge import Case, heart_quality
from radarval.pipeline.consensus.judgement import beat_support, judge_window
from radarval.pipeline.consensus.network import HEART, WEIGHTS_FILE
from radarval.pipeline.consensus.opinion import Opinion
from radarval.pipeline.consensus.stitching import stitch
from radarval.simulation import Physiology
from radarval.study import RadarSignal

TIME_S = np.arange(50 * 60) / 50
CHEST = Physiology(heart_bpm=72, breath_bpm=18, breath_mm=1)


def displacement(values, rate_hz=50):
    noise = 0.003 * np.random.default_rng(0).normal(size=len(values))
    return RadarSignal(samples=values + noise, rate_hz=rate_hz, kind="displacement")


def opinion_of(bpm, probability):
    near = np.exp(-0.5 * (np.log(HEART.rates_bpm / bpm) / 0.012) ** 2)
    return Opinion(HEART.rates_bpm, probability * near / near.sum())


def block_of_a_plain_chest():
    return analyse_block(displacement(CHEST.breathing_mm(TIME_S) + CHEST.heartbeat_mm(TIME_S)), 0, 60, range_m=None)


def test_an_opinion_has_a_rate_between_its_steps_and_a_belief_in_it():
    opinion = opinion_of(77.7, 0.6)
    assert opinion.likeliest_bpm(0.05) == pytest.approx(77.7, abs=0.1)
    assert opinion.belief_in(77, 0.05) == pytest.approx(0.6, abs=0.01)
    assert opinion.belief_in(90, 0.05) == pytest.approx(0, abs=1e-6)


def test_a_faint_decoding_is_shown_only_if_the_network_and_the_drawn_chains_agree():
    faint = Case(evidence=0.1, lead=0.1, agreement=8, clearness=np.inf, belief=9)
    assert heart_quality(faint) > 0.5
    assert heart_quality(faint._replace(belief=0.5)) < 0.5
    assert heart_quality(faint._replace(agreement=1)) < 0.5
    assert heart_quality(faint._replace(belief=0, evidence=2, lead=1)) > 0.5


def test_windows_get_the_same_opinion_alone_as_together():
    traces, spans_s = block_of_a_plain_chest().traces[0], np.array([[0, 35], [5, 40], [20, 40.0]])
    for span_s, together in zip(spans_s, traces.opinions(spans_s), strict=True):
        np.testing.assert_allclose(traces.opinions(span_s[None])[0].probabilities, together.probabilities, atol=1e-4)
        assert together.likeliest_bpm(0.05) == pytest.approx(72, abs=1)


def test_a_block_with_no_traces_is_judged_by_the_decoder_alone():
    block = replace(block_of_a_plain_chest(), traces=None)
    track = stitch([block])
    for judged, bpm in zip(judge_window(block, track, beat_support(track), (10, 45)), (72, 18), strict=True):
        assert judged.bpm == pytest.approx(bpm, abs=1)
        assert judged.quality > 0.5
    assert (np.array(retired.heart_grounds(track, beat_support(track), (10, 45), body=True)[1]) > retired.BARS).all()


def test_other_weights_make_stored_results_out_of_date(monkeypatch, tmp_path):
    assert WEIGHTS_FILE.stat().st_size < 1e6
    before = keys.variant_key(get_variant("consensus"))
    (tmp_path / "weights.npz").write_bytes(b"other")
    monkeypatch.setattr(keys, "WEIGHTS_FILE", tmp_path / "weights.npz")
    monkeypatch.setattr(keys, "pipeline_sha256", keys.pipeline_sha256.__wrapped__)
    assert keys.variant_key(get_variant("consensus")) != before


def test_drift_is_not_taken_for_slow_breaths():
    drift_mm = gaussian_filter1d(0.15 * np.random.default_rng(1).normal(size=len(TIME_S)).cumsum(), 75)
    table = estimate(
        displacement(0.6 * CHEST.breathing_mm(TIME_S) + CHEST.heartbeat_mm(TIME_S) + drift_mm), "consensus"
    )
    np.testing.assert_allclose(table["breath_rate_bpm"], 18, atol=2)


def test_breaths_that_are_shallower_than_the_heartbeat_are_not_called_held():
    table = estimate(displacement(0.2 * CHEST.breathing_mm(TIME_S) + CHEST.heartbeat_mm(TIME_S)), "consensus")
    assert "breath held" not in set(table["breath_reason"])


def test_a_chest_that_outruns_a_slow_radar_is_not_called_nobody():
    changes_mm = np.diff(40 * CHEST.breathing_mm(TIME_S[::5]), prepend=0)
    table = estimate(displacement(np.cumsum((changes_mm + 0.3) % 0.6 - 0.3), 10), "consensus")
    assert "nobody there" not in set(table["heart_reason"])
    assert set(estimate(displacement(np.zeros(600), 10), "consensus")["heart_reason"]) == {"nobody there"}
