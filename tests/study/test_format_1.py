"""Every release must read the study in fixtures/format-1 as the first one did. Never make it again to pass these."""

import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from builders import add_take, radarval, snapshot

from radarval.pipeline import run_study
from radarval.study import SessionLog, Study, verify_study
from radarval.validation import validate


@pytest.fixture
def study(tmp_path):
    return Study(shutil.copytree(Path(__file__).parents[1] / "fixtures" / "format-1", tmp_path / "study"))


def test_it_is_whole_and_reading_it_changes_nothing(study):
    before = snapshot(study.path)
    found = verify_study(study.path)
    assert (found.problems, found.remarks, found.entries) == ((), (), 42)
    for command in (("status",), ("audit",), ("subject", "list"), ("session", "show"), ("correct", "list")):
        assert "007" in radarval(*command, study.path).stdout
    assert snapshot(study.path) == before


def test_its_signals_come_back(study):
    radars = {recording.id: study.load_radar(recording) for recording in study.recordings()}
    assert {name: (radar.kind, radar.rate_hz, radar.samples.shape) for name, radar in radars.items()} == {
        "rest/007/1": ("displacement", 20, (900, 1, 1)),
        "rest/NA/1": ("rf", 20, (800, 16, 1)),
        "rest/Åse/1": ("iq", 20, (800, 1, 2)),
        "raised/007/2": ("baseband", 20, (800, 3, 1)),
        "raised/Åse/1": ("displacement", 20, (800, 1, 1)),
        "prone/Åse/1": ("displacement", 20, (800, 1, 1)),
    }
    phasor = np.exp(4j * np.pi * -3.2 / 41.1)
    np.testing.assert_allclose(radars["rest/Åse/1"].samples[0, 0], [phasor, 1j * phasor], rtol=1e-6)
    assert np.flatnonzero(radars["raised/007/2"].lost).tolist() == [100, 101]
    assert np.flatnonzero(study.load_reference(study.recording("raised/Åse"), "beats").doubtful).tolist() == [10]
    assert np.flatnonzero(study.load_reference(study.recording("prone/Åse"), "beats").ectopic).tolist() == [20]
    assert study.original_path(study.recording("rest/NA").sources["heart_rate"]).read_text().startswith("time_s")


def test_its_history_comes_back(study):
    subject = study.subject_records()[0]
    assert (subject.id, subject.consent_date) == ("007", date(2024, 1, 30))
    assert subject.covariates == {"age": 54, "sex": "f", "bmi": 23.5, "smoker": False}
    assert [(w.subject, w.reason, w.recordings) for w in study.withdrawals()] == [("gone", "changed their mind", 1)]
    assert [a.reason for a in study.amendments()] == ["to match the monitor"]
    live, paper = study.sessions()
    assert (live.seed, live.order, live.skipped) == (1, ("prone", "raised", "rest"), {"prone": "too tired"})
    assert (paper.from_paper, paper.completed[0].end_s) == (True, 40)
    events = [(event.kind, event.time_s) for event in study.events(study.recording("rest/007"))]
    assert events == [("sync-tap", 1), ("cough", 2), ("movement", 3), ("note", 5), ("pause", 41), ("resume", 43)]
    assert [(c.kind, c.undone) for c in study.corrections()] == [
        *((kind, False) for kind in ("exclude-span", "add-beat", "remove-beat", "move-beat", "clock")),
        ("exclude-recording", True),
        ("exclude-recording", False),
    ]


def test_its_stored_results_are_scored_with_its_corrections(study):
    windows = validate(study).windows.set_index(["variant", "vital", "recording"]).sort_index()
    assert set(windows.index.get_level_values("variant")) == {"device", "fft", "fir-rls", "mrc", "narrow"}
    heart = windows.loc["fft", "heart"]
    np.testing.assert_allclose(heart["estimate"], 60, atol=0.05)
    np.testing.assert_allclose(heart.loc["rest/007/1", "reference"], [60 / 1.0001] * 3 + [np.nan])
    np.testing.assert_allclose(heart.loc[["rest/NA/1", "rest/Åse/1", "raised/007/2"], "reference"], 60, atol=0.05)
    assert set(heart.loc["raised/Åse/1", "reference_reason"]) == {"excluded"}
    np.testing.assert_allclose(
        windows.loc["fft", "breath"].loc[["rest/NA/1", "raised/007/2"], "reference"], 15, atol=0.1
    )
    recording = study.recording("rest/007")
    assert study.results.beats(recording, study.results.estimates(recording)["fir-rls"][0]) is not None


def test_it_can_be_carried_on(study, tmp_path):
    assert SessionLog(study, "007").start().running.scenario == "raised"
    add_take(study, "NA", "raised")
    assert {outcome.status for outcome in run_study(study, ["narrow"])} == {"ok"}
    study.withdraw_subject("Åse", reason="moved away")
    radarval("deidentify", study.path, tmp_path / "copy")
    assert verify_study(study.path).ok
    assert verify_study(tmp_path / "copy").ok


def test_its_report_tells_of_each_exclusion_correction_amendment_and_withdrawal(study):
    radarval("report", study.path)
    page = study.default_report_path.read_text(encoding="utf-8")
    for reason in ("wrong position", "T wave", "to match the monitor", "changed their mind", "too tired"):
        assert reason in page
