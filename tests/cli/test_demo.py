import re
import shutil
import sys
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from builders import csv_of, radarval

from radarval.cli.demo import studies as demo_studies
from radarval.cli.demo.summary import summary
from radarval.ingest import ingest_manifest
from radarval.pipeline import estimate
from radarval.simulation import Changes, write_study
from radarval.study import Study
from radarval.validation import validate, verdict


@pytest.fixture(scope="module")
def validation(demo_study):
    return validate(demo_study)


def test_the_demo_goes_through_real_device_files_and_is_labelled_simulated(demo_study, validation):
    recordings = demo_study.recordings()
    assert len(recordings) == 60
    assert {recording.sources["radar"].format for recording in recordings} == {"xethru-baseband-iq"}
    ecgs = [recording.sources["ecg"] for recording in recordings if recording.scenario != "empty-bed"]
    assert {(ecg.format, ecg.clock, ecg.start_s) for ecg in ecgs} == {("edf", "stamps", -2.5)}
    assert validation.summary["simulated"].all()


def test_the_references_show_the_irregular_patient_and_everyones_apnoea(demo_study, validation):
    heart = validation.references.query("vital == 'heart' and scenario != 'empty-bed'")
    irregular = (heart["rhythm"] == "irregular").groupby(heart["subject"]).mean()
    assert irregular[irregular > 0.5].index.tolist() == ["sim12"]
    apnoeas = csv_of("export", demo_study.path, "apnoeas").query("duration_s > 40")
    assert sorted(apnoeas["recording"]) == [f"apnoea/sim{number:02}/1" for number in range(1, 13)]


def test_the_closed_device_shows_an_algorithms_rates_late_and_rounded(demo_study):
    table = pd.read_csv(demo_study.path / "device-files/closed-device.csv")
    shown = table.query("subject == 'sim01' and scenario == 'rest'")
    rates = estimate(demo_study.load_radar(demo_study.recording("rest/sim01")), "fir-acf", window_s=30)[:-1]
    assert shown["time_s"].tolist() == (rates["end_s"] + 5).tolist()
    for column in ("heart_rate_bpm", "breath_rate_bpm"):
        np.testing.assert_array_equal(shown[column], rates[column].round())


def test_the_demo_ends_in_a_confirmatory_verdict_and_a_ranking_that_fit_a_terminal(validation):
    lines, found, ranking = summary(validation), verdict(validation), validation.ranking("heart")
    assert lines[0].startswith(f"Verdict for consensus on 12 subjects: {found.outcome.upper()}.")
    rows = [line.split() for line in lines if line[2:].startswith(tuple(ranking["variant"]))]
    assert [row[1] for row in rows] == ranking["variant"].tolist()
    assert [row[0].isdigit() for row in rows] == ranking["ranked"].tolist()
    assert any("Not ranked" in line for line in lines) != ranking["ranked"].all()
    assert all(f"{mae:.2f}" in row for row, mae in zip(rows, ranking["mae"], strict=True))
    assert lines[-1].startswith("Simulated data")
    assert max(map(len, lines)) <= 80


def test_the_tutorial_shows_how_the_demo_ends(validation):
    def without_numbers(text):  # Their last digits depend on the processor.
        return re.sub(r"[\d.\s]+", " ", text)

    tutorial = (Path(__file__).parents[2] / "docs/first-study.md").read_text(encoding="utf-8")
    assert without_numbers("\n".join(summary(validation)[:-2])) in without_numbers(tutorial)


def test_a_ranking_that_is_cut_short_says_so(validation, monkeypatch):
    monkeypatch.setattr("radarval.cli.demo.summary._MOST_VARIANTS", 2)
    assert "This leaves out 2 variants. The report has them all." in summary(validation)


@pytest.fixture
def quick(monkeypatch):
    """One short take and one variant stand for a demo's, since what is tested is the folder."""

    def record(study):
        files, scenarios = study.path / "device-files", [study.protocol.scenarios[0].id]
        changes = Changes(duration_s=40, ecg_format="edf")
        ingest_manifest(study, write_study(files, study.protocol.name, scenarios=scenarios, changes=changes))

    monkeypatch.setattr(demo_studies, "record_ward", record)
    monkeypatch.setattr(demo_studies, "record_bed", record)
    monkeypatch.setattr(
        "radarval.cli.demo.command.run_variants", lambda folder, _: radarval("run", folder, "--variant", "fft")
    )
    monkeypatch.setattr("radarval.validation.write_report", lambda validation: validation.study.default_report_path)


@pytest.mark.usefixtures("quick")
def test_the_full_demo_sets_a_ward_demo_aside_and_a_bed_demo_stays_one(tmp_path):
    folder = tmp_path / "demo"
    assert Path(radarval("demo", folder).stdout.strip()) == folder / "report.html"
    (folder / "mine.py").touch()
    assert f"it is now in {folder}-1" in radarval("demo", folder, "--full").stderr
    assert [take.id for take in Study(f"{folder}-1").recordings()] == ["rest/sim01/1"]
    assert (tmp_path / "demo-1/mine.py").exists()
    assert "earlier bed study" in radarval("demo", folder).stderr
    assert [take.id for take in Study(folder).recordings()] == ["supine/sim01/1"]


@pytest.mark.usefixtures("quick")
def test_a_demo_that_is_interrupted_at_once_goes_on_and_names_its_own_program(tmp_path, monkeypatch):
    with monkeypatch.context() as interrupted:
        interrupted.setattr(demo_studies, "record_ward", Mock(side_effect=KeyboardInterrupt))
        radarval("demo", tmp_path / "demo", exit_code=130)
    (tmp_path / "radarval").touch(mode=0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert f"{Path(sys.executable).with_name('radarval')} dashboard" in radarval("demo", tmp_path / "demo").stderr


def test_a_second_run_does_not_bring_back_a_withdrawn_patient(demo_study, tmp_path):
    study = Study(shutil.copytree(demo_study.path, tmp_path / "demo"))
    study.withdraw_subject("sim03", reason="trying it")
    demo_studies.record_ward(study)
    assert len(study.recordings()) == 55
