"""The README's commands, from real files to a report."""

import pytest
from builders import csv_of, radarval, snapshot


def test_fmcw_ecg_shows_plainly_that_fft_is_poor(recordings, tmp_path):
    study = tmp_path / "study"
    radarval("init", study, "--protocol", "freeform")
    for person in ("p1", "p2", "p3", "p4", "p5"):
        folder = recordings / "fmcw-ecg" / person
        ingest = ["ingest", study, "--subject", person, "--scenario", "seated", "--ecg", folder / "ecg.csv"]
        ingest += ["--radar", folder / "radar.csv", "--radar-opt", "channel=unwrapPhasePeak_mm"]
        radarval(*ingest)
    before = snapshot(study)
    assert "already in the study" in radarval(*ingest).stderr
    assert snapshot(study) == before
    radarval("run", study, "--variant", "fft", "--variant", "ica-harmonics", "--jobs", 1)
    radarval("report", study, "--out", tmp_path / "out.html")

    summary = csv_of("export", study, "summary").query("vital == 'heart' and scenario == 'all'").set_index("variant")
    assert summary.loc["fft", ["n_windows", "coverage"]].tolist() == [401, 1]
    assert summary.loc["fft", "mae"] == pytest.approx(14, abs=1)
    assert summary.loc["constant-guess", "mae"] == pytest.approx(5.2, abs=0.2)
    assert summary.loc["ica-harmonics", "status"] == "not applicable"
    report = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert f"fft is no better than guessing: MAE {summary.loc['fft', 'mae']:.2f} bpm" in report


def test_x4_belt_breathing_is_within_one_a_minute_from_30_s_on(recordings, tmp_path):
    study, folder = tmp_path / "study", recordings / "x4-belt"
    radarval("init", study, "--protocol", "freeform")
    ingest = ["ingest", study, "--subject", "s01", "--scenario", "seated", "--radar", folder / "radar.mat"]
    radarval(*ingest, "--belt", folder / "belt.csv", "--belt-opt", "rate_hz=16.667", "--belt-opt", "offset_s=1.8")
    radarval("run", study, "--variant", "fft", "--variant", "modcov", "--variant", "ica-harmonics")
    assert "No recording has an ECG" in radarval("report", study).stderr
    windows = csv_of("export", study, "windows").query("vital == 'breath' and start_s >= 30")
    assert len(windows) == 3 * 12
    assert windows["reference"].median() == pytest.approx(14.7, abs=0.2)
    assert ((windows["estimate"] - windows["reference"]).abs() < 0.5).all()
