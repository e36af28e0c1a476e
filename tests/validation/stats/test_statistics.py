import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from radarval.protocols import InputError
from radarval.validation.stats.accuracy import Tolerance, accuracy
from radarval.validation.stats.agreement import bland_altman, window_agreement
from radarval.validation.stats.assumptions import percentile_limits, trends
from radarval.validation.stats.comparison import holm, paired_test, subjects_needed
from radarval.validation.stats.concordance import agreement_icc, icc, lin_ccc
from radarval.validation.stats.description import agree

simulation = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/interval_coverage.py"))


def study_of(subjects):
    return simulation["simulated_study"](np.random.default_rng(0), subjects, "unequal spread")


def test_intervals_hold_the_truth_on_overlapping_windows_of_people_who_differ_in_noise():
    covered = simulation["held"](15, "very unequal spread", 400).filter(regex="^(?!met|.*percentile)").mean()
    assert covered.pop("upper limit, independent") < 0.5
    assert covered.pop("upper limit, zou-nested") < 0.85
    assert (covered >= 0.9).all(), covered
    assert (covered[["mae", "bias", "within", "upper limit"]] < 0.985).all(), covered


def test_intervals_hold_the_truth_once_a_study_has_met_the_one_in_ten_who_is_far_off():
    found = simulation["held"](15, "one in ten is 25 bpm off", 250)
    covered = found[found["met"]].filter(regex="^(?!.*(percentile|zou|independent))").mean()
    assert (covered >= 0.9).all(), covered


def some_off(subjects, off, by_bpm=12, seed=0):
    random, subject = np.random.default_rng(seed), np.repeat(np.arange(subjects), 50)
    reference = random.normal(70, 8, subjects)[subject] + random.normal(0, 2, len(subject))
    return reference + by_bpm * (subject < off) + random.normal(0, 0.7, len(subject)), reference, subject


def test_three_of_twenty_far_off_bound_the_mae_as_the_exact_bound_on_people_does():
    test, reference, subject = some_off(20, 3)
    most = stats.binomtest(3, 20).proportion_ci().high
    found = accuracy(test, reference, subject=subject)
    assert found.mae.upper == pytest.approx(12 * most + 0.56 * (1 - most), rel=0.1)


@pytest.mark.parametrize(("subjects", "off"), [(3, 1), (4, 1), (5, 1), (5, 4), (10, 1), (20, 3), (20, 17), (40, 1)])
@pytest.mark.parametrize("by_bpm", [12, -25])
def test_no_bound_lies_beyond_what_the_errors_could_give(subjects, off, by_bpm):
    test, reference, subject = some_off(subjects, off, by_bpm)
    found, errors = agree(test, reference, subject=subject), test - reference
    largest = np.abs(errors).max()
    reach = dict.fromkeys(("mae", "rmse", "median_error", "bias"), largest)
    reach |= {"mape": 100 * np.abs(errors / reference).max(), "loa_lower": 2.21 * largest, "loa_upper": 2.21 * largest}
    for name, most in reach.items():
        assert not (np.abs(found[f"{name}_ci"]) > most + 1e-9).any(), name
        assert subjects < 5 or np.isfinite(found[f"{name}_ci"]).all(), name
    own = np.bincount(subject, np.abs(errors)) / 50
    assert not (np.abs(paired_test(own - 0.6, largest=largest).difference) > largest).any()


def test_agree_with_subjects_gives_the_studys_limits_unless_a_method_is_named():
    test, reference, subject = some_off(10, 2)
    assert (
        agree(test, reference, subject=subject)["loa_upper_ci"]
        == window_agreement(test, reference, subject).loa_upper_ci
    )
    named = agree(test, reference, subject=subject, method="zou-nested")
    assert named["loa_upper_ci"] == bland_altman(test, reference, subject=subject, method="zou-nested").loa_upper_ci


def test_one_subject_who_holds_most_of_the_range_does_not_send_a_high_correlation_below_zero():
    random, subject = np.random.default_rng(0), np.repeat(np.arange(5), 80)
    reference = np.array([70, 71, 72, 70, 95])[subject] + random.normal(0, 1, 400)
    for correlate in (lin_ccc, agreement_icc):
        found = correlate(reference + random.normal(0, 2, 400), reference, subject=subject).estimate
        assert 0.5 < found.lower < found.value == pytest.approx(0.98, abs=0.01)


def test_a_percentile_has_both_bounds_or_neither():
    for subjects, estimable in ((5, False), (40, True)):
        test, reference, subject = some_off(subjects, 0)
        for found in percentile_limits(test, reference, subject=subject):
            assert np.isfinite(found[1:]).tolist() == [estimable] * 2


def test_hours_of_a_few_faultless_people_do_not_stand_in_for_more_people():
    def lower(subjects):
        rates, subject = np.ones(2000 * subjects), np.arange(2000 * subjects) % subjects
        return accuracy(rates, rates, subject=subject, tolerance=Tolerance(5), overlap=7).within.lower

    assert 0.95 < lower(5) < lower(7) < 0.97 < 0.99 < lower(40)
    assert agree(np.ones(70), np.ones(70), subject=np.arange(70) % 7)["unmet_share"] == pytest.approx(0.41, abs=0.005)


def test_the_interval_of_a_skewed_paired_difference_agrees_with_its_p():
    random = np.random.default_rng(0)
    for _ in range(200):
        found = paired_test(random.lognormal(0, 1, 8) - random.uniform(0, 3), largest=100)
        assert (found.p < 0.05) == (not found.difference.lower <= 0 <= found.difference.upper)


def test_metrics_pooled_and_as_the_mean_of_subjects():
    columns = ([101, 98, 112, np.nan, 46, 70], [100, 100, 100, 100, 50, np.nan])
    options = {"subject": list("aaaabb"), "tolerance": Tolerance(5, 10)}
    pooled, even = accuracy(*columns, **options), accuracy(*columns, **options, weighting="subjects")
    names = ("mae", "rmse", "mape", "median_error", "bias", "within", "coverage")
    assert [getattr(pooled, name).value for name in names] == pytest.approx(
        [4.75, 41.25**0.5, 5.75, 3, 1.75, 0.75, 0.8]
    )
    assert [getattr(even, name).value for name in names] == pytest.approx(
        [4.5, ((149 / 3 + 16) / 2) ** 0.5, 6.5, 4, -1 / 6, 5 / 6, 0.875]
    )


def test_more_windows_from_the_same_people_narrow_nothing():
    columns = study_of(8)
    once, tenfold = (accuracy(t, r, subject=s) for t, r, s in (columns, [np.tile(c, 10) for c in columns]))
    assert tenfold.mae == pytest.approx(once.mae)


def test_the_order_of_rows_changes_nothing():
    test, reference, subject = study_of(8)
    assert accuracy(test[::-1], reference[::-1], subject=subject[::-1]).mae == pytest.approx(
        accuracy(test, reference, subject=subject).mae
    )


def test_two_subjects_give_values_but_no_interval():
    test, reference, subject = study_of(2)
    found = agree(test, reference, subject=subject)
    assert np.isfinite([found["mae"], found["loa_upper"], found["ccc"]]).all()
    assert np.isnan([pair for name, pair in found.items() if name.endswith("_ci")]).all()


def test_one_subject_gives_no_limits_between_subjects():
    found = bland_altman([1, 2, np.nan], [0, 0, 0], subject=["a"] * 3, method="bland-altman-2007")
    assert (found.n, found.bias) == (2, 1.5)
    assert np.isnan(found.loa_upper)


def test_a_study_without_a_miss_still_has_an_interval_of_some_width():
    found = accuracy(np.ones(350), np.ones(350), subject=np.arange(350) % 5, overlap=7)
    assert found.coverage == pytest.approx((1, 0.025 ** (1 / 50), 1))


def test_proportional_bias_and_unequal_spread_are_found_only_where_they_are():
    random = np.random.default_rng(2)
    size, noise, subject = random.uniform(50, 120, 600), random.normal(size=600), np.arange(600) % 20
    for owners in (None, subject):
        for errors, expected in ((noise, "--"), (0.1 * size + noise, "+-"), (noise * (size - 45) / 20, "-+")):
            lines = trends(size + errors, size, subject=owners, against_reference=True)
            assert "".join("+" if line.p < 0.01 else "-" for line in lines) == expected
        slope = trends(1.1 * size + noise, size, subject=owners, against_reference=True)[0].slope
        assert slope.lower < 0.1 < slope.upper


def test_percentile_limits_follow_a_skewed_distribution():
    lower, upper = percentile_limits(np.random.default_rng(0).exponential(size=2000), np.zeros(2000))
    assert lower.lower < -np.log(0.975) < lower.upper
    assert upper.lower < -np.log(0.025) < upper.upper
    assert np.isnan(percentile_limits(np.arange(20), np.zeros(20))[1].upper)


def test_correlations_over_subjects_keep_their_value_and_widen_their_interval():
    test, reference, subject = study_of(10)
    for correlate in (lin_ccc, agreement_icc):
        naive, clustered = correlate(test, reference).estimate, correlate(test, reference, subject=subject).estimate
        assert clustered.value == pytest.approx(naive.value)
        assert clustered.upper - clustered.lower > 3 * (naive.upper - naive.lower)


def test_icc_and_holm_agree_with_pingouin():
    random = np.random.default_rng(0)
    ratings, raw = (
        random.normal(size=(12, 1)) + random.normal([0, 0.5, 1], 0.7, (12, 3)),
        [0.04, np.nan, 0.01, 0.03, 0.6],
    )
    with warnings.catch_warnings(action="ignore"):
        import pingouin

        theirs = pingouin.intraclass_corr(
            pd.DataFrame(ratings).reset_index().melt("index"), "index", "variable", "value"
        )
        np.testing.assert_allclose(holm(raw), pingouin.multicomp(raw, method="holm")[1])
    ours = np.array(list(icc(ratings).values()))
    np.testing.assert_allclose(ours[:, 0], theirs["ICC"])
    np.testing.assert_allclose(ours[:, 1:], np.stack(theirs.filter(like="CI").iloc[:, 0]), atol=0.0051)


def test_the_paired_test_is_students():
    differences = [0.4, 1.2, -0.3, 0.9, 2.0]
    found, expected = paired_test([*differences, np.nan]), stats.ttest_1samp(differences, 0)
    assert found.p == pytest.approx(expected.pvalue)
    assert found.difference[1:] == pytest.approx(expected.confidence_interval(), abs=0.3)
    assert (paired_test([1, 1, 1]).p, paired_test([0, 0, 0]).p) == (0.25, 1)


def test_subjects_needed_is_the_fewest_that_reach_the_precision():
    assert subjects_needed(1, 0.5) == 18
    assert subjects_needed(1, 0.34, of="limit") == 101  # Bland's rule: 100 pairs give about 0.34 SD.
    with pytest.raises(InputError, match="positive"):
        subjects_needed(1, 0)


_value = st.one_of(st.integers(-3, 200).map(float), st.sampled_from([np.nan, np.inf, 60.0]))


@given(st.lists(st.tuples(_value, _value, st.integers(0, 6)), max_size=25), st.sampled_from([None, *"123"]))
def test_no_table_crashes_and_intervals_hold_their_value(rows, choice):
    test, reference, subject = np.array(rows).reshape(-1, 3).T
    method = {"1": "zou-nested", "2": "zou-replicates", "3": "bland-altman-2007"}.get(choice)
    found = agree(test, reference, subject=subject if method else None, method=method, tolerance=Tolerance(5))
    window_agreement(test, reference, subject)
    for name in ("mae", "rmse", "median_error", "within", "coverage", "bias", "loa_lower", "loa_upper", "ccc"):
        lower, upper = found[f"{name}_ci"]
        assert not lower > found[name] + 1e-6
        assert not upper < found[name] - 1e-6


def test_agree_warns_of_a_named_method_whose_intervals_are_too_narrow(caplog):
    reference, subject = np.arange(60.0, 72), np.arange(12) % 4
    test = reference + np.arange(12) % 3
    alone = agree(test, reference)
    assert not caplog.messages
    assert agree(test, reference, subject=subject, method="independent")["bias_ci"] == alone["bias_ci"]
    agree(test, reference, subject=subject, method="zou-nested")
    ignored, narrow = caplog.messages
    assert "independent ignores" in ignored
    assert "zou-nested are too narrow" in narrow
