import json

import numpy as np
import pytest
from builders import add_take, csv_of, radarval
from known_study import make_study

PAIRS = "id,radar,ecg\n" + "".join(f"{i % 4:03},{60 + i + i % 3 - 0.5},{60 + i}\n" for i in range(12))


def json_of(*arguments, exit_code=0):
    return json.loads(radarval(*arguments, "--json", exit_code=exit_code).stdout)


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    return make_study(tmp_path_factory.mktemp("known")).path


@pytest.mark.parametrize(
    ("variant", "code", "word"), [("good", 0, "pass"), ("poor", 3, "fail"), ("edge", 4, "inconclusive")]
)
def test_gate_exits_with_the_verdict(known, variant, code, word):
    assert f"for {variant}: {word}" in radarval("gate", known, "--variant", variant, exit_code=code).stdout
    assert json_of("gate", known, "--variant", variant, exit_code=code)["verdict"] == word


def test_gate_never_picks_the_variant_or_the_criteria(known, small_study):
    assert "--variant" in radarval("gate", known, exit_code=2).stderr
    assert "Did you mean 'good'" in radarval("gate", known, "--variant", "goood", exit_code=2).stderr
    assert "--preset" in radarval("gate", small_study.path, exit_code=2).stderr
    found = json_of("gate", small_study.path, "--preset", "heart-mape-10", exit_code=4)
    assert found["criteria"][0]["value_ci_upper"] is None


def test_a_result_from_other_code_is_stale(small_study):
    assert not csv_of("export", small_study.path, "summary")["stale"].any()
    for take in small_study.recordings():
        result, table = small_study.results.estimates(take)["fft"]
        table = table.drop(columns=["subject", "scenario", "recording"], errors="ignore")
        small_study.results.save_estimates(take, result.model_copy(update={"variant_key": "older"}), table)
    assert "Stale results" in radarval("export", small_study.path, "summary").stderr


def test_export_beats_and_hrv(known):
    assert {"matched", "missed"} <= set(csv_of("export", known, "beats")["outcome"])
    hrv = csv_of("export", known, "hrv").set_index(["recording", "variant"]).loc["rest/s0/1"]
    assert hrv.loc["good", "sdnn_ms"] == pytest.approx(30 / 2**0.5, rel=0.02)
    assert hrv.loc["reference", "source"] == "beat list"


def test_the_references_hrv_needs_no_run(study):
    add_take(study, heart_bpm=60)
    assert csv_of("export", study.path, "hrv")["mean_hr_bpm"].tolist() == pytest.approx([60])


def test_agree_gives_the_published_limits_under_the_interfaces_names(shared):
    command = ["agree", shared / "oracles/ba1999_2007_cardiac.csv", "--test", "rv", "--reference", "ic"]
    found = json_of(*command, "--subject", "subject", "--method", "bland-altman-2007")
    assert [found[key] for key in ("n", "bias", "sd", "loa_upper")] == pytest.approx(
        [60, 0.6021667, 0.9906241, 2.54379]
    )
    assert all(len(found[f"{key}_ci"]) == 2 for key in ("mae", "rmse", "mape", "bias", "loa_lower", "loa_upper"))
    assert json_of(*command, "--subject", "subject")["interval_method"] == "MOVER with a bootstrap over subjects"
    assert json_of(*command)["method"] == "independent"
    assert "Lin's CCC" in radarval(*command).stdout


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (PAIRS, ["--method", "zou-nested"], "--subject"),
        (PAIRS, ["--method", "zou"], "Choose from"),
        (PAIRS, ["--subject", "ecg"], "different columns"),
        (PAIRS + ",70,71\n", ["--subject", "id"], "line 14"),
        (PAIRS.replace("ecg", "ekg"), [], "Did you mean 'ekg'"),
        ("radar,ecg\n1,\n,2\n", [], "no row with both"),
    ],
)
def test_agree_refuses_with_the_cause(tmp_path, text, options, cause):
    (tmp_path / "pairs.csv").write_text(text)
    result = radarval("agree", tmp_path / "pairs.csv", "--test", "radar", "--reference", "ecg", *options, exit_code=2)
    assert cause in result.stderr


def test_agree_counts_incomplete_rows_and_a_tolerance(tmp_path):
    (tmp_path / "pairs.csv").write_text(PAIRS + "001,,70\n")
    result = radarval("agree", tmp_path / "pairs.csv", "--test", "radar", "--reference", "ecg", "--within", 1, "--json")
    found = json.loads(result.stdout)
    assert [found[key] for key in ("n", "bias", "within", "coverage")] == pytest.approx([12, 0.5, 2 / 3, 12 / 13])
    assert "1 row of 13" in result.stderr


def test_hrv_of_intervals_in_ms(tmp_path):
    intervals_ms = np.round(800 + 40 * np.sin(2 * np.pi * 0.1 * 0.8 * np.arange(800)))
    np.savetxt(tmp_path / "rr.txt", intervals_ms, "%d")
    found = json_of("hrv", tmp_path / "rr.txt")
    assert found["sdnn_ms"] == pytest.approx(intervals_ms.std(ddof=1))
    assert [found["spectra"][name]["lf_ms2"] for name in ("welch", "lomb", "ar")] == pytest.approx([800] * 3, rel=0.05)
    assert len(csv_of("hrv", tmp_path / "rr.txt", "--trend")) == 2
    assert "RMSSD (ms)" in radarval("hrv", tmp_path / "rr.txt").stdout


def test_hrv_of_a_short_ecg_gives_no_low_frequency_band(recordings):
    result = radarval("hrv", recordings / "devices/physio-5.0.1.acq", "--json")
    found = json.loads(result.stdout)
    assert found["n_intervals"] == pytest.approx(62, abs=1)  # 67, less those at an early beat and unclear waves.
    assert found["spectra"]["welch"]["lf_ms2"] is None
    assert "LF (120 s)" in result.stderr


def test_sample_size():
    assert radarval("sample-size", "--sd", 1, "--half-width", 0.5).stdout == "18\n"
