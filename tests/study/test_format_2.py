"""Every release must read the study in fixtures/format-2. Never make the study again to pass these."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from builders import radarval, snapshot

from radarval.study import Study, verify_study
from radarval.validation import validate


@pytest.fixture
def study(tmp_path):
    return Study(shutil.copytree(Path(__file__).parents[1] / "fixtures" / "format-2", tmp_path / "study"))


def test_it_is_whole_and_reading_it_changes_nothing(study):
    before = snapshot(study.path)
    assert verify_study(study.path).problems == ()
    assert "s2" in radarval("status", study.path).stdout
    assert snapshot(study.path) == before


def test_a_take_without_a_radar_comes_back(study):
    take = study.recording("night/s1")
    assert (take.radars, take.duration_s, take.serial) == ([], 120, "A-1")
    assert take.start.at().isoformat() == "2025-06-10T23:00:40-04:00"
    assert study.load_reference(take, "breath_rate").times_s.tolist() == [20]
    marked = study.load_annotations(take)
    assert set(zip(marked.label, marked.start_s, marked.end_s, strict=True)) == {
        ("Artifact", 100, 120),
        ("Lights off", 3, 3),
    }


def test_its_results_give_the_same_numbers(study):
    validation = validate(study)
    assert validation.variants == ["acme", "fft@left", "fft@right"]
    assert validation.agreement("heart", "acme").bias == pytest.approx(2)
    assert validation.agreement("breath", "acme").bias == pytest.approx(1)
    windows = validation.windows_of("heart", "fft@right")
    np.testing.assert_allclose(windows.loc[windows["subject"] == "s2", "estimate"], [np.nan, np.nan, 78, 78], atol=1)
