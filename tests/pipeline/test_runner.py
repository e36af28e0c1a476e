import shutil
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders import add_take

from radarval.pipeline import Beats, Estimates, Rates, get_variant, run_study
from radarval.pipeline.runner import forget_variants
from radarval.study import InputError, Study
from radarval.validation import validate


def reused(study, variants):
    return [outcome.reused for outcome in run_study(study, variants)]


def test_results_are_reused_until_the_data_the_parameters_or_the_windows_change(small_study):
    assert reused(small_study, ["fft"]) == [True] * 4
    add_take(small_study, "z", "zzz")
    assert reused(small_study, ["fft"]) == [True] * 4 + [False]
    assert reused(small_study, [get_variant("fft").with_parameters("fft", clutter_memory_s=3.0)]) == [False] * 5
    run_study(small_study, ["fft"])
    protocol = small_study.path / "protocol.toml"
    protocol.write_text(protocol.read_text().replace("35", "30"))
    assert reused(Study(small_study.path), ["fft"]) == [False] * 5


def test_a_damaged_result_is_computed_again(small_study):
    next(small_study.path.rglob("fft.parquet")).write_bytes(b"PAR1 broken")
    assert sorted(reused(small_study, ["fft"])) == [False, True, True, True]


def test_a_variant_that_does_not_apply_is_neither_failed_nor_zero(small_study):
    assert {outcome.status for outcome in run_study(small_study, ["ica-harmonics"])} == {"not applicable"}
    row = validate(small_study).ranking("heart").set_index("variant").loc["ica-harmonics"]
    assert row["status"] == "not applicable"
    assert row[["coverage", "mae"]].isna().all()


def test_a_crash_is_recorded_and_counts_against_coverage(small_study):
    first_samples = small_study.load_radar(small_study.recordings()[0]).samples

    def fragile(radar, windows):
        if (radar.samples == first_samples).all():
            raise ZeroDivisionError("oops")
        return get_variant("fft")(radar, windows)

    outcomes = run_study(small_study, [replace(get_variant("fft"), name="fragile", function=fragile)])
    assert [outcome.message for outcome in outcomes] == ["ZeroDivisionError: oops", "", "", ""]
    validation = validate(small_study)
    assert validation.ranking("heart").set_index("variant").loc["fragile", "coverage"] == 0.75
    assert any("fragile failed on 1 recording" in caution for caution in validation.cautions)


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (lambda count: 70, "it returned int, not Estimates"),
        (lambda count: Estimates(heart=Rates.blank(count + 1)), "one entry for each of the 6 windows"),
        (lambda count: Estimates(beats=Beats(np.array([2.0, 1.0]), np.ones(2))), "not numbers that rise"),
        (lambda count: Estimates(beats=Beats(np.array([1.0, 2.0]), np.full(2, 80))), "not from 0 to 1"),
        (lambda count: sys.exit(3), "SystemExit: 3"),
    ],
)
def test_a_result_of_the_wrong_shape_is_a_failure(small_study, returned, message):
    odd = replace(get_variant("fft"), name="odd", function=lambda radar, windows: returned(len(windows)))
    outcome = run_study(small_study, [odd])[0]
    assert outcome.status == "failed"
    assert message in outcome.message


def test_beats_are_stored_with_the_result(small_study):
    run_study(small_study, ["fir-rls", "fir-acf"])
    recording = small_study.recordings()[0]
    results = small_study.results.estimates(recording)
    assert list(small_study.results.beats(recording, results["fir-rls"][0]).columns[-2:]) == ["time_s", "quality"]
    assert small_study.results.beats(recording, results["fir-acf"][0]) is None


def test_two_processes_give_the_numbers_of_one(small_study):
    alone = validate(small_study).windows
    shutil.rmtree(small_study.path / "results")
    run_study(small_study, ["fft"], jobs=2)
    pd.testing.assert_frame_equal(validate(small_study).windows, alone, check_exact=True)


def test_forgetting_a_sweep_removes_its_members_unless_another_name_is_unknown(small_study):
    run_study(small_study, [get_variant("fft").with_parameters(f"slow(s={s})", clutter_memory_s=s) for s in (3, 4)])
    with pytest.raises(InputError, match="no results of 'fast'"):
        forget_variants(small_study, ["slow", "fast"])
    assert forget_variants(small_study, ["slow"]) == {"slow(s=3)": 4, "slow(s=4)": 4}
    assert reused(small_study, ["fft"]) == [True] * 4
