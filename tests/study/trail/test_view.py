import shutil
from dataclasses import fields
from pathlib import Path

import pytest
from builders import add_take

from radarval.study import InputError, SessionLog, Study
from radarval.study.disk.layout import Layout
from radarval.study.trail import audit, takes
from radarval.study.trail.view import Trail


@pytest.fixture
def study(tmp_path):
    return Study(shutil.copytree(Path(__file__).parents[2] / "fixtures" / "format-1-27eaeb3", tmp_path / "study"))


def state(trail):
    return {field.name: getattr(trail, field.name) for field in fields(trail) if field.name != "_earlier"}


def read_afresh(study):
    entries, problems = audit.inspect_log(Layout(study.path))
    assert not problems
    return Trail.of(entries)


def carry_on(study):
    study.add_subject("new", covariates={"age": 70}, set="test")
    add_take(study, "new", "rest")
    study.undo(study.exclude(study.recording("rest/new"), start_s=1, reason="cough").number, reason="no cough")
    SessionLog(study, "d1").start()
    study.edit_subject("t1", set="development", reason="drawn again")
    study.results.log_start(["fft"], {"fft": {"band": (1, 2)}}, {})


def test_an_extended_view_is_the_one_on_disk_and_an_earlier_view_stays_as_it_was(study):
    before, expected = study.trail, state(read_afresh(study))
    carry_on(study)
    assert state(study.trail) == state(read_afresh(study))
    assert state(before) == state(study.trail.as_of(70)) == expected
    study.withdraw_subject("d1", reason="moved away")
    assert state(study.trail) == state(read_afresh(study))
    assert not study.trail.histories


def test_the_view_as_of_an_entry_knows_nothing_later(study):
    as_of = study.trail.as_of
    assert (as_of(61).sealed, as_of(62).sealed) == ({"t1", "t2", "t3", "t4", "t5", "t6"}, set())
    assert [as_of(number).looks.subjects.get("t1") for number in (62, 63)] == [None, 63]
    assert [as_of(number).corrections[55].undone for number in (56, 57)] == [False, True]
    assert [as_of(number).subjects["t2"].covariates["age"] for number in (69, 70)] == [42, 52]
    assert "t6" not in as_of(64).subjects  # Erased since.


def test_own_entries_make_neither_the_log_nor_an_old_record_be_read_again(study, monkeypatch):
    study.recordings()
    hashed, record_sha256 = [], takes.record_sha256
    monkeypatch.setattr(audit, "inspect_log", lambda _: pytest.fail("The log was parsed again."))
    monkeypatch.setattr(Trail, "of", lambda _: pytest.fail("The view was built again."))
    monkeypatch.setattr(takes, "record_sha256", lambda path: hashed.append(path) or record_sha256(path))
    carry_on(study)
    assert len(study.recordings()) == 8
    assert hashed == [study.path / "recordings/rest/new/1/recording.json"]


@pytest.mark.parametrize("name", ["logs/audit.jsonl", "recordings/rest/t1/1/recording.json", "subjects/t1.jsonl"])
def test_a_file_that_is_changed_behind_a_cached_view_is_noticed(study, name):
    study.add_subject("new")
    study.recordings()
    path = study.path / name
    path.write_bytes(path.read_bytes().replace(b'": ', b'":  ', 1))
    if name.startswith("subjects"):  # Notes are looked at when the log grows.
        study.results.log_run(["fft"], 0)
    with pytest.raises(InputError, match=path.name):
        study.recordings()


def test_a_study_prints_what_it_holds_even_if_its_log_is_lost(tmp_path):
    study = Study.create(tmp_path / "pilot", "freeform")
    study.add_subject("a", set="test")
    add_take(study, "b", "rest")
    assert repr(study) == f"<Study 'pilot' in {study.path}: protocol='freeform', subjects=2, sealed=1, recordings=1>"
    (study.path / "logs/audit.jsonl").unlink()
    assert "audit.jsonl is cut short" in repr(study)
