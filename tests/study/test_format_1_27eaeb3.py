"""Every release must read the study in fixtures/format-1-27eaeb3 as 27eaeb3 did, which gave the numbers here.

Never make the study again to pass these.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from builders import add_take, radarval, snapshot

from radarval.ingest import read_rate_table
from radarval.pipeline import run_study
from radarval.study import SessionLog, Study, verify_study
from radarval.validation import validate, verdict

TEST_SUBJECTS = ("t1", "t2", "t3", "t4", "t5")


@pytest.fixture
def study(tmp_path):
    return Study(shutil.copytree(Path(__file__).parents[1] / "fixtures" / "format-1-27eaeb3", tmp_path / "study"))


def test_it_is_whole_and_reading_it_changes_nothing(study):
    before = snapshot(study.path)
    found = verify_study(study.path)
    assert (found.problems, found.remarks, found.entries, found.files) == ((), (), 70, 65)
    for command in (("status",), ("audit",), ("subject", "list"), ("session", "show"), ("correct", "list")):
        assert "d1" in radarval(*command, study.path).stdout
    assert snapshot(study.path) == before


def test_its_subjects_and_sets_come_back(study):
    assert study.subject_sets() == {"d1": "development"} | dict.fromkeys(TEST_SUBJECTS, "test")
    assert study.sealed_subjects() == set()
    assert study.enrolled_subjects() == ["d1", *TEST_SUBJECTS]
    assert [(w.subject, w.reason, w.recordings) for w in study.withdrawals()] == [("t6", "moved away", 1)]


def test_its_corrected_session_and_moved_takes_come_back(study):
    assert [take.id for take in study.recordings()] == [f"rest/{s}/1" for s in ("d1", *TEST_SUBJECTS)] + ["side/d1/1"]
    (session,) = study.sessions()
    assert [(each.scenario, each.length_s) for each in session.completed] == [("rest", 50), ("side", 50)]
    assert [(event.kind, event.time_s) for event in study.events(study.recording("rest/d1"))] == [("cough", 13)]
    assert [(each.text, each.undone) for each in study.log_corrections()] == [
        ("Took back the movement", False),
        ("Moved the start of rest by -3.0 s", False),
        ("Changed prone to side", False),
        ("Moved a cough by -2.0 s", False),
        ("Moved the end of rest by -5.0 s", True),
        ("Moved session 1 of d01 to d1", False),
        ("Moved here from side/t3/1", False),
    ]


def test_its_corrections_and_batches_come_back(study):
    assert [(c.number, c.recording, c.kind, c.start_s, c.batch, c.undone) for c in study.corrections()] == [
        (42, "rest/d1/1", "exclude-span", 46, None, False),
        (44, "side/d1/1", "exclude-span", 42, None, False),
        (53, "rest/t1/1", "move-beat", None, "kept", False),
        (54, "rest/t1/1", "exclude-span", 47, "kept", False),
        (55, "rest/t1/1", "remove-beat", None, "mistaken", True),
        (56, "rest/t1/1", "add-beat", None, "mistaken", True),
        (69, "rest/t4/1", "exclude-span", 0, None, False),
    ]


def test_its_stored_results_are_scored_with_its_corrections(study):
    recording = study.recording("rest/t5")
    readings = study.results.readings(recording, study.results.estimates(recording)["acme"][0])
    assert readings["event"].tolist() == [""] * 2 + ["fast-heart"] * 5
    heart = validate(study).windows.query("vital == 'heart' and scenario == 'rest'").groupby(["variant", "subject"])
    means = heart[["estimate", "reference"]].mean()
    np.testing.assert_allclose(means.loc["acme", "estimate"], [63.54, 60.79, 67.173333, 73.29, 79.54, 85.79], atol=1e-5)
    np.testing.assert_allclose(means.loc["fft", "estimate"], [63, 60, 66, 72, 78, 84], atol=0.002)
    np.testing.assert_allclose(means.loc["fft", "reference"], [63, 59.974182, 66, 72, 78, 84], atol=1e-5)
    assert heart["reference"].count()["fft"].tolist() == [4, 4, 5, 5, 3, 5]


def test_its_verdict_comes_back_after_a_run(study):
    """Results of an earlier version are stale until they are computed again, which is no change of plan."""
    run_study(study, ["acme"], read_rates=read_rate_table)
    found = verdict(validate(study))
    assert (found.outcome, found.exploratory, found.subjects) == ("pass", False, TEST_SUBJECTS)
    mae, first_mae = (each.judgements[0].estimate for each in (found, found.without_late_edits))
    np.testing.assert_allclose([mae.value, mae.lower, mae.upper], [1.325758, 0.920064, 1.810052], atol=1e-6)
    assert first_mae.value == pytest.approx(1.345588)
    notes = " ".join(found.notes)
    assert "1 exclusion (rest/t4/1); age edited for t2" in notes
    assert "t6 withdrew after their results could be seen. Before that the verdict was pass" in notes


def test_it_can_be_carried_on(study, tmp_path):
    assert SessionLog(study, "d1").start().running.scenario == "prone"
    study.undo_batch(study.recording("rest/t1"), "kept", reason="second look")
    study.undo(51, reason="it was the side after all")
    assert study.recording("side/t3").id == "side/t3/2"
    add_take(study, "t1", "side")
    assert {outcome.status for outcome in run_study(study, ["fft"])} == {"ok"}
    study.withdraw_subject("d1", reason="moved away")
    assert not list(study.path.glob("recordings/*/d*/*"))  # Also those under the mistyped ID.
    radarval("deidentify", study.path, tmp_path / "copy")
    assert verify_study(study.path).ok
    assert verify_study(tmp_path / "copy").ok
