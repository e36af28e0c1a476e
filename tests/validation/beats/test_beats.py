import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from radarval.validation.beats import Lag, match_beats, pooled_scores
from radarval.validation.beats.matching import as_events


def heartbeats_s(duration_s, seed=0):
    count = int(duration_s / 0.85)
    wander = 0.04 * np.sin(np.arange(count) / 3.1) + np.random.default_rng(seed).normal(0, 0.025, count)
    return np.cumsum(0.85 + wander)


@pytest.mark.parametrize(
    ("duration_s", "lag_s", "drift_ppm"), [(40, 0.3, 0), (420, 1.4, 900), (420, -0.9, -400), (8 * 3600, 0.6, 700)]
)
def test_the_lag_and_drift_are_found_even_beyond_a_whole_beat(duration_s, lag_s, drift_ppm):
    reference_s = heartbeats_s(duration_s)
    test_s = Lag(lag_s, drift_ppm).applied(reference_s) + np.random.default_rng(1).normal(0, 0.01, len(reference_s))
    match = match_beats(test_s, reference_s)
    assert (match.lag.lag_s, match.lag.drift_ppm / 2000) == pytest.approx((lag_s, drift_ppm / 2000), abs=0.01)
    assert match.scores["f1"] == 1
    assert match.scores["interval_rmse_ms"] == pytest.approx(10 * 2**0.5, rel=0.25)


def test_two_beats_cannot_share_one_reference_beat():
    match = match_beats([1.0, 1.05, 2.02, 3.16, 5.0], [1, 2, 3, 4, 5], lag=Lag())
    assert " ".join(match.pairs["outcome"]) == "matched extra matched missed extra missed matched"
    assert [match.scores[name] for name in ("sensitivity", "ppv", "f1", "n_intervals")] == [0.6, 0.6, 0.6, 0]


def test_interval_errors_need_both_ends_matched():
    scores = match_beats([1.0, 2.02, 3.01, 5.0], [1, 2, 3, 4, 5], lag=Lag()).scores
    assert (scores["interval_mae_ms"], scores["interval_coverage"]) == pytest.approx((15, 0.5))


def test_nothing_is_scored_where_the_reference_is_unusable_or_the_radar_was_off():
    events = as_events(np.arange(1.0, 11))
    events.loc[4, "usable"] = False
    events.loc[4:5, "interval_usable"] = False
    scores = match_beats([1, 2, 3, 4, 4.5, 5, 5.5, 6, 7], events, span_s=(0, 7.5), lag=Lag()).scores
    assert (scores["n_matched"], scores["f1"]) == (6, 1)


def test_pooling_weighs_beats_and_a_silent_recording_counts_as_missed():
    scores = pooled_scores([match_beats(np.arange(30.0), np.arange(30.0)), match_beats([], np.arange(10.0))])
    assert (scores["sensitivity"], scores["ppv"]) == (0.75, 1)


def test_unrelated_beats_stay_near_chance_despite_the_fitted_lag():
    test_s = np.cumsum(np.random.default_rng(3).uniform(0.6, 1.1, 490))
    assert match_beats(test_s, heartbeats_s(420)).scores["f1"] < 0.45


@given(st.lists(st.floats(0, 60), max_size=60), st.lists(st.floats(0, 60), max_size=60, unique=True))
def test_every_beat_appears_exactly_once(test_s, reference_s):
    pairs = match_beats(test_s, reference_s).pairs
    assert sorted(pairs["time_s"].dropna()) == sorted(test_s)
    assert pairs["reference_s"].dropna().tolist() == sorted(reference_s)
