import numpy as np
import pytest
from builders import add_take, chest_mm

from radarval.pipeline import run_study
from radarval.study import Study
from radarval.validation import validate
from radarval.validation.narrative.headlines import finding
from radarval.validation.wording import percent


def row_of(study, variant="fft"):
    return validate(study).ranking("heart").set_index("variant").loc[variant]


def test_errors_are_estimate_minus_reference_and_pool_the_windows(study):
    add_take(study, "a", heart_bpm=60, radar=chest_mm(heart_bpm=63))
    add_take(study, "b", heart_bpm=80, radar=chest_mm(heart_bpm=76))
    run_study(study, ["fft"])
    row = row_of(study)
    assert row[["n_windows", "coverage", "n_subjects"]].tolist() == [12, 1, 2]
    assert row[["mae", "rmse", "bias"]].tolist() == pytest.approx([3.5, 12.5**0.5, -0.5], abs=0.01)
    assert row["loa_upper"] == pytest.approx(-0.5 + 1.96 * np.std([3, -4], ddof=1), abs=0.02)
    assert row_of(study, "constant-guess")["mae"] == pytest.approx(10)


def test_withheld_windows_count_against_coverage_and_unreferenced_ones_leave_it(study):
    radar = chest_mm(duration_s=100)
    radar[:100] = np.nan
    add_take(study, radar=radar, beats_s=np.arange(0, 53, 60 / 66))
    run_study(study, ["fft"])
    windows = validate(study).windows.query("vital == 'heart'")
    assert windows["reference_reason"].value_counts().to_dict() == {"outside the reference": 8, "": 6}
    assert row_of(study)[["n_windows", "n_reported", "coverage"]].tolist() == pytest.approx([6, 5, 5 / 6])
    assert row_of(study, "constant-guess")[["n_windows", "n_common"]].tolist() == [6, 5]


def test_each_scenario_has_its_own_rows(small_study):
    rows = validate(small_study).summary.query("vital == 'heart' and variant == 'fft'")
    assert dict(zip(rows["scenario"], rows["n_windows"], strict=True)) == {"all": 24, "rest": 12, "walk": 12}


def test_a_variant_worse_than_a_constant_is_never_called_best(study):
    add_take(study, "a", heart_bpm=60, radar=chest_mm(heart_bpm=90))
    add_take(study, "b", heart_bpm=64, radar=chest_mm(heart_bpm=100))
    run_study(study, ["fft"])
    found = finding(validate(study), "heart")
    assert (found.tone, found.headline) == ("poor", "Heart rate: no variant beats a constant guess")


def test_results_that_are_missing_or_for_other_windows_are_flagged_and_unused(small_study):
    add_take(small_study, "new", heart_bpm=70)
    assert any("fft (1)" in caution for caution in validate(small_study).cautions)
    protocol = small_study.path / "protocol.toml"
    protocol.write_text(protocol.read_text().replace("35", "30"))
    assert validate(Study(small_study.path)).windows.empty


def test_coverage_is_never_rounded_to_all_or_none():
    assert [percent(share)[:-2] for share in (0, 0.001, 0.006, 0.997, 1)] == ["0", "0.1", "1", "99.7", "100"]
    assert [percent(share)[:-2] for share in (1e-9, 1 - 1e-9)] == ["0.1", "99.9"]
