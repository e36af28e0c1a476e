import shutil

import numpy as np
import pandas as pd
import pytest
from known_study import PROTOCOL, make_study, store

from radarval.protocols import Criterion, InputError
from radarval.study import Study
from radarval.validation import export_table, figures, tables, validate, verdict
from radarval.validation.export import TABLES, as_csv
from radarval.validation.narrative.headlines import finding
from radarval.validation.report.pictures import as_svg
from radarval.validation.scoring.beat_results import beat_scores, beat_summary, hrv_agreement, hrv_measures
from radarval.validation.scoring.comparisons import (
    compare_scenarios,
    compare_variants,
    compared_with,
    study_subjects_needed,
)
from radarval.validation.scoring.strata import breakdown, coverage_curve, groupings


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    return validate(make_study(tmp_path_factory.mktemp("known")))


@pytest.fixture
def copy(known, tmp_path):
    return Study(shutil.copytree(known.study.path, tmp_path / "copy"))


def heart(**keys):
    return [Criterion(vital="heart", **keys)]


def test_a_variant_that_reports_little_is_ranked_last_and_spoils_no_common_window(known):
    ranking = known.ranking("heart")
    assert ranking["variant"].tolist() == ["good", "edge", "constant-guess", "poor", "shy"]
    assert ranking["n_common"].tolist() == [240, 240, 240, 240, 0]
    best = ranking.iloc[0]
    assert best["mae"] == pytest.approx(1.25)
    assert best["mae_ci_lower"] < 1.25 < best["mae_ci_upper"]
    assert "Not ranked, for reporting under half" in " ".join(finding(known, "heart").details)


def test_accuracy_by_factor_covariate_and_rate_band(known):
    def maes(by):
        return dict(breakdown(known, "heart", by, variants=["good"])[["level", "mae"]].to_numpy())

    assert "angle_deg" not in groupings(known)
    assert maes("visitor") == pytest.approx({"no": 0.75, "yes": 1.75})
    assert maes("sex") == pytest.approx({"f": 1.225, "m": 1.275})
    assert list(maes("age")) == ["under 35", "35 and over"]
    assert maes("rate band")["under 60"] == pytest.approx(1.025)
    with pytest.raises(InputError, match="Did you mean 'visitor'"):
        breakdown(known, "heart", "visiter")


def test_the_coverage_curve_adds_what_was_withheld(known):
    curve = coverage_curve(known, "heart")
    assert set(curve["variant"]) == {"shy"}
    np.testing.assert_allclose(curve[["min_quality", "coverage", "mae"]], [[0.9, 0.25, 0], [0.1, 1, 6]])


def test_variants_are_compared_on_shared_windows_and_corrected_over_all_pairs(known):
    pairs = compare_variants(known, "heart")
    assert len(pairs) == 10
    assert pairs["p_holm"].min() == pytest.approx(10 * pairs["p"].min())
    against = compared_with(known, "heart", "shy").set_index("other").loc["good"]
    assert against[["n_windows", "mae", "mae_other", "difference"]].tolist() == pytest.approx([60, 0, 1.25, 1.25])
    assert 1 < against["difference_ci_lower"] < 1.25 < against["difference_ci_upper"]


def test_the_pairs_of_the_protocols_variant_are_corrected_among_themselves(copy):
    (copy.path / "protocol.toml").write_text(PROTOCOL.replace("criteria", 'variant = "good"\ncriteria'))
    own = compared_with(validate(Study(copy.path)), "heart", "good")
    assert own["p_holm"].min() == pytest.approx(4 * own["p"].min())


def test_the_visitor_costs_one_bpm_and_no_coverage(known):
    costs = compare_scenarios(known, "heart", "good").set_index("metric")
    assert costs["difference"].to_dict() == pytest.approx({"mae": 1, "coverage": 0})
    assert costs.loc["mae", "p_holm"] < 0.001
    assert study_subjects_needed(known, "heart", "edge", 0.25)["mae"] == 21  # An SD of 0.548.


def test_a_subset_keeps_the_studys_guess_and_colours(known):
    part = known.subset(subjects=["s0", "s1"], factors={"visitor": [True]}, variants=["good"])
    ranking = part.ranking("heart").set_index("variant")
    assert ranking.loc["good", ["n_windows", "mae"]].tolist() == pytest.approx([40, 1.55])
    assert ranking.loc["constant-guess", "mae"] == pytest.approx(16, abs=0.5)
    assert figures.variant_colours(part) == figures.variant_colours(known)
    assert "(not estimable)" in tables.ranking_table(part, "heart")["MAE"][0]


@pytest.mark.parametrize("subjects", [[], ["s0"]])
@pytest.mark.parametrize("vital", ["heart", "breath"])
def test_every_figure_and_table_stands_little_or_no_data(known, subjects, vital):
    part, take = known.subset(subjects=subjects), "rest/s0/1"
    drawn = [make(part, vital) for make in (figures.ranking_figure, figures.scenario_figure)]
    drawn += [make(part, vital, "good") for make in (figures.bland_altman_figure, figures.scatter_figure)]
    drawn += [figures.scenario_cost_figure(part, vital, "good"), figures.paired_figure(part, vital, "good", "poor")]
    drawn += [figures.error_map(part, vital, "recording"), figures.bland_altman_grid(part, vital)]
    hrv_figures = (figures.tachogram_figure, figures.spectra_figure, figures.poincare_figure, figures.hrv_trend_figure)
    drawn += [make(part, take, ["good"]) for make in hrv_figures if vital == "heart"]
    assert all(as_svg(figure).startswith("<svg") for figure in drawn)
    for make in (tables.agreement_table, tables.comparison_table, tables.scenario_cost_table, tables.scenario_table):
        assert "nan" not in make(part, vital, "good").to_csv().split(",")


@pytest.mark.parametrize(
    ("variant", "outcome", "outcomes"),
    [
        ("good", "pass", "pass pass"),
        ("poor", "fail", "fail pass"),
        ("edge", "inconclusive", "inconclusive pass"),
        ("shy", "fail", "pass fail"),
    ],
)
def test_the_verdict_comes_from_the_interval(known, variant, outcome, outcomes):
    found = verdict(known, variant)
    assert (found.outcome, " ".join(one.outcome for one in found.judgements)) == (outcome, outcomes)


@pytest.mark.parametrize(
    ("variant", "keys", "outcome"),
    [
        ("good", {"metric": "mae", "at_most": 1.3}, "inconclusive"),
        ("good", {"metric": "mae", "at_most": 1.3, "scenarios": ["rest"]}, "pass"),
        ("good", {"metric": "mae", "at_most": 1.3, "scenarios": ["visit"]}, "fail"),
        ("good", {"metric": "limits", "at_most": 3}, "pass"),
        ("good", {"metric": "within", "tolerance_bpm": 1.1, "at_least": 0.9}, "fail"),
        ("poor", {"metric": "bias", "at_most": 5}, "fail"),
        ("poor", {"metric": "limits", "at_most": 20}, "fail"),
        ("shy", {"metric": "mae", "at_most": 2}, "inconclusive"),
    ],
)
def test_each_kind_of_criterion(known, variant, keys, outcome):
    assert verdict(known, variant, heart(**keys)).outcome == outcome


def test_nothing_passes_on_too_few_subjects_or_without_a_reference(known):
    def reason(validation, criteria=None):
        return verdict(validation, "good", criteria or heart(metric="mae", at_most=9)).judgements[0].reason

    assert reason(known.subset(subjects=["s0", "s1"])) == "not estimable from under 3 subjects"
    assert reason(known.subset(subjects=["s0", "s1", "s2", "s3"])) == "a pass needs 5 subjects"
    assert reason(known, [Criterion(preset="breath-within-2")]) == "not estimated"


def test_a_variant_chosen_after_the_fact_is_called_so(known, copy):
    assert (verdict(known).variant, verdict(known).exploratory) == ("good", True)
    assert "best of 4" in verdict(known).notes[0]
    (copy.path / "protocol.toml").write_text(PROTOCOL.replace("criteria", 'variant = "edge"\ncriteria'))
    copy.amend(reason="before any run")
    found = verdict(validate(copy))
    assert (found.variant, found.exploratory) == ("edge", False)
    assert "amended" in found.notes[-1]


def test_stale_results_are_flagged_everywhere_and_pass_nothing(known, copy):
    changed = validate(known.study, current_keys={"good": "newer", "poor": "poor"})
    assert set(changed.summary.query("stale")["variant"]) == {"good"}
    assert tables.ranking_table(changed, "heart")["Variant"][0] == "good (stale)"
    assert "stale" in as_svg(figures.ranking_figure(changed, "heart"))
    assert (verdict(changed, "good").outcome, changed.cautions[0][:5]) == ("inconclusive", "Stale")
    store(copy, copy.recordings()[0], "edge", 0, radarval_version="0.0.1")
    assert validate(copy).stale == {"edge"}


def test_beats_are_scored_by_recording_and_pooled(known):
    pooled = beat_summary(known).set_index("variant")
    assert pooled.loc["good", ["f1", "interval_mae_ms"]].tolist() == pytest.approx([1, 0], abs=1e-6)
    assert pooled.loc["poor", ["sensitivity", "ppv"]].tolist() == pytest.approx([0.5, 1], abs=0.01)
    assert beat_scores(known)["lag_s"].tolist() == pytest.approx([0.2] * 24, abs=0.005)
    beats = export_table(known, "beats").query("variant == 'poor'")
    assert (beats["outcome"] == "missed").sum() == pooled.loc["poor", "n_missed"]


def test_a_crash_counts_as_missed_beats(copy):
    store(copy, copy.recordings()[0], "good", np.nan, status="failed")
    assert beat_scores(validate(copy)).set_index("variant").loc["good", "sensitivity"].tolist() == [0] + [1] * 11


def test_hrv_of_the_same_beats_agrees(known):
    agreement = hrv_agreement(known).query("variant == 'good'").set_index("measure")
    assert (agreement.loc[["sdnn_ms", "rmssd_ms", "welch_hf_ms2"], "median_error_percent"] < 1).all()
    assert agreement.loc[["ar_vlf_ms2", "ar_lf_ms2"], "n_recordings"].tolist() == [0, 12]


def test_exclusions_reach_every_table_and_the_flow_adds_up(copy):
    first, second = copy.recordings()[:2]
    copy.exclude(first, reason="electrode off")
    copy.exclude(second, reason="cough", start_s=0, end_s=30)
    copy.withdraw_subject("s5", reason="asked")
    copy.add_subject("late")
    found = validate(copy)
    flow = tables.flow_table(found).groupby("Unit")["Count"].agg(" ".join).str.replace("\u2212", "-")
    assert flow[["Subjects", "Recordings"]].tolist() == ["7 -1 -1 5", "12 -2 -1 9"]
    assert flow["Heart rate windows"] in ("200 -26 174", "200 -27 173")
    assert tables.change_table(found)["Reason"].tolist() == ["electrode off", "cough", "asked"]
    assert first.id not in {*beat_scores(found)["recording"], *hrv_measures(found)["recording"]}
    assert (hrv_measures(found).set_index("recording").loc[second.id, "usable_share"] < 0.78).all()
    assert beat_summary(found)["f1"][0] == 1


def test_the_same_study_gives_the_same_numbers_twice(known, copy):
    again = validate(copy)
    for name in TABLES:
        assert as_csv(export_table(known, name)) == as_csv(export_table(again, name))


def test_csv_cells_cannot_become_formulas():
    table = pd.DataFrame({"reason": ["=1+1", "@a", "-2.5", "ok"], "bias": [-1.0] * 4})
    assert as_csv(table).split()[1:] == ["'=1+1,-1.0", "'@a,-1.0", "-2.5,-1.0", "ok,-1.0"]
